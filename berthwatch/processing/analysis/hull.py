"""Where the ship's side curves away, which no call states."""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.ship import Ship

_SHOULDER = 0.21  # of her length, from either end: the straight side is about 45 to 70 % of a ship
_SHOULDER_SD = 0.05
_BANDS = np.linspace(-3, 3, 17)  # standard deviations
_THIRDS = np.array([-1.22, 0.0, 1.22])  # three equally likely values of a standard normal


@dataclass(frozen=True)
class Shapes:
    """Rival beliefs about how far the hull stands back from a straight side, at each of some chainages.

    Each is a normal distribution, so that a fit can weigh it in closed form. Together they make a belief
    that is not: most of the side is exactly straight, and the rest may be metres away.
    """

    weight: Floats
    mean_m: Floats
    covariance_m2: Floats

    def blend(self, weight: Floats) -> tuple[Floats, Floats]:
        """One normal distribution in place of the likelier shapes."""
        weight = np.where(weight >= 0.12 * weight.max(), weight, 0.0)
        weight = weight / weight.sum()
        mean_m = weight @ self.mean_m
        away_m = self.mean_m - mean_m
        return mean_m, np.tensordot(weight, self.covariance_m2, 1) + (weight * away_m.T) @ away_m


def end_shapes(ship: Ship, end: int, chainage_m: Floats, beams: int = 0) -> Shapes:
    """For the end towards higher (1) or lower (-1) chainage. The first chainages are those of `beams`."""
    sd_m = np.hypot(_SHOULDER_SD * ship.length_m, ship.midships_sd_m)
    within = _BANDS[:, None] + _THIRDS * (_BANDS[1] - _BANDS[0]) / np.sqrt(12)
    shoulder_m = (0.5 - _SHOULDER) * ship.length_m + sd_m * within
    beyond_m = np.maximum(end * (chainage_m - ship.midships_m) - shoulder_m[..., None], 0)
    curvature = ship.beam_m / 2 / (_SHOULDER * ship.length_m) ** 2 * np.exp(0.45 * _THIRDS)
    samples_m = (beyond_m[:, :, None] ** 2 * curvature[:, None]).reshape(len(_BANDS), -1, len(chainage_m))
    mean_m = samples_m.mean(axis=1)
    away_m = samples_m - mean_m[:, None]
    covariance_m2 = away_m.transpose(0, 2, 1) @ away_m / away_m.shape[1]
    covariance_m2 += (0.1 * mean_m[:, None]) ** 2 * np.eye(len(chainage_m))  # no bow is quite a parabola
    weight = np.exp(-0.5 * _BANDS**2)
    # Beams are sited to meet the straight side, and pilots berth to suit.
    weight[(mean_m[:, :beams] > 0.02).any(axis=1)] *= 0.3 if ship.placed else 0.02
    return Shapes(weight / weight.sum(), mean_m, covariance_m2)


def least_setback_m(ship: Ship, chainage_m: Floats) -> Floats:
    """How far even a very full hull stands back from her straight side."""
    full = np.searchsorted(_BANDS, 2.0)
    low_m, high_m = (end_shapes(ship, end, chainage_m).mean_m[full] for end in (-1, 1))
    return np.asarray(np.maximum(low_m, high_m) / 2)
