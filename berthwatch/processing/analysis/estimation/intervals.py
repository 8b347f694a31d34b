"""A figure and its 95 % interval, from Monte Carlo draws.

The figure is the median m. Each side of the interval is

    √((1.15 |quantile − m|)² + (share × m)² + floor²)

with the 2.5 % or the 97.5 % quantile. `share` and `floor` are 95 % bounds on errors that no fit can see (see
`allowances`). They are combined in quadrature, as in JCGM 100:2008, 5.1.
"""

from datetime import UTC, datetime
from math import hypot

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity

# The Laplace approximation is a little too narrow. Set by the coverage in benchmarks.accuracy.
_WIDENING = 1.15
_QUANTILES = (0.025, 0.5, 0.975)
_DIVERGED = 1e30


def instant(time_s: float) -> datetime:
    """A Unix time, to the millisecond."""
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def rounded(value: float) -> float:
    """To five significant digits."""
    return float(f"{value:.5g}")


def summarise(draws: Floats, share: float = 0.0, floor: float = 0.0) -> Quantity:
    """With no floor, a figure that is never negative gets no negative bound."""
    ranked = np.sort(draws)
    if not np.abs(ranked).max() < _DIVERGED:
        raise np.linalg.LinAlgError("the fit has diverged")
    low, value, high = np.interp(_QUANTILES, np.linspace(0, 1, len(ranked)), ranked)
    below, above = (hypot(_WIDENING * side, share * value, floor) for side in (value - low, high - value))
    least = 0.0 if ranked[0] >= 0 and not floor else -np.inf
    return Quantity(value=rounded(value), low=rounded(max(value - below, least)), high=rounded(value + above))


def never_negative(figure: Quantity) -> Quantity:
    return figure.model_copy(update={"low": max(figure.low or 0.0, 0.0)})


def reaching(figure: Quantity, bound: float) -> Quantity:
    """With its interval stretched to hold `bound`."""
    ends = figure.low or 0.0, figure.high or 0.0, rounded(bound)
    return Quantity(value=figure.value, low=min(ends), high=max(ends))


def half_width(figure: Quantity) -> float:
    return ((figure.high or 0) - (figure.low or 0)) / 2
