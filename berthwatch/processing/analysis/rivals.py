"""Weighing rival beliefs, about the hull and about the sensors, against one fit.

Near its optimum a fit is linear, so what the readings say of some constants can be parted from the prior
that the fit used, and set against any other normal prior in closed form.
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.hull import Shapes, end_shapes
from berthwatch.processing.analysis.physics import GAIN, LAG, SETBACK
from berthwatch.processing.analysis.priors import GAIN_SD, LAG_SD_S, Prior
from berthwatch.processing.analysis.runs import Ints
from berthwatch.processing.analysis.scene import Scene
from berthwatch.processing.analysis.ship import Ship

# For a good survey and a rough one: its chance, and the standard deviations of a beam's zero, in metres,
# and of how far a fender's face stands out of line, as a share of its rated deflection.
_SURVEYS = ((0.88, 0.007, 0.003), (0.1, 0.035, 0.015))
_WRONG_ZERO_SD_M = 0.35
_WRONG_LAG_SD_S = 1.0
_WRONG_GAIN_SD = 0.12
_FAULT_CHANCE = 0.02


def log_evidence(fit: Fit, places: Ints, means: Floats, covariances: Floats) -> Floats:
    """Of each of many priors for some constants, up to a term that they share."""
    block = np.ix_(places, places)
    used = np.linalg.inv(fit.prior.covariance[block])
    strength, axes = np.linalg.eigh(np.linalg.inv(fit.solution.covariance[block]) - used)
    centre = fit.constants[places] + fit.solution.constants_step[places]
    # In these axes the readings are a set of independent measurements, each with unit noise.
    root = np.sqrt(np.maximum(strength, 1e-6))
    measure = root[:, None] * axes.T
    measured = axes.T @ used @ (centre - fit.prior.mean[places]) / root * (strength > 1e-6)
    miss = measured - (means - centre) @ measure.T
    spread = np.eye(len(places)) + measure @ covariances @ measure.T
    distance = np.sum(miss * np.linalg.solve(spread, miss[..., None])[..., 0], axis=-1)
    return np.asarray(-(distance + np.linalg.slogdet(spread)[1]) / 2)


def chances(log_weight: Floats) -> Floats:
    if not np.isfinite(log_weight.max()):
        raise np.linalg.LinAlgError("the fit has run away")
    weight = np.exp(log_weight - log_weight.max())
    return np.asarray(weight / weight.sum())


@dataclass(frozen=True)
class Hulls:
    """The shapes of her two ends, and the quality of the survey: the three axes of a weight."""

    parts: tuple[Shapes, Shapes, Shapes]

    @classmethod
    def of(cls, scene: Scene, ship: Ship) -> "Hulls":
        low, high = (end_shapes(ship, end, scene.chainages_m, len(scene.beams)) for end in (-1, 1))
        return cls((low, high, _surveys(scene)))

    @property
    def log_weight(self) -> Floats:
        return _combine([np.log(part.weight) for part in self.parts])

    def log_odds(self, fit: Fit) -> Floats:
        """A struck fender tells where the hull is. Any other tells only where it is not."""
        scene, beams = fit.scene, len(fit.scene.beams)
        mean_m = _combine([part.mean_m for part in self.parts])
        covariance_m2 = _combine([part.covariance_m2 for part in self.parts])
        known = np.append(np.arange(beams), beams + np.flatnonzero(scene.struck))
        told = log_evidence(
            fit, SETBACK + known, mean_m[..., known], covariance_m2[..., known[:, None], known]
        )
        return self.log_weight + told + self._log_room(fit)

    def _log_room(self, fit: Fit) -> Floats:
        scene, beams = fit.scene, len(fit.scene.beams)
        mean_m = _combine([part.mean_m[:, beams:] for part in self.parts])
        variance_m2 = _combine([np.diagonal(part.covariance_m2, 0, 1, 2)[:, beams:] for part in self.parts])
        reach_m, reach_sd_m = deepest_reach_m(fit)
        room_m = mean_m + unfelt_m(scene) - reach_m
        margin = 1.7 * room_m / np.sqrt(variance_m2 + reach_sd_m**2 + 0.05**2)
        return np.asarray(np.maximum(-np.logaddexp(0, -margin), -12)[..., ~scene.struck].sum(axis=-1))

    def prior(self, fit_prior: Prior, weight: Floats) -> Prior:
        blends = [part.blend(marginal(weight, axis)) for axis, part in enumerate(self.parts)]
        mean_m, covariance_m2 = (np.sum(each, axis=0) for each in zip(*blends, strict=True))
        return fit_prior.replacing(SETBACK + np.arange(len(mean_m)), mean_m, covariance_m2)


def _surveys(scene: Scene) -> Shapes:
    """Good, rough, or good but for the zero of one beam."""
    beams = len(scene.beams)
    sd_m = [np.append(np.full(beams, zero_m), face * scene.rated_m) for _, zero_m, face in _SURVEYS]
    sd_m += [np.where(np.arange(len(sd_m[0])) == beam, _WRONG_ZERO_SD_M, sd_m[0]) for beam in range(beams)]
    weight = np.append([chance for chance, _, _ in _SURVEYS], np.full(beams, _FAULT_CHANCE))
    return Shapes(weight, np.zeros_like(sd_m), np.array([np.diag(each**2) for each in sd_m]))


def marginal(weight: Floats, axis: int, *, keep: bool = False) -> Floats:
    return np.asarray(weight.sum(axis=tuple({0, 1, 2} - {axis}), keepdims=keep))


def _combine(parts: list[Floats]) -> Floats:
    return np.asarray(parts[0][:, None, None] + parts[1][None, :, None] + parts[2][None, None])


def unfelt_m(scene: Scene) -> Floats:
    """The most that each fender could have been pressed in without a sign."""
    most_m = 1.8 * scene.rated_m
    for gauge in scene.gauges:
        most_m[gauge.fender] = gauge.deflection_at(np.array([4 * gauge.noise]))[0]
    return most_m


def deepest_reach_m(fit: Fit) -> tuple[Floats, Floats]:
    """How far her straight side, drawn on, surely passed each fender's face; and how well that is known."""
    errors = fit.solution.deviations(16)[0].reshape(-1, 2, 1, 16)
    sd_m = np.sqrt(np.mean((errors[:, 0] + errors[:, 1] * fit.scene.fender_levers[:, None]) ** 2, axis=2))
    deepest = np.argmax(fit.reach_m - 2 * sd_m, axis=0), np.arange(len(fit.scene.curves))
    return fit.reach_m[deepest], sd_m[deepest]


