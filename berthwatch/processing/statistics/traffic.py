"""The arrival rate of ships: the number of gaps between berthings, over the sum of those gaps.

This is the maximum-likelihood rate of a Poisson process, in which a gap exceeds k times the median gap with
probability 2⁻ᵏ.
"""

import numpy as np
from numpy.typing import ArrayLike

DAY_S = 86_400
YEAR_S = 365.25 * DAY_S
MIN_DAYS = 30  # by judgement: a shorter record is too short for a yearly rate
BREAK_MEDIANS = 15  # k; ships that come at random leave such a gap once in 30,000 arrivals


def berthings_per_year(times_s: ArrayLike) -> float | None:
    """Breaks in the record do not count, such as the years between imported history and the first sensor.

    Counting them would lower the rate, and so understate every yearly chance.
    """
    gaps_s = np.diff(np.sort(times_s))
    if not gaps_s.any():
        return None
    usual_s = np.median(gaps_s[gaps_s > 0])
    gaps_s = gaps_s[gaps_s <= np.clip(BREAK_MEDIANS * usual_s, MIN_DAYS * DAY_S, 2 * YEAR_S)]
    span_s = float(gaps_s.sum())
    return len(gaps_s) / span_s * YEAR_S if span_s >= MIN_DAYS * DAY_S else None
