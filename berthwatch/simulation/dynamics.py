"""The equations of motion of a rigid ship in sway and yaw against her fenders.

    m ẍ + m_w ẅ = Q − c ẋ |ẋ| − Σ F_i l_i        ẅ = ω² (x − w) + 2 ζ ω (ẋ − ẇ)
    δ_i = y + a_i tan ψ − b_i        F_i = F(δ_i) (1 − h tanh(max(−δ̇_i, 0) / v_h))

x is the sway y (m) or the yaw ψ (rad), m its inertia (t, or t m²), Q the external load (kN, or kN m) and c
the quadratic drag. A part m_w of the added mass is at w, and follows through a spring and a damper of
frequency ω (rad/s) and damping ratio ζ: a retardation function with one resonance. Fender i lies a_i forward
of her centre of gravity, where her side is set back by b_i (m). δ_i is its deflection (m), F_i its reaction
(kN), h its hysteresis, and l_i = ∂δ_i/∂x.

Integration is by the leapfrog (Störmer–Verlet) method. No code is shared with the analysis, which this tests.

Cummins, "The impulse response function and ship motions", Schiffstechnik 9 (1962); Hairer, Lubich and Wanner,
Geometric Numerical Integration (2006).
"""

import math
from typing import NamedTuple

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel

ATMOSPHERE_KPA = 101.325
SPRING_BACK_M_S = 0.005  # v_h, by judgement: it smooths the change from loading to unloading

# The columns of a state, each a pair of sway and yaw. Sway is her straight side's advance past the
# fender line, abreast of her centre of gravity. The lagging water is coupled to her by a spring and a damper.
POSITION, SPEED, WATER_SPEED, STRETCH = 0, 2, 4, 6
STATE_SIZE = 8


class Body(NamedTuple):
    """Arrays hold sway, then yaw."""

    inertia: Floats
    lagging_inertia: Floats
    drag: Floats  # times the square of speed
    lag_rad_s: float
    lag_damping: float


class FenderLine(NamedTuple):
    """Arrays hold a value, or a curve, for each fender."""

    forward_m: Floats
    setback_m: Floats
    spacing_m: Floats
    force_kn: Floats
    absolute_kpa: Floats
    relief_kpa: Floats
    hysteresis: Floats


@kernel
def _reaction_kn(line: FenderLine, i: int, deflection_m: float, air: Floats, retained: Floats) -> float:
    grid_position = min(deflection_m / line.spacing_m[i], line.force_kn.shape[1] - 1.000001)
    j = int(grid_position)
    force_kn = line.force_kn[i, j] + (grid_position - j) * (line.force_kn[i, j + 1] - line.force_kn[i, j])
    rated_kpa = line.absolute_kpa[i, j] + (grid_position - j) * (
        line.absolute_kpa[i, j + 1] - line.absolute_kpa[i, j]
    )
    retained[i] = min(retained[i], line.relief_kpa[i] / (air[i] * rated_kpa))
    gauge_kpa = max(air[i] * retained[i] * rated_kpa - ATMOSPHERE_KPA, 0.0)
    return float(force_kn * gauge_kpa / (rated_kpa - ATMOSPHERE_KPA))


@kernel
def advance(
    states: Floats, loads: Floats, step_s: float, body: Body, line: FenderLine, air: Floats, retained: Floats
) -> None:
    """Fill `states` on from its first row, by the leapfrog method, whose energy does not drift.

    `loads` has the external force and moment for each step. `retained` is the share of each fender's
    `air` that its relief valve has not let out, and is updated.
    """
    for n in range(len(states) - 1):
        state, following = states[n], states[n + 1]
        sway_m = state[POSITION] + state[SPEED] * step_s / 2
        slope = math.tan(state[POSITION + 1] + state[SPEED + 1] * step_s / 2)
        force_kn, moment_kn_m = loads[n, 0], loads[n, 1]
        for i in range(len(line.forward_m)):
            deflection_m = sway_m + line.forward_m[i] * slope - line.setback_m[i]
            if deflection_m > 0:
                lever_m = line.forward_m[i] * (1 + slope**2)
                opening_m_s = max(-state[SPEED] - lever_m * state[SPEED + 1], 0.0)
                reaction_kn = _reaction_kn(line, i, deflection_m, air, retained)
                reaction_kn *= 1 - line.hysteresis[i] * math.tanh(opening_m_s / SPRING_BACK_M_S)
                force_kn -= reaction_kn
                moment_kn_m -= reaction_kn * lever_m
        for k in range(2):
            speed, water_speed, stretch = state[SPEED + k], state[WATER_SPEED + k], state[STRETCH + k]
            relaxing = body.lag_damping * body.lag_rad_s * step_s
            stretch = (stretch + (speed - water_speed) * step_s / 2) / (1 + relaxing)
            water_change = body.lag_rad_s**2 * stretch * step_s
            load = (moment_kn_m if k else force_kn) - body.drag[k] * speed * abs(speed)
            change = (load * step_s - body.lagging_inertia[k] * water_change) / body.inertia[k]
            following[POSITION + k] = state[POSITION + k] + (speed + change / 2) * step_s
            following[SPEED + k] = speed + change
            following[WATER_SPEED + k] = water_speed + water_change
            slip = following[SPEED + k] - following[WATER_SPEED + k]
            following[STRETCH + k] = stretch * (1 - relaxing) + slip * step_s / 2
