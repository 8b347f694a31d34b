"""Each sensor's status for a technician: what its collector and the tracker say, and what to look at.

A sensor is normal only if readings are arriving now, neither of the two reports a fault, and the value can be
right for its berth.
"""

import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from berthwatch.ingest.protocol import Health, RawFrame, SensorHealth
from berthwatch.model.live import Level, OutOfService
from berthwatch.model.results import Time
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.sensors.value_check import value_problem

FRESH_S = 5.0  # collectors report every second
CLOCK_ERROR_S = 2.0  # as for the alert

Condition = Literal[
    "ok", "starting", "no_echo", "doubtful", "silent", "stuck", "garbled", "unplugged", "implausible",
    "not_arriving", "collector_offline", "unreported", "out_of_service",
]  # fmt: skip

_NO_VALUE = "Check the gauge and its current loop, and the no_echo and valid keys in the site file."
# For each condition: its level, its name on screens, and what to look at.
CONDITIONS: dict[Condition, tuple[Level, str, str | None]] = {
    "ok": ("normal", "Working", None),
    "starting": ("unknown", "Starting", "The port is open, and the first reading is awaited."),
    "no_echo": (
        "unknown", "No echo",
        "This is normal with no ship in the beam. With one there, clean the lens or face and check the aim.",
    ),
    "doubtful": (
        "caution", "Doubtful",
        "Its echoes do not follow a ship. Look for lines, spray or a boat in the beam, and check its mount.",
    ),
    "silent": ("caution", "Silent", "Check the power and the cable, then port, format and address."),
    "stuck": ("caution", "Stuck", "Restart the sensor. Check that its lens or its air line is not blocked."),
    "garbled": (
        "caution", "Garbled",
        "Compare the last frames with format and baud. Check the cable's screen, and that no other program "
        "reads the port.",
    ),
    "unplugged": (
        "caution", "Unplugged", "Check the adapter or device server, its cable, and the port's name."
    ),
    "implausible": (
        "caution", "Value cannot be right",
        "Compare the value with the last frames, and with a hand gauge or tape.",
    ),
    "not_arriving": (
        "caution", "Not arriving",
        "The collector reads it, but the live screens get nothing. Check the collector's log, its clock and "
        "what its login may publish.",
    ),
    "collector_offline": (
        "caution", "Collector offline", "Check the collector's power and network, and that it is running."
    ),
    "unreported": (
        "caution", "No data",
        "No collector reports this sensor. Check that one is running, and that its site file gives the "
        "sensor a port and a format.",
    ),
    "out_of_service": ("unknown", "Out of service", None),
}  # fmt: skip


class ReceivedReport(NamedTuple):
    health: Health
    frames: Mapping[str, Sequence[RawFrame]]  # the latest that were sent for each sensor
    received_s: float  # Unix time
    received_at: float  # monotonic

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.received_at

    @property
    def clock_error_s(self) -> float:
        return self.health.time_us / 1e6 - self.received_s


class FrameSeen(BaseModel):
    time: Time
    text: str = Field(description="In printable ASCII; Modbus in hexadecimal.")
    outcome: str = Field(description="`read`, `ignored`, `request`, `unframed`, or why it was rejected.")


class SensorStatus(BaseModel):
    id: str
    level: Level
    condition: Condition
    title: str = Field(description="The condition, for a person.")
    detail: str | None = Field(description="What was observed.")
    advice: str | None = Field(description="What to look at.")
    value: float | None = Field(description="The latest reading, while it is fresh.")
    unit: str
    rate_hz: float | None
    rejects: dict[str, int] | None = Field(description="Frames by cause, since its collector started.")
    collector: str | None
    out_of_service: OutOfService | None
    frames: list[FrameSeen] = Field(description="Newest first. Empty in the list of the whole site.")


class CollectorStatus(BaseModel):
    name: str
    online: bool
    last_report: Time
    problems: list[str]


class BerthSensors(BaseModel):
    berth: str
    tracked: bool = Field(description="Whether a tracker reports on it. If not, only collectors are heard.")
    sensors: list[SensorStatus]
    collectors: list[CollectorStatus]


