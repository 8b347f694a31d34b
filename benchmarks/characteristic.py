"""How often the characteristic value's 95 % interval holds the truth, on samples of known distributions."""

import numpy as np
from scipy import stats

from berthwatch.cli.output import print_table
from berthwatch.processing.statistics.extremes import CHARACTERISTIC, describe
from tests.fixtures.mixtures import MIXTURES

SAMPLES = 1000
KNOWN = {
    "Weibull": stats.weibull_min(2.69, scale=0.052),
    "lognormal": stats.lognorm(0.4, scale=0.05),
    "gamma": stats.gamma(4, scale=0.012),
    "Gumbel": stats.gumbel_r(0.06, 0.015),
    "log-logistic (not fitted)": stats.fisk(8, scale=0.05),
    **MIXTURES,
}


def trial(name: str, count: int) -> list[str]:
    truth = KNOWN[name].isf(CHARACTERISTIC)
    extremes = [describe(sample).characteristic for sample in KNOWN[name].rvs((SAMPLES, count), count)]
    shares = (
        np.mean([each.low <= truth <= each.high for each in extremes]),
        np.mean([each.fitted_low <= truth <= each.fitted_high for each in extremes]),
        np.median([abs(each.value / truth - 1) for each in extremes]),
        np.median([(each.high - each.low) / truth for each in extremes]),
        np.mean([truth > each.high for each in extremes]),
    )
    return [name, str(count), *(f"{100 * share:.1f} %" for share in shares)]


if __name__ == "__main__":
    print_table(
        ["Truth", "Values", "Holds (target 95 %)", "Fits alone", "Median error", "Median width", "Too low"],
        [trial(name, count) for name in KNOWN for count in (25, 200, 2000)],
        f"{SAMPLES} samples each",
    )
