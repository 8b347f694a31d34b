"""Always: fenders that lose air, and sensors and collectors that fail."""

from collections.abc import Iterator

from berthwatch.processing.live.alerts.manager import Finding, Key, span_in_words
from berthwatch.processing.live.tracking.heartbeat import SILENT_S, STARTING_S, Fault
from berthwatch.processing.live.tracking.leaks import LeakDetector
from berthwatch.processing.live.tracking.tracker import Tracker

FAULT_S = 2.0  # a fault must last this long beyond being noticed
CLOCK_ERROR_S = 2.0
SLACK_SHARE = 0.6  # of its due pressure


class EquipmentRules:
    def __init__(self, now_s: float) -> None:
        self._started_s = now_s
        self._faulty_s: dict[str, float] = {}

    def judge(self, now_s: float, tracker: Tracker, leaks: LeakDetector, unjudged: set[Key]) -> list[Finding]:
        return [
            *_air_losses(now_s, tracker, leaks, unjudged),
            *self._collectors(now_s, tracker, unjudged),
            *self._sensors(now_s, tracker, unjudged),
        ]

    def _collectors(self, now_s: float, tracker: Tracker, unjudged: set[Key]) -> Iterator[Finding]:
        if (misdated := tracker.misdated) and now_s - misdated.time_s < SILENT_S:
            yield _clock(misdated.sender, misdated.clock_error_s, "so its readings are not shown live")
        for name, report in tracker.reports.items():
            if not report.online(now_s):
                unjudged.update({("clock", name), ("spool", name)})
                continue
            if abs(report.clock_error_s) > CLOCK_ERROR_S:
                yield _clock(name, report.clock_error_s, "so stored times are wrong")
            if report.spool_warning:
                lost = report.spool_lost
                text = f"The spool of {name} {'has lost readings' if lost else 'needs attention'}"
                yield Finding(
                    "spool", name, "alarm" if lost else "caution", text, detail=report.spool_warning
                )

    def _sensors(self, now_s: float, tracker: Tracker, unjudged: set[Key]) -> Iterator[Finding]:
        faults = self._lasting_faults(now_s, tracker, unjudged)
        # Losing sight of a ship that is coming in needs someone to act at once.
        urgent = tracker.blind and tracker.phase in ("approaching", "contact")
        cut_off = {
            name: report.sensors
            for name, report in tracker.reports.items()
            if not report.online(now_s - FAULT_S)
            and report.sensors - tracker.working - tracker.out_of_service.keys()
        }
        for name, sensors in cut_off.items():
            yield Finding("collector", name, "alarm" if urgent else "caution", f"Collector {name} is silent")
            faults = {sensor: fault for sensor, fault in faults.items() if sensor not in sensors}
        if _nothing_arrives(now_s, tracker):
            unjudged.add(("collector", None))
            if faults:
                text = "No readings are arriving from this berth"
                yield Finding("collector", None, "alarm" if urgent else "caution", text)
            return
        for sensor, (health, detail) in faults.items():
            text = f"Sensor {sensor} {'gives no value' if health == 'no_echo' else f'is {health}'}"
            critical = urgent and sensor in tracker.beams
            yield Finding("sensor", sensor, "alarm" if critical else "caution", text, detail=detail)

    def _lasting_faults(self, now_s: float, tracker: Tracker, unjudged: set[Key]) -> dict[str, Fault]:
        faults = {}
        for name, heartbeat in tracker.heartbeats.items():
            if (fault := heartbeat.fault(now_s)) is None or name in tracker.out_of_service:
                self._faulty_s.pop(name, None)
                continue
            unjudged.add(("sensor", name))
            # A sensor not yet heard is given time to start, unless its collector says what is wrong.
            starting = heartbeat.time_s < self._started_s - STARTING_S and fault == ("silent", None)
            wait_s = max(STARTING_S, 3 * heartbeat.period_s) if starting else FAULT_S
            if now_s - self._faulty_s.setdefault(name, now_s) >= wait_s:
                faults[name] = fault
        return faults


def _nothing_arrives(now_s: float, tracker: Tracker) -> bool:
    """With no known cause. It is one fault, such as a power cut, and not one for each sensor."""
    return (
        not tracker.working
        and all(report.online(now_s) for report in tracker.reports.values())
        and all(fault and fault[0] in ("silent", "out_of_service") for fault in tracker.faults.values())
    )


def _air_losses(now_s: float, tracker: Tracker, leaks: LeakDetector, unjudged: set[Key]) -> Iterator[Finding]:
    for each in tracker.fenders:
        name = each.fender.id
        if not leaks.judged(name, now_s):
            unjudged.update({("leak", name), ("soft_fender", name)})
        elif loss := leaks.losses.get(name):
            now_kpa, due_kpa = round(loss.resting_kpa, 1), round(loss.expected_kpa, 1)
            if loss.kind == "leak":
                text = f"{name} is losing air: it rests at {now_kpa:.0f} kPa, where {due_kpa:.0f} kPa is due"
            else:
                text = f"{name} was left soft: it rests at {now_kpa:.0f} kPa, and at {due_kpa:.0f} kPa before"
            slack = now_kpa < SLACK_SHARE * due_kpa
            yield Finding(loss.kind, name, "alarm" if slack else "caution", text, now_kpa, due_kpa)


def _clock(name: str, error_s: float, effect: str) -> Finding:
    text = (
        f"The clock of {name} is {span_in_words(abs(error_s))} {'fast' if error_s > 0 else 'slow'}, {effect}"
    )
    if error_s < 0:  # a slow clock and a steady delay both make messages seem old
        text += ". Or else the network delays its messages by as much"
    return Finding("clock", name, "caution", text, round(error_s, 1), CLOCK_ERROR_S)
