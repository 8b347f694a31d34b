"""A block's readings as one value a second, with false echoes removed. NaN is unknown.

The constants are by judgement, checked by tests/stay/test_record.py and benchmarks.stay.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.live.moored.frozen import HISTORY, RULE, RepeatCounter
from berthwatch.processing.live.tracking.heartbeat import SILENT_S
from berthwatch.processing.live.tracking.sensors import DEEPEST_SHARE, DEEPEST_SLACK_M

BLOCK_S, MARGIN_S = 1800, 900
SECONDS = BLOCK_S + 2 * MARGIN_S
JUMP_M = 0.2  # by which a step in range differs from the steps around it, where the target changes
SHORTEST_RUN_S, SHORTEST_NEARER_RUN_S = 20, 120  # between two jumps, for the ranges to be of the ship
BRIDGED_S = 8  # lost echoes are interpolated over this time

Mask = NDArray[np.bool_]
_NOTHING = Series(np.empty(0), np.empty(0))


class Signals:
    """Second 0 is `MARGIN_S` before the block starts."""

    def __init__(self, site: Site, berth: Berth, readings: Readings, block_s: float) -> None:
        self.site, self.berth, self._origin_s = site, berth, block_s - MARGIN_S
        self.beams = sorted(berth.sensors_of("range"), key=lambda sensor: sensor.chainage_m or 0.0)
        self._series = {}
        for sensor in berth.sensors:
            time_s, value = readings.get(sensor.id, _NOTHING).between(
                self._origin_s, self._origin_s + SECONDS
            )
            self._series[sensor.id] = Series(time_s - self._origin_s, value)

    def instant(self, second: int) -> datetime:
        return datetime.fromtimestamp(self._origin_s + second, UTC)

    def second(self, time: datetime) -> int:
        return round(time.timestamp() - self._origin_s)

    def values(self, sensor: Sensor) -> Series:
        """Its readings that have a value, with times in seconds from second 0."""
        time_s, value = self._series[sensor.id]
        known = np.isfinite(value)
        return Series(time_s[known], value[known])

    def heard(self, sensor: Sensor) -> Mask:
        """Whether it was sending, with or without an echo."""
        time_s = self._series[sensor.id].time_s
        return np.isfinite(highest(Series(time_s, time_s)))

    def last_reading(self, first: int, end: int) -> int | None:
        """The last second of these in which any sensor sent a reading."""
        times = (series.between(first, end).time_s for series in self._series.values())
        return max((int(each[-1]) for each in times if len(each)), default=None)

    def frozen(self, sensor: Sensor, live_above: float) -> Mask:
        """By the rule of the live watch."""
        (time_s, value), frozen = self.values(sensor), np.zeros(SECONDS, bool)
        for first, end in runs(np.diff(value) == 0):
            if time_s[end] - time_s[first] >= RULE.least_s:
                counter, rows = RepeatCounter(), slice(max(first - 2 * HISTORY, 0), end + 1)
                for reading in zip(time_s[rows].tolist(), value[rows].tolist(), strict=True):
                    counter.read(*reading)
                frozen[int(time_s[first]) : int(time_s[end]) + 1] = counter.frozen(live_above)
        return frozen

    def ranges_m(self, sensor: Sensor, least_m: float = -np.inf, most_m: float = np.inf) -> Floats:
        time_s, value = self.values(sensor)
        possible = (value >= least_m) & (value <= most_m)
        rows = np.flatnonzero(possible)[np.unique(time_s[possible].astype(int), return_index=True)[1]]
        time_s, value = _without_false_echoes(Series(time_s[rows], value[rows]))
        if len(time_s) < 2:
            return np.full(SECONDS, np.nan)
        middles = np.arange(SECONDS) + 0.5
        after = np.clip(np.searchsorted(time_s, middles), 1, len(time_s) - 1)
        bridged = time_s[after] - time_s[after - 1] <= max(BRIDGED_S, SILENT_S * period_s(time_s))
        return np.where(bridged, np.interp(middles, time_s, value, np.nan, np.nan), np.nan)

    @cached_property
    def gaps_m(self) -> Floats:
        """A row for each of `beams`: the distance from the fender line to what it sees."""
        deepest_m = max(self.site.type_of(fender).rated_deflection_m for fender in self.berth.fenders)
        least_m, gaps_m = -DEEPEST_SHARE * deepest_m - DEEPEST_SLACK_M, np.empty((len(self.beams), SECONDS))
        for row, beam in enumerate(self.beams):
            zero_m = beam.zero_m or 0.0
            gaps_m[row] = self.ranges_m(beam, zero_m + least_m, zero_m + self.berth.watch.reach_m) - zero_m
        return gaps_m


def period_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0


def highest(series: Series) -> Floats:
    """The highest reading of each second. A second with none has the last, until the sensor is silent."""
    values = _held(series)
    np.fmax.at(values, series.time_s.astype(int), series.value)
    return values


def mean(series: Series) -> Floats:
    """The same with the mean of each second."""
    seconds = series.time_s.astype(int)
    counts, totals = np.bincount(seconds, minlength=SECONDS), np.bincount(seconds, series.value, SECONDS)
    return np.where(counts > 0, totals / np.maximum(counts, 1), _held(series))


def despiked(values: Floats) -> Floats:
    """The median of each value and its two neighbours, or NaN if one of them is."""
    padded = np.pad(values, 1, mode="reflect") if len(values) > 1 else np.repeat(values, 3)
    return np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)


def running_mean(values: Floats, span_s: float) -> Floats:
    """Of the known values in the time up to each second. It is NaN where that second's value is."""
    known, window = np.isfinite(values), np.ones(max(round(span_s), 1))
    totals, counts = (np.convolve(each, window)[:SECONDS] for each in (np.where(known, values, 0), known))
    return np.where(known, totals / np.maximum(counts, 1), np.nan)


def runs(mask: Mask) -> Iterator[tuple[int, int]]:
    """The first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _held(series: Series) -> Floats:
    """The last reading up to the end of each second, while the next is not overdue."""
    time_s, value = series
    if not len(time_s):
        return np.full(SECONDS, np.nan)
    seconds = np.arange(SECONDS)
    last = np.searchsorted(time_s, seconds + 1) - 1
    fresh = (last >= 0) & (seconds - time_s[last] <= SILENT_S * max(period_s(time_s), 1))
    return np.where(fresh, value[last], np.nan)


def _without_false_echoes(series: Series) -> Series:
    """A ship moves smoothly, so a jump is a change of target. A short run between jumps is not the ship."""
    time_s, value = series
    if len(value) < 2:
        return series
    steps_s, steps_m = np.diff(time_s), np.diff(value)
    jumps_m = steps_m - median_filter(steps_m / steps_s, 5, mode="mirror") * steps_s
    edges = [0, *(np.flatnonzero(np.abs(jumps_m) > JUMP_M) + 1).tolist(), len(value)]
    kept = np.ones(len(value), bool)
    for first, end in pairwise(edges) if len(edges) > 2 else ():
        nearer = first > 0 and end < len(value) and jumps_m[first - 1] < 0 < jumps_m[end - 1]
        kept[first:end] = time_s[end - 1] - time_s[first] >= (
            SHORTEST_NEARER_RUN_S if nearer else SHORTEST_RUN_S
        )
    return Series(time_s[kept], value[kept])
