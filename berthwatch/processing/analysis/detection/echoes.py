"""Separating a hull's echoes from false ones, by the Viterbi algorithm with per-survivor processing.

Of all paths through one sensor's echoes (t_i, r_i), it takes the one with the highest score

    Σ T_i − Σ min(ν² / 2S, J)        ν = Δr − v Δt        S = σ² + Q Δt²        Q = P + (a v)² + (b Δt)²

T is the time that an echo stands for (s), ν the innovation of a step (m), and S its variance. Each path has
its own velocity v (m/s) and variance P, updated as in a Kalman filter. A burst of false echoes is smooth in
itself, but costs J to enter and J to leave.

Forney, "The Viterbi algorithm", Proc. IEEE 61 (1973); Raheli, Polydoros and Tzou, "Per-survivor processing",
IEEE Trans. Commun. 43 (1995).
"""

import math

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.processing.analysis.arrays import Ints, Mask
from berthwatch.processing.jit import kernel

# By judgement, checked by the cases false-echoes, lost-echoes and boat-in-beam of benchmarks.accuracy.
_NOISE_M = 0.06  # σ
_JUMP_COST_S = 60.0  # J
_FENDER_SPEED_CHANGE = 0.25  # a: fenders change a speed in proportion to it
_TUG_ACCELERATION_M_S2 = 0.002  # b: tugs and wind change it in proportion to time
_NEW_VELOCITY_VARIANCE = 0.1  # P at the start of a track, in m²/s²
_FASTEST_M_S = 1.5
_SPEED_GATE_M = 4 * _NOISE_M
_LONGEST_GAP_S = 30.0  # across which a track is interpolated
_MOST_SKIPPED = 120  # echoes that one step of a path may leave out
_SHORTEST_TRACK = 4  # echoes
_ECHO_TIME_S = (1, 3)  # the least and the most T
_MOST_A_SECOND = 64  # readings from which a second's median is taken


def each_second(series: Series) -> Series:
    """The median reading of each second of the clock, at its own time. NaN if all were "no echo"."""
    chosen = np.empty(min(len(series.time_s), int(np.ptp(series.time_s[[0, -1]])) + 2), np.int64)
    time_s, value = (np.require(column, np.float64, ["C", "W"]) for column in series)
    count = _choose_medians(time_s, value, np.empty(_MOST_A_SECOND, np.int64), chosen)
    return Series(time_s[chosen[:count]], value[chosen[:count]])


def hull_track(seconds: Series, grid_s: Floats) -> Floats:
    """The range along the best path, at each time of the grid. NaN where there is no track."""
    echoed = np.isfinite(seconds.value)
    time_s, range_m = seconds.time_s[echoed], seconds.value[echoed]
    if len(time_s) < _SHORTEST_TRACK:
        return np.full(len(grid_s), np.nan)
    period_s = np.clip(np.gradient(seconds.time_s), *_ECHO_TIME_S).round()[echoed]
    count = len(time_s)
    on_path, joined = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    _viterbi(time_s, range_m, period_s, np.zeros((count, 3)), np.zeros(count, np.int64), on_path, joined)
    time_s, range_m, joined = time_s[on_path], range_m[on_path], joined[on_path]
    track = np.cumsum(~joined)
    joined &= np.bincount(track)[track] >= _SHORTEST_TRACK
    covered = np.append(joined, False)[np.searchsorted(time_s, grid_s)]
    return np.where(covered, np.interp(grid_s, time_s, range_m), np.nan)


@kernel
def _choose_medians(time_s: Floats, value: Floats, ranked: Ints, chosen: Ints) -> int:
    count = size = 0
    for row in range(len(time_s)):
        if not math.isnan(value[row]) and size < len(ranked):
            index = size
            while index > 0 and value[ranked[index - 1]] > value[row]:
                ranked[index] = ranked[index - 1]
                index -= 1
            ranked[index] = row
            size += 1
        if row + 1 == len(time_s) or math.floor(time_s[row + 1]) > math.floor(time_s[row]):
            chosen[count] = ranked[size // 2] if size else row
            count += 1
            size = 0
    return count


@kernel
def _viterbi(
    time_s: Floats,
    range_m: Floats,
    period_s: Floats,
    paths: Floats,
    parent: Ints,
    on_path: Mask,
    joined: Mask,
) -> None:
    """A row of `paths` is the score, v and P of the best path to that echo. A jump is not `joined`."""
    last = 0
    for here in range(len(time_s)):
        score, velocity, variance = 0.0, 0.0, _NEW_VELOCITY_VARIANCE
        parent[here] = -1
        for before in range(max(here - _MOST_SKIPPED, 0), here):
            if paths[before, 0] <= score:
                continue
            step_s, step_m = time_s[here] - time_s[before], range_m[here] - range_m[before]
            innovation_m = step_m - paths[before, 1] * step_s
            by_tugs = (_TUG_ACCELERATION_M_S2 * step_s) ** 2
            predicted_variance = paths[before, 2] + (_FENDER_SPEED_CHANGE * paths[before, 1]) ** 2 + by_tugs
            innovation_variance = _NOISE_M**2 + predicted_variance * step_s**2
            cost = 0.5 * innovation_m**2 / innovation_variance
            jump = cost > _JUMP_COST_S or abs(step_m) > _FASTEST_M_S * step_s + _SPEED_GATE_M
            candidate = paths[before, 0] - (_JUMP_COST_S if jump else cost)
            if candidate > score:
                gain = predicted_variance * step_s**2 / innovation_variance
                score, parent[here], joined[here] = candidate, before, not jump and step_s <= _LONGEST_GAP_S
                # A mean speed across a long gap says little of the speed at its end.
                velocity = paths[before, 1] + gain * innovation_m / step_s if joined[here] else 0.0
                variance = (
                    predicted_variance * (1 - gain) + by_tugs if joined[here] else _NEW_VELOCITY_VARIANCE
                )
        paths[here, 0], paths[here, 1], paths[here, 2] = score + period_s[here], velocity, variance
        if paths[here, 0] > paths[last, 0]:
            last = here
    while last >= 0:
        on_path[last] = True
        last = parent[last]
