"""From a problem to its posterior, in steps that each give the next a good start.

1. Fit the kinematics, and drop any input that they contradict (`screening`).
2. Fit the full model, with the likeliest shape of each end of the hull.
3. If the residuals show swell, add it to the problem and begin again at 1.
4. Learn the noise levels, and allow for faulty sensors (`adaptation`, `sensor_errors`).
5. Where a fender has no gauge, fit each likely shape of that end. The posterior is then a mixture of fits,
   weighted by evidence (Bayesian model averaging: Hoeting and others, Statistical Science 14, 1999).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimation import adaptation, screening
from berthwatch.processing.analysis.estimation.hulls import HullHypotheses, marginal, undetected_m
from berthwatch.processing.analysis.estimation.hypotheses import softmax
from berthwatch.processing.analysis.estimation.sensor_errors import prior_with_sensor_errors
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.estimation.swell_detection import detect_swell
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.parameters import Prior
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import YAW

# By judgement, checked by benchmarks.accuracy and benchmarks.analysis.
_FIRST_NOISE_TIMES = 5  # the most process noise with which the full model starts, over an ordinary day's
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_ROUND_STEPS, _FAULT_STEPS, _SHAPE_STEPS = 2, 4, 8  # Gauss-Newton steps after each kind of change
_NOISE_RISING, _NOISE_SETTLED = 0.3, 0.1  # mean changes of the logarithm of the process noise
_TEMPERATURE = 1.5  # divides the log-evidence of a shape, since no model is exactly right
_FIRST_END_WEIGHT = 2
_LEAST_WEIGHT = 0.01
_CURVED_SD_SHARE = 0.03  # of rated deflection: a setback less sure than this is on the hull's curve
_CLEAR_SHARE = 0.25  # of the deflection that a gauge would not detect
_FAR_M = 1000.0  # a setback that keeps a fender out of the fit


@dataclass(frozen=True)
class Posterior:
    """Fits with different hull shapes, likeliest first, and their probabilities."""

    fits: tuple[Smoother, ...]
    weight: Floats

    @property
    def best(self) -> Smoother:
        return self.fits[0]


class _ShapeFit(NamedTuple):
    log_odds: float
    fit: Smoother
    weight: Floats  # of the hull hypotheses that it stands for


def estimate(problem: EstimationProblem) -> Posterior:
    """Raises `LinAlgError` if the fit diverges."""
    while True:
        start, hulls, possible = _screened(problem)
        start.use_full_model()
        most_sd = _FIRST_NOISE_TIMES * start.model.usual_process_noise_sd
        start.process_noise_sd = np.minimum(start.process_noise_sd, most_sd)
        ends = _uncertain_ends(start, hulls, possible)
        fit, weight = _with_likeliest_hull(start, hulls, possible, ends)
        swell = None if problem.swell else detect_swell(fit)
        # Headway, or a gauge that lags, leaves residuals that look like swell.
        if swell and fit.problem.struck.any():
            adaptation.follow_fit(fit)
            fit.solve(1)
            swell = detect_swell(fit.set_prior(prior_with_sensor_errors(fit)).solve(_FAULT_STEPS))
        if not swell:
            break
        problem = replace(fit.problem, swell=swell)
    _adapt(fit, None if ends else hulls)
    return _averaged(fit, hulls, weight, possible, ends) if ends else Posterior((fit,), np.ones(1))


def _screened(problem: EstimationProblem) -> tuple[Smoother, HullHypotheses, Floats]:
    """A kinematic fit that contradicts no input, with the hull hypotheses and their probabilities."""
    while True:
        model = BerthingModel(problem)
        hulls = HullHypotheses.of(model, problem.ship)
        fit = screening.kinematic_fit(model, hulls)
        log_odds = hulls.log_odds(fit)
        if (better := screening.corrected(fit, hulls, log_odds)) is None:
            return fit, hulls, softmax(log_odds)
        problem = better


def _uncertain_ends(fit: Smoother, hulls: HullHypotheses, weight: Floats) -> list[int]:
    """The end that comes in first stands first, since the first impact depends on it."""
    low_first = np.interp(0, fit.problem.knots_s, fit.q[:, YAW]) > 0
    return [end for end in ((0, 1) if low_first else (1, 0)) if len(hulls.groups(fit, weight, end)) > 1]


def _with_likeliest_hull(
    start: Smoother, hulls: HullHypotheses, possible: Floats, ends: list[int]
) -> tuple[Smoother, Floats]:
    if not ends:
        return _with_hull(start, hulls.prior(start.prior, possible)).solve(), possible
    weight = possible
    # While one end's shape is unknown its misfit hides the other's, so the first end is weighed twice.
    for end in ends + ends[:1] * (len(ends) - 1):
        _, fit, weight = max(_fit_shapes(start, hulls, weight, possible, end), key=lambda each: each.log_odds)
    return fit, weight


def _adapt(fit: Smoother, hulls: HullHypotheses | None) -> None:
    """Alternate between fitting, and learning the noise levels and priors from the fit."""
    for round_ in range(1, _MOST_ROUNDS + 1):
        adaptation.segment_impacts(fit)
        adaptation.follow_fit(fit)
        adaptation.reweigh_readings(fit, allow_for_drift=False)
        change = adaptation.learn_process_noise(fit)
        fit.solve(_ROUND_STEPS)
        # While the process noise is still too low, every sensor looks faulty.
        if round_ == _FEWEST_ROUNDS or (round_ < _FEWEST_ROUNDS and change < _NOISE_RISING):
            if hulls:
                prior = hulls.prior(fit.prior, softmax(hulls.log_odds(fit)))
                fit.set_prior(_without_untouched(fit, prior)).solve(_ROUND_STEPS)
            fit.set_prior(prior_with_sensor_errors(fit)).solve(_FAULT_STEPS)
        if round_ >= _FEWEST_ROUNDS and abs(change) < _NOISE_SETTLED:
            break
    adaptation.reweigh_readings(fit, allow_for_drift=True)
    fit.solve()


def _averaged(
    fit: Smoother, hulls: HullHypotheses, weight: Floats, possible: Floats, ends: list[int]
) -> Posterior:
    """Each end is varied with the other at its likeliest."""
    fits, shares = [], []
    for end in ends:
        shapes = _fit_shapes(fit, hulls, weight, possible, end)
        fits += [each.fit for each in shapes]
        times = _FIRST_END_WEIGHT if end == ends[0] else 1
        shares += list(softmax(np.array([each.log_odds for each in shapes])) * times)
    order = [index for index in np.argsort(shares)[::-1] if shares[index] > _LEAST_WEIGHT]
    return Posterior(tuple(fits[index] for index in order), softmax(np.log(np.take(shares, order))))


def _fit_shapes(
    start: Smoother, hulls: HullHypotheses, weight: Floats, possible: Floats, end: int
) -> list[_ShapeFit]:
    """A fit for each group of the `possible` shapes of one end. The other parts keep their `weight`."""
    weight = marginal(possible, end, keep=True) * weight.sum(axis=end, keepdims=True)
    shapes = []
    for group in hulls.groups(start, weight, end):
        own = weight * np.expand_dims(group, [axis for axis in range(weight.ndim) if axis != end])
        fit = _with_hull(start, hulls.prior(start.prior, own)).solve(_SHAPE_STEPS)
        shapes.append(_ShapeFit(fit.log_evidence / _TEMPERATURE + np.log(own.sum()), fit, own / own.sum()))
    return shapes


def _with_hull(start: Smoother, prior: Prior) -> Smoother:
    fit = start.copy().set_prior(_without_untouched(start, prior))
    unknown = fit.model.fender_setbacks[~fit.problem.struck]
    fit.theta[unknown] = fit.prior.mean[unknown]
    return fit


def _without_untouched(fit: Smoother, prior: Prior) -> Prior:
    """Where a gauge showed nothing and the hull probably curves clear, the fit must not invent a touch."""
    problem, indices = fit.problem, fit.model.fender_setbacks
    curved = np.diag(prior.covariance)[indices] > (_CURVED_SD_SHARE * problem.rated_m) ** 2
    clear = prior.mean[indices] > fit.straight_deflection_m.max(axis=0) - _CLEAR_SHARE * undetected_m(problem)
    indices = indices[curved & clear & problem.gauged & ~problem.struck]
    return prior.replacing(indices, np.full(len(indices), _FAR_M), np.eye(len(indices)))
