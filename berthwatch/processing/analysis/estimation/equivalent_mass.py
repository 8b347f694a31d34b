"""The equivalent added mass: the constant Cm that a designer puts into the formula.

Real water has no single added mass, since its reaction depends on the history of the motion (Cummins, 1962).
The equivalent one gives the fenders the same first peak of energy, from the same motion at the touch and the
same outside forces, with the radius of gyration (0.19 Cb + 0.11) L of PIANC WG33 4.2.4. So

    q̈ = M(Cm)⁻¹ Σ b F(δ) + a m / (Cm × displacement)

is integrated from the touch by the semi-implicit Euler method, and Cm is found by the secant method on the
logarithms. m is the fitted virtual mass (t), and a the acceleration from outside forces (m/s²).

The readings cannot tell the water's memory from tugs that change their push during the impact. So Cm is found
twice: with the push that she had before the touch, and with all that the fit could not put down to the
fenders. Memory resists her early in an impact, which makes the second too high. Tugs that push her in make
the first too high. So the lower of the two is given, and its interval allows for the other cause.

An error ε in the energy is one of ε / (d ln E / d ln Cm) in Cm. That is large where tugs, and not her own
motion, supply most of the energy.
"""

import math
from typing import NamedTuple

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity
from berthwatch.model.tonnage import SEA_WATER_T_M3
from berthwatch.processing.analysis.arrays import Ints, first_peak
from berthwatch.processing.analysis.estimation.intervals import reaching, summarise
from berthwatch.processing.analysis.estimation.posterior import ImpactDraws, force_and_energy
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.forces.drag import usual_drag_m_s2
from berthwatch.processing.analysis.models.headway import project_with_advance
from berthwatch.processing.analysis.models.rigid_body import DOF, INERTIA, SWAY, lever_m, mobility
from berthwatch.processing.design.energy import gyration_radius_m
from berthwatch.processing.jit import kernel

_USUAL_BLOCK = 0.8  # WG33 table 4.2.2, for bulk carriers and tankers; used where her dimensions are unknown
# By judgement, checked by benchmarks.accuracy.
_DRAWS = 40
_MEMORY_SHARE = 0.15  # a 95 % bound on the error of taking her added mass as the same in sway and in yaw
_HIDDEN_MEMORY_TIMES = 1.4  # by which memory may raise the second Cm, unseen beside the tugs' push
_BEFORE_S = 12.0  # over which her push before the touch is averaged
_PEAK_DROP = 0.98  # a peak is over once the energy has fallen below this share of it
_LEAST_PEAK_SHARE = 0.02  # of the impact's greatest energy
_STEPS_TO_PEAK, _MOST_STEPS = 60, 400
_SECANT_STEPS, _LOG_TOLERANCE, _SLOPE_RANGE = 6, 0.005, (0.15, 2.0)


def equivalent_added_mass(fit: Smoother, draws: ImpactDraws, call: Call, share: float) -> Quantity | None:
    """`share` bounds the error of the tables and her displacement. None if no approach was fitted."""
    touch_s, (peak_s, peak_share) = float(np.median(draws.touch_s)), _first_peak(fit, draws)
    if not call.displacement_t or not fit.problem.knots_s[1] < touch_s < peak_s:
        return None
    time_s = touch_s + (peak_s - touch_s) / _STEPS_TO_PEAK * np.arange(_MOST_STEPS)
    pushes = _outside_pushes(fit, touch_s)
    held, fitted = (_solved(fit, draws, call, push, time_s, peak_share) for push in pushes)
    held_t, fitted_t = (float(np.median(each.mass_t)) for each in (held, fitted))
    lower = held if held_t < fitted_t else fitted
    share = math.hypot(share, _MEMORY_SHARE / min(float(np.median(lower.sensitivity)), 1.0))
    figure = summarise(lower.mass_t / call.displacement_t, share)
    if held_t < fitted_t:  # the tugs may have eased off
        return reaching(figure, fitted_t / call.displacement_t)
    return reaching(figure, (figure.low or 0.0) / min(held_t / fitted_t, _HIDDEN_MEMORY_TIMES))


class _Masses(NamedTuple):
    mass_t: Floats
    sensitivity: Floats  # d ln E / d ln m


def _outside_pushes(fit: Smoother, touch_s: float) -> tuple[Floats, Floats]:
    """a at each inner knot: held as before the touch but for drag and swell, and as fitted."""
    problem, state, inner_s = fit.problem, fit.state, fit.problem.knots_s[1:-1]
    fitted, varying = fit.outside_acceleration, fit.swell_acceleration
    varying[:, SWAY] += usual_drag_m_s2(problem.ship, state.velocity[:, SWAY])
    after = int(np.searchsorted(inner_s, touch_s))
    before = slice(min(int(np.searchsorted(inner_s, touch_s - _BEFORE_S)), after - 1), after)
    held = varying + np.average((fitted - varying)[before], 0, np.gradient(inner_s)[before])
    return held, fitted


