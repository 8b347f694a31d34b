"""Reading the figures of each spell of contact off many draws from the fits."""

import math
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimate import Estimate
from berthwatch.processing.analysis.physics import OVERLOAD, look_up
from berthwatch.processing.analysis.runs import Ints
from berthwatch.processing.analysis.scene import SHARES
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.jit import kernel

_PAIRS = 150  # of draws, each the other's opposite
LEAST_SHARE = 0.02  # of rated deflection; a lighter touch is lost in the survey of the berth
_FENDER, _TOUCH, _END, _PEAK, _ENERGY, _REACTION, _YAW, _SWAY_RATE, _YAW_RATE = range(9)


@dataclass(frozen=True)
class Spell:
    """Each array has a row for each draw in which the spell took place."""

    knot: int  # one within it
    curves: list[FenderCurve]
    constants: Floats
    deflection_m: Floats  # the most of each fender
    landing_s: Floats  # of her fastest landing on each fender; NaN where she made none
    landing_m_s: Floats
    fender: Ints
    touch_s: Floats
    end_s: Floats
    peak_s: Floats
    energy_kj: Floats
    reaction_kn: Floats
    yaw: Floats
    sway_rate: Floats
    yaw_rate: Floats


def find_spells(estimate: Estimate) -> list[Spell]:
    """Each draw is followed on its own, so that doubt about where a spell breaks widens its intervals."""
    scene = estimate.best.scene
    motion, constants = _draws(estimate)
    fenders = np.column_stack([scene.fender_levers, scene.rated_m])
    setback_m = np.ascontiguousarray(constants[:, scene.fender_setbacks])
    share = np.pad((estimate.best.deflection_m / scene.rated_m).max(axis=1), 1)
    peaks = np.flatnonzero((share[1:-1] > np.maximum(share[:-2], LEAST_SHARE)) & (share[1:-1] >= share[2:]))
    spells: list[Spell] = []
    for knot in peaks.tolist():
        if spells and scene.knots_s[knot] <= np.median(spells[-1].end_s):
            continue
        # A fender that vents at the peak has held the energy of its curve before.
        before = max(np.flatnonzero(share[1 : knot + 1] <= 0), default=0)
        rows = scene.curve_rows[before]
        curves = [scene.all_curves[row] for row in rows]
        energies = np.array([curve.energy_kj(SHARES * curve.type.rated_deflection_m) for curve in curves])
        overloads = np.exp(constants[:, OVERLOAD, None]) * scene.overloads_kn_m[rows]
        figures, deflection_m = np.full((len(motion), 9), np.nan), np.zeros_like(setback_m)
        landing_s, landing_m_s = np.full((2, *setback_m.shape), np.nan)
        tables, by_fender = (scene.force_curves[rows], energies), (deflection_m, landing_s, landing_m_s)
        _follow(scene.knots_s, motion, knot, fenders, setback_m, overloads, *tables, figures, *by_fender)
        real = np.isfinite(figures[:, _FENDER])
        if real.mean() >= 0.9:
            fender, *others = figures[real].T
            drawn = constants[real], *(each[real] for each in by_fender), fender.astype(np.int64), *others
            spells.append(Spell(knot, curves, *drawn))
    return spells


def _draws(estimate: Estimate) -> tuple[Floats, Floats]:
    motions, constants = [], []
    for fit, weight in zip(estimate.fits, estimate.weight, strict=True):
        motion_error, constants_error = fit.solution.deviations(max(round(_PAIRS * weight), 1))
        # A normal distribution has tails that no hull has: a curve that is clear of a fender stays clear.
        constants_error[fit.scene.fender_setbacks[fit.deflection_m.max(axis=0) < 0]] = 0
        motion_error = np.ascontiguousarray(motion_error.T).reshape(-1, *fit.motion.shape)
        motions += [fit.motion + motion_error, fit.motion - motion_error]
        constants += [fit.constants + constants_error.T, fit.constants - constants_error.T]
    return np.concatenate(motions), np.concatenate(constants)


