"""A rigid ship in sway and yaw, and what her sensors would read, with every derivative.

Her straight side lies `sway + yaw * lever` metres off the fender line. A lever is a distance along the
berth from midships, in quarters of her length, so that both parts of the motion are of one size.
"""

import math

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.banded import WIDTH
from berthwatch.processing.analysis.runs import Ints
from berthwatch.processing.jit import kernel

# Places among the constants of a fit. Masses, radius and overload stiffness are logarithms.
CG, GYRATION, HYSTERESIS, HELD_HYSTERESIS, OVERLOAD = range(5)
DRAG, SQUARE_DRAG, YAW_DRAG, HELD_DRAG, HELD_YAW_DRAG, MASS = range(5, 11)
MASSES = 6  # the first impacts each have their own; later ones share the last
SETBACK = MASS + MASSES  # of the hull at each beam and fender; then three for each sensor
REST, GAIN, LAG = range(3)

CURVE_STEPS = 256


@kernel
def look_up(curves: Floats, row: int, share: float) -> tuple[float, float]:
    """A curve and its slope at a share of rated deflection. It runs straight on beyond its table."""
    step = int(min(max(share, 0.0) * CURVE_STEPS, CURVE_STEPS - 1.0))
    slope = (curves[row, step + 1] - curves[row, step]) * CURVE_STEPS
    return curves[row, step] + slope * (share - step / CURVE_STEPS), slope


@kernel
def add_readings(
    knots_s: Floats,
    motion: Floats,
    constants: Floats,
    places: Ints,
    scales: Floats,
    curves: Floats,
    readings: Floats,
    tail: float,
    residual: Floats,
    band: Floats,
    border: Floats,
    corner: Floats,
    work: Floats,
) -> float:
    """Add each reading to the normal equations, and return their cost by a Student distribution.

    A row of `readings` is time, value and 1 / noise. For each sensor, `places` holds its first reading, the
    one after its last, and the places of its setback and its own constants; `scales` holds its lever, its
    fender's rated deflection (0 if it reads the gap itself), and the value from which it is saturated.
    """
    cost, last = 0.0, len(constants)
    for sensor in range(len(places)):
        setback, own = places[sensor, 2], places[sensor, 3]
        lever, rated_m, ceiling = scales[sensor, 0], scales[sensor, 1], scales[sensor, 2]
        knot = 0
        for row in range(places[sensor, 0], places[sensor, 1]):
            time_s = readings[row, 0] + constants[own + LAG]
            while knot + 4 < len(knots_s) and knots_s[knot + 2] <= time_s:
                knot += 1
            gap_m, speed_m_s = _interpolate(knots_s, motion, knot, time_s, lever, work)
            gap_m += constants[setback]
            rise, slope = gap_m, 1.0
            if rated_m > 0:
                rise, slope = look_up(curves, sensor, -gap_m / rated_m) if gap_m < 0 else (0.0, 0.0)
                slope /= -rated_m
            gain = 1 + constants[own + GAIN]
            miss = constants[own + REST] + gain * rise - min(readings[row, 1], ceiling)
            held = readings[row, 1] >= ceiling and miss > 0
            residual[row] = 0.0 if held else miss
            if held or readings[row, 2] == 0:
                continue
            square = (miss * readings[row, 2]) ** 2
            cost += (tail + 1) / 2 * math.log(1 + square / tail)
            weight = (tail + 1) / (tail + square) * readings[row, 2] ** 2
            if slope == 0 and rise == 0:
                corner[own + REST, own + REST] += weight
                corner[own + REST, last] += weight * miss
                continue
            slope *= gain
            columns = (setback, own + REST, own + GAIN, own + LAG, last)
            values = (slope, 1.0, rise, slope * speed_m_s, miss)
            for i in range(WIDTH):
                pull = weight * slope * work[i]
                for j in range(i, WIDTH):
                    band[2 * knot + i, j - i] += pull * slope * work[j]
                for c in range(5):
                    border[2 * knot + i, columns[c]] += pull * values[c]
            for c in range(4):
                for d in range(5):
                    corner[columns[c], columns[d]] += weight * values[c] * values[d]
    return cost