def _solved(
    fit: Smoother, draws: ImpactDraws, call: Call, push: Floats, time_s: Floats, peak_share: float
) -> _Masses:
    problem, layout, ship = fit.problem, fit.model.layout, fit.problem.ship
    some = np.linspace(0, len(draws.theta) - 1, _DRAWS).astype(np.int64)
    theta, out = draws.theta[some], np.empty((2, _DRAWS))
    theta[:, layout["log_gyration"]] = math.log(_gyration_m(call, ship.length_m) / lever_m(ship))
    setbacks_m = theta[:, fit.model.fender_setbacks].copy()
    _solve(
        draws.tables,
        (draws.position[some], draws.velocity[some], setbacks_m, draws.overloads_kn_m[some]),
        (theta, layout.indices(*INERTIA)),
        theta[:, layout["log_mass"][fit.impact[draws.knot]]].copy(),
        np.column_stack([np.interp(time_s, problem.knots_s[1:-1], each) for each in push.T]),
        time_s[1] - time_s[0],
        peak_share * draws.energy_kj[some],
        out,
    )
    return _Masses(np.exp(out[0]), out[1])


def _gyration_m(call: Call, length_m: float) -> float:
    block = _USUAL_BLOCK
    if call.displacement_t and call.length_m and call.beam_m and call.draught_m:
        block = call.displacement_t / (call.length_m * call.beam_m * call.draught_m * SEA_WATER_T_M3)
    return gyration_radius_m(length_m, block)


def _first_peak(fit: Smoother, draws: ImpactDraws) -> tuple[float, float]:
    """Its time, and its share of the impact's greatest energy."""
    knots_s = fit.problem.knots_s
    during = (knots_s >= np.median(draws.touch_s)) & (knots_s <= np.median(draws.end_s))
    depths_m = np.maximum(fit.deflection_m[during], 0).T
    energy_kj = np.sum(
        [each.energy_kj(m) for each, m in zip(draws.curves, depths_m, strict=True) if m.any()], axis=0
    )
    if not energy_kj.any():
        return -np.inf, 0.0
    peak = first_peak(energy_kj, _PEAK_DROP, _LEAST_PEAK_SHARE)
    return float(knots_s[during][peak]), float(energy_kj[peak] / energy_kj.max())


@kernel
def _solve(
    fenders: tuple[Floats, Floats, Floats, Floats],
    starts: tuple[Floats, Floats, Floats, Floats],
    inertia: tuple[Floats, Ints],
    fitted_log_mass: Floats,
    outside: Floats,
    step_s: float,
    goal_kj: Floats,
    out: Floats,
) -> None:
    """The rows of `out` get ln m, and d ln E / d ln m there."""
    for draw in range(len(goal_kj)):
        start = starts[0][draw], starts[1][draw], starts[2][draw], starts[3][draw]
        x, last_x, last_error, slope = fitted_log_mass[draw], 0.0, 0.0, 1.0
        for step in range(_SECANT_STEPS):
            ship = inertia[0][draw], inertia[1], x, math.exp(fitted_log_mass[draw] - x)
            peak_kj = _first_peak_kj(fenders, start, ship, outside, step_s, _LEAST_PEAK_SHARE * goal_kj[draw])
            error = math.log(max(peak_kj / goal_kj[draw], 1e-3))
            if step:
                slope = min(max((error - last_error) / (x - last_x), _SLOPE_RANGE[0]), _SLOPE_RANGE[1])
            last_x, last_error, x = x, error, x - min(max(error / slope, -1.0), 1.0)
            if abs(error) < _LOG_TOLERANCE:
                break
        out[0, draw], out[1, draw] = x, slope


@kernel
def _first_peak_kj(
    fenders: tuple[Floats, Floats, Floats, Floats],
    start: tuple[Floats, Floats, Floats, Floats],
    ship: tuple[Floats, Ints, float, float],
    outside: Floats,
    step_s: float,
    least_kj: float,
) -> float:
    (theta, inertia, log_mass, outside_times), b = ship, fenders[0]
    q, rate, per_kn = np.empty((1, len(start[0]))), start[1].copy(), np.zeros((1 + len(inertia), DOF))
    q[0], most_kj = start[0], 0.0
    for step in range(len(outside)):
        energy_kj = 0.0
        for fender in range(len(b)):
            depth_m = -project_with_advance(b, fender, q, 0) - start[2][fender]
            if depth_m > 0:
                force_kn, own_kj = force_and_energy(fenders, fender, depth_m, start[3][fender])
                energy_kj += own_kj
                mobility(theta, inertia, log_mass, b[fender], per_kn)
                for dof in range(DOF):
                    rate[dof] += step_s * per_kn[0, dof] * force_kn
        most_kj = max(most_kj, energy_kj)
        if energy_kj < _PEAK_DROP * most_kj and most_kj > least_kj:
            break
        for dof in range(DOF):
            rate[dof] += step_s * outside_times * outside[step, dof]
        for dof in range(len(rate)):
            q[0, dof] += step_s * rate[dof]
    return most_kj
