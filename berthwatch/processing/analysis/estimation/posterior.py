"""Monte Carlo propagation of the posterior to each impact's figures, with antithetic draws.

An impact is an unbroken period in which some fender is compressed. In each draw of (q, θ) it is followed back
to its first touch and on to its end, so doubt about where it breaks widens its intervals. She lands on a
fender where the gap b·q + setback falls through zero, and closes on it at −b·q̇. The energy is the greatest
Σ ∫ F dδ over the fenders. JCGM 101:2008, "Propagation of distributions using a Monte Carlo method".
"""

import math
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.stages import Posterior
from berthwatch.processing.analysis.models.curve_table import look_up
from berthwatch.processing.analysis.models.headway import project_with_advance
from berthwatch.processing.analysis.models.rigid_body import DOF
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.jit import kernel

# By judgement, checked by benchmarks.accuracy, which counts impacts missed and invented.
_PAIRS = 150  # of draws
LEAST_SHARE = 0.02  # of rated deflection: a lighter touch is within the errors of a survey
_LEAST_PROBABILITY = 0.9  # of an impact that is reported
# The columns of one draw's figures. q and then q̇ at the touch follow them, each with her advance X.
_FENDER, _TOUCH, _END, _PEAK, _ENERGY, _SUPPORT_ENERGY, _REACTION, _POSITION = range(8)
_VELOCITY = _POSITION + DOF + 1


@dataclass(frozen=True)
class ImpactDraws:
    """Each array has a row for each draw in which the impact took place."""

    knot: int  # one within it
    curves: list[FenderCurve]
    tables: tuple[Floats, Floats, Floats, Floats]  # as `force_and_energy` takes them
    overloads_kn_m: Floats
    theta: Floats
    deflection_m: Floats  # the most of each fender
    landing_s: Floats  # of her fastest landing on each fender; NaN where she made none
    landing_m_s: Floats
    fender: Ints  # the first touched
    touch_s: Floats
    end_s: Floats
    peak_s: Floats
    energy_kj: Floats
    support_energy_kj: Floats  # at the peak
    reaction_kn: Floats
    position: Floats  # q and X at the first touch
    velocity: Floats


def draw_impacts(posterior: Posterior) -> list[ImpactDraws]:
    """The impacts of the likeliest fit that nearly all draws bear out, in time order."""
    problem, model = posterior.best.problem, posterior.best.model
    q, theta = _draw(posterior)
    setback_m = np.ascontiguousarray(theta[:, model.fender_setbacks])
    share = np.pad((posterior.best.deflection_m / problem.rated_m).max(axis=1), 1)
    peaks = np.flatnonzero((share[1:-1] > np.maximum(share[:-2], LEAST_SHARE)) & (share[1:-1] >= share[2:]))
    compliance_m_kn = np.array([each.compliance_m_kn for each in problem.mountings])
    impacts: list[ImpactDraws] = []
    for knot in peaks.tolist():
        if impacts and problem.knots_s[knot] <= np.median(impacts[-1].end_s):
            continue
        # A fender that vents at the peak took its energy on the curve that it had before.
        rows = problem.curve_rows[max(np.flatnonzero(share[1 : knot + 1] <= 0), default=0)]
        curves = [problem.all_curves[row] for row in rows]
        overloads = np.exp(theta[:, model.layout["log_overload"], None]) * problem.overloads_kn_m[rows]
        fenders = (
            posterior.best.fender_influence,
            problem.rated_m,
            problem.force_curves[rows],
            problem.energy_curves[rows],
        )
        figures = np.full((len(q), _VELOCITY + DOF + 1), np.nan)
        by_fender = np.zeros_like(setback_m), np.full_like(setback_m, np.nan), np.full_like(setback_m, np.nan)
        _follow(problem.knots_s, q, knot, fenders, compliance_m_kn, setback_m, overloads, figures, by_fender)
        real = np.isfinite(figures[:, _FENDER])
        if real.mean() >= _LEAST_PROBABILITY:
            columns = figures[real].T
            impacts.append(
                ImpactDraws(
                    knot,
                    curves,
                    fenders,
                    overloads[real],
                    theta[real],
                    deflection_m=by_fender[0][real],
                    landing_s=by_fender[1][real],
                    landing_m_s=by_fender[2][real],
                    fender=columns[_FENDER].astype(np.int64),
                    touch_s=columns[_TOUCH],
                    end_s=columns[_END],
                    peak_s=columns[_PEAK],
                    energy_kj=columns[_ENERGY],
                    support_energy_kj=columns[_SUPPORT_ENERGY],
                    reaction_kn=columns[_REACTION],
                    position=columns[_POSITION:_VELOCITY].T,
                    velocity=columns[_VELOCITY:].T,
                )
            )
    return impacts


