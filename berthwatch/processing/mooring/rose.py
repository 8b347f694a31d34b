"""For each direction, the strongest mean wind in which every sea stays within every limit.

Loads need not grow with the wind: a light wind can lift her off the fenders, whose friction had been damping
her. So the search goes up from a calm in strides, and then closes in by false position on the square of the
speed. Each further sea is tried at the speed found so far, and lowers it if it must.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from math import floor, isfinite, sqrt

from berthwatch.processing.mooring.results import LimitingWind, ProposedLimit
from berthwatch.processing.mooring.simulation import MooringSimulation, Usage, usage

STRONGEST_M_S = 60.0
CAUTION = 0.8  # of the limiting wind, which is about two thirds of its force; by judgement
USUAL_TRIALS = 10, 2  # for a direction: in the first sea, and in each further one
_STRIDE_M_S, _STEP_M_S = 5.0, 0.5
_SECTOR_DEG = 45
_MOST_THREADS = 8

Trial = Callable[[float], Usage]


def wind_rose(
    simulation: MooringSimulation, progress: Callable[[], object], threads: int | None
) -> list[LimitingWind]:
    """`progress` is called after each direction. By default there is a thread for each core."""
    settings, system = simulation.system.case.run, simulation.system
    directions = [360 * index / settings.directions for index in range(settings.directions)]
    calms = [usage(system, simulation.run(0, 0, sea)) for sea in range(settings.seas if directions else 0)]

    def search(direction_deg: float) -> LimitingWind:
        def trial_in(sea: int) -> Trial:
            return lambda speed: (
                usage(system, simulation.run(speed, direction_deg, sea)) if speed else calms[sea]
            )

        wind_m_s, reached = limiting_wind([trial_in(sea) for sea in range(settings.seas)])
        progress()
        limit, at = reached[1:] if reached else (None, None)
        return LimitingWind(direction_deg=direction_deg, wind_m_s=wind_m_s, limit=limit, at=at)

    pool = ThreadPoolExecutor(
        threads or min(os.cpu_count() or 1, _MOST_THREADS)
    )  # the integrator releases the GIL
    try:
        return list(pool.map(search, directions))
    finally:
        pool.shutdown(cancel_futures=True)


def limiting_wind(seas: Sequence[Trial]) -> tuple[float, Usage | None]:
    """The speed, and the limit that the next step passes. None if the strongest wind tried passes none."""
    calms = [trial(0) for trial in seas]
    if (worst := max(calms, key=lambda each: each.share)).share > 1:
        return 0.0, worst
    speed, used, reached = 0.0, calms[0], None
    while speed < STRONGEST_M_S and reached is None:
        if (stronger := seas[0](speed + _STRIDE_M_S)).share > 1:
            speed, reached = _close_in(seas[0], speed, used, speed + _STRIDE_M_S, stronger)
        else:
            speed, used = speed + _STRIDE_M_S, stronger
    for trial, calm in zip(seas[1:], calms[1:], strict=True):
        if (used := trial(speed)).share > 1:
            speed, reached = _close_in(trial, 0.0, calm, speed, used)
    return speed, reached


def _close_in(trial: Trial, low: float, within: Usage, high: float, over: Usage) -> tuple[float, Usage]:
    while high - low > _STEP_M_S:
        part = (1 - within.share) / (over.share - within.share) if isfinite(over.share) else 0.5
        guess = floor(sqrt(low**2 + part * (high**2 - low**2)) / _STEP_M_S) * _STEP_M_S
        speed = min(max(guess, low + _STEP_M_S), high - _STEP_M_S)
        if (used := trial(speed)).share > 1:
            high, over = speed, used
        else:
            low, within = speed, used
    return low, over


def proposed_limits(rose: Sequence[LimitingWind]) -> list[ProposedLimit]:
    """For the site file. Each sector takes the lowest wind within it and on its edges, in whole m/s.

    There are none if some direction stands next to no wind, since no wind limit would then make her safe.
    """
    if not rose or min(each.wind_m_s for each in rose) * CAUTION < 1:
        return []

    def lowest(start_deg: int) -> int:
        return floor(
            min(each.wind_m_s for each in rose if (each.direction_deg - start_deg) % 360 <= _SECTOR_DEG)
        )

    limits = []
    for wind_m_s, group in groupby(range(0, 360, _SECTOR_DEG), lowest):
        starts = list(group)
        sector_deg = starts[0], starts[-1] + _SECTOR_DEG
        warned_m_s = max(floor(CAUTION * wind_m_s), CAUTION)
        limits += [
            ProposedLimit(
                action="Tend the lines", level="caution", wind_m_s=warned_m_s, sector_deg=sector_deg
            ),
            ProposedLimit(action="Call tugs", level="alarm", wind_m_s=wind_m_s, sector_deg=sector_deg),
        ]
    return limits
