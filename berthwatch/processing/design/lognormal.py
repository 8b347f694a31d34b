"""Balfour's and Svendsen's method: a rare berthing energy, from a lognormal fit (Haldenwang 3.11 and 3.14).

    x = exp(m + z s)        x_fit = exp(m + s t / √n)

x is the energy exceeded with probability p, and z the normal deviate of p. m and s are the mean and the
standard deviation of the n logarithms, and t is the 97.5 % point of the noncentral t distribution.

x_fit bounds x only if the record is lognormal. A few hard berthings among many gentle ones hardly move it, so
the bounds of `processing.tail` are taken if they are higher. Its exponential tail is fitted to the square
roots, which vary as velocity does. benchmarks.criteria counts how often the bound holds.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

FEWEST = 10  # different values, by judgement
_TAIL = 0.025  # of the 95 % interval, on each side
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

    from berthwatch.processing import tail

    count, logs, deviate = len(sample), np.log(sample), -special.ndtri(chance)
    bound = special.nctdtrit(count - 1, deviate * sqrt(count), 1 - _TAIL) / sqrt(count)
    value, high = np.exp(np.minimum(logs.mean() + logs.std(ddof=1) * np.array([deviate, bound]), _WIDEST_LOG))
    above = int(np.sum(sample > value))
    contradicted = bool(special.bdtrc(above - 1, count, chance) < _TAIL)
    in_tail = [root**2 for root in tail.exponential_tail_interval(np.sqrt(sample), chance)[1:]]
    high = max(high, *in_tail, tail.order_statistic_interval(sample, chance)[1])
    return RareValue(
        float(value), float(high), above, contradicted, count * chance < 1, tail.highest_exceedance(count)
    )