@kernel
def _follow(
    knots_s: Floats,
    motions: Floats,
    seed: int,
    fenders: Floats,
    setbacks_m: Floats,
    overloads_kn_m: Floats,
    force_curves: Floats,
    energy_curves: Floats,
    figures: Floats,
    deepest_m: Floats,
    landing_s: Floats,
    landing_m_s: Floats,
) -> None:
    """For each draw, follow the spell that holds the knot `seed` back to its touch and on to its end."""
    for draw in range(len(motions)):
        motion, setback_m, out = motions[draw], setbacks_m[draw], figures[draw]
        first = last = seed
        while first > 0 and _unbroken(motion, first - 1, fenders, setback_m):
            first -= 1
        while last + 1 < len(knots_s) and _unbroken(motion, last, fenders, setback_m):
            last += 1
        out[_ENERGY] = out[_REACTION] = 0.0
        for knot in range(first, last + 1):
            energy_kj = force_kn = 0.0
            for fender in range(len(fenders)):
                depth_m = -motion[knot, 0] - motion[knot, 1] * fenders[fender, 0] - setback_m[fender]
                if depth_m > 0:
                    beyond_m = max(depth_m - fenders[fender, 1], 0.0)
                    share = (depth_m - beyond_m) / fenders[fender, 1]
                    table_kn = look_up(force_curves, fender, share)[0]
                    extra_kn = overloads_kn_m[draw, fender] * beyond_m
                    force_kn += table_kn + extra_kn
                    energy_kj += look_up(energy_curves, fender, share)[0]
                    energy_kj += beyond_m * (table_kn + extra_kn / 2)
                    deepest_m[draw, fender] = max(deepest_m[draw, fender], depth_m)
            if energy_kj > out[_ENERGY]:
                out[_ENERGY], out[_PEAK] = energy_kj, knots_s[knot]
            out[_REACTION] = max(out[_REACTION], force_kn)
        if out[_ENERGY] > 0:
            out[_END] = knots_s[last]
            start = max(first - 1, 1)
            _touch(knots_s, motion, start, fenders, setback_m, out)
            for knot in range(start, last):
                _land(knots_s, motion, knot, fenders, setback_m, landing_s[draw], landing_m_s[draw])


@kernel
def _unbroken(motion: Floats, knot: int, fenders: Floats, setback_m: Floats) -> bool:
    """Whether some fender is pressed all the way from one knot to the next."""
    left, landed = 0.0, 1.0
    for fender in range(len(fenders)):
        before_m = motion[knot, 0] + motion[knot, 1] * fenders[fender, 0] + setback_m[fender]
        after_m = motion[knot + 1, 0] + motion[knot + 1, 1] * fenders[fender, 0] + setback_m[fender]
        if before_m < 0 and after_m < 0:
            return True
        if before_m < 0:
            left = max(left, before_m / (before_m - after_m))
        elif after_m < 0:
            landed = min(landed, before_m / (before_m - after_m))
    return landed < left


@kernel
def _touch(
    knots_s: Floats, motion: Floats, knot: int, fenders: Floats, setback_m: Floats, out: Floats
) -> None:
    """The fender that she reaches first after a knot, and her motion at that moment."""
    out[_FENDER], part = 0, 1.0
    for fender in range(len(fenders)):
        before_m = motion[knot, 0] + motion[knot, 1] * fenders[fender, 0] + setback_m[fender]
        after_m = motion[knot + 1, 0] + motion[knot + 1, 1] * fenders[fender, 0] + setback_m[fender]
        if after_m < 0 and max(before_m, 0.0) / (max(before_m, 0.0) - after_m) <= part:
            out[_FENDER], part = fender, max(before_m, 0.0) / (max(before_m, 0.0) - after_m)
    out[_TOUCH] = knots_s[knot] + part * (knots_s[knot + 1] - knots_s[knot])
    out[_YAW] = motion[knot, 1] + part * (motion[knot + 1, 1] - motion[knot, 1])
    out[_SWAY_RATE] = _rate(knots_s, motion, knot, part, 0)
    out[_YAW_RATE] = _rate(knots_s, motion, knot, part, 1)


@kernel
def _land(
    knots_s: Floats,
    motion: Floats,
    knot: int,
    fenders: Floats,
    setback_m: Floats,
    landing_s: Floats,
    landing_m_s: Floats,
) -> None:
    """Record each landing between this knot and the next, unless that fender has had a faster one.

    She lands where the gap, sway + yaw × lever + setback, falls through zero. Her closing velocity
    there is −(sway rate + yaw rate × lever).
    """
    for fender in range(len(fenders)):
        lever = fenders[fender, 0]
        before_m = motion[knot, 0] + motion[knot, 1] * lever + setback_m[fender]
        after_m = motion[knot + 1, 0] + motion[knot + 1, 1] * lever + setback_m[fender]
        if after_m < 0 <= before_m:
            part = before_m / (before_m - after_m)
            sway_rate, yaw_rate = _rate(knots_s, motion, knot, part, 0), _rate(knots_s, motion, knot, part, 1)
            velocity_m_s = -sway_rate - yaw_rate * lever
            if math.isnan(landing_m_s[fender]) or velocity_m_s > landing_m_s[fender]:
                landing_s[fender] = knots_s[knot] + part * (knots_s[knot + 1] - knots_s[knot])
                landing_m_s[fender] = velocity_m_s


@kernel
def _rate(knots_s: Floats, motion: Floats, knot: int, part: float, axis: int) -> float:
    """Of sway or yaw, `part` of the way to the next knot, extrapolated from before, where it is smooth."""
    step_s, earlier_s = knots_s[knot + 1] - knots_s[knot], knots_s[knot] - knots_s[knot - 1]
    rate = (motion[knot + 1, axis] - motion[knot, axis]) / step_s
    earlier = (motion[knot, axis] - motion[knot - 1, axis]) / earlier_s
    return rate + (part - 0.5) * step_s * 2 / (step_s + earlier_s) * (rate - earlier)  # type: ignore[no-any-return]
