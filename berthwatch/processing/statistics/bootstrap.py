"""The parametric bootstrap: how far off a fit may be, and how badly it may match its own sample.

Errors are measured in units of each refit's own spread (a bootstrap-t). For the Weibull, lognormal and
Gumbel families that ratio does not depend on the parameters, so the interval is exact for any sample
size; for the gamma family it nearly is. The plain percentile bootstrap is far too narrow in the tail.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.statistics.fits import DistributionFit, Numbers

SEED = 1987
REPLICATES = 999
MAX_DRAWN = 200  # a longer sample's errors are those of this many values, shrunk by the square-root law


class Replicates(NamedTuple):
    refits: DistributionFit
    anderson_darling: Floats


def interval(fit: DistributionFit, count: int, probability: float) -> tuple[float, float]:
    """A 95 % interval of the value exceeded with this probability, if the family is the right one."""
    standard, drawn = fit.standard(), min(count, MAX_DRAWN)
    refits = _replicates(standard, drawn).refits
    errors = (_level(standard, probability) - _level(refits, probability)) / _spread(refits)
    reach = np.quantile(errors, [0.025, 0.975], method="weibull") * np.sqrt(drawn / count)
    ends = _level(fit, probability) + reach * _spread(fit)
    low, high = np.exp(np.minimum(ends, 700)) if fit.logarithmic else ends
    return float(low), float(high)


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


def _level(fit: DistributionFit, probability: float) -> Numbers:
    value = fit.exceeded_with(probability)
    return np.log(np.maximum(value, np.finfo(float).tiny)) if fit.logarithmic else value


def _spread(fit: DistributionFit) -> Numbers:
    return _level(fit, 0.0001) - _level(fit, 0.2)