def _draw(posterior: Posterior) -> tuple[Floats, Floats]:
    qs, thetas = [], []
    for fit, weight in zip(posterior.fits, posterior.weight, strict=True):
        q_error, theta_error = fit.solution.sample_errors(max(round(_PAIRS * weight), 1))
        # A normal distribution has tails that no hull has. A curve that is clear of a fender stays clear.
        theta_error[fit.model.fender_setbacks[fit.deflection_m.max(axis=0) < 0]] = 0
        q_error = np.ascontiguousarray(q_error.T).reshape(-1, *fit.q.shape)
        qs += [fit.q + q_error, fit.q - q_error]
        thetas += [fit.theta + theta_error.T, fit.theta - theta_error.T]
    theta = np.concatenate(thetas)
    return np.dstack([np.concatenate(qs), posterior.best.advance_m(theta)]), theta


@kernel
def _follow(
    knots_s: Floats,
    qs: Floats,
    within: int,
    fenders: tuple[Floats, Floats, Floats, Floats],
    compliance_m_kn: Floats,
    setbacks_m: Floats,
    overloads_kn_m: Floats,
    figures: Floats,
    by_fender: tuple[Floats, Floats, Floats],
) -> None:
    """Fill in each draw's figures for the impact that holds the knot `within`."""
    b, (deepest_m, landing_s, landing_m_s) = fenders[0], by_fender
    for draw in range(len(qs)):
        q, setback_m, out = qs[draw], setbacks_m[draw], figures[draw]
        first = last = within
        while first > 0 and _unbroken(q, first - 1, b, setback_m):
            first -= 1
        while last + 1 < len(knots_s) and _unbroken(q, last, b, setback_m):
            last += 1
        out[_ENERGY] = out[_REACTION] = 0.0
        for knot in range(first, last + 1):
            energy_kj = support_kj = force_kn = 0.0
            for fender in range(len(b)):
                depth_m = -project_with_advance(b, fender, q, knot) - setback_m[fender]
                if depth_m > 0:
                    own_kn, own_kj = force_and_energy(fenders, fender, depth_m, overloads_kn_m[draw, fender])
                    force_kn, energy_kj = force_kn + own_kn, energy_kj + own_kj
                    support_kj += compliance_m_kn[fender] * own_kn**2 / 2
                    deepest_m[draw, fender] = max(deepest_m[draw, fender], depth_m)
            if energy_kj > out[_ENERGY]:
                out[_ENERGY], out[_SUPPORT_ENERGY], out[_PEAK] = energy_kj, support_kj, knots_s[knot]
            out[_REACTION] = max(out[_REACTION], force_kn)
        if out[_ENERGY] > 0:
            out[_END] = knots_s[last]
            start = max(first - 1, 1)
            _touch(knots_s, q, start, b, setback_m, out)
            for knot in range(start, last):
                _land(knots_s, q, knot, b, setback_m, landing_s[draw], landing_m_s[draw])


