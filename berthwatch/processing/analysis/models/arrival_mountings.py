"""Each fender's mounting at one arrival: as the site file states it, and as its sensors show it."""

from collections.abc import Callable, Mapping

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Berth, Fender, Sensor, Site
from berthwatch.processing.analysis.detection.gauges import RESTING_UNTIL_S
from berthwatch.processing.analysis.models.mounting import (
    Mounting,
    RubberConditions,
    measured_give,
    stated_mounting,
    with_measured_give,
)

GapAt = Callable[[Floats, float], Floats]  # the gap (m) to the ship's side, from times and a chainage


def arrival_mountings(
    site: Site,
    berth: Berth,
    series: Mapping[Sensor, Series],
    tracks: Mapping[Sensor, Series],
    closing_m_s: float,
    temperature_c: float | None,
) -> list[Mounting]:
    """`tracks` has each range sensor's rough distance to the ship. Times count from her coming near."""
    gap_m = _hull_line(tracks)
    slope = (gap_m(np.zeros(1), 1.0) - gap_m(np.zeros(1), 0.0))[0] if gap_m else np.nan
    angle_deg = abs(float(np.degrees(np.arctan(slope)))) if np.isfinite(slope) else None
    conditions = RubberConditions(max(closing_m_s, 0.0) or None, temperature_c, angle_deg)
    gives = _measured_gives(site, berth, series, gap_m) if gap_m else {}
    mountings = []
    for fender in berth.fenders:
        kind, support_kn_m = site.type_of(fender), fender.support_stiffness_kn_m
        alike = [
            give
            for other, give in gives.items()
            if (other.type, other.support_stiffness_kn_m) == (fender.type, support_kn_m)
        ]
        stated = stated_mounting(kind, support_kn_m, conditions)
        mountings.append(with_measured_give(stated, kind, [gives[fender]] if fender in gives else alike))
    return mountings


def _hull_line(tracks: Mapping[Sensor, Series]) -> GapAt | None:
    """Through the outermost range sensors. None unless they are at two chainages."""
    if len({sensor.chainage_m for sensor in tracks}) < 2:
        return None
    low, *_, high = sorted(tracks, key=lambda sensor: sensor.chainage_m or 0.0)
    low_at_m, high_at_m = low.chainage_m or 0.0, high.chainage_m or 0.0

    def gap_m(time_s: Floats, chainage_m: float) -> Floats:
        low_m, high_m = np.interp(time_s, *tracks[low]), np.interp(time_s, *tracks[high])
        return low_m + (high_m - low_m) * (chainage_m - low_at_m) / (high_at_m - low_at_m)

    return gap_m


def _measured_gives(
    site: Site, berth: Berth, series: Mapping[Sensor, Series], gap_m: GapAt
) -> dict[Fender, float]:
    gives = {}
    for sensor, (time_s, value) in series.items():
        resting = value[np.isfinite(value) & (time_s < RESTING_UNTIL_S)]
        if sensor.fender and sensor.measures == "deflection" and len(resting):
            fender, valid = berth.fender(sensor.fender), np.isfinite(value)
            travel_m = -gap_m(time_s[valid], fender.chainage_m)
            give = measured_give(site.type_of(fender), value[valid] - np.median(resting), travel_m)
            if give is not None:
                gives[fender] = give
    return gives