def suspect_sensors(fit: Fit) -> Prior:
    """The fit's prior, opened up for any clock or gauge that the readings show to be out."""
    scene, prior = fit.scene, fit.prior
    count, beams = len(scene.channels), len(scene.beams)
    # One clock may be out, or the one that all the beams share.
    culprits = np.vstack([np.eye(count), np.arange(count) < beams])
    prior = _open_up(fit, prior, scene.own(LAG), culprits, LAG_SD_S, _WRONG_LAG_SD_S)
    if gauges := len(scene.gauges):
        culprits = np.vstack([np.eye(gauges), np.ones(gauges)])
        prior = _open_up(fit, prior, scene.own(GAIN)[beams:], culprits, GAIN_SD, _WRONG_GAIN_SD)
    return prior


def _open_up(fit: Fit, prior: Prior, places: Ints, culprits: Floats, sound: float, wrong: float) -> Prior:
    count = len(places)
    faults = wrong**2 * np.vstack([np.zeros((1, count, count)), culprits[:, :, None] * culprits[:, None]])
    weight = np.append(1.0, np.full(len(culprits), _FAULT_CHANCE / len(culprits)))
    rivals = Shapes(weight, np.zeros((len(weight), count)), faults + sound**2 * np.eye(count))
    weight = chances(np.log(weight) + log_evidence(fit, places, rivals.mean_m, rivals.covariance_m2))
    return prior.replacing(places, *rivals.blend(weight))
