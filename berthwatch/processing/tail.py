"""What a sample's highest values show of a rare value, with no distribution fitted to the rest.

    x = u + m ln((k + 1) / ((n + 1) p))        m = 2 Σ (x_i − u) / χ²_2k        p_max = 1 − 0.05^(1 / n)

x is the value exceeded with probability p. Of n values, x_i are the k highest and u is the next. This is the
exponential tail method: the excesses over u are taken as exponential with mean m, whose 95 % interval follows
from the chi-squared distribution. A small, faster population within the sample supplies the highest values,
so it moves this interval although it hardly moves a fit to all the values.

Whatever the distribution, the highest of n values is exceeded with a probability of at most p_max, at 95 %
confidence, and two order statistics enclose any quantile that the sample reaches.

Breiman, Stone and Kooperberg, "Robust confidence bounds for extreme upper quantiles", J. Stat. Comput. Simul.
37 (1990).
"""

from math import exp, log, sqrt

import numpy as np
from scipy import special

from berthwatch.model.readings import Floats

# By judgement. benchmarks.characteristic measures how often the interval holds on mixed populations.
_FEWEST_IN_TAIL = 5
_TAIL_PER_ROOT = 0.5  # k is this times √n


def exponential_tail_interval(sample: Floats, probability: float) -> list[float]:
    """The ends of the 95 % interval, from values in rising order. Empty if the value is below the tail."""
    threshold, share, means = _exponential_tail(sample)
    rarer = log(share / probability)
    return [threshold + mean * rarer for mean in means] if rarer > 0 else []


def highest_plausible_exceedance(sample: Floats, value: float) -> float:
    """The upper end of the 95 % interval of p for this x. Zero if the value is below the tail."""
    threshold, share, (_, mean) = _exponential_tail(sample)
    return share * exp((threshold - value) / mean) if value > threshold and mean > 0 else 0.0


def _exponential_tail(sample: Floats) -> tuple[float, float, list[float]]:
    """u, the probability of exceeding u, and the interval of m."""
    count = len(sample)
    in_tail = min(max(int(_TAIL_PER_ROOT * sqrt(count)), _FEWEST_IN_TAIL), count - 1)
    threshold = float(sample[-in_tail - 1])
    means = np.sum(sample[-in_tail:] - threshold) / special.gammaincinv(in_tail, [0.975, 0.025])
    return threshold, (in_tail + 1) / (count + 1), means.tolist()


def order_statistic_interval(sample: Floats, probability: float) -> list[float]:
    """The two values of the sample that enclose the quantile whatever the distribution, as far as it goes."""
    count = len(sample)
    at_most = special.bdtr(np.arange(min(2 * probability * count + 50, count), dtype=int), count, probability)
    fewest, most = np.searchsorted(at_most, [0.025, 0.975])
    return [float(sample[-min(most + 1, count)]), float(sample[-max(fewest, 1)])]


def highest_exceedance(count: int) -> float:
    """p_max: the upper 95 % bound on the probability that the highest of this many values is exceeded."""
    return float(1 - 0.05 ** (1 / count))
