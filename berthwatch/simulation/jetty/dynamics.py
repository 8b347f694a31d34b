"""The equations of motion in sway, yaw, surge and roll, against fenders on flexible supports.

    m q̈ + Σ m_j ẇ_j = Q − c q̇ |q̇| − Σ F_i ∂t_i/∂q − Σ μ F_i tanh(u / v_f) ∂u/∂q̇
    ẇ_j = ω_j² r_j        ṙ_j = q̇ − w_j − 2 ζ_j ω_j r_j
    t_i = y + a_i tan ψ + z tan φ − b(a_i) − o_i        a_i = a_i0 − x        u = ẋ − B ψ̇ / 2

q is each of the sway y (m), the yaw ψ (rad), the surge x along the berth (m) and the roll φ (rad). m is its
inertia (t, or t m²), Q its external load (kN, or kN m) and c its quadratic drag. Roll also has a restoring
moment and linear damping. Mode j of the water has the velocity w_j and the stretch r_j: see `memory.py`.

t_i is the travel of the face of fender i (m). The fender lies a_i forward of her centre of gravity and z
above her roll axis, and its face lies o_i behind the fender line. b is the setback of her side and B her
beam. Her side slides along the fenders at u (m/s), with the friction coefficient μ.

    δ_i = t_i − s_i        s̈_i = Ω² (F_i / k_i − s_i) − 2 Z Ω ṡ_i
    F_i = F(δ_i, θ_i) f_v(1.5 δ̇_i) f_a(√(ψ² + φ²)) (1 − h η_i)        dη_i = −dδ_i / ℓ,  0 ≤ η_i ≤ 1
    θ̇_i = (n − 1) θ_i d ln p_T / dt − (θ_i − 1) / τ

δ_i is the fender's deflection and s_i its support's (m), whose stiffness is k_i (kN/m). F is the reaction of
`simulation/fenders.py` (kN), at the rubber's temperature. f_v and f_a are the maker's velocity and angle
factors. The maker's velocity is the first of a test that ends at rest, and is 1.5 times its mean over the
energy. θ_i is the absolute temperature of a pneumatic fender's air over the resting one, n the exponent of a
sudden compression, p_T the table's absolute pressure and τ the cooling time (s).

A fender loses the share h of its force over the first ℓ (m) of springing back. So as the ship draws off, a
support springs back first, and its fender stays compressed meanwhile.

Integration is by the semi-implicit Euler method, which is symplectic. No code is shared with the analysis.
"""

import math
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel
from berthwatch.simulation.dynamics import ATMOSPHERE_KPA, FenderLine
from berthwatch.simulation.jetty.memory import MODES

# By judgement. tests/simulation/test_jetty.py checks the balance of energy.
LONGEST_STEP_S = 0.005
REVERSAL_M = 0.003  # ℓ
SLIDING_M_S = 0.005  # v_f: it smooths the reversal of friction
SUPPORT_RAD_S, SUPPORT_DAMPING = 6.0, 0.2  # Ω and Z: a dolphin swings in about a second

INITIAL_OVER_MEAN_VELOCITY = 1.5
VELOCITY_GRID_M_S, ANGLE_GRID_DEG = 0.001, 0.1  # the spacing of the tabulated factors

# A ship's state has a column for each freedom, and these rows. The last two kinds have a row for each mode.
SWAY, YAW, SURGE, ROLL = range(4)
POSITION, SPEED, WATER_SPEED, STRETCH = 0, 1, 2, 2 + MODES
SHIP_STATE = 2 + 2 * MODES, 4
# The columns of a fender's state. RETAINED is the share of its air that the relief valve has not let out.
DEFLECTION, FORCE, SUPPORT, SUPPORT_SPEED, SPRUNG_BACK, WARMTH, RETAINED = range(7)
UNLOADED = 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0


class FloatingBody(NamedTuple):
    """Arrays hold each freedom. Those of the water hold sway and yaw, by mode."""

    inertia: Floats
    drag: Floats
    linear_damping: Floats
    restoring: Floats
    water_inertia: Floats
    water_rad_s: Floats
    water_damping: Floats
    station_m: Floats  # evenly spaced from stern to bow, forward of her centre of gravity
    setback_m: Floats  # at each station
    half_beam_m: float
    fender_height_m: float


class Structure(NamedTuple):
    """Arrays hold a value, or a curve, for each fender."""

    line: FenderLine
    offset_m: Floats
    compliance_m_kn: Floats  # of its support; zero if rigid
    velocity_factor: Floats
    angle_factor: Floats
    friction: float
    air_exponent: float
    cooling_s: float


@kernel
def _at(curve: Floats, position: float) -> float:
    """An evenly tabulated curve at a fractional index. It keeps its end values."""
    position = min(max(position, 0.0), len(curve) - 1.000001)
    j = int(position)
    return float(curve[j] + (position - j) * (curve[j + 1] - curve[j]))


@kernel
def _compress(structure: Structure, i: int, fender: Floats, deflection_m: float, air: float) -> float:
    """Bring a fender's deflection and air up to date, and give its reaction before the factors."""
    line = structure.line
    rated_kpa = _at(line.absolute_kpa[i], deflection_m / line.spacing_m[i])
    before_kpa = _at(line.absolute_kpa[i], fender[DEFLECTION] / line.spacing_m[i])
    fender[WARMTH] *= (rated_kpa / before_kpa) ** (structure.air_exponent - 1)
    sprung_back = fender[SPRUNG_BACK] + (fender[DEFLECTION] - deflection_m) / REVERSAL_M
    fender[SPRUNG_BACK], fender[DEFLECTION] = min(max(sprung_back, 0.0), 1.0), deflection_m
    shut_kpa = air * fender[WARMTH] * rated_kpa
    fender[RETAINED] = min(fender[RETAINED], line.relief_kpa[i] / shut_kpa)
    share = max(fender[RETAINED] * shut_kpa - ATMOSPHERE_KPA, 0.0) / (rated_kpa - ATMOSPHERE_KPA)
    return float(_at(line.force_kn[i], deflection_m / line.spacing_m[i]) * share) if deflection_m else 0.0


