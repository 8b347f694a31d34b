"""From a berth's MQTT messages to its tracker: only fresh readings, on the tracker's own clock."""

from collections import deque
from math import nan

from berthwatch.ingest.protocol import Batch, Health
from berthwatch.processing.live.tracking.heartbeat import CollectorReport, Misdated
from berthwatch.processing.live.tracking.tracker import Tracker

OLDEST_S, AHEAD_S = 5.0, 1.0  # a reading from outside this span about now is not live
STEP_S = 0.5  # a smaller change in a clock's error is the network's doing


class ClockOffset:
    """A collector's clock against ours. Delay only lowers the apparent offset, so the largest is used."""

    def __init__(self) -> None:
        self.error_s = 0.0
        self.correction_s = 0.0  # changed seldom, since a change is a jump in the readings' times
        self._seen: deque[float] = deque(maxlen=10)

    def compare(self, seems_ahead_s: float) -> None:
        last = self._seen[-1] if self._seen else None
        # Messages that were held up arrive together, each less late than the last. A step back repeats.
        if last is not None and abs(seems_ahead_s - last) < STEP_S < self.error_s - max(seems_ahead_s, last):
            self._seen.clear()
        self._seen.append(seems_ahead_s)
        self.error_s = max(self._seen)
        if abs(self.error_s - self.correction_s) > STEP_S:
            self.correction_s = self.error_s


class ReadingFeed:
    def __init__(self) -> None:
        self._clocks: dict[str, ClockOffset] = {}  # by collector
        self._clock_of: dict[str, ClockOffset] = {}  # by sensor

    def health(self, tracker: Tracker, health: Health, now_s: float) -> None:
        clock = self._clocks.setdefault(health.collector, ClockOffset())
        clock.compare(health.time_us / 1e6 - now_s)
        sensors = {name: sensor for name, sensor in health.sensors.items() if name in tracker.heartbeats}
        self._clock_of.update(dict.fromkeys(sensors, clock))
        faults = {
            name: (sensor.state, _printable(sensor.detail))
            for name, sensor in sensors.items()
            if sensor.state not in ("ok", "starting")
            # A beam has no echo while the berth is empty.
            and not (sensor.state == "no_echo" and tracker.heartbeats[name].sensor.quantity.has_echo)
        }
        spool = health.spool
        report = CollectorReport(
            now_s,
            clock.error_s,
            faults,
            frozenset(sensors),
            spool_share=round(spool.used_bytes / spool.limit_bytes, 3)
            if spool and spool.limit_bytes
            else None,
            spool_warning=_printable(spool.warning) if spool else None,
            spool_lost=bool(spool and spool.lost_readings),
        )
        tracker.receive(health.collector, report)
        self._clocks = {name: self._clocks[name] for name in tracker.reports if name in self._clocks}

    def readings(self, tracker: Tracker, batch: Batch, now_s: float) -> None:
        heartbeats, read = tracker.heartbeats, tracker.read
        oldest_s, newest_s = now_s - OLDEST_S, now_s + AHEAD_S
        for name, columns in batch.readings.items():
            if name not in heartbeats:  # the writer reports it
                continue
            plausible, clock = heartbeats[name].quantity.plausible, self._clock_of.get(name)
            for row, value in enumerate(columns["value"]):
                time_s = columns["time_us"][row] / 1e6 - (clock.correction_s if clock else 0.0)
                if not oldest_s <= time_s <= newest_s:
                    if not self._clocks and row == len(columns["value"]) - 1:
                        tracker.misdated = Misdated(now_s, batch.sender, time_s - now_s)
                elif value is None:
                    read(name, time_s, nan)
                elif plausible(value):  # else the writer counts it, and tells the sender
                    read(name, time_s, value)


def _printable(text: str | None) -> str | None:
    return text and "".join(character if character.isprintable() else " " for character in text)
