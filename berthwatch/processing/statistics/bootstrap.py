"""The parametric bootstrap: a confidence interval for a quantile, and a test of goodness of fit.

    t* = (q − q*) / s*        interval = q + s (t*_0.025, t*_0.975)
    A² = −n − Σ (2i − 1) (ln F(x_i) + ln(1 − F(x_n+1−i))) / n

q is the fitted quantile and s the distance between two other quantiles, both as logarithms except for the
Gumbel family. A star marks a refit to a sample drawn from the fit. F is the fitted distribution, and x_i are
the n values in rising order.

This is a bootstrap-t interval. For the Weibull, lognormal and Gumbel families t* does not depend on the
parameters, so the interval is exact for any sample size; for the gamma family it nearly is. The percentile
interval is far too narrow in the tail.

Efron and Tibshirani, An Introduction to the Bootstrap (1993), chapter 12; Anderson and Darling, "A test of
goodness of fit", JASA 49 (1954).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity
from berthwatch.processing.statistics.fits import DistributionFit, Numbers

SEED = 1987
# By judgement. benchmarks.characteristic measures how often the interval holds the true value.
_SCALE_EXCEEDANCES = 0.0001, 0.2  # of the two quantiles that give s
REPLICATES = 999
MAX_DRAWN = 200  # a longer sample's errors are those of this many values, shrunk by the square-root law


class Replicates(NamedTuple):
    refits: DistributionFit
    anderson_darling: Floats


def interval(fit: DistributionFit, count: int, probability: float) -> tuple[float, float]:
    """A 95 % interval of the value exceeded with this probability, if the family is the right one."""
    standard, drawn = fit.standard(), min(count, MAX_DRAWN)
    refits = _replicates(standard, drawn).refits
    errors = (_quantile(standard, probability) - _quantile(refits, probability)) / _scale(refits)
    offsets = np.quantile(errors, [0.025, 0.975], method="weibull") * np.sqrt(drawn / count)
    ends = _quantile(fit, probability) + offsets * _scale(fit)
    low, high = np.exp(np.minimum(ends, 700)) if fit.logarithmic else ends
    return float(low), float(high)


def estimate(values: Floats) -> Quantity:
    """A value and its 95 % percentile interval, from the sample's own value followed by its replicates."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return Quantity(value=values[0], low=min(low, values[0]), high=max(high, values[0]))


def p_value(fit: DistributionFit, count: int, statistic: float) -> float:
    """How often a sample that truly came from the family has a worse Anderson-Darling statistic."""
    simulated = _replicates(fit.standard(), min(count, MAX_DRAWN)).anderson_darling
    return float(1 + np.sum(simulated >= statistic)) / (1 + REPLICATES)


def anderson_darling(exceedances: Floats) -> Numbers:
    """A², from the fitted exceedance of each value in rising order. It weighs the tails heavily."""
    count = exceedances.shape[-1]
    above = np.clip(exceedances, 1e-300, 1 - 1e-16)
    logs = np.log1p(-above) + np.log(above[..., ::-1])
    return -count - np.mean(logs * np.arange(1, 2 * count, 2), axis=-1)


@lru_cache(maxsize=256)
def _replicates(standard: DistributionFit, count: int) -> Replicates:
    samples = np.sort(standard.draw(np.random.default_rng(SEED), (REPLICATES, count)))
    refits = standard.estimate(samples)
    return Replicates(refits, anderson_darling(refits.exceedance(samples)))


def _quantile(fit: DistributionFit, probability: float) -> Numbers:
    value = fit.exceeded_with(probability)
    return np.log(np.maximum(value, np.finfo(float).tiny)) if fit.logarithmic else value


def _scale(fit: DistributionFit) -> Numbers:
    rare, common = _SCALE_EXCEEDANCES
    return _quantile(fit, rare) - _quantile(fit, common)
