"""From a scene to the fits that explain it, in stages that each give the next a good start."""

from dataclasses import dataclass, replace

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.echoes import Flags
from berthwatch.processing.analysis.fit import Fit, Observations
from berthwatch.processing.analysis.physics import MASS, MASSES, REST
from berthwatch.processing.analysis.priors import FIXED, Prior, first_prior, usual_gust
from berthwatch.processing.analysis.rivals import (
    Hulls,
    chances,
    deepest_reach_m,
    marginal,
    suspect_sensors,
    unfelt_m,
)
from berthwatch.processing.analysis.scene import Scene
from berthwatch.processing.analysis.search import spans

_WRONG_CALL_ODDS = 6.0  # the log-odds at which the readings overrule the call
_FORCE_DOUBT = 0.03  # of each change in the fenders' push
_MOST_RIVALS = 7


@dataclass(frozen=True)
class Estimate:
    """Fits of rival hulls, likeliest first. There are several only where a fender has no gauge."""

    fits: tuple[Fit, ...]
    weight: Floats

    @property
    def best(self) -> Fit:
        return self.fits[0]


def estimate(scene: Scene) -> Estimate:
    fit = _trace(scene)
    hulls = Hulls.of(scene, scene.ship)
    if scene.ship.placed and _misplaced(fit, hulls):
        return estimate(replace(scene, ship=scene.ship.unplaced(scene.berth)))
    weight = chances(hulls.log_weight + hulls.log_likelihood(fit))
    if working := _without_stuck_gauges(fit, hulls, weight):
        return estimate(working)
    fit.observations, fit.pushed = Observations(scene, as_gaps=False), True
    fit.gust = np.minimum(fit.gust, 5 * usual_gust(scene))
    traced = fit
    ends = _uncertain_ends(traced, hulls, weight)
    for end in ends:
        rivals, weights = _rivals(traced, hulls, weight, end)
        fit, weight = rivals.best, weights[0]
    if not ends:
        fit = _with_hull(traced, hulls.prior(first_prior(scene), weight)).settle()
    for _ in range(3):
        _recalibrate(fit)
        if not ends:
            weight = chances(hulls.log_weight + hulls.log_likelihood(fit))
            fit.prior = _out_of_reach(scene, hulls.prior(fit.prior, weight), traced)
            fit.settle(2)
        fit.prior = suspect_sensors(fit)
        fit.settle(6)
    if not ends:
        return Estimate((fit,), np.ones(1))
    everywhere = chances(hulls.log_weight + hulls.log_likelihood(traced))
    shape = np.moveaxis(np.ones_like(weight), ends[-1], 0) * marginal(everywhere, ends[-1])[:, None, None]
    weight = np.moveaxis(shape, 0, ends[-1]) * weight.sum(axis=ends[-1], keepdims=True)
    return _rivals(fit, hulls, weight, ends[-1])[0]


def _trace(scene: Scene) -> Fit:
    """A smooth motion through the readings, which owes nothing to the fenders' forces."""
    hulls = Hulls.of(scene, scene.ship)
    prior = hulls.prior(first_prior(scene), chances(hulls.log_weight))
    struck = scene.first_fender + np.flatnonzero(scene.struck)
    loose_m2 = np.diag(prior.covariance)[struck] + (0.1 * scene.rated_m[scene.struck]) ** 2
    prior = prior.replacing(struck, prior.mean[struck], np.diag(loose_m2))
    rests = np.arange(len(prior.mean))[scene.own(REST)]
    prior = prior.replacing(rests, np.zeros(len(rests)), FIXED**2 * np.eye(len(rests)))
    turn = 0.12 / np.diff(scene.knots_s).min()  # radians of an impact's swing, each second
    calm = 3 * usual_gust(scene)
    gust = np.where(scene.near[1:-2], max(0.4 * scene.speed_m_s * turn**1.5, calm), calm)
    fit = Fit(scene, prior, np.zeros((len(scene.knots_s), 2)), gust)
    # With the noise overstated nothing counts as wild, so the first step is plain least squares.
    fit.observations.readings[:, 2] /= 1000
    fit.gust, fit.prior = gust * 1000, Prior(prior.mean, prior.covariance * 1000**2)
    fit.settle(0).solution.gain = np.inf
    fit.motion, fit.constants = (
        fit.solution.motion_step().reshape(-1, 2),
        prior.mean + fit.solution.constants_step,
    )
    fit.observations.readings[:, 2] *= 1000
    fit.gust, fit.prior = gust, prior
    return fit.settle(3)


def _misplaced(fit: Fit, hulls: Hulls) -> bool:
    scene = fit.scene
    if np.any(
        np.abs(scene.chainages_m[: len(scene.beams)] - scene.ship.midships_m) > 0.5 * scene.ship.length_m
    ):
        return True
    anywhere = Hulls.of(scene, scene.ship.unplaced(scene.berth))
    placed, unplaced = (
        np.logaddexp.reduce(each.log_weight + each.log_likelihood(fit), axis=None)
        for each in (hulls, anywhere)
    )
    return bool(unplaced - placed > _WRONG_CALL_ODDS)


