"""Telling a hull from false echoes, a second at a time."""

import math

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.processing.analysis.runs import Flags, Ints
from berthwatch.processing.jit import kernel

BRIDGE_S = 30.0  # the longest loss of echo that a track is drawn across
_REACH = 120  # readings that a path may step over
_JUMP_S = 60.0  # what a path pays, in seconds of readings, to leap as no ship can
_NOISE_M = 0.06
_FASTEST_M_S = 1.5
_SHORTEST_TRACK = 4


def each_second(series: Series) -> Series:
    """The median reading of each second of the clock, at its own time. NaN if all were "no echo"."""
    chosen = np.empty(min(len(series.time_s), int(np.ptp(series.time_s[[0, -1]])) + 2), np.int64)
    time_s, value = (np.require(column, np.float64, ["C", "W"]) for column in series)
    count = _choose_medians(time_s, value, np.empty(64, np.int64), chosen)
    return Series(time_s[chosen[:count]], value[chosen[:count]])


def hull_track(seconds: Series, grid_s: Floats) -> Floats:
    """The range of whatever moves as a ship does, at each time of the grid. NaN where there is none.

    Of all paths through the echoes it takes the one that covers most time for least swerving. A burst of
    false echoes is smooth in itself, but costs a leap to enter and another to leave.
    """
    echoed = np.isfinite(seconds.value)
    time_s, range_m = seconds.time_s[echoed], seconds.value[echoed]
    if len(time_s) < _SHORTEST_TRACK:
        return np.full(len(grid_s), np.nan)
    period_s = np.clip(np.gradient(seconds.time_s), 1, 3).round()[echoed]
    count = len(time_s)
    on_path, joined = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    _best_path(time_s, range_m, period_s, np.zeros((count, 3)), np.zeros(count, np.int64), on_path, joined)
    time_s, range_m, joined = time_s[on_path], range_m[on_path], joined[on_path]
    track = np.cumsum(~joined)
    joined &= np.bincount(track)[track] >= _SHORTEST_TRACK
    covered = np.append(joined, False)[np.searchsorted(time_s, grid_s)]
    return np.where(covered, np.interp(grid_s, time_s, range_m), np.nan)


@kernel
def _choose_medians(time_s: Floats, value: Floats, ranked: Ints, chosen: Ints) -> int:
    count = held = 0
    for row in range(len(time_s)):
        if not math.isnan(value[row]) and held < len(ranked):
            place = held
            while place > 0 and value[ranked[place - 1]] > value[row]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = row
            held += 1
        if row + 1 == len(time_s) or math.floor(time_s[row + 1]) > math.floor(time_s[row]):
            chosen[count] = ranked[held // 2] if held else row
            count += 1
            held = 0
    return count


@kernel
def _best_path(
    time_s: Floats,
    range_m: Floats,
    period_s: Floats,
    paths: Floats,
    parent: Ints,
    on_path: Flags,
    joined: Flags,
) -> None:
    """Viterbi's search. `paths` holds the score, velocity and its variance of the best path to each echo."""
    last = 0
    for here in range(len(time_s)):
        score, velocity, variance = 0.0, 0.0, 0.1
        parent[here] = -1
        for before in range(max(here - _REACH, 0), here):
            if paths[before, 0] <= score:
                continue
            step_s, step_m = time_s[here] - time_s[before], range_m[here] - range_m[before]
            miss_m = step_m - paths[before, 1] * step_s
            # Fenders change a speed in proportion to it; tugs and wind, in proportion to time.
            swerve = paths[before, 2] + (0.25 * paths[before, 1]) ** 2 + (0.002 * step_s) ** 2
            spread = _NOISE_M**2 + swerve * step_s**2
            cost = 0.5 * miss_m**2 / spread
            leap = cost > _JUMP_S or abs(step_m) > _FASTEST_M_S * step_s + 4 * _NOISE_M
            offer = paths[before, 0] - (_JUMP_S if leap else cost)
            if offer > score:
                gain = swerve * step_s**2 / spread
                score, parent[here], joined[here] = offer, before, not leap and step_s <= BRIDGE_S
                # A mean speed across a long gap says little of her speed at its end.
                velocity = paths[before, 1] + gain * miss_m / step_s if joined[here] else 0.0
                variance = swerve * (1 - gain) + (0.002 * step_s) ** 2 if joined[here] else 0.1
        paths[here, 0], paths[here, 1], paths[here, 2] = score + period_s[here], velocity, variance
        if paths[here, 0] > paths[last, 0]:
            last = here
    while last >= 0:
        on_path[last] = True
        last = parent[last]
