"""Balfour's and Svendsen's method: a rare berthing energy, from a lognormal fit (Haldenwang 3.11 and 3.14).

    x = exp(m + z s)        x_fit = exp(m + s t / √n)        √x_tail = u + e ln((k + 1) / ((n + 1) p))

x is the energy exceeded with probability p, and z the normal deviate of p. m and s are the mean and the
standard deviation of the n logarithms, and t is the 97.5 % point of the noncentral t distribution.

x_fit bounds x only if the record is lognormal. A few hard berthings among many gentle ones hardly move it, so
x_tail is taken if it is higher. That is the exponential tail method of the statistics, on the square roots,
which vary as velocity does. e is the upper bound on the mean excess of the k highest over the next, u.
"""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats

FEWEST = 10  # different values, by judgement
_TAIL = 0.025  # of the 95 % interval, on each side
_FEWEST_IN_TAIL = 5  # by judgement. benchmarks.criteria counts how often the bound holds
_WIDEST_LOG = 100  # keeps the bound of an absurd record finite


class RareValue(NamedTuple):
    value: float
    high: float
    """The top of its 95 % interval."""
    above: int
    """How many of the record exceed the value."""
    contradicted: bool
    """Whether that is more than chance explains."""
    extrapolated: bool
    highest_exceedance: float
    """The upper 95 % bound on the chance that the record's highest is exceeded, whatever the distribution."""


def rare_value(values: Sequence[float], chance: float) -> RareValue | None:
    """None with too few values. Zeros are left out, so a chance is that among berthings with some energy."""
    sample = np.sort([value for value in values if value > 0])
    if len(np.unique(sample)) < FEWEST:
        return None
    from scipy import special  # slow to import, and the API starts without it

    count, logs, deviate = len(sample), np.log(sample), -special.ndtri(chance)
    bound = special.nctdtrit(count - 1, deviate * sqrt(count), 1 - _TAIL) / sqrt(count)
    value, high = np.exp(np.minimum(logs.mean() + logs.std(ddof=1) * np.array([deviate, bound]), _WIDEST_LOG))
    above = int(np.sum(sample > value))
    contradicted = bool(special.bdtrc(above - 1, count, chance) < _TAIL)
    # The order statistic that lies above the true value with 97.5 % confidence, or else the highest.
    rank = max(int(np.searchsorted(special.bdtr(np.arange(count), count, chance), _TAIL)), 1)
    high = max(high, _tail_bound(np.sqrt(sample), chance) ** 2, sample[-rank])
    highest_exceedance = 1 - (2 * _TAIL) ** (1 / count)
    return RareValue(float(value), float(high), above, contradicted, count * chance < 1, highest_exceedance)


def _tail_bound(roots: Floats, chance: float) -> float:
    """Zero where the value is too common to lie in the tail."""
    from scipy import special

    count = len(roots)
    in_tail = max(int(sqrt(count) / 2), _FEWEST_IN_TAIL)
    threshold, rarer = roots[-in_tail - 1], log((in_tail + 1) / ((count + 1) * chance))
    excess = np.sum(roots[-in_tail:] - threshold) / special.gammaincinv(in_tail, _TAIL)
    return float(threshold + excess * rarer) if rarer > 0 else 0.0
