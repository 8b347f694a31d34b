"""The load on one fender, from its pressure gauge or deflection sensor.

A median of three readings p removes spikes. The fender is loaded if p − p₀ > k σ, where p₀ is the resting
pressure and σ the noise (kPa). Its table then gives deflection, force and energy. While it is unloaded,
p₀ follows p by exponential smoothing, p₀ ← p₀ + (1 − exp(−Δt/τ)) (p − p₀), with τ in seconds.

The constants are by judgement, checked by tests/live/test_alerts.py.
"""

from functools import lru_cache
from math import exp, inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.fenders import ATMOSPHERE_KPA, FenderCurve
from berthwatch.processing.live.tracking import gauge_filter
from berthwatch.processing.live.tracking.gauge_filter import (
    BASE,
    JUDGED,
    LAG_S,
    LEAST_CHANGE,
    LEVEL,
    PEAK,
    RESTING_KPA,
    GaugeFilter,
    filter_gauges,
)
from berthwatch.processing.live.tracking.noise import start_noise

STEPS = 400  # to the rated deflection
OVERLOAD = 1.5  # the table runs on to this many times the rated deflection
PRESSURE_NOISE_KPA, DEFLECTION_NOISE_M = (0.3, 0.01), (0.003, 0.0005)  # the first guess and the least
NEW_TABLE_KPA = 0.5  # the change in p₀ for which the table is computed again
START_GAIN = 0.2  # the nth smoothing step has a gain of at least this over n
CLEAR_M = 0.6  # with the ship's side so far off, a rise is not caused by it
# With no ship in sight a larger rise is needed, to ignore a compressor; the largest if the beams see none.
UNSEEN_RISE_KPA, VACANT_RISE_KPA = 3.0, 15.0
LEAST_RISE_KPA, LEAST_DEFLECTION_SHARE = 0.5, 0.02
FOLLOW_CLEAR_S, FOLLOW_NEAR_S = 15.0, 120.0
WARM_DAY = 1.04  # times the rated absolute pressure: as if 12 K warmer than when it was filled
UNLOADED_S = 20.0  # with no further fall for so long, the ship is off it


class Load(NamedTuple):
    deflection_m: float
    force_kn: float
    energy_kj: float
    hull_pressure_kpa: float | None


class LoadTable:
    """A fender's curves worked out once, since they are looked up many times a second."""

    def __init__(
        self, fender_type: FenderType, resting_kpa: float | None = None, support_kn_m: float | None = None
    ) -> None:
        curve = FenderCurve(fender_type, resting_kpa)
        self.support_kn_m = support_kn_m
        self.resting_kpa = curve.resting_kpa
        self._step_m = fender_type.rated_deflection_m / STEPS
        self._deflection_m = deflection_m = np.arange(OVERLOAD * STEPS + 1) * self._step_m
        self._pressure_kpa = curve.pressure_kpa(deflection_m[: STEPS + 1])
        self._force_kn, self._energy_kj = curve.force_kn(deflection_m), curve.energy_kj(deflection_m)
        self._hull_kpa = curve.hull_pressure_kpa(deflection_m)

    def travel_m(self, deflection_m: float) -> float:
        """How far the hull moves in for this deflection. On a flexible support that is farther."""
        if not self.support_kn_m:
            return deflection_m
        return deflection_m + self.load(deflection_m).force_kn / self.support_kn_m

    def deflection_at_travel_m(self, travel_m: float, stiffer: float = 1.0) -> float:
        """On the way in, with the support this many times as stiff. A buckling fender may snap through."""
        if travel_m <= 0 or not self.support_kn_m:
            return max(travel_m, 0.0)
        support_m = self._force_kn / (stiffer * self.support_kn_m)
        reached_m = np.maximum.accumulate(self._deflection_m + support_m)
        beyond_m = max(travel_m - reached_m.item(-1), 0.0)
        return float(np.interp(travel_m, reached_m, self._deflection_m)) + beyond_m

    def load(self, deflection_m: float) -> Load:
        row = min(round(deflection_m / self._step_m), len(self._force_kn) - 1)
        hull_kpa = None if self._hull_kpa is None else self._hull_kpa.item(row)
        return Load(deflection_m, self._force_kn.item(row), self._energy_kj.item(row), hull_kpa)

    def pressure_ratio(self, deflection_m: float) -> float:
        """The ratio of the absolute pressure at this deflection to the resting one."""
        pressure_kpa = self._pressure_kpa.item(min(round(deflection_m / self._step_m), STEPS))
        return (pressure_kpa + ATMOSPHERE_KPA) / (self.resting_kpa + ATMOSPHERE_KPA)

    def deflection_m(self, pressure_kpa: float) -> float:
        """At most the rated deflection, where the relief valve takes over."""
        return min(int(self._pressure_kpa.searchsorted(pressure_kpa)), STEPS) * self._step_m


@lru_cache(256)
def rated_table(fender_type: FenderType, support_kn_m: float | None) -> LoadTable:
    """At the rated resting pressure. Fenders of one kind share it."""
    return LoadTable(fender_type, support_kn_m=support_kn_m)


