"""An approach as closing speed against distance off, and the usual band of many approaches.

The speed is that of the ship's faster end, and the distance that of its nearer end, both as the live tracker
gives them. A profile has the speed at which the ship last came within each of `DISTANCES_M` before it
touched. The band is the 10th to the 90th percentile of a berth's profiles, at each distance by itself.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from berthwatch.model.live import LiveState

DISTANCES_M = (100.0, 70.0, 50.0, 40.0, 30.0, 20.0, 15.0, 10.0, 7.0, 5.0, 3.0, 2.0, 1.0)
LONGEST_GAP_S = 10.0  # a speed is not interpolated across a longer loss of the ship
FEWEST_FOR_BAND = 5  # by judgement
PERCENTILES = (10, 50, 90)

Profile = dict[float, float]  # speed in m/s by distance in m, farthest first


class UsualSpeeds(NamedTuple):
    low_m_s: float
    median_m_s: float
    high_m_s: float


class _Point(NamedTuple):
    time_s: float
    distance_m: float
    speed_m_s: float


def approach_profile(states: Iterable[LiveState], touch: datetime) -> Profile:
    """A distance at which the ship was not tracked is left out."""
    points: list[_Point] = []
    for state in states:
        if state.time > touch:
            break
        if state.phase == "vacant":
            points.clear()  # they were of another ship
        distances = [end.distance_m for end in (state.bow, state.stern) if end.distance_m is not None]
        speeds = [end.velocity_m_s for end in (state.bow, state.stern) if end.velocity_m_s is not None]
        if distances and speeds:
            points.append(_Point(state.time.timestamp(), min(distances), max(speeds)))
    speeds_m_s: dict[float, float | None] = {}
    for far, near in pairwise(points):
        for distance_m in (each for each in DISTANCES_M if near.distance_m <= each < far.distance_m):
            share = (far.distance_m - distance_m) / (far.distance_m - near.distance_m)
            speed_m_s = round(far.speed_m_s + share * (near.speed_m_s - far.speed_m_s), 4)
            speeds_m_s[distance_m] = speed_m_s if near.time_s - far.time_s <= LONGEST_GAP_S else None
    return {each: speed for each in DISTANCES_M if (speed := speeds_m_s.get(each)) is not None}


def usual_band(profiles: Sequence[Profile]) -> dict[float, UsualSpeeds]:
    band = {}
    for distance_m in DISTANCES_M:
        speeds_m_s = [profile[distance_m] for profile in profiles if distance_m in profile]
        if len(speeds_m_s) >= FEWEST_FOR_BAND:
            band[distance_m] = UsualSpeeds(*np.percentile(speeds_m_s, PERCENTILES).tolist())
    return band
