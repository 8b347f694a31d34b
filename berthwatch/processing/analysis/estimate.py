"""From a scene to the fits that explain it, in stages that each give the next a good start."""

from dataclasses import dataclass, replace

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.calibration import learn_gusts, learn_sensors, notice_swell, part_impacts
from berthwatch.processing.analysis.fit import Fit, Observations
from berthwatch.processing.analysis.priors import Prior, first_prior, usual_gust
from berthwatch.processing.analysis.rivals import (
    Hulls,
    chances,
    deepest_reach_m,
    marginal,
    suspect_sensors,
    unfelt_m,
)
from berthwatch.processing.analysis.runs import Flags
from berthwatch.processing.analysis.scene import KNOT_RAD, Scene

_WRONG_CALL_ODDS = 6.0  # the log-odds at which the readings overrule the call
_MOST_RIVALS = 7
_MOST_ROUNDS = 8
_TEMPER = 1.5  # no model is quite right, so evidence between rivals counts for less than it claims


@dataclass(frozen=True)
class Estimate:
    """Fits of rival hulls, likeliest first. There are several only where a fender has no gauge."""

    fits: tuple[Fit, ...]
    weight: Floats

    @property
    def best(self) -> Fit:
        return self.fits[0]


def estimate(scene: Scene) -> Estimate:
    hulls = Hulls.of(scene, scene.ship)
    fit = _trace(scene, hulls)
    odds = hulls.log_odds(fit)
    if scene.ship.placed and _misplaced(fit, odds):
        return estimate(replace(scene, ship=scene.ship.unplaced(scene.berth)))
    possible = weight = chances(odds)
    if working := _without_false_gauges(fit, hulls.prior(fit.prior, weight)):
        return estimate(working)

    fit.observations, fit.pushed = Observations(scene, as_gaps=False), True
    fit.gust, fit.prior = np.minimum(fit.gust, 5 * usual_gust(scene)), first_prior(scene)
    traced, ends = fit, _uncertain_ends(fit, hulls, weight)
    # While one end's shape is a blur, its misfit drowns the other's, so the first is weighed again.
    for end in ends + ends[:1] * (len(ends) - 1):
        rivals = _rivals(traced, hulls, _reopened(weight, possible, end), end)
        _, fit, weight = max(rivals, key=lambda rival: rival[0])
    if not ends:
        fit = _with_hull(traced, hulls.prior(traced.prior, weight)).settle()
    if scene.swell is None and (swell := notice_swell(fit)):
        return estimate(replace(scene, swell=swell))
    _refine(fit, None if ends else hulls)
    if not ends:
        return Estimate((fit,), np.ones(1))
    fits, shares = [], []
    for end in ends:  # each end is varied with the other at its best
        rivals = _rivals(fit, hulls, _reopened(weight, possible, end), end)
        fits += [rival[1] for rival in rivals]
        shares += list(chances(np.array([rival[0] for rival in rivals])) * (2 if end == ends[0] else 1))
    order = [index for index in np.argsort(shares)[::-1] if shares[index] > 0.01]
    return Estimate(tuple(fits[index] for index in order), chances(np.log(np.take(shares, order))))


def _trace(scene: Scene, hulls: Hulls) -> Fit:
    """A smooth motion through the readings, which owes nothing to the fenders' forces."""
    prior = hulls.prior(first_prior(scene, as_gaps=True), chances(hulls.log_weight))
    struck = scene.fender_setbacks[scene.struck]
    loose_m2 = np.diag(prior.covariance)[struck] + (0.1 * scene.rated_m[scene.struck]) ** 2
    prior = prior.replacing(struck, prior.mean[struck], np.diag(loose_m2))
    swing_rad_s, calm = KNOT_RAD / np.diff(scene.knots_s).min(), 3 * usual_gust(scene)
    gust = np.where(scene.near[1:-2], max(0.4 * scene.speed_m_s * swing_rad_s**1.5, calm), calm)
    return Fit(scene, prior, gust).settle(3)


def _misplaced(fit: Fit, odds: Floats) -> bool:
    scene, ship = fit.scene, fit.scene.ship
    if np.any(np.abs(scene.chainages_m[: len(scene.beams)] - ship.midships_m) > 0.5 * ship.length_m):
        return True
    anywhere = Hulls.of(scene, ship.unplaced(scene.berth)).log_odds(fit)
    placed, unplaced = (np.logaddexp.reduce(each, axis=None) for each in (odds, anywhere))
    return bool(unplaced - placed > _WRONG_CALL_ODDS)


