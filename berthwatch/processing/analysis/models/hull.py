"""How far the ship's side curves away from a straight line towards her ends, which no call states.

Beyond a shoulder at x_s from midships, the setback is a parabola: s = c (x − x_s)², in metres. The shoulder
and the curvature c are unknown. Most of the side is exactly straight and the rest may be metres away, which
no single normal distribution describes. So the prior is a Gaussian mixture, with a component for each band of
x_s. Sorenson and Alspach, "Recursive Bayesian estimation using Gaussian sums", Automatica 7 (1971).
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.models.ship import ShipPrior

_BANDS = np.linspace(-3, 3, 17)  # of x_s, in standard deviations
_THIRDS = np.array([-1.22, 0.0, 1.22])  # three equally likely values, with the variance of a standard normal
# By judgement, checked by the cases curved-bow and range-only of benchmarks.accuracy.
_SHOULDER, _SHOULDER_SD = 0.21, 0.05  # of her length from either end: 45 to 70 % of a ship's side is straight
_FULL_HULL_SD = 2.0
_LOG_CURVATURE_SD = 0.45
_SHAPE_SD = 0.1  # of the setback, since no bow is exactly a parabola
_CURVED_M = 0.02
# Sensors are sited to meet the straight side. These are the odds of a shape whose curve is at one.
_SENSOR_ON_CURVE_ODDS, _SENSOR_ON_CURVE_ODDS_UNPLACED = 0.3, 0.02
_LEAST_WEIGHT = 0.12  # of the likeliest component's, to count when the mixture is collapsed


@dataclass(frozen=True)
class GaussianMixture:
    """The first axis of each array runs over the components."""

    weight: Floats
    mean: Floats
    covariance: Floats

    def collapse(self, weight: Floats) -> tuple[Floats, Floats]:
        """The mean and covariance of the likelier components under these weights (moment matching)."""
        weight = np.where(weight >= _LEAST_WEIGHT * weight.max(), weight, 0.0)
        weight = weight / weight.sum()
        mean = weight @ self.mean
        away = self.mean - mean
        return mean, np.tensordot(weight, self.covariance, 1) + (weight * away.T) @ away


def usual_curvature_per_m(ship: ShipPrior) -> float:
    """The c that brings her side to the centre line at her end."""
    return ship.beam_m / 2 / (_SHOULDER * ship.length_m) ** 2


def end_setbacks(ship: ShipPrior, end: int, chainage_m: Floats, ranges: int = 0) -> GaussianMixture:
    """For the end towards higher (1) or lower (−1) chainage. The first chainages are of `ranges` sensors."""
    sd_m = np.hypot(_SHOULDER_SD * ship.length_m, ship.midships_sd_m)
    within = _BANDS[:, None] + _THIRDS * (_BANDS[1] - _BANDS[0]) / np.sqrt(12)
    shoulder_m = (0.5 - _SHOULDER) * ship.length_m + sd_m * within
    beyond_m = np.maximum(end * (chainage_m - ship.midships_m) - shoulder_m[..., None], 0)
    curvature = usual_curvature_per_m(ship) * np.exp(_LOG_CURVATURE_SD * _THIRDS)
    samples_m = (beyond_m[:, :, None] ** 2 * curvature[:, None]).reshape(len(_BANDS), -1, len(chainage_m))
    mean_m = samples_m.mean(axis=1)
    away_m = samples_m - mean_m[:, None]
    covariance_m2 = away_m.transpose(0, 2, 1) @ away_m / away_m.shape[1]
    covariance_m2 += (_SHAPE_SD * mean_m[:, None]) ** 2 * np.eye(len(chainage_m))
    weight = np.exp(-0.5 * _BANDS**2)
    odds = _SENSOR_ON_CURVE_ODDS if ship.placed else _SENSOR_ON_CURVE_ODDS_UNPLACED
    weight[(mean_m[:, :ranges] > _CURVED_M).any(axis=1)] *= odds
    return GaussianMixture(weight / weight.sum(), mean_m, covariance_m2)


def least_setback_m(ship: ShipPrior, chainage_m: Floats) -> Floats:
    """A lower bound on the setback: half that of a very full hull."""
    full = np.searchsorted(_BANDS, _FULL_HULL_SD)
    low_m, high_m = (end_setbacks(ship, end, chainage_m).mean[full] for end in (-1, 1))
    return np.asarray(np.maximum(low_m, high_m) / 2)
