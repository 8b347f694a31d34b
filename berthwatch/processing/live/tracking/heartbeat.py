"""Whether each sensor and collector is working, from its readings and from what the collector says."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

from berthwatch.model.live import Health
from berthwatch.model.quantities import QUANTITIES, SHIP_MEASURES
from berthwatch.model.site import Sensor

SILENT_S = 2.5  # or this many of a slow sensor's periods
STARTING_S = 30.0  # time for a collector to start, or to find the broker again
# Faster readings add nothing, and an adapter's burst is so stamped that only one of it can be used.
LEAST_STEP_S = 0.03
STEPS_REMEMBERED = 10  # in the running mean of the period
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
    """The time, value and period of one sensor's readings."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.quantity = sensor, sensor.quantity
        self.time_s, self.value = -inf, nan
        self.period_s = QUICK_PERIOD_S if sensor.measures in SHIP_MEASURES else SLOW_PERIOD_S
        self.report: CollectorReport | None = None
        self._used_s = -inf
        self._steps = 0

    def update(self, time_s: float, value: float) -> bool:
        """Note a reading, and say whether it is far enough on from the last to be used."""
        if time_s <= self.time_s or (value != value and not QUANTITIES[self.sensor.measures].has_echo):
            return False
        self.time_s, self.value = time_s, value
        step_s = time_s - self._used_s
        if step_s < LEAST_STEP_S:
            return False
        if step_s < inf:
            if self._steps < STEPS_REMEMBERED:
                self._steps += 1
            longest_s = 3 * self.period_s + 1
            self.period_s += ((step_s if step_s < longest_s else longest_s) - self.period_s) / self._steps
        self._used_s = time_s
        return True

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
