"""Comparing the analysis of a simulated recording with its true figures."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from berthwatch.model.call import Call
from berthwatch.model.results import Berthing, Impact, Quantity
from berthwatch.model.site import Berth, Sensor
from berthwatch.processing.analysis import analyse
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.truth import TrueImpact

# Each figure's unit in the tables, and how many of them make one of its own; None for per cent.
FIGURES = {"velocity_m_s": 1000, "angle_deg": 1, "yaw_rate_deg_s": 1, "energy_kj": None, "added_mass": None}
DESIGN_FIGURES = "velocity_m_s", "angle_deg", "energy_kj", "added_mass_equivalent"
LEAST_SHARE = 0.1  # of rated deflection: a lighter spell need not be found

# Whether a layout has this sensor of the case's berth.
LAYOUTS: dict[str, Callable[[Sensor, Berth], bool]] = {
    "all-sensors": lambda sensor, berth: True,
    "no-gauges": lambda sensor, berth: sensor.fender is None,
    "one-beam": lambda sensor, berth: sensor not in berth.sensors_of("range")[1:],
    "no-beams": lambda sensor, berth: sensor.measures != "range",
}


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
    design_errors: list[Error] = field(default_factory=list)  # of DESIGN_FIGURES
    first_figures: tuple[str, ...] = ()  # those of them that the truth gives for the first impact
    seed: int = 0
    effects: tuple[str, ...] = ()


def score(case: str, seed: int, *, with_call: bool = True, layout: str = "all-sensors") -> Score:
    sim = simulate(draw(case, seed))
    site, berth, effects = sim.scenario.site, sim.scenario.berth, sim.scenario.effects
    sensors = {sensor.id: sensor for sensor in berth.sensors if LAYOUTS[layout](sensor, berth)}
    berth = berth.model_copy(update={"sensors": tuple(sensors.values())})
    readings = {name: series for name, series in sim.readings.items() if name in sensors}
    call = sim.call if with_call else Call(side_to=sim.call.side_to)
    result = Score(analyse(site, berth, readings, call), seed=seed, effects=effects.names if effects else ())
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
    if telling:
        result.first_figures = tuple(name for name in DESIGN_FIGURES if getattr(telling[0], name) is not None)
    for true in telling:
        impact = max(found, key=lambda each: _overlap_s(true, each), default=None)
        if impact is None or _overlap_s(true, impact) <= 0:
            result.missed += 1
            continue
        first = true is telling[0]
        result.pairs.append((true, impact))
        result.errors += _errors(true, impact, first, FIGURES)
        result.design_errors += _errors(true, impact, first, DESIGN_FIGURES)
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


def _errors(true: TrueImpact, impact: Impact, first: bool, figures: Iterable[str]) -> list[Error]:
    return [
        _error(figure, found, getattr(true, figure), impact, first=first)
        for figure in figures
        if (found := getattr(impact, figure)) and getattr(true, figure) is not None
    ]


def _error(figure: str, found: Quantity, right: float, impact: Impact, *, first: bool) -> Error:
    scale = FIGURES.get(figure) or 100 / right
    side = found.high - found.value if right > found.value else found.value - found.low
    miss, half_width = abs(found.value - right), (found.high - found.low) / 2
    return Error(figure, first, miss * scale, half_width * scale, miss / max(side, 1e-9), impact.doubtful)
