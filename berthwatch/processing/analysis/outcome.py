"""One arrival's outcome: its impacts, estimated and then checked."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.flags import Flag, flag_fields
from berthwatch.model.results import Impact
from berthwatch.processing.analysis.detection.arrivals import Arrival
from berthwatch.processing.analysis.estimation.figures import added_mass_saldanha, measure
from berthwatch.processing.analysis.estimation.intervals import instant
from berthwatch.processing.analysis.estimation.posterior import ImpactDraws, draw_impacts
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.estimation.stages import estimate
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.quality.berthing_checks import check_berthing
from berthwatch.processing.analysis.quality.caveats import Caveat, qualified
from berthwatch.processing.analysis.quality.coverage import sensor_coverage
from berthwatch.processing.analysis.quality.impact_checks import check_impact
from berthwatch.processing.design.added_mass import by_formula

_NO_FIT = Flag(
    "no_fit", "She seems to have touched, but no motion of a ship explains the readings. Check the sensors."
)
_NO_FIT_BEFORE_S, _NO_FIT_AFTER_S = 60, 120  # the span of readings that is shown for such a berthing


class Outcome(NamedTuple):
    impacts: list[Impact]
    caveats: Sequence[Caveat]  # of the whole berthing
    start_s: float
    end_s: float


def outcome_of(arrival: Arrival, problem: EstimationProblem | None, call: Call) -> Outcome | None:
    """None if she did not touch. A touch that cannot be measured is still reported, with no figures."""
    try:
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
            if outcome := problem and _measured(problem, call):
                return outcome
    except np.linalg.LinAlgError:
        pass
    else:
        if not (arrival.seen and arrival.felt):
            return None
    unknown = Impact(time=instant(arrival.epoch_s), doubtful=True, **flag_fields([_NO_FIT]))
    after_s = min(arrival.time_s[-1], _NO_FIT_AFTER_S)
    return Outcome([unknown], (), arrival.epoch_s - _NO_FIT_BEFORE_S, arrival.epoch_s + after_s)


def _measured(problem: EstimationProblem, call: Call) -> Outcome | None:
    posterior = estimate(problem)
    if not (drawn := draw_impacts(posterior)):
        return None
    general = check_berthing(posterior.best, call)
    start_s, end_s = problem.epoch_s + problem.knots_s[[0, -1]]
    return Outcome(list(_impacts(posterior.best, drawn, call, general)), general, start_s, end_s)


def _impacts(fit: Smoother, drawn: list[ImpactDraws], call: Call, general: list[Caveat]) -> Iterator[Impact]:
    formulas = by_formula(call, fit.problem.berth.water_depth_m)
    for draws in drawn:
        seen, first = sensor_coverage(fit, draws), draws is drawn[0]
        if first or seen.confirms(fit, draws):
            impact = measure(fit, draws, call, angle_observed=seen.angle_observed)
            impact = qualified(impact, check_impact(fit, draws, seen, impact, first=first), general)
            others = {
                "added_mass_saldanha": added_mass_saldanha(fit.problem, impact, call),
                "added_mass_formulas": {name: round(each, 3) for name, each in formulas.items()},
            }
            yield impact.model_copy(update=others)
