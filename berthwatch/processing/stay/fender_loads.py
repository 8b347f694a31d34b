"""Each fender's deflection in each second of a stay, from its gauge and from the line of the ship's side.

    gap(x) = d + s (x − x̄)

d is the mean of the beams' distances (m), s the slope of the least-squares line through them, and x̄ the
mean of their chainages. A gauge's pressure gives the deflection through the fender's table, at the resting
pressure that it had before the ship came. Over days the sun moves that pressure, and a leak lowers it, so the
line bounds a small rise from above, and between the beams it bounds the deflection from below.
"""

from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Fender, Sensor
from berthwatch.processing.fenders import ATMOSPHERE_KPA, FenderCurve
from berthwatch.processing.live.tracking.fenders import TOUCH_M, VALVE_SHARE
from berthwatch.processing.live.tracking.gauge import UNSEEN_RISE_KPA, VACANT_RISE_KPA, WARM_DAY
from berthwatch.processing.live.tracking.stay import LYING_M
from berthwatch.processing.stay.signals import SECONDS, Mask, Signals, despiked, highest

RESTING_FROM_S, RESTING_TO_S = 300, 20  # before the touch


class SideLine(NamedTuple):
    """The ship's near side in each second. The slope is NaN unless two beams are on her."""

    distance_m: Floats
    slope: Floats
    middle_m: Floats
    first_m: Floats  # the chainages of the outermost beams on her
    last_m: Floats

    def gap_m(self, chainage_m: float) -> Floats:
        return self.distance_m + self.slope * (chainage_m - self.middle_m)


def side_line(signals: Signals) -> SideLine:
    on_ship = signals.gaps_m < LYING_M
    x = np.where(on_ship, np.array([beam.chainage_m for beam in signals.beams], float)[:, None], np.nan)
    gaps_m = np.where(on_ship, signals.gaps_m, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        middle_m, distance_m = (np.nansum(each, 0) / on_ship.sum(0) for each in (x, gaps_m))
        slope = np.nansum((x - middle_m) * (gaps_m - distance_m), 0) / np.nansum((x - middle_m) ** 2, 0)
    first_m, last_m = np.fmin.reduce(x, initial=np.nan), np.fmax.reduce(x, initial=np.nan)
    return SideLine(distance_m, slope, middle_m, first_m, last_m)


def resting_pressure_kpa(signals: Signals, fender: Fender, touch: int, *, arrival_seen: bool) -> float | None:
    """Before her touch. If that was not seen, the lowest since, but no more than on a warm day."""
    gauge, rated_kpa = _gauge(signals, fender, "pressure"), signals.site.type_of(fender).table.pressure_kpa
    if gauge is None or rated_kpa is None:
        return None
    series = signals.values(gauge)
    if arrival_seen and len(before := series.between(touch - RESTING_FROM_S, touch - RESTING_TO_S).value):
        return round(float(np.median(before)), 1)
    warm_kpa = WARM_DAY * (rated_kpa[0] + ATMOSPHERE_KPA) - ATMOSPHERE_KPA
    lowest_kpa = despiked(series.value).min() if len(series.value) else rated_kpa[0]
    return round(float(min(lowest_kpa, warm_kpa)), 1)


def deflection_m(signals: Signals, side: SideLine, fender: Fender, curve: FenderCurve) -> tuple[Floats, Mask]:
    """And whether each is measured. Beyond the beams and with no gauge, it is only an upper bound."""
    travel_m = -side.gap_m(fender.chainage_m) - fender.face_offset_m
    by_line_m = curve.deflection_at_travel_m(np.maximum(travel_m, 0), fender.support_stiffness_kn_m)
    between = (side.first_m <= fender.chainage_m) & (fender.chainage_m <= side.last_m)
    by_gauge_m = np.full(SECONDS, np.nan)
    if gauge := _gauge(signals, fender, "pressure"):
        pressure_kpa = _peaks(signals, gauge)
        rise_kpa, by_gauge_m = pressure_kpa - curve.resting_kpa, curve.deflection_at_pressure_m(pressure_kpa)
        unseen_m = np.where(rise_kpa < UNSEEN_RISE_KPA, 0, np.inf)
        most_m = np.where(np.isnan(travel_m), unseen_m, np.maximum(travel_m + TOUCH_M, 0))
        by_gauge_m = np.where(rise_kpa < VACANT_RISE_KPA, np.minimum(by_gauge_m, most_m), by_gauge_m)
        # A relief valve hides an overload, and a leak hides any load.
        hidden = np.where(between, by_line_m - TOUCH_M, 0)
        hidden = np.where(by_gauge_m > VALVE_SHARE * curve.type.rated_deflection_m, by_line_m, hidden)
        by_gauge_m = np.maximum(by_gauge_m, np.nan_to_num(hidden))
    if gauge := _gauge(signals, fender, "deflection"):
        direct_m = np.maximum(_peaks(signals, gauge) - (gauge.zero_m or 0.0), 0)
        by_gauge_m = np.where(np.isnan(direct_m), by_gauge_m, direct_m)
    gauged = np.isfinite(by_gauge_m)
    return np.where(gauged, by_gauge_m, by_line_m), gauged | between


def _gauge(signals: Signals, fender: Fender, measures: str) -> Sensor | None:
    return next((s for s in signals.berth.sensors if (s.fender, s.measures) == (fender.id, measures)), None)


def _peaks(signals: Signals, gauge: Sensor) -> Floats:
    time_s, value = signals.values(gauge)
    return highest(Series(time_s, despiked(value)))