@kernel
def force_and_energy(
    fenders: tuple[Floats, Floats, Floats, Floats], fender: int, depth_m: float, overload_kn_m: float
) -> tuple[float, float]:
    """`fenders` holds the b, rated deflection, force curve and energy curve of each."""
    _, rated_m, force_curves, energy_curves = fenders
    beyond_m = max(depth_m - rated_m[fender], 0.0)
    share = (depth_m - beyond_m) / rated_m[fender]
    table_kn, extra_kn = look_up(force_curves, fender, share)[0], overload_kn_m * beyond_m
    return table_kn + extra_kn, look_up(energy_curves, fender, share)[0] + beyond_m * (
        table_kn + extra_kn / 2
    )


@kernel
def _gaps_m(q: Floats, knot: int, b: Floats, setback_m: Floats, fender: int) -> tuple[float, float]:
    """At a knot and at the next."""
    back_m = setback_m[fender]
    return project_with_advance(b, fender, q, knot) + back_m, project_with_advance(
        b, fender, q, knot + 1
    ) + back_m


@kernel
def _unbroken(q: Floats, knot: int, b: Floats, setback_m: Floats) -> bool:
    """Whether some fender is pressed at every moment from one knot to the next."""
    left, landed = 0.0, 1.0
    for fender in range(len(b)):
        before_m, after_m = _gaps_m(q, knot, b, setback_m, fender)
        if before_m < 0 and after_m < 0:
            return True
        if before_m < 0:
            left = max(left, before_m / (before_m - after_m))
        elif after_m < 0:
            landed = min(landed, before_m / (before_m - after_m))
    return landed < left


@kernel
def _touch(knots_s: Floats, q: Floats, knot: int, b: Floats, setback_m: Floats, out: Floats) -> None:
    """Record the fender that she reaches first after a knot, and her motion at that moment."""
    out[_FENDER], part = 0, 1.0
    for fender in range(len(b)):
        before_m, after_m = _gaps_m(q, knot, b, setback_m, fender)
        if after_m < 0 and max(before_m, 0.0) / (max(before_m, 0.0) - after_m) <= part:
            out[_FENDER], part = fender, max(before_m, 0.0) / (max(before_m, 0.0) - after_m)
    out[_TOUCH] = knots_s[knot] + part * (knots_s[knot + 1] - knots_s[knot])
    for dof in range(b.shape[1]):
        out[_POSITION + dof] = q[knot, dof] + part * (q[knot + 1, dof] - q[knot, dof])
        out[_VELOCITY + dof] = _rate(knots_s, q, knot, part, dof)


@kernel
def _land(
    knots_s: Floats, q: Floats, knot: int, b: Floats, setback_m: Floats, time_s: Floats, speed_m_s: Floats
) -> None:
    """Record each landing between this knot and the next, unless that fender has had a faster one."""
    for fender in range(len(b)):
        before_m, after_m = _gaps_m(q, knot, b, setback_m, fender)
        if after_m < 0 <= before_m:
            part, closing_m_s = before_m / (before_m - after_m), 0.0
            for dof in range(b.shape[1]):
                closing_m_s -= b[fender, dof] * _rate(knots_s, q, knot, part, dof)
            if math.isnan(speed_m_s[fender]) or closing_m_s > speed_m_s[fender]:
                time_s[fender] = knots_s[knot] + part * (knots_s[knot + 1] - knots_s[knot])
                speed_m_s[fender] = closing_m_s


@kernel
def _rate(knots_s: Floats, q: Floats, knot: int, part: float, dof: int) -> float:
    """q̇ at `part` of the way to the next knot. It is extrapolated from before, where the motion is smooth."""
    step_s, earlier_s = knots_s[knot + 1] - knots_s[knot], knots_s[knot] - knots_s[knot - 1]
    rate = (q[knot + 1, dof] - q[knot, dof]) / step_s
    earlier = (q[knot, dof] - q[knot - 1, dof]) / earlier_s
    return float(rate + (part - 0.5) * step_s * 2 / (step_s + earlier_s) * (rate - earlier))
