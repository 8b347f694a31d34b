"""The geometry of a chart of approach profiles against a berth's usual band.

Places are percentages of the plot, from its top left, so the page draws it at any size with no script.
Distance is on a logarithmic axis that falls to the right, because the last metres matter most.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import ceil, log
from typing import NamedTuple

from berthwatch.processing.live.profile import DISTANCES_M, Profile, UsualSpeeds, usual_band

_LABELLED_M = (100, 50, 20, 10, 5, 2, 1)
_SPEED_STEPS_CM_S = (2, 5, 10, 20, 50, 100, 200, 500)
_MOST_STEPS = 6


class ApproachChart(NamedTuple):
    distances: dict[int, float]  # the place of each label, in m
    speeds: dict[int, float]  # in cm/s
    band: str  # SVG paths
    median: str
    lines: list[str]  # of each profile, newest first
    usual_count: int  # the approaches in the band
    summary: str  # of the first profile against the band


def approach_chart(profiles: Sequence[Profile], usual: Sequence[Profile]) -> ApproachChart:
    """`profiles` has at least one, and none is empty."""
    band = usual_band(usual)
    farthest_m = max(DISTANCES_M[-4], *(distance_m for each in profiles for distance_m in each))
    shown_m = [each for each in DISTANCES_M if each <= farthest_m]
    band = {distance_m: speeds for distance_m, speeds in band.items() if distance_m in shown_m}
    speeds_m_s = [speed for each in profiles for speed in each.values()]
    highest_cm_s = 100 * max(0.01, *speeds_m_s, *(each.high_m_s for each in band.values()))
    step = next((each for each in _SPEED_STEPS_CM_S if highest_cm_s <= _MOST_STEPS * each), 1000)
    top_cm_s = step * ceil(1.02 * highest_cm_s / step)

    def x(distance_m: float) -> float:
        return round(100 * log(farthest_m / distance_m) / log(farthest_m / DISTANCES_M[-1]), 1)

    def y(speed_m_s: float) -> float:
        return round(100 * (1 - 100 * max(speed_m_s, 0.0) / top_cm_s), 1)

    def path(points: Iterable[tuple[float, float]]) -> str:
        return "M" + "L".join(f"{x(distance_m)} {y(speed_m_s)}" for distance_m, speed_m_s in points)

    def line(profile: Profile) -> str:
        return "".join(path((each, profile[each]) for each in run) + "h0" for run in _runs(profile))

    def outline(run: list[float]) -> str:
        upper = [(each, band[each].high_m_s) for each in run]
        return path([*upper, *((each, band[each].low_m_s) for each in reversed(run))]) + "Z"

    return ApproachChart(
        distances={each: x(each) for each in (int(farthest_m), *_LABELLED_M) if each <= farthest_m},
        speeds={each: y(each / 100) for each in range(0, top_cm_s + 1, step)},
        band="".join(map(outline, _runs(band))),
        median=line({distance_m: each.median_m_s for distance_m, each in band.items()}),
        lines=[line(each) for each in profiles],
        usual_count=len(usual),
        summary=against_band(profiles[0], band),
    )


def against_band(profile: Profile, band: Mapping[float, UsualSpeeds]) -> str:
    """In words. The usual band is what others do, and is no limit."""
    compared = [each for each in profile if each in band]
    if not compared:
        return "Too few approaches have been measured at this berth to say what is usual"
    faster = [each for each in compared if profile[each] > band[each].high_m_s]
    if not faster:
        return f"No faster than the usual band {_span(compared)}"
    return f"Faster than the usual band {' and '.join(map(_span, _runs(faster)))}"


def _runs(distances_m: Iterable[float]) -> list[list[float]]:
    """The unbroken runs of these among `DISTANCES_M`. A gap in the data stays a gap."""
    given = set(distances_m)
    return [list(run) for present, run in groupby(DISTANCES_M, given.__contains__) if present]


def _span(run: Sequence[float]) -> str:
    return f"from {run[0]:g} to {run[-1]:g} m off" if len(run) > 1 else f"at {run[0]:g} m off"
