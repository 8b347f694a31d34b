"""Reading the figures of each spell of contact off many draws from the fits."""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimate import Estimate
from berthwatch.processing.analysis.physics import OVERLOAD, Ints, look_up
from berthwatch.processing.analysis.scene import SHARES
from berthwatch.processing.analysis.search import spans
from berthwatch.processing.jit import kernel

_PAIRS = 120  # of draws, each the other's opposite
_FIGURES = 9
_LEAST_SHARE = 0.02  # of rated deflection; a lighter touch is lost in the survey of the berth


@dataclass(frozen=True)
class Spell:
    """Each array has a row for each draw in which the spell took place."""

    peak_knot: int
    chance: float
    constants: Floats
    fender: Ints
    touch_s: Floats
    end_s: Floats
    sway_rate: Floats
    yaw: Floats
    yaw_rate: Floats
    energy_kj: Floats
    reaction_kn: Floats
    peak_s: Floats
    deflection_m: Floats  # the most of each fender


def find_spells(estimate: Estimate) -> list[Spell]:
    best, scene = estimate.best, estimate.best.scene
    motion, constants = _draws(estimate)
    setback_m = np.ascontiguousarray(constants[:, scene.first_fender : scene.setbacks.stop])
    overload = np.exp(constants[:, OVERLOAD, None]) * [curve.overload_kn_m for curve in scene.curves]
    energy_curves = np.array(
        [curve.energy_kj(SHARES * curve.type.rated_deflection_m) for curve in scene.curves]
    )
    share = (best.deflection_m / scene.rated_m).max(axis=1)
    spells: list[Spell] = []
    for first, after in spans(share > 0):
        peak = first + int(np.argmax(share[first:after]))
        if share[peak] < _LEAST_SHARE:
            continue
        figures, deflection_m = np.full((len(motion), _FIGURES), np.nan), np.zeros_like(setback_m)
        _follow(
            scene.knots_s, motion, peak, scene.fender_levers, scene.rated_m, setback_m, overload,
            scene.force_curves, energy_curves, figures, deflection_m,
        )  # fmt: skip
        happened = np.isfinite(figures[:, 0])
        if happened.mean() >= 0.8:
            fender, *rest = figures[happened].T
            spells.append(
                Spell(
                    peak,
                    happened.mean(),
                    constants[happened],
                    fender.astype(np.int64),
                    *rest,
                    deflection_m[happened],
                )
            )
    return spells


def _draws(estimate: Estimate) -> tuple[Floats, Floats]:
    motions, constants = [], []
    for fit, weight in zip(estimate.fits, estimate.weight, strict=True):
        motion_error, constants_error = fit.solution.deviations(max(round(_PAIRS * weight), 1))
        # A normal distribution has tails that no hull has: a curve that is clear of a fender stays clear.
        places = np.arange(fit.scene.first_fender, fit.scene.setbacks.stop)
        constants_error[places[fit.deflection_m.max(axis=0) < 0]] = 0
        for sign in (1, -1):
            motions.append(fit.motion + sign * motion_error.T.reshape(-1, *fit.motion.shape))
            constants.append(fit.constants + sign * constants_error.T)
    return np.ascontiguousarray(np.concatenate(motions)), np.concatenate(constants)


@kernel
def _follow(
    knots_s: Floats,
    motions: Floats,
    peak: int,
    levers: Floats,
    rated_m: Floats,
    setbacks_m: Floats,
    overloads_kn_m: Floats,
    force_curves: Floats,
    energy_curves: Floats,
    figures: Floats,
    deepest_m: Floats,
) -> None:
    """For each draw, follow the spell that holds the knot `peak` back to its touch and on to its end."""
    for draw in range(len(motions)):
        motion, setback_m, out = motions[draw], setbacks_m[draw], figures[draw]
        first = peak
        while first >= 0 and _touching(motion, first, levers, setback_m):
            first -= 1
        if first == peak:
            continue
        out[6] = out[7] = 0.0
        knot = first + 1
        while knot < len(knots_s) and _touching(motion, knot, levers, setback_m):
            energy_kj = force_kn = 0.0
            for fender in range(len(levers)):
                depth_m = -motion[knot, 0] - motion[knot, 1] * levers[fender] - setback_m[fender]
                if depth_m > 0:
                    beyond_m = max(depth_m - rated_m[fender], 0.0)
                    share = (depth_m - beyond_m) / rated_m[fender]
                    table_kn = look_up(force_curves, fender, share)[0]
                    extra_kn = overloads_kn_m[draw, fender] * beyond_m
                    force_kn += table_kn + extra_kn
                    energy_kj += look_up(energy_curves, fender, share)[0] + beyond_m * (
                        table_kn + extra_kn / 2
                    )
                    deepest_m[draw, fender] = max(deepest_m[draw, fender], depth_m)
            if energy_kj > out[6]:
                out[6], out[8] = energy_kj, knots_s[knot]
            out[2], out[7] = knots_s[knot], max(out[7], force_kn)
            knot += 1
        first, part = min(max(first, 1), len(knots_s) - 2), 2.0
        out[0] = 0
        for fender in range(len(levers)):
            before_m = motion[first, 0] + motion[first, 1] * levers[fender] + setback_m[fender]
            after_m = motion[first + 1, 0] + motion[first + 1, 1] * levers[fender] + setback_m[fender]
            if after_m < 0 and max(before_m, 0.0) / (max(before_m, 0.0) - after_m) < part:
                out[0], part = fender, max(before_m, 0.0) / (max(before_m, 0.0) - after_m)
        # Her speed is carried on from before the touch, where it is smooth.
        step_s, earlier_s = knots_s[first + 1] - knots_s[first], knots_s[first] - knots_s[first - 1]
        ahead = (min(part, 1.0) - 0.5) * step_s * 2 / (step_s + earlier_s)
        for axis in range(2):
            rate = (motion[first + 1, axis] - motion[first, axis]) / step_s
            earlier = (motion[first, axis] - motion[first - 1, axis]) / earlier_s
            out[3 + 2 * axis] = rate + ahead * (rate - earlier)
        out[1] = knots_s[first] + min(part, 1.0) * step_s
        out[4] = motion[first, 1] + min(part, 1.0) * (motion[first + 1, 1] - motion[first, 1])


@kernel
def _touching(motion: Floats, knot: int, levers: Floats, setback_m: Floats) -> bool:
    nearest_m = 1.0
    for fender in range(len(levers)):
        nearest_m = min(nearest_m, motion[knot, 0] + motion[knot, 1] * levers[fender] + setback_m[fender])
    return nearest_m < 0
