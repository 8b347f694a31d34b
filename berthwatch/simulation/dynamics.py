"""A rigid ship in sway and yaw against her fenders. Units are tonnes, kN, metres and radians.

This shares no code with the analysis, which it is there to test.
"""

import math
from typing import NamedTuple

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel

ATMOSPHERE_KPA = 101.325
SPRING_BACK_M_S = 0.005  # a fender opening faster than this shows all its hysteresis

# The columns of a state, each a pair of sway and yaw. Sway is her straight side's advance past the
# fender line, abreast of her centre of gravity. The lagging water hangs on her by a spring and a damper.
PLACE, SPEED, WATER_SPEED, STRETCH = 0, 2, 4, 6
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
def _reaction_kn(line: FenderLine, i: int, deflection_m: float, air: Floats, kept: Floats) -> float:
    place = min(deflection_m / line.spacing_m[i], line.force_kn.shape[1] - 1.000001)
    j = int(place)
    force_kn = line.force_kn[i, j] + (place - j) * (line.force_kn[i, j + 1] - line.force_kn[i, j])
    rated_kpa = line.absolute_kpa[i, j] + (place - j) * (
        line.absolute_kpa[i, j + 1] - line.absolute_kpa[i, j]
    )
    kept[i] = min(kept[i], line.relief_kpa[i] / (air[i] * rated_kpa))
    gauge_kpa = max(air[i] * kept[i] * rated_kpa - ATMOSPHERE_KPA, 0.0)
    return float(force_kn * gauge_kpa / (rated_kpa - ATMOSPHERE_KPA))


@kernel
def advance(
    states: Floats, loads: Floats, step_s: float, body: Body, line: FenderLine, air: Floats, kept: Floats
) -> None:
    """Fill `states` on from its first row, by the leapfrog rule, which neither makes nor loses energy.

    `loads` has the outside force and moment for each step. `kept` is the share of each fender's
    `air` that its relief valve has not let out, and is updated.
    """
    for n in range(len(states) - 1):
        now, then = states[n], states[n + 1]
        sway_m = now[PLACE] + now[SPEED] * step_s / 2
        slope = math.tan(now[PLACE + 1] + now[SPEED + 1] * step_s / 2)
        force_kn, moment_kn_m = loads[n, 0], loads[n, 1]
        for i in range(len(line.forward_m)):
            deflection_m = sway_m + line.forward_m[i] * slope - line.setback_m[i]
            if deflection_m > 0:
                lever_m = line.forward_m[i] * (1 + slope**2)
                opening_m_s = max(-now[SPEED] - lever_m * now[SPEED + 1], 0.0)
                reaction_kn = _reaction_kn(line, i, deflection_m, air, kept)
                reaction_kn *= 1 - line.hysteresis[i] * math.tanh(opening_m_s / SPRING_BACK_M_S)
                force_kn -= reaction_kn
                moment_kn_m -= reaction_kn * lever_m
        for k in range(2):
            speed, water_speed, stretch = now[SPEED + k], now[WATER_SPEED + k], now[STRETCH + k]
            relaxing = body.lag_damping * body.lag_rad_s * step_s
            stretch = (stretch + (speed - water_speed) * step_s / 2) / (1 + relaxing)
            water_gain = body.lag_rad_s**2 * stretch * step_s
            load = (moment_kn_m if k else force_kn) - body.drag[k] * speed * abs(speed)
            gain = (load * step_s - body.lagging_inertia[k] * water_gain) / body.inertia[k]
            then[PLACE + k] = now[PLACE + k] + (speed + gain / 2) * step_s
            then[SPEED + k] = speed + gain
            then[WATER_SPEED + k] = water_speed + water_gain
            slip = then[SPEED + k] - then[WATER_SPEED + k]
            then[STRETCH + k] = stretch * (1 - relaxing) + slip * step_s / 2