@kernel
def _interpolate(
    knots_s: Floats, motion: Floats, knot: int, time_s: float, lever: float, weights: Floats
) -> tuple[float, float]:
    """The gap and its rate from a cubic through four knots, leaving the weight of each unknown."""
    gap_m = speed_m_s = 0.0
    for i in range(4):
        at = knots_s[knot + i]
        a, b, c = knots_s[knot + (i + 1) % 4], knots_s[knot + (i + 2) % 4], knots_s[knot + (i + 3) % 4]
        scale = 1 / ((at - a) * (at - b) * (at - c))
        a, b, c = time_s - a, time_s - b, time_s - c
        weights[2 * i] = a * b * c * scale
        weights[2 * i + 1] = weights[2 * i] * lever
        here_m = motion[knot + i, 0] + motion[knot + i, 1] * lever
        gap_m += weights[2 * i] * here_m
        speed_m_s += (a * b + a * c + b * c) * scale * here_m
    return gap_m, speed_m_s


@kernel
def fender_push(
    motion: Floats,
    velocity: Floats,
    constants: Floats,
    mass_places: Ints,
    held: Floats,
    first_setback: int,
    fenders: Floats,
    curve_rows: Ints,
    curves: Floats,
    overloads_kn_m: Floats,
    creep_m_s: float,
    push: Floats,
    by_motion: Floats,
    by_constants: Floats,
) -> None:
    """The acceleration in sway and yaw that the fenders give her at each knot.

    A row of `fenders` is lever and rated deflection. `by_motion` gets the
    derivatives by sway, yaw and their rates. The force falls by the hysteresis as her speed away
    from a fender passes `creep_m_s`.
    """
    cg, turning = constants[CG], math.exp(-2 * constants[GYRATION])
    for knot in range(len(motion)):
        hysteresis = constants[HYSTERESIS] + held[knot] * constants[HELD_HYSTERESIS]
        for fender in range(len(fenders)):
            lever, rated_m = fenders[fender, 0], fenders[fender, 1]
            deflection_m = -motion[knot, 0] - motion[knot, 1] * lever - constants[first_setback + fender]
            if deflection_m <= 0:
                continue
            curve = curve_rows[knot, fender]
            table_kn, stiffness = look_up(curves, curve, min(deflection_m / rated_m, 1.0))
            stiffness, extra_kn = stiffness / rated_m, 0.0
            if deflection_m > rated_m:
                stiffness = overloads_kn_m[curve] * math.exp(constants[OVERLOAD])
                extra_kn = stiffness * (deflection_m - rated_m)
            leaving = (velocity[knot, 0] + velocity[knot, 1] * lever) / creep_m_s
            turn = math.tanh(leaving)
            kept = 1 - hysteresis * (1 + turn) / 2
            loading_kn = table_kn + extra_kn
            damping = -loading_kn * hysteresis * (1 - turn**2) / (2 * creep_m_s)
            mobility = math.exp(-constants[mass_places[knot]])
            spin = mobility * (lever - cg) * turning
            for axis in range(2):
                per_kn = spin if axis else mobility - cg * spin
                push[knot, axis] += per_kn * kept * loading_kn
                by_motion[knot, axis, 0] -= per_kn * kept * stiffness
                by_motion[knot, axis, 1] -= per_kn * kept * stiffness * lever
                by_motion[knot, axis, 2] += per_kn * damping
                by_motion[knot, axis, 3] += per_kn * damping * lever
                by_cg = -mobility * turning if axis else cg * mobility * turning - spin
                by_constants[knot, axis, CG] += by_cg * kept * loading_kn
                by_constants[knot, axis, GYRATION] += 2 * spin * (-1 if axis else cg) * kept * loading_kn
                by_constants[knot, axis, HYSTERESIS] -= per_kn * loading_kn * (1 + turn) / 2
                by_constants[knot, axis, HELD_HYSTERESIS] -= held[knot] * per_kn * loading_kn * (1 + turn) / 2
                by_constants[knot, axis, OVERLOAD] += per_kn * kept * extra_kn
                by_constants[knot, axis, mass_places[knot]] -= per_kn * kept * loading_kn
                by_constants[knot, axis, first_setback + fender] -= per_kn * kept * stiffness