def berth_sensors(
    site: Site,
    berth: Berth,
    reports: Sequence[ReceivedReport],
    state: Mapping[str, Any] | None,
    *,
    with_frames: bool,
) -> BerthSensors:
    """`reports` are newest first. `state` is the tracker's as parsed JSON, or None if it is not fresh."""
    sensors, tracked = [], state.get("sensors", {}) if state else {}
    for sensor in berth.sensors:
        report = next((each for each in reports if sensor.id in each.health.sensors), None)
        status = _status(site, berth, sensor, report, tracked.get(sensor.id, {}))
        if report and with_frames:
            status.frames = [_seen(report, frame) for frame in reversed(report.frames[sensor.id])]
        sensors.append(status)
    # A collector that was replaced by another is no longer any sensor's.
    in_use = {status.collector for status in sensors}
    collectors = [
        _collector(berth, each) for each in reports if each.age_s < FRESH_S or each.health.collector in in_use
    ]
    collectors.sort(key=lambda each: each.name)
    return BerthSensors(berth=berth.id, tracked=state is not None, sensors=sensors, collectors=collectors)


def _status(
    site: Site, berth: Berth, sensor: Sensor, report: ReceivedReport | None, tracked: Mapping[str, Any]
) -> SensorStatus:
    last = report.health.sensors[sensor.id] if report else None
    now = last if report and report.age_s < FRESH_S else None
    condition, detail = _condition(now, tracked), now and now.detail
    if condition == "unreported" and (report or tracked.get("time")):
        condition = "collector_offline" if report else "silent"
    value = now.value if now and now.value is not None else tracked.get("value")
    value = value if condition in ("ok", "doubtful", "stuck", "not_arriving") else None
    if condition in ("ok", "doubtful") and value is not None:
        detail = value_problem(site, berth, sensor, value)
        condition = "implausible" if detail else condition
    level, title, advice = CONDITIONS[condition]
    if condition == "no_echo" and sensor.measures != "range":
        level, title, advice = "caution", "No value", _NO_VALUE
    if span := tracked.get("out_of_service"):  # its value and faults still show, for whoever is repairing it
        condition, (level, title, _) = "out_of_service", CONDITIONS["out_of_service"]
    return SensorStatus(
        id=sensor.id,
        level=level,
        condition=condition,
        title=title,
        detail=detail,
        advice=advice,
        value=value,
        unit=sensor.quantity.unit,
        rate_hz=now.rate_hz if now else None,
        rejects=last.rejects if last else None,
        collector=report.health.collector if report else None,
        out_of_service=span,
        frames=[],
    )


def _condition(collected: SensorHealth | None, tracked: Mapping[str, Any]) -> Condition:
    """The collector's fault comes first, since it is nearer to the cause."""
    heard: Condition | None = tracked.get("health")
    if collected is None:  # a gateway need not report its health
        return heard if heard in ("ok", "no_echo", "doubtful") and tracked.get("time") else "unreported"
    if collected.state != "ok":
        return collected.state
    if heard == "silent":
        return "not_arriving"
    return heard if heard in ("doubtful", "stuck") else "ok"


def _seen(report: ReceivedReport, frame: RawFrame) -> FrameSeen:
    """On the service's clock, so that a collector's wrong clock does not make fresh frames look old."""
    time_s = frame.time_us / 1e6 - report.clock_error_s
    return FrameSeen(time=datetime.fromtimestamp(time_s, UTC), text=frame.text, outcome=frame.outcome)


def _collector(berth: Berth, report: ReceivedReport) -> CollectorStatus:
    health, problems = report.health, []
    if abs(error_s := report.clock_error_s) >= CLOCK_ERROR_S:
        problems.append(
            f"its clock is {abs(error_s):.0f} s {'ahead' if error_s > 0 else 'behind'}: check NTP"
        )
    if health.spool and health.spool.warning:
        problems.append(f"its spool needs attention: {health.spool.warning}")
    if health.ais and health.ais.state not in ("ok", "starting"):
        problems.append(f"the AIS receiver is {health.ais.state}: {health.ais.detail or 'check its cable'}")
    if unknown := sorted(health.sensors.keys() - {sensor.id for sensor in berth.sensors}):
        problems.append(f"it reads {', '.join(unknown)}, which the service's site file lacks at this berth")
    return CollectorStatus(
        name=health.collector,
        online=report.age_s < FRESH_S,
        last_report=datetime.fromtimestamp(report.received_s, UTC),
        problems=problems,
    )