def _without_false_gauges(fit: Fit, prior: Prior) -> Scene | None:
    """Set gauges against the traced motion. One may be dead; another's light load may be a glitch."""
    scene, places = fit.scene, fit.scene.fender_setbacks
    reach_m, reach_sd_m = deepest_reach_m(fit)
    setback_m = np.where(scene.struck, fit.constants[places], prior.mean[places])
    doubt_m = (
        4 * np.sqrt(np.diag(prior.covariance)[places] * ~scene.struck + reach_sd_m**2) + 0.1 * scene.rated_m
    )
    pressed_m, unfelt = reach_m - setback_m - doubt_m, unfelt_m(scene)
    gauges = []
    for gauge in scene.gauges:
        felt_m, index = gauge.deflection_m.max(initial=0), gauge.fender
        stray = np.interp(gauge.time_s[gauge.deflection_m > 0], scene.knots_s, fit.reach_m[:, index])
        if (
            gauge.struck
            and gauge.ceiling == np.inf
            and (pressed_m[index] > 2 * felt_m + unfelt[index] or stray.max() < -doubt_m[index] - 1)
        ):
            gauges.append(gauge.unloaded())
        elif (
            gauge.struck or pressed_m[index] <= unfelt[index] or scene.struck[index] or not scene.struck.any()
        ):
            gauges.append(gauge)
    changed = [id(gauge) for gauge in gauges] != [id(gauge) for gauge in scene.gauges]
    return replace(scene, gauges=tuple(gauges)) if changed and scene.beams else None


def _refine(fit: Fit, hulls: Hulls | None) -> None:
    """Take turns at fitting, and at learning from the fit what to expect of it."""
    for round_ in range(_MOST_ROUNDS):
        part_impacts(fit)
        learn_sensors(fit, discount=False)
        change = learn_gusts(fit)
        fit.settle(2)
        if round_ < 3 and change < 0.3:  # while the gusts are underrated, every sensor looks wrong
            if hulls:
                fit.take(_spared(fit, hulls.prior(fit.prior, chances(hulls.log_odds(fit))))).settle(2)
            fit.take(suspect_sensors(fit)).settle(4)
        if round_ >= 2 and abs(change) < 0.1:
            break
    learn_sensors(fit, discount=True)
    fit.settle()


def _spared(fit: Fit, prior: Prior) -> Prior:
    """Where a gauge felt nothing and the hull likely curves clear, the fit must not invent a touch."""
    scene, places = fit.scene, fit.scene.fender_setbacks
    curved = np.diag(prior.covariance)[places] > (0.03 * scene.rated_m) ** 2
    clear = prior.mean[places] > fit.reach_m.max(axis=0) - unfelt_m(scene) / 4
    places = places[curved & clear & scene.gauged & ~scene.struck]
    return prior.replacing(places, np.full(len(places), 1000.0), np.eye(len(places)))


def _with_hull(start: Fit, prior: Prior) -> Fit:
    fit = start.branch().take(_spared(start, prior))
    unknown = fit.scene.fender_setbacks[~fit.scene.struck]
    fit.constants[unknown] = fit.prior.mean[unknown]
    return fit


def _groups(fit: Fit, hulls: Hulls, weight: Floats, end: int) -> list[Flags]:
    """The shapes of one end, gathered by how far they would press in the fenders that have no gauge."""
    scene, chance = fit.scene, marginal(weight, end)
    setback_m = hulls.parts[end].mean_m[:, len(scene.beams) :]
    pressed = np.maximum(fit.reach_m.max(axis=0) - setback_m, 0) / scene.rated_m
    pressed *= ~scene.gauged & (scene.fender_levers * (2 * end - 1) > 0)
    labels = np.unique(np.ceil(pressed / 0.1), axis=0, return_inverse=True)[1].ravel()
    groups = sorted((labels == label for label in range(labels.max() + 1)), key=lambda g: -chance[g].sum())
    return [group for group in groups[:_MOST_RIVALS] if chance[group].sum() > 1e-3]


def _uncertain_ends(fit: Fit, hulls: Hulls, weight: Floats) -> list[int]:
    """The end that comes in first stands first, since the first impact hangs on it."""
    low_first = np.interp(0, fit.scene.knots_s, fit.motion[:, 1]) > 0
    return [end for end in ((0, 1) if low_first else (1, 0)) if len(_groups(fit, hulls, weight, end)) > 1]


def _reopened(weight: Floats, possible: Floats, end: int) -> Floats:
    return np.asarray(marginal(possible, end, keep=True) * weight.sum(axis=end, keepdims=True))


def _rivals(start: Fit, hulls: Hulls, weight: Floats, end: int) -> list[tuple[float, Fit, Floats]]:
    """For each group of shapes of one end: its log-odds, its fit, and the weights that it stands for."""
    rivals = []
    for group in _groups(start, hulls, weight, end):
        own = weight * np.expand_dims(group, [axis for axis in range(3) if axis != end])
        fit = _with_hull(start, hulls.prior(start.prior, own)).settle(8)
        rivals.append((fit.evidence / _TEMPER + np.log(own.sum()), fit, own / own.sum()))
    return rivals