def _without_stuck_gauges(fit: Fit, hulls: Hulls, weight: Floats) -> Scene | None:
    """A gauge that feels nothing while the hull is surely deep in its fender is not working."""
    scene = fit.scene
    prior = hulls.prior(fit.prior, weight)
    places = slice(scene.first_fender, scene.setbacks.stop)
    reach_m, reach_sd_m = deepest_reach_m(fit)
    doubt_m = 4 * np.sqrt(np.diag(prior.covariance)[places] + reach_sd_m**2) + 0.1 * scene.rated_m
    pressed = reach_m - prior.mean[places] - doubt_m > unfelt_m(scene)
    working = tuple(gauge for gauge in scene.gauges if gauge.struck or not pressed[gauge.fender])
    return replace(scene, gauges=working) if len(working) < len(scene.gauges) and scene.struck.any() else None


def _out_of_reach(scene: Scene, prior: Prior, fit: Fit) -> Prior:
    """Where a gauge felt nothing and the hull may curve, it did: the fit must not invent a touch there."""
    places = np.arange(scene.first_fender, scene.setbacks.stop)
    curved = np.diag(prior.covariance)[places] > (0.03 * scene.rated_m) ** 2
    places = places[curved & scene.gauged & ~scene.struck]
    return prior.replacing(places, np.full(len(places), 1000.0), np.eye(len(places)))


def _with_hull(start: Fit, prior: Prior) -> Fit:
    scene, fit = start.scene, start.branch()
    fit.prior = _out_of_reach(scene, prior, start)
    unknown = scene.first_fender + np.flatnonzero(~scene.struck)
    fit.constants[unknown] = fit.prior.mean[unknown]
    return fit


def _groups(fit: Fit, hulls: Hulls, weight: Floats, end: int) -> list[Flags]:
    """The shapes of one end, gathered by how far they would press in the fenders that have no gauge."""
    scene, chance = fit.scene, marginal(weight, end)
    setback_m = hulls.parts[end].mean_m[:, len(scene.beams) :]
    pressed = np.maximum(fit.reach_m.max(axis=0) - setback_m, 0) / scene.rated_m
    own_end = scene.fender_levers * (2 * end - 1) > 0
    labels = np.unique(np.ceil(pressed[:, ~scene.gauged & own_end] / 0.1), axis=0, return_inverse=True)[1]
    groups = [labels.ravel() == label for label in range(labels.max() + 1)]
    groups.sort(key=lambda group: -chance[group].sum())
    return [group for group in groups[:_MOST_RIVALS] if chance[group].sum() > 1e-3]


def _uncertain_ends(fit: Fit, hulls: Hulls, weight: Floats) -> list[int]:
    """The end that comes in first is settled last, since the first impact hangs on it."""
    if fit.scene.gauged.all():
        return []
    low_first = np.interp(0, fit.scene.knots_s, fit.motion[:, 1]) > 0
    return [end for end in ((1, 0) if low_first else (0, 1)) if len(_groups(fit, hulls, weight, end)) > 1]


def _rivals(start: Fit, hulls: Hulls, weight: Floats, end: int) -> tuple[Estimate, list[Floats]]:
    """A fit for each group of shapes of one end, and the weights of the shapes that each stands for."""
    fits, weights, scores = [], [], []
    base = (
        start.prior
        if start.prior.covariance[start.scene.own(REST), start.scene.own(REST)].max() > 1e-11
        else first_prior(start.scene)
    )
    for group in _groups(start, hulls, weight, end):
        weights.append(weight * np.expand_dims(group, [axis for axis in range(3) if axis != end]))
        fits.append(_with_hull(start, hulls.prior(base, weights[-1])).settle())
        scores.append(fits[-1].evidence + np.log(weights[-1].sum()))
    chance = chances(np.array(scores) / 1.5)
    order = [index for index in np.argsort(-chance) if chance[index] > 0.01]
    return Estimate(tuple(fits[i] for i in order), chance[order] / chance[order].sum()), [
        weights[i] for i in order
    ]


def _recalibrate(fit: Fit) -> None:
    """Let the misfits say how gusty the day was, how noisy each sensor, and which echoes were false."""
    scene = fit.scene
    middle_s = (scene.knots_s[1:-2] + scene.knots_s[2:-1]) / 2
    squares = (fit.wander.misfit**2).reshape(-1, 2).sum(axis=1) * fit.gust**2
    freedom = np.maximum(1 - fit.solution.leverage(fit.wander), 0).reshape(-1, 2).sum(axis=1)
    usual = (squares.sum() + 2 * usual_gust(scene) ** 2) / (freedom.sum() + 2)
    bell = np.exp(-0.5 * np.linspace(-2.5, 2.5, 31) ** 2)
    local = [np.convolve(each, bell)[15:-15] for each in (squares, freedom)]
    variance = (local[0] + 2 * usual) / (local[1] + 2)
    change = np.sum(np.diff(fit.push, axis=0) ** 2, axis=1) / np.gradient(middle_s)
    fit.gust = np.sqrt(variance + _FORCE_DOUBT**2 * change)
    seen = fit.observations
    for channel, rows in zip(scene.channels, seen.rows, strict=True):
        residual = fit.residual[rows]
        trusted = np.abs(residual) < 5 * channel.noise if channel.curve is None else channel.trusted
        seen.readings[rows, 2] = trusted / channel.noise
    touching = fit.deflection_m.max(axis=1) > 0
    starts = [
        first
        for first, after in spans(touching)
        if (fit.deflection_m[first:after] / scene.rated_m).max() > 0.05
    ]
    fit.mass_places = MASS + np.clip(
        np.searchsorted(starts, np.arange(len(touching)) + 1, "right") - 1, 0, MASSES - 1
    )
    fit.settle(1)
