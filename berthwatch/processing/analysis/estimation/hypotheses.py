"""Weighing other priors against one fit, without fitting again (Bayesian model reduction).

Near its minimum a fit is linear. So what the readings say of some parameters is their posterior precision
less the prior's, P = S⁻¹ − Σ⁻¹. Written as P = AᵀA, that is a set of measurements y = Aθ + e with unit noise.
The evidence of any other prior N(μ, C) is then the density of y under N(Aμ, I + A C Aᵀ).

Friston and Penny, "Post hoc Bayesian model selection", NeuroImage 56 (2011).
"""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.cholesky import normal_log_densities
from berthwatch.processing.analysis.estimation.smoother import Smoother

_LEAST_PRECISION = 1e-6  # in a direction with less, the readings say nothing
# By judgement, checked by the cases wrong-clock and wrong-zero of benchmarks.accuracy.
FAULT_PROBABILITY = 0.02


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
    out = np.empty(innovation.shape[:-1])
    normal_log_densities(innovation.reshape(-1, len(a)), covariance.reshape(-1, *a.shape), out.reshape(-1))
    return out


def softmax(log_weight: Floats) -> Floats:
    """Probabilities from log-odds."""
    if not np.isfinite(log_weight.max()):
        raise np.linalg.LinAlgError("the fit has diverged")
    weight = np.exp(log_weight - log_weight.max())
    return np.asarray(weight / weight.sum())
