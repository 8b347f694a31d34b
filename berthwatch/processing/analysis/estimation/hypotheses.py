"""Weighing other priors against one fit, without fitting again (Bayesian model reduction).

Near its minimum a fit is linear. So what the readings say of some parameters is their posterior precision
less the prior's, P = S⁻¹ − Σ⁻¹. Written as P = AᵀA, that is a set of measurements y = Aθ + e with unit noise.
The evidence of any other prior N(μ, C) is then the density of y under N(Aμ, I + A C Aᵀ).

Friston and Penny, "Post hoc Bayesian model selection", NeuroImage 56 (2011).
"""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.hull import GaussianMixture
from berthwatch.processing.analysis.models.parameters import Prior
from berthwatch.processing.analysis.models.sensors import GAIN, GAIN_SD, LAG, LAG_SD_S

_LEAST_PRECISION = 1e-6  # in a direction with less, the readings say nothing
# By judgement, checked by the cases wrong-clock and wrong-zero of benchmarks.accuracy.
FAULT_PROBABILITY = 0.02
_FAULTY_LAG_SD_S, _FAULTY_GAIN_SD = 1.0, 0.12


def log_evidence(fit: Smoother, indices: Ints, means: Floats, covariances: Floats) -> Floats:
    """Of each of many priors for some entries of θ, up to a term that they share."""
    block = np.ix_(indices, indices)
    used = np.linalg.inv(fit.prior.covariance[block])
    precision, axes = np.linalg.eigh(np.linalg.inv(fit.solution.covariance[block]) - used)
    centre = fit.theta[indices] + fit.solution.theta_step[indices]
    root = np.sqrt(np.maximum(precision, _LEAST_PRECISION))
    a = root[:, None] * axes.T
    y = axes.T @ used @ (centre - fit.prior.mean[indices]) / root * (precision > _LEAST_PRECISION)
    innovation = y - (means - centre) @ a.T
    covariance = np.eye(len(indices)) + a @ covariances @ a.T
    distance = np.sum(innovation * np.linalg.solve(covariance, innovation[..., None])[..., 0], axis=-1)
    return np.asarray(-(distance + np.linalg.slogdet(covariance)[1]) / 2)


def softmax(log_weight: Floats) -> Floats:
    """Probabilities from log-odds."""
    if not np.isfinite(log_weight.max()):
        raise np.linalg.LinAlgError("the fit has diverged")
    weight = np.exp(log_weight - log_weight.max())
    return np.asarray(weight / weight.sum())


def prior_with_sensor_faults(fit: Smoother) -> Prior:
    """The fit's prior, widened for any clock or gain that the readings show to be wrong."""
    sensors, ranges = fit.model.layout["sensor"], len(fit.problem.ranges)
    # One sensor's clock may be wrong, or the one that all the range sensors share.
    faults = np.vstack([np.eye(len(sensors)), np.arange(len(sensors)) < ranges])
    prior = _widened(fit, fit.prior, sensors[:, LAG], faults, LAG_SD_S, _FAULTY_LAG_SD_S)
    if gauges := len(fit.problem.gauges):
        faults = np.vstack([np.eye(gauges), np.ones(gauges)])
        prior = _widened(fit, prior, sensors[ranges:, GAIN], faults, GAIN_SD, _FAULTY_GAIN_SD)
    return prior


def _widened(fit: Smoother, prior: Prior, indices: Ints, faults: Floats, sd: float, fault_sd: float) -> Prior:
    """Each row of `faults` marks the entries that one fault moves together. No fault is a hypothesis too."""
    count = len(indices)
    added = fault_sd**2 * np.vstack([np.zeros((1, count, count)), faults[:, :, None] * faults[:, None]])
    weight = np.append(1.0, np.full(len(faults), FAULT_PROBABILITY / len(faults)))
    mixture = GaussianMixture(weight, np.zeros((len(weight), count)), added + sd**2 * np.eye(count))
    weight = softmax(np.log(weight) + log_evidence(fit, indices, mixture.mean, mixture.covariance))
    return prior.replacing(indices, *mixture.collapse(weight))
