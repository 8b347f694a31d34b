"""Comparing the analysis of a simulated recording with its true figures."""

from dataclasses import dataclass, field

from berthwatch.model.call import Call
from berthwatch.model.results import Berthing, Impact, Quantity
from berthwatch.processing.analysis import analyse
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.truth import TrueImpact

# Each figure's unit in the tables, and how many of them make one of its own; None for per cent.
FIGURES = {"velocity_m_s": 1000, "angle_deg": 1, "yaw_rate_deg_s": 1, "energy_kj": None, "added_mass": None}
LEAST_SHARE = 0.1  # of rated deflection: a lighter spell need not be found


@dataclass(frozen=True)
class Error:
    """Of one figure of one impact. `reach` is the error over the interval's half on that side."""

    figure: str
    first: bool
    size: float
    half_width: float
    reach: float
    doubtful: bool

    @property
    def confidently_wrong(self) -> bool:
        return self.reach > 2 and not self.doubtful


@dataclass
class Score:
    berthings: list[Berthing]
    pairs: list[tuple[TrueImpact, Impact]] = field(default_factory=list)
    errors: list[Error] = field(default_factory=list)
    landings: list[Error] = field(default_factory=list)  # those that follow the first touch of an impact
    landings_unmeasured: int = 0
    missed: int = 0
    invented: int = 0
    study_error: float | None = None


def score(case: str, seed: int, *, with_call: bool = True) -> Score:
    sim = simulate(draw(case, seed))
    site, berth = sim.scenario.site, sim.scenario.berth
    result = Score(
        analyse(site, berth, sim.readings, sim.call if with_call else Call(side_to=sim.call.side_to))
    )
    found = [impact for berthing in result.berthings for impact in berthing.impacts]
    result.invented = sum(
        not impact.doubtful and not any(_overlap_s(true, impact) > 0 for true in sim.impacts)
        for impact in found
    )
    rated_m = {fender.id: site.type_of(fender).rated_deflection_m for fender in berth.fenders}
    telling = [
        true
        for true in sim.impacts
        if any(load.deflection_m > LEAST_SHARE * rated_m[load.fender] for load in true.fenders)
        and (true.time - sim.impacts[0].time).total_seconds() < 600
    ]
    for true in telling:
        impact = max(found, key=lambda each: _overlap_s(true, each), default=None)
        if impact is None or _overlap_s(true, impact) <= 0:
            result.missed += 1
            continue
        first = true is telling[0]
        result.pairs.append((true, impact))
        result.errors += _errors(true, impact, first)
        _score_landings(result, true, impact, rated_m)
        if first and impact.added_mass_saldanha:
            result.study_error = 100 * abs(impact.added_mass_saldanha / true.added_mass - 1)
    return result


def _overlap_s(true: TrueImpact, impact: Impact) -> float:
    start_s = (impact.time - true.time).total_seconds()
    return min(start_s + (impact.duration_s or 10), true.duration_s) - max(start_s, 0)


def _score_landings(result: Score, true: TrueImpact, impact: Impact, rated_m: dict[str, float]) -> None:
    found = {load.fender: load.velocity_m_s for load in impact.fenders}
    for load in true.fenders:
        followed = (load.landing_time - true.time).total_seconds() > 0.01
        measured = (load.landing_time - impact.time).total_seconds() < (impact.duration_s or 0)
        if not (followed and measured and load.deflection_m > LEAST_SHARE * rated_m[load.fender]):
            continue
        if (velocity := found.get(load.fender)) and not impact.doubtful:
            result.landings.append(_error("velocity_m_s", velocity, load.velocity_m_s, impact, first=False))
        else:
            result.landings_unmeasured += 1


def _errors(true: TrueImpact, impact: Impact, first: bool) -> list[Error]:
    return [
        _error(figure, found, getattr(true, figure), impact, first=first)
        for figure in FIGURES
        if (found := getattr(impact, figure))
    ]


def _error(figure: str, found: Quantity, right: float, impact: Impact, *, first: bool) -> Error:
    scale = FIGURES[figure] or 100 / right
    side = found.high - found.value if right > found.value else found.value - found.low
    miss, half_width = abs(found.value - right), (found.high - found.low) / 2
    return Error(figure, first, miss * scale, half_width * scale, miss / max(side, 1e-9), impact.doubtful)
