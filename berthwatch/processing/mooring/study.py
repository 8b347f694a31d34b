"""A whole study: the case's own weather in each random sea, and then the wind rose."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf, isfinite
from typing import get_args

import numpy as np

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.site import Site
from berthwatch.processing.design.ranges import collected, warn
from berthwatch.processing.mooring.case import MOTIONS, MooringCase
from berthwatch.processing.mooring.results import (
    FenderLoads,
    Governing,
    LineLoads,
    MooringStudy,
    Outcome,
    SeaSpread,
    SixMotions,
)
from berthwatch.processing.mooring.rose import USUAL_TRIALS, proposed_limits, wind_rose
from berthwatch.processing.mooring.simulation import (
    IN_USERS_UNITS,
    MooringSimulation,
    Run,
    fender_peaks,
    sample_count,
    usage,
)
from berthwatch.processing.mooring.system import MooringSystem

_USUAL_DURATION_H, _USUAL_SEAS = 3, 3
_HULL_WORK = 10  # her own part of a step, counted in lines


def prepare(
    case: MooringCase, site: Site | None = None, most_work: float = inf
) -> tuple[MooringSimulation, list[str]]:
    """The case, ready to run, and warnings about it. Raises `InputError`.

    `most_work` bounds about how many forces of a line or a fender the whole study will calculate.
    """
    with collected() as warnings:
        system = MooringSystem(case.model_copy(update={"berth": case.berth.completed(site)}))
        if (share := _work(system) / most_work) > 1:
            cause = f"is {share:.1f} times too large for a request; use fewer seas, hours or directions"
            raise InputError(f"{cause}, or `berthwatch design mooring`", place="run")
        return MooringSimulation(system), warnings


def _work(system: MooringSystem) -> int:
    settings, steps = system.case.run, sample_count(system) * system.dynamics.steps
    runs = 2 * settings.seas + settings.directions * (USUAL_TRIALS[0] + USUAL_TRIALS[1] * (settings.seas - 1))
    return runs * steps * (len(system.lines) + len(system.fenders) + _HULL_WORK)


def study(
    simulation: MooringSimulation,
    warnings: Sequence[str] = (),
    progress: Callable[[], object] = lambda: None,
    threads: int | None = None,
) -> MooringStudy:
    """`progress` is called after each sea, and after each direction of the rose."""
    system, case = simulation.system, simulation.system.case
    wind = case.wind.speed_m_s, case.wind.from_deg
    runs = []
    for sea in range(case.run.seas):
        runs.append(_without_series(simulation.run(*wind, sea)))
        progress()
    outcome = max((run.outcome for run in runs), key=get_args(Outcome).index)
    used = max((usage(system, run) for run in runs), key=lambda each: each.share)
    position, lines, fenders = system.settle(simulation.steady_force(*wind))
    static_kn = [*lines["load_kn"].tolist(), *fenders["load_kn"].tolist()]
    if position is None:
        static_kn = [None] * len(static_kn)
    # What a sea would have reached after it ended early is not known, so neither is the highest of all seas.
    whole = runs if all(run.whole for run in runs) else []
    spreads = {name: _spread(run.motions[index] for run in whole) for index, name in enumerate(MOTIONS)}
    rose = wind_rose(simulation, progress, threads)
    with collected() as cautions:
        _warn_of_assumptions(system, whole)
    return MooringStudy(
        title=case.title,
        outcome=outcome,
        passed=outcome == "held" and used.share <= 1,
        governing=Governing(limit=used.limit, at=used.at, share=used.share if isfinite(used.share) else None),
        lines=[_line(case, index, static_kn[index], runs, whole) for index in range(len(lines))],
        fenders=[
            _fender(system, index, static_kn[len(lines) + index], whole) for index in range(len(fenders))
        ],
        peak_reaction_kn=max((run.reaction_kn for run in whole), default=None),
        static_offset=SixMotions() if position is None else _named(position * IN_USERS_UNITS),
        motions=SixMotions(**{name: each.highest for name, each in spreads.items() if each}),
        motion_spread={name: each for name, each in spreads.items() if each},
        limiting_wind=rose,
        weather_limits=proposed_limits(rose),
        warnings=[*warnings, *cautions],
    )


def _without_series(run: Run) -> Run:
    empty = np.empty((0, 6))
    return replace(run, trace=run.trace and run.trace._replace(position=empty, velocity=empty, load_kn=empty))


def _named(values: Floats) -> SixMotions:
    return SixMotions(**dict(zip(MOTIONS, values.tolist(), strict=True)))


def _spread(figures: Iterable[float]) -> SeaSpread | None:
    values = np.array(list(figures))
    if not len(values):
        return None
    sd = values.std(ddof=1) if len(values) > 1 else None
    return SeaSpread(mean=values.mean(), sd=sd, lowest=values.min(), highest=values.max())


def _line(
    case: MooringCase, index: int, static_kn: float | None, runs: list[Run], whole: list[Run]
) -> LineLoads:
    line, spread = case.lines[index], _spread(run.lines["peak_kn"][index] for run in whole)
    return LineLoads(
        id=line.id,
        static_load_kn=static_kn,
        peak_load_kn=spread.highest if spread else None,
        peak_spread_kn=spread,
        limit_kn=case.line_types[line.type].limit_kn,
        parted=any(run.lines["parted"][index] for run in runs),
    )


def _fender(system: MooringSystem, index: int, static_kn: float | None, whole: list[Run]) -> FenderLoads:
    kind, spread = system.curves[index].type, _spread(run.fenders["peak_kn"][index] for run in whole)
    peaks = [fender_peaks(system, run, index) for run in whole]
    deflection_m, pressure_kpa = max(peaks, key=lambda each: each[0], default=(None, None))
    return FenderLoads(
        id=system.touching[index].id,
        static_load_kn=static_kn,
        peak_load_kn=spread.highest if spread else None,
        peak_spread_kn=spread,
        rated_load_kn=kind.rated_force_kn,
        peak_deflection_m=deflection_m,
        rated_deflection_m=kind.rated_deflection_m,
        peak_hull_pressure_kpa=pressure_kpa,
    )


def _warn_of_assumptions(system: MooringSystem, whole: list[Run]) -> None:
    case = system.case
    if case.run.duration_h * case.run.seas < _USUAL_DURATION_H * _USUAL_SEAS:
        warn(f"peaks from less than {_USUAL_SEAS} seas of {_USUAL_DURATION_H} hours may be too low")
    for fender, curve in zip(system.touching, system.curves, strict=True):
        if case.berth.hull_pressure_kpa and curve.hull_pressure_kpa(0.0) is None:
            warn(f"hull pressure is not judged at fenders of type {fender.type!r}, which has no contact area")
    if not whole:
        return
    extremes = np.concatenate([run.trace.extremes for run in whole if run.trace])
    aft_m, forward_m = (
        system.flat_side_m[0] + extremes[:, 0].max(),
        system.flat_side_m[1] + extremes[:, 0].min(),
    )
    for fender in system.touching:
        if not aft_m <= system.forward_m(fender.chainage_m) <= forward_m:
            warn(f"she surges until fender {fender.id!r} is off her flat side, but it is kept in contact")
