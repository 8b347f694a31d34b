"""How often the upper end of Balfour's method lies above the true value, on simulated mixed records."""

import numpy as np
from scipy import optimize, special

from berthwatch.processing.design.criteria import BALFOUR_CHANCE
from berthwatch.processing.design.lognormal import rare_value

RECORDS = 200
LOG_SD = 0.6  # of the energies, in each population
COUNTS = 30, 200, 1000
MIXTURES = (0, 1), (0.05, 4), (0.02, 5), (0.01, 10)  # the share of hard berthings, and how many times harder


def true_value(share: float, times: float) -> float:
    def excess_chance(log_kj: float) -> float:
        gentle, hard = special.ndtr((np.log([1, times]) - log_kj) / LOG_SD)
        return (1 - share) * gentle + share * hard - BALFOUR_CHANCE

    return float(np.exp(optimize.brentq(excess_chance, 0, 20)))


def upper_ends(share: float, times: float, count: int) -> np.ndarray:
    """Of each record, over the true value."""
    random, shape = np.random.default_rng(1), (RECORDS, count)
    records = random.lognormal(0, LOG_SD, shape) * np.where(random.random(shape) < share, times, 1)
    return np.array([rare_value(each, BALFOUR_CHANCE).high for each in records]) / true_value(share, times)


def main() -> None:
    print("| Hard berthings |", " | ".join(f"{count:,} berthings" for count in COUNTS), "|")
    print("|---" * (len(COUNTS) + 1) + "|")
    for share, times in MIXTURES:
        ends = [upper_ends(share, times, count) for count in COUNTS]
        cells = [f"{100 * np.mean(each >= 1):.0f} % ({np.median(each):.1f} ×)" for each in ends]
        name = f"{100 * share:g} %, with {times} times the energy" if share else "None"
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
