"""The outside push: whatever acceleration the fenders and the water leave unexplained."""

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.physics import DRAG, HELD_DRAG, HELD_YAW_DRAG, MASS, SQUARE_DRAG, YAW_DRAG
from berthwatch.processing.jit import kernel


@kernel
def apply_stencil(stencil: Floats, motion: Floats, out: Floats) -> None:
    for knot in range(len(stencil)):
        for axis in range(2):
            for i in range(3):
                out[knot, axis] += stencil[knot, i] * motion[knot + i, axis]


@kernel
def add_water(
    velocity: Floats,
    constants: Floats,
    held: Floats,
    waves: Floats,
    push: Floats,
    by_motion: Floats,
    by_constants: Floats,
) -> None:
    """Add drag and swell to a push and its derivatives, laid out as for `fender_push`."""
    count = waves.shape[1]
    for knot in range(len(velocity)):
        sway, yaw = velocity[knot, 0], velocity[knot, 1]
        by_constants[knot, 0, DRAG] = -sway
        by_constants[knot, 0, SQUARE_DRAG] = -sway * abs(sway)
        by_constants[knot, 0, HELD_DRAG] = -sway * held[knot]
        by_constants[knot, 1, YAW_DRAG] = -yaw
        by_constants[knot, 1, HELD_YAW_DRAG] = -yaw * held[knot]
        by_motion[knot, 0, 2] -= constants[DRAG] + constants[HELD_DRAG] * held[knot]
        by_motion[knot, 0, 2] -= 2 * constants[SQUARE_DRAG] * abs(sway)
        by_motion[knot, 1, 3] -= constants[YAW_DRAG] + constants[HELD_YAW_DRAG] * held[knot]
        for axis in range(2):
            for place in range(DRAG, MASS):
                push[knot, axis] += by_constants[knot, axis, place] * constants[place]
            for wave in range(count):
                place = len(constants) - (2 - axis) * count + wave
                by_constants[knot, axis, place] = waves[knot, wave]
                push[knot, axis] += waves[knot, wave] * constants[place]


@kernel
def chain_to_knots(rate: Floats, acceleration: Floats, by_motion: Floats, by_knots: Floats) -> None:
    """The derivatives of acceleration less a push, by the sway and yaw of a knot and its two neighbours."""
    for knot in range(len(rate)):
        for axis in range(2):
            for other in range(2):
                by_knots[knot, axis, 2 + other] = -by_motion[knot, axis, other]
                for i in range(3):
                    by_knots[knot, axis, 2 * i + other] -= rate[knot, i] * by_motion[knot, axis, 2 + other]
            for i in range(3):
                by_knots[knot, axis, 2 * i + axis] += acceleration[knot, i]


@kernel
def wander_rows(
    outside: Floats,
    by_knots: Floats,
    explained_by_constants: Floats,
    weight: Floats,
    misfit: Floats,
    band: Floats,
    border: Floats,
) -> None:
    """Equations for the weighted change of the outside push from each knot to the next."""
    for knot in range(len(weight)):
        for axis in range(2):
            row = 2 * knot + axis
            misfit[row] = weight[knot] * (outside[knot + 1, axis] - outside[knot, axis])
            for i in range(6):
                band[row, i] -= weight[knot] * by_knots[knot, axis, i]
                band[row, i + 2] += weight[knot] * by_knots[knot + 1, axis, i]
            for c in range(border.shape[1]):
                change = explained_by_constants[knot + 1, axis, c] - explained_by_constants[knot, axis, c]
                border[row, c] = -weight[knot] * change
