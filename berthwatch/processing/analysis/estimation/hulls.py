"""Hypotheses about the setback at each station, and their posterior odds.

A setback is the sum of three independent parts: the curve of each of her two ends, and the error of the
berth's survey. Each is a Gaussian mixture, so a weight has three axes. The log-odds of a combination are

    ln prior + ln evidence + Σ ln Φ((setback + undetected − deflection) / σ)

The evidence is that of the range sensors and struck fenders. The sum is over the other fenders, which show
only that the hull did not press them in by more than goes undetected. Φ(x) is taken as the logistic of 1.7 x.
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Mask
from berthwatch.processing.analysis.detection.gauges import LOAD_SD
from berthwatch.processing.analysis.estimation.hypotheses import FAULT_PROBABILITY, log_evidence
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.hull import GaussianMixture, end_setbacks
from berthwatch.processing.analysis.models.parameters import Prior
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import DOF, YAW
from berthwatch.processing.analysis.models.sensors import SOUND_SPEED_SD
from berthwatch.processing.analysis.models.ship import ShipPrior

_LOGISTIC_SCALE = 1.7  # makes the logistic function match Φ within 0.01
# By judgement, checked by the cases wrong-zero, curved-bow and range-only of benchmarks.accuracy.
# A good survey, a rough one, and fenders out of line: the probability, and the standard deviations of a range
# sensor's zero (m) and of how far a fender's face stands out of line (as a share of its rated deflection).
_SURVEYS = ((0.6, 0.007, 0.003), (0.2, 0.035, 0.015), (0.1, 0.01, 0.035))
_LIST_SD_M = (0.0, 0.02, 0.03)  # in each: a list of 0.5° moves a beam 3 m above the fenders by 26 mm
_SOUND_OFF_PROBABILITY, _OWN_SOUND_SHARE = 0.3, 0.3  # and the share of that error which each sonar has alone
_WRONG_ZERO_SD_M = 0.35
_PLATING_SD_M = 0.05
_LEAST_LOG_PROBABILITY = -12  # from one fender, whose gauge may be dead
_UNGAUGED_SHARE = 1.8  # of rated deflection: the most that a fender with no gauge can have been pressed in
_DRAWS, _SURE_SD = 16, 2
_GROUP_SHARE = 0.1  # of rated deflection: shapes that press the fenders in alike to within this are one group
_MOST_GROUPS, _LEAST_GROUP_PROBABILITY = 7, 1e-3


@dataclass(frozen=True)
class HullHypotheses:
    """The parts are her end at lower chainage, her end at higher chainage, and the survey."""

    model: BerthingModel
    parts: tuple[GaussianMixture, GaussianMixture, GaussianMixture]

    @classmethod
    def of(cls, model: BerthingModel, ship: ShipPrior) -> "HullHypotheses":
        problem = model.problem
        low, high = (end_setbacks(ship, end, problem.chainages_m, len(problem.ranges)) for end in (-1, 1))
        return cls(model, (low, high, _survey_errors(problem)))

    @property
    def log_prior(self) -> Floats:
        return _outer_sum([np.log(part.weight) for part in self.parts])

    def log_odds(self, fit: Smoother) -> Floats:
        ranges = len(fit.problem.ranges)
        mean_m = _outer_sum([part.mean for part in self.parts])
        covariance_m2 = _outer_sum([part.covariance for part in self.parts])
        known = np.append(np.arange(ranges), ranges + np.flatnonzero(fit.problem.struck))
        priors = mean_m[..., known], covariance_m2[..., known[:, None], known]
        return self.log_prior + log_evidence(fit, self.model.setbacks[known], *priors) + self._log_clear(fit)

    def prior(self, base: Prior, weight: Floats) -> Prior:
        """`base`, with one normal distribution of the setbacks that stands for these weights."""
        collapsed = [part.collapse(marginal(weight, axis)) for axis, part in enumerate(self.parts)]
        mean_m, covariance_m2 = (np.sum(each, axis=0) for each in zip(*collapsed, strict=True))
        return base.replacing(self.model.setbacks, mean_m, covariance_m2)

    def groups(self, fit: Smoother, weight: Floats, end: int) -> list[Mask]:
        """The likely shapes of one end (0 or 1), grouped by how far they press in fenders with no gauge."""
        problem, probability = fit.problem, marginal(weight, end)
        setback_m = self.parts[end].mean[:, len(problem.ranges) :]
        pressed = np.maximum(fit.straight_deflection_m.max(axis=0) - setback_m, 0) / problem.rated_m
        pressed *= ~problem.gauged & (problem.fender_influence[:, YAW] * (2 * end - 1) > 0)
        labels = np.unique(np.ceil(pressed / _GROUP_SHARE), axis=0, return_inverse=True)[1].ravel()
        groups = [labels == label for label in range(labels.max() + 1)]
        groups.sort(key=lambda group: -probability[group].sum())
        return [each for each in groups[:_MOST_GROUPS] if probability[each].sum() > _LEAST_GROUP_PROBABILITY]

    def _log_clear(self, fit: Smoother) -> Floats:
        problem, ranges = fit.problem, len(fit.problem.ranges)
        mean_m = _outer_sum([part.mean[:, ranges:] for part in self.parts])
        variance_m2 = _outer_sum([np.diagonal(part.covariance, 0, 1, 2)[:, ranges:] for part in self.parts])
        deepest_m, deepest_sd_m = deepest_straight_deflection_m(fit)
        room_m = mean_m + undetected_m(problem) - deepest_m
        margin = _LOGISTIC_SCALE * room_m / np.sqrt(variance_m2 + deepest_sd_m**2 + _PLATING_SD_M**2)
        log_probability = np.maximum(-np.logaddexp(0, -margin), _LEAST_LOG_PROBABILITY)
        return np.asarray(log_probability[..., ~problem.struck].sum(axis=-1))


def marginal(weight: Floats, axis: int, *, keep: bool = False) -> Floats:
    """The weights of one part, summed over the other two."""
    return np.asarray(weight.sum(axis=tuple({0, 1, 2} - {axis}), keepdims=keep))


def undetected_m(problem: EstimationProblem) -> Floats:
    """The most that each fender could have been pressed in without its gauge showing it."""
    most_m = _UNGAUGED_SHARE * problem.rated_m
    for gauge in problem.gauges:
        most_m[gauge.fender] = gauge.deflection_at(np.array([LOAD_SD * gauge.noise]))[0]
    return most_m


def deepest_straight_deflection_m(fit: Smoother) -> tuple[Floats, Floats]:
    """Of each fender, with its standard deviation, at the knot where its lower bound is greatest."""
    errors, b = (
        fit.solution.sample_errors(_DRAWS)[0].reshape(-1, DOF, 1, _DRAWS),
        fit.problem.fender_influence,
    )
    sd_m = np.sqrt(np.mean(sum(errors[:, dof] * b[:, dof, None] for dof in range(DOF)) ** 2, axis=2))
    deflection_m = fit.straight_deflection_m
    deepest = np.argmax(deflection_m - _SURE_SD * sd_m, axis=0), np.arange(len(b))
    return deflection_m[deepest], sd_m[deepest]


def _survey_errors(problem: EstimationProblem) -> GaussianMixture:
    """Each of `_SURVEYS`, or a good one with one sensor's zero wrong, or with the speed of sound wrong."""
    ranges = len(problem.ranges)
    sd_m = [np.append(np.full(ranges, zero_m), face * problem.rated_m) for _, zero_m, face in _SURVEYS]
    sd_m += [np.where(np.arange(len(sd_m[0])) == wrong, _WRONG_ZERO_SD_M, sd_m[0]) for wrong in range(ranges)]
    weight = np.append([probability for probability, _, _ in _SURVEYS], np.full(ranges, FAULT_PROBABILITY))
    covariance_m2 = np.array([np.diag(each**2) for each in sd_m])
    for covariance, list_m in zip(covariance_m2, _LIST_SD_M, strict=False):
        covariance[:ranges, :ranges] += list_m**2
    # An error in the speed of sound lengthens every sonar's range to the fender line by the same share.
    paths_m = np.zeros(len(sd_m[0]))
    paths_m[:ranges] = [each.acoustic * (each.sensor.zero_m or 0.0) for each in problem.ranges]
    if paths_m.any():
        off_m2 = SOUND_SPEED_SD**2 * (np.outer(paths_m, paths_m) + _OWN_SOUND_SHARE**2 * np.diag(paths_m**2))
        covariance_m2 = np.concatenate([covariance_m2, covariance_m2[:1] + off_m2])
        weight = np.append(weight, _SOUND_OFF_PROBABILITY)
    faces_m = np.append(np.zeros(ranges), [fender.face_offset_m for fender in problem.berth.fenders])
    return GaussianMixture(weight / weight.sum(), np.tile(faces_m, (len(weight), 1)), covariance_m2)


def _outer_sum(parts: list[Floats]) -> Floats:
    return np.asarray(parts[0][:, None, None] + parts[1][None, :, None] + parts[2][None, None])