@kernel
def _add_fender_loads(
    ship: Floats, fenders: Floats, load: Floats, body: FloatingBody, structure: Structure, air: Floats
) -> None:
    position, speed = ship[POSITION], ship[SPEED]
    slope, heel = math.tan(position[YAW]), math.tan(position[ROLL])
    angle_deg = math.degrees(math.hypot(position[YAW], position[ROLL]))
    sliding = structure.friction * math.tanh((speed[SURGE] - body.half_beam_m * speed[YAW]) / SLIDING_M_S)
    spacing_m = body.station_m[1] - body.station_m[0]
    for i in range(len(fenders)):
        fender, forward_m = fenders[i], structure.line.forward_m[i] - position[SURGE]
        station = (forward_m - body.station_m[0]) / spacing_m
        travel_m, taper = -math.inf, 0.0
        if 0 <= station < len(body.station_m) - 1:
            taper = (body.setback_m[int(station) + 1] - body.setback_m[int(station)]) / spacing_m
            travel_m = position[SWAY] + forward_m * slope + body.fender_height_m * heel
            travel_m -= _at(body.setback_m, station) + structure.offset_m[i]
        force_kn = _compress(structure, i, fender, max(travel_m - fender[SUPPORT], 0.0), air[i])
        levers = 1.0, forward_m * (1 + slope**2), taper - slope, body.fender_height_m * (1 + heel**2)
        closing_m_s = 0.0
        for k in range(4):
            closing_m_s += levers[k] * speed[k]
        rate_m_s = INITIAL_OVER_MEAN_VELOCITY * (closing_m_s - fender[SUPPORT_SPEED])
        force_kn *= _at(structure.velocity_factor[i], rate_m_s / VELOCITY_GRID_M_S)
        force_kn *= _at(structure.angle_factor[i], angle_deg / ANGLE_GRID_DEG)
        force_kn *= 1 - structure.line.hysteresis[i] * fender[SPRUNG_BACK]
        fender[FORCE] = force_kn
        for k in range(4):
            load[k] -= force_kn * levers[k]
        load[SURGE] -= force_kn * sliding
        load[YAW] += force_kn * sliding * body.half_beam_m


@kernel
def _accelerate(ship: Floats, load: Floats, step_s: float, body: FloatingBody) -> None:
    for k in range(2):
        for j in range(MODES):
            rad_s, slip = body.water_rad_s[k, j], ship[SPEED, k] - ship[WATER_SPEED + j, k]
            stretch = ship[STRETCH + j, k] + slip * step_s
            stretch /= 1 + 2 * body.water_damping[k, j] * rad_s * step_s
            ship[STRETCH + j, k] = stretch
            ship[WATER_SPEED + j, k] += rad_s**2 * stretch * step_s
            load[k] -= body.water_inertia[k, j] * rad_s**2 * stretch
    for k in range(4):
        speed = ship[SPEED, k]
        resistance = (body.drag[k] * abs(speed) + body.linear_damping[k]) * speed
        resistance += body.restoring[k] * ship[POSITION, k]
        ship[SPEED, k] += (load[k] - resistance) / body.inertia[k] * step_s


@kernel
def _step(
    ship: Floats,
    fenders: Floats,
    load: Floats,
    step_s: float,
    body: FloatingBody,
    structure: Structure,
    air: Floats,
) -> None:
    for k in range(4):
        ship[POSITION, k] += ship[SPEED, k] * step_s
    for fender in fenders:
        fender[SUPPORT] += fender[SUPPORT_SPEED] * step_s
        fender[WARMTH] = 1 + (fender[WARMTH] - 1) / (1 + step_s / structure.cooling_s)
    _add_fender_loads(ship, fenders, load, body, structure, air)
    _accelerate(ship, load, step_s, body)
    for i, fender in enumerate(fenders):
        pull_m_s = SUPPORT_RAD_S * (fender[FORCE] * structure.compliance_m_kn[i] - fender[SUPPORT])
        pull_m_s -= 2 * SUPPORT_DAMPING * fender[SUPPORT_SPEED]
        fender[SUPPORT_SPEED] += SUPPORT_RAD_S * pull_m_s * step_s


@kernel
def advance(
    ship: Floats,
    fenders: Floats,
    loads: Floats,
    period_s: float,
    body: FloatingBody,
    structure: Structure,
    air: Floats,
) -> None:
    """Fill the histories `ship` and `fenders` on from their first rows, which are `period_s` apart.

    `loads` has the external loads for each period, and `air` each fender's resting pressure over the rated
    one.
    """
    steps, load = math.ceil(period_s / LONGEST_STEP_S), np.empty(4)
    for n in range(len(ship) - 1):
        for row, column in np.ndindex(SHIP_STATE):
            ship[n + 1, row, column] = ship[n, row, column]
        for row, column in np.ndindex(fenders[n].shape):
            fenders[n + 1, row, column] = fenders[n, row, column]
        for _ in range(steps):
            for k in range(4):
                load[k] = loads[n, k]
            _step(ship[n + 1], fenders[n + 1], load, period_s / steps, body, structure, air)
