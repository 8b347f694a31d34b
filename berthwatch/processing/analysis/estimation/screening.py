"""The kinematic fit, and the inputs that it shows to be wrong: the call's position, and false gauges.

The kinematic fit is a smooth motion through the readings. It has linear sensor models and no contact forces,
so it needs no first guess, and a wrong fender table or mass cannot mislead it.
"""

from dataclasses import replace

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimation.hulls import (
    HullHypotheses,
    deepest_straight_deflection_m,
    undetected_m,
)
from berthwatch.processing.analysis.estimation.hypotheses import softmax
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.knots import KNOT_RAD
from berthwatch.processing.analysis.models.parameters import FIXED_SD, Prior
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.sensors import REST

# By judgement, checked by the cases wrong-bow, stuck and one-beam of benchmarks.accuracy.
_STEPS = 3
_CALM_TIMES = 3  # the process noise in open water, over that of an ordinary day
_CONTACT_NOISE = 0.4  # near the fenders it is this times v ω^1.5, which lets an impact pass for a disturbance
_GAUGE_OFFSET_SHARE = 0.1  # of rated deflection, by which a gauge and the hull's line may disagree
_WRONG_CALL_LOG_ODDS = 6.0  # at which the readings overrule the call
_DISAGREEMENT_SD = 4
_UNDER_READING_TIMES = 2  # a gauge that shows so much less than the motion has read an outlier
_CLEAR_M = 1  # so has one that shows a load with her side this far off


def kinematic_fit(model: BerthingModel, hulls: HullHypotheses) -> Smoother:
    problem, rests = model.problem, model.layout["sensor"][:, REST]
    prior = model.layout.prior.replacing(rests, np.zeros(len(rests)), FIXED_SD**2 * np.eye(len(rests)))
    prior = hulls.prior(prior, softmax(hulls.log_prior))
    struck = model.fender_setbacks[problem.struck]
    loose_m2 = (
        np.diag(prior.covariance)[struck] + (_GAUGE_OFFSET_SHARE * problem.rated_m[problem.struck]) ** 2
    )
    prior = prior.replacing(struck, prior.mean[struck], np.diag(loose_m2))
    impact_rad_s, calm = KNOT_RAD / np.diff(problem.knots_s).min(), _CALM_TIMES * model.usual_process_noise_sd
    in_contact = max(_CONTACT_NOISE * problem.speed_m_s * impact_rad_s**1.5, calm)
    return Smoother(model, prior, np.where(problem.near[1:-2], in_contact, calm)).solve(_STEPS)


def corrected(fit: Smoother, hulls: HullHypotheses, log_odds: Floats) -> EstimationProblem | None:
    """The problem without the first input that the kinematic fit contradicts. None if there is none."""
    problem = fit.problem
    if problem.ship.placed and _misplaced(fit, log_odds):
        return replace(problem, ship=problem.ship.unplaced(problem.berth))
    return _without_false_gauges(fit, hulls.prior(fit.prior, softmax(log_odds)))


def _misplaced(fit: Smoother, log_odds: Floats) -> bool:
    problem, ship = fit.problem, fit.problem.ship
    if np.any(np.abs(problem.chainages_m[: len(problem.ranges)] - ship.midships_m) > ship.length_m / 2):
        return True
    anywhere = HullHypotheses.of(fit.model, ship.unplaced(problem.berth)).log_odds(fit)
    placed, unplaced = (np.logaddexp.reduce(each, axis=None) for each in (log_odds, anywhere))
    return bool(unplaced - placed > _WRONG_CALL_LOG_ODDS)


def _without_false_gauges(fit: Smoother, prior: Prior) -> EstimationProblem | None:
    """A gauge that shows no load may be dead, and one that shows a light load may have read an outlier."""
    problem, indices, struck = fit.problem, fit.model.fender_setbacks, fit.problem.struck
    deepest_m, deepest_sd_m = deepest_straight_deflection_m(fit)
    sd_m = np.sqrt(np.diag(prior.covariance)[indices] * ~struck + deepest_sd_m**2)
    margin_m = _DISAGREEMENT_SD * sd_m + _GAUGE_OFFSET_SHARE * problem.rated_m
    least_m = deepest_m - np.where(struck, fit.theta[indices], prior.mean[indices]) - margin_m
    missed_m, gauges = undetected_m(problem), []
    for gauge in problem.gauges:
        shown_m, at = gauge.deflection_m.max(initial=0), gauge.fender
        if not gauge.struck:
            if least_m[at] <= missed_m[at] or struck[at] or not struck.any():
                gauges.append(gauge)
            continue
        loaded_s = gauge.time_s[gauge.deflection_m > 0]
        while_loaded_m = np.interp(loaded_s, problem.knots_s, fit.straight_deflection_m[:, at]).max()
        too_light = least_m[at] > _UNDER_READING_TIMES * shown_m + missed_m[at]
        false = gauge.ceiling == np.inf and (too_light or while_loaded_m < -margin_m[at] - _CLEAR_M)
        gauges.append(gauge.unloaded() if false else gauge)
    changed = tuple(gauges) != problem.gauges
    return replace(problem, gauges=tuple(gauges)) if changed and problem.ranges else None
