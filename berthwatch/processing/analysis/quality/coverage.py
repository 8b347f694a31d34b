"""Which sensors observed an impact."""

from dataclasses import dataclass

import numpy as np

from berthwatch.processing.analysis.estimation.posterior import LEAST_SHARE, ImpactDraws
from berthwatch.processing.analysis.estimation.smoother import Smoother

# The longest loss of echo that a fit can bridge, for a ship of the reference length. A smaller one changes
# course sooner. By judgement, checked by the cases blind and lost-echoes of benchmarks.accuracy.
_LONGEST_GAP_S = 50.0


@dataclass(frozen=True)
class SensorCoverage:
    gap_s: dict[str, float]  # for each range sensor, how long it had no echo from her around the touch
    ranges: int  # how many followed her through the touch
    loaded: frozenset[int]  # the fenders whose gauges clearly showed a load

    @property
    def angle_observed(self) -> bool:
        """Two ranges give her distance and angle. With fewer, one of those rests on her momentum alone."""
        return self.ranges >= 2

    def confirms(self, fit: Smoother, draws: ImpactDraws) -> bool:
        """Whether the impact was observed, and not only inferred from where she was heading."""
        least_share = np.quantile((draws.deflection_m / fit.problem.rated_m).max(axis=1), 0.025)
        return bool(self.loaded) or (self.angle_observed and least_share > LEAST_SHARE)


def sensor_coverage(fit: Smoother, draws: ImpactDraws) -> SensorCoverage:
    problem, touch_s, end_s = fit.problem, np.median(draws.touch_s), np.median(draws.end_s)
    gap_s = {}
    for channel, rows in zip(problem.ranges, fit.measurements.rows, strict=False):
        echoes_s = np.concatenate([[-np.inf], channel.time_s[fit.measurements.weight[rows] > 0], [np.inf]])
        after = np.searchsorted(echoes_s, touch_s)
        gap_s[channel.sensor.id] = float(echoes_s[after] - echoes_s[after - 1])
    longest_s = _LONGEST_GAP_S / problem.ship.agility
    loaded = (
        gauge.fender
        for gauge in problem.gauges
        if gauge.deflection_m[(gauge.time_s >= touch_s) & (gauge.time_s <= end_s)].any()
    )
    return SensorCoverage(gap_s, sum(each < longest_s for each in gap_s.values()), frozenset(loaded))
