"""Whether each sensor and collector is working, from its readings and from what the collector says."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

from berthwatch.model.live import Health
from berthwatch.model.quantities import SHIP_MEASURES
from berthwatch.model.site import Sensor

SILENT_S = 2.5  # or this many of a slow sensor's periods
STARTING_S = 30.0  # time for a collector to start, or to find the broker again
QUICK_PERIOD_S, SLOW_PERIOD_S = 2.0, 60.0  # assumed until a period is measured


Fault = tuple[Health, str | None]  # with the cause in plain words


@dataclass(frozen=True)
class CollectorReport:
    """What a collector last said of itself, and when by the tracker's clock."""

    time_s: float
    clock_error_s: float
    faults: Mapping[str, Fault]  # by sensor
    sensors: frozenset[str]
    spool_share: float | None = None
    spool_warning: str | None = None
    spool_lost: bool = False

    def online(self, now_s: float) -> bool:
        return now_s - self.time_s <= SILENT_S


class Misdated(NamedTuple):
    """Readings that claimed to be fresh but were stamped far from now, by a sender that reports no health."""

    time_s: float
    sender: str
    clock_error_s: float


class SensorHeartbeat:
    """The time, value and period of one sensor's readings, as of the last batch."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.measures, self.quantity = sensor, sensor.measures, sensor.quantity
        self.time_s, self.value = -inf, nan
        self.period_s = QUICK_PERIOD_S if sensor.measures in SHIP_MEASURES else SLOW_PERIOD_S
        self.report: CollectorReport | None = None

    def fresh(self, now_s: float) -> bool:
        cut_off = self.report is not None and not self.report.online(now_s)
        return now_s - self.time_s <= SILENT_S * (1 if cut_off else max(self.period_s, 1))

    def fault(self, now_s: float) -> Fault | None:
        report = self.report
        if report and report.faults and report.online(now_s) and (fault := report.faults.get(self.sensor.id)):
            return fault
        return None if now_s - self.time_s <= SILENT_S or self.fresh(now_s) else ("silent", None)

    def usable(self, now_s: float) -> bool:
        """What gets through a garbled line is good, but a stuck value is not."""
        fault = self.fault(now_s)
        return fault is None or (fault[0] != "stuck" and self.fresh(now_s))