class GaugeTracker:
    def __init__(
        self, sensor: Sensor, fender_type: FenderType, support_kn_m: float | None, row: Floats
    ) -> None:
        self.id, self.sensor, self._type = sensor.id, sensor, fender_type
        self.pneumatic = sensor.measures == "pressure"
        self.table = rated_table(fender_type, support_kn_m)
        self.level: float | None = None  # the median of three readings, as of the last `advance`
        self.resting_kpa: float | None = None
        self.rest_in_doubt = False  # the first pressure was high, and a ship may have been the cause
        self._rated_kpa = self.table.resting_kpa
        self._warm_kpa = WARM_DAY * (self._rated_kpa + ATMOSPHERE_KPA) - ATMOSPHERE_KPA
        self.loaded_s = -inf  # when it last bore a load, or might have
        self.lag_s = 0.0  # by which `level` may trail the load
        self.least_change = LEAST_RISE_KPA if self.pneumatic else self.blind_m  # that is more than noise
        self._row: Any = row.data  # shared with its filter; plain floats are quicker than numpy's
        self._followed_s = 0.0
        self._follows = 0

    def advance(self, now_s: float, gap_m: float | None, vacant: bool) -> float | None:
        """The largest deflection (m) since the last call, or None. `gap_m` is the distance to the hull."""
        row = self._row
        self.least_change, self.lag_s = row[LEAST_CHANGE], row[LAG_S]
        if isnan(level := row[LEVEL]):
            return None
        self.level, peak = level, row[PEAK] if row[PEAK] > level else level
        if self.pneumatic:
            if self.resting_kpa is None:
                self.rest_at(level)
                self.rest_in_doubt = level > self._warm_kpa
            if self.rest_in_doubt:
                self._correct_resting_pressure(now_s, level, gap_m, vacant)
            unseen_kpa = VACANT_RISE_KPA if vacant else UNSEEN_RISE_KPA
            deflection_m = self._deflection_from_pressure(now_s, level, peak, gap_m, unseen_kpa)
            zero = row[RESTING_KPA]
        elif (deflection_m := peak - (zero := self.sensor.zero_m or 0.0)) <= self.least_change:
            deflection_m = 0.0
        row[PEAK], row[JUDGED], row[BASE] = -inf, level, level if deflection_m else zero
        return deflection_m

    @property
    def blind_m(self) -> float:
        """The deflection that it can fail to show."""
        if not self.pneumatic:
            return LEAST_DEFLECTION_SHARE * self._type.rated_deflection_m
        return self.table.deflection_m(self.table.resting_kpa + self.least_change)

    def rest_at(self, resting_kpa: float) -> None:
        self.resting_kpa = self._row[RESTING_KPA] = resting_kpa
        if abs(resting_kpa - self.table.resting_kpa) > NEW_TABLE_KPA:
            self.table = LoadTable(self._type, resting_kpa, self.table.support_kn_m)

    def _correct_resting_pressure(
        self, now_s: float, level: float, gap_m: float | None, vacant: bool
    ) -> None:
        """Take out of the resting pressure what the beams show the ship to cause, and all that it falls
        by.
        """
        resting_kpa = self.resting_kpa or 0.0
        if vacant if gap_m is None else gap_m > CLEAR_M:
            self.rest_at(level)
            self.rest_in_doubt = False
        elif level < resting_kpa - self.least_change:
            self.rest_at(level)
            self.loaded_s = now_s
        elif level <= self._warm_kpa:
            self.rest_in_doubt = now_s - self.loaded_s < UNLOADED_S
        elif gap_m is not None and gap_m < 0:
            ratio = self.table.pressure_ratio(self.table.deflection_at_travel_m(-gap_m))
            free_kpa = (level + ATMOSPHERE_KPA) / ratio - ATMOSPHERE_KPA
            self.rest_at(min(max(free_kpa, self._rated_kpa), resting_kpa))

    def _deflection_from_pressure(
        self, now_s: float, level: float, peak: float, gap_m: float | None, unseen_kpa: float
    ) -> float:
        resting_kpa = self.resting_kpa or 0.0
        dt, self._followed_s = now_s - self._followed_s, now_s
        clear = gap_m is not None and gap_m > CLEAR_M
        least_kpa = self.least_change if gap_m is not None else max(self.least_change, unseen_kpa)
        # The beams may be wrong, or on another ship. So a great rise is a load whatever they show.
        if peak - resting_kpa > (max(least_kpa, VACANT_RISE_KPA) if clear else least_kpa):
            self.loaded_s = now_s
            return self.table.deflection_m(peak - resting_kpa + self.table.resting_kpa)
        # Sun and leaks move the resting pressure. A ship close by may raise it, but cannot lower it.
        slow = gap_m is not None and not clear and level > resting_kpa - least_kpa
        if slow and gap_m is not None and gap_m < 0:
            return 0.0
        self._follows += 1
        share = max(1 - exp(-dt / (FOLLOW_NEAR_S if slow else FOLLOW_CLEAR_S)), START_GAIN / self._follows)
        self.rest_at(resting_kpa + share * (level - resting_kpa))
        return 0.0


class Gauges:
    """A berth's gauges, whose filters take each batch of readings together."""

    def __init__(self, site: Site, berth: Berth) -> None:
        self.changed = False  # some gauge differs by more than its noise from when it was judged
        self.by_id: dict[str, GaugeTracker] = {}
        sensors = [
            (index, sensor, berth.fender(sensor.fender))
            for index, sensor in enumerate(berth.sensors)
            if sensor.fender and sensor.measures in ("pressure", "deflection")
        ]
        self._filters = GaugeFilter.array(len(sensors))
        self._rows = np.full((len(sensors), gauge_filter.COLUMNS), nan)
        self._rows[:, [PEAK, LAG_S]] = -inf, 0.0
        for (index, sensor, fender), state, row in zip(sensors, self._filters, self._rows, strict=True):
            gauge = GaugeTracker(sensor, site.type_of(fender), fender.support_stiffness_kn_m, row)
            self.by_id[sensor.id] = gauge
            state["sensor"], state["least_change"] = index, gauge.least_change
            start_noise(state["noise"], *(PRESSURE_NOISE_KPA if gauge.pneumatic else DEFLECTION_NOISE_M))

    def filter(self, readings: Floats) -> None:
        self.changed = filter_gauges(self._filters, readings, self._rows)
