"""What a berth's sensors show at each second: a hull's clearance, loads on the fenders, and an empty berth.

The clearance is the least, over the fenders j, of d_low + slope (x_j − x_low) + s_j. The line runs through
the outermost range sensors that see a hull; x is chainage and s the hull's least setback, both in metres.

A load is found by a top-hat transform: a gauge's level less its morphological opening (a moving minimum, then
a moving maximum). That keeps a rise that falls again, and removes the slow changes from sun, leaks and the
air line. Serra, "Image Analysis and Mathematical Morphology" (1982).
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.analysis.arrays import Mask, lasting, running, running_mean
from berthwatch.processing.analysis.detection.echoes import hull_track
from berthwatch.processing.fenders import FenderCurve

# By judgement, checked by benchmarks.accuracy, which also counts berthings found where there were none.
NEAR_M = 0.5  # a hull this near a fender may be touching it, given the errors of a survey
GONE_M = 30.0
PULSE_SHARE = {"pressure": 0.15, "deflection": 0.03}  # of rated deflection: the least load that is detected
_AWAY_M, _AWAY_S = 12.0, 5  # farther than a ship rebounds or ranges on her lines
_VACANT_S, _SILENT_S = 30, 60
_TRACKED_S = 120  # for so long, a hull that was tracked is remembered
_NO_ECHO_HOLDS_S = 10
_LONGEST_PULSE_S, _SMOOTHING_S = 120, 5
_STEEPEST_SLOPE = 0.3  # a steeper line joins two different objects


@dataclass(frozen=True)
class Timeline:
    """Each array has one entry a second."""

    time_s: Floats
    distance_m: dict[str, Floats]  # of the hull at each range sensor
    clearance_m: Floats  # from the nearest fender; NaN where no sensor sees a hull
    too_short: Mask  # one sensor sees something, and another sees open water
    pulse: Mask  # some fender is being struck
    vacant: Mask  # or unwatched, so whatever comes next may be another ship
    away: Mask
    contact: Mask


def build_timeline(
    site: Site, berth: Berth, seconds: dict[Sensor, Series], heard_s: Floats, setback_m: Floats
) -> Timeline:
    """`seconds` has one reading a second of each sensor, and `heard_s` the seconds that have any."""
    time_s = np.arange(heard_s[0], heard_s[-1] + 1)
    ranges = {
        sensor: each for sensor, each in seconds.items() if sensor.measures == "range" and len(each.value)
    }
    distance_m = {sensor: hull_track(each, time_s) - (sensor.zero_m or 0) for sensor, each in ranges.items()}
    pulse = np.zeros(len(time_s), np.bool_)
    for sensor, series in seconds.items():
        if sensor.fender and sensor.measures in PULSE_SHARE:
            pulse |= _pulses(sensor, FenderCurve(site.type_of(berth.fender(sensor.fender))), series, time_s)
    empty = np.zeros((len(ranges), len(time_s)), np.bool_)
    for row, (sensor, series) in enumerate(ranges.items()):
        latest = np.maximum(np.searchsorted(series.time_s, time_s + 1) - 1, 0)
        no_echo = np.isnan(series.value[latest]) & (np.abs(time_s - series.time_s[latest]) < _NO_ECHO_HOLDS_S)
        empty[row] = (distance_m[sensor] > GONE_M) | (np.isnan(distance_m[sensor]) & no_echo)
    seeing = sum((each <= GONE_M for each in distance_m.values()), np.zeros(len(time_s), np.int8))
    clearance_m = _clearance_m(berth, distance_m, setback_m, len(time_s))
    # Sensors that never find her must not make the berth vacant between one bounce and the next.
    tracked = _lately(np.isfinite(clearance_m))
    vacated = lasting((seeing == 0) & empty.any(axis=0) & tracked & ~pulse, _VACANT_S)
    # Wash from tugs can blank a sonar, so a beam that saw her just now does not show open water.
    spanned = _lately(seeing > 1)
    silent = lasting(~np.isin(time_s, heard_s), _SILENT_S)
    return Timeline(
        time_s=time_s,
        distance_m={sensor.id: each for sensor, each in distance_m.items()},
        clearance_m=clearance_m,
        too_short=(seeing == 1) & empty.any(axis=0) & ~spanned,
        pulse=pulse & ~silent,
        vacant=silent | vacated,
        away=lasting(clearance_m > _AWAY_M, _AWAY_S) & ~pulse,
        contact=(pulse | (clearance_m < NEAR_M)) & ~silent,
    )


def _lately(mask: Mask) -> Mask:
    return np.asarray(running(np.maximum, np.pad(mask * 1.0, (_TRACKED_S - 1, 0)), _TRACKED_S) > 0)


def _pulses(sensor: Sensor, curve: FenderCurve, series: Series, time_s: Floats) -> Mask:
    valid = np.isfinite(series.value)
    if valid.sum() < 2:
        return np.zeros(len(time_s), np.bool_)
    least = PULSE_SHARE[sensor.measures] * curve.type.rated_deflection_m
    if sensor.measures == "pressure":
        least = curve.pressure_kpa(least) - curve.resting_kpa
    level = np.interp(time_s + 0.5, series.time_s[valid], series.value[valid])
    padded = np.pad(running_mean(level, _SMOOTHING_S), _LONGEST_PULSE_S - 1, "edge")
    eroded = running(np.minimum, padded, _LONGEST_PULSE_S)
    opened, lowest = (running(extreme, eroded, _LONGEST_PULSE_S) for extreme in (np.maximum, np.minimum))
    # A compressor takes minutes to overfill a fender, and letting off the excess looks like a load.
    # So the threshold rises with how far the level has risen lately.
    lowest = running(np.minimum, np.pad(lowest, (2 * _LONGEST_PULSE_S - 1, 0), "edge"), 2 * _LONGEST_PULSE_S)
    return np.asarray(level - opened > least + 2 * (opened - lowest))


def _clearance_m(berth: Berth, distance_m: dict[Sensor, Floats], setback_m: Floats, count: int) -> Floats:
    """A hull that only one sensor sees is taken as parallel to the berth."""
    low_m, low_at_m, high_m, high_at_m = (np.full(count, np.nan) for _ in range(4))
    for sensor in sorted(distance_m, key=lambda sensor: sensor.chainage_m or 0):
        sees = np.isfinite(distance_m[sensor])
        first = sees & np.isnan(low_m)
        low_m[first], low_at_m[first] = distance_m[sensor][first], sensor.chainage_m
        high_m[sees], high_at_m[sees] = distance_m[sensor][sees], sensor.chainage_m
    slope = np.divide(high_m - low_m, high_at_m - low_at_m, out=np.zeros(count), where=high_at_m > low_at_m)
    slope[np.abs(slope) > _STEEPEST_SLOPE] = np.nan
    clearance_m = np.full(count, np.inf)
    # A call that puts her beside no fender at all is wrong, and must not hide her.
    for fender, back_m in zip(berth.fenders, setback_m - setback_m.min(), strict=True):
        clearance_m = np.minimum(clearance_m, low_m + slope * (fender.chainage_m - low_at_m) + back_m)
    return np.asarray(np.minimum(clearance_m, np.maximum(low_m, high_m)))
