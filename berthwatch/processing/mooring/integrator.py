"""Cummins's equation of motion (WG33 equation 4.5.1.1), integrated by the velocity Verlet method:

    (M + A∞) q̈ + ∫ K(t − τ) q̇(τ) dτ + B q̇ + D |q̇| q̇ + C q = F(t) + G(q)

M is her mass matrix, A∞ the added mass at infinite frequency, K the retardation functions, B and D linear and
quadratic viscous damping, C the hydrostatic stiffness, F the force of the weather, and G that of lines and
fenders.

F and the integral vary slowly, so they are sampled every Δ seconds and interpolated over the shorter steps
that G needs. By the trapezoidal rule the integral at sample n is ½ Δ K₀ q̇ₙ + Hₙ, with Hₙ = Δ Σ Kₖ q̇ₙ₋ₖ over
k ≥ 1. The first term joins B. Hₙ₊₁ is already known at sample n.

Cummins, "The impulse response function and ship motions", Schiffstechnik 9 (1962).
"""

from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel
from berthwatch.processing.mooring.restraints import Records, restraint_force

HELD, BROKE_AWAY, DIVERGED = range(3)


class Dynamics(NamedTuple):
    """The constant terms of the equation."""

    inverse_mass: Floats  # (M + A∞)⁻¹
    damping: Floats  # B + ½ Δ K₀
    drag: Floats  # the diagonal of D
    stiffness: Floats  # C
    memory: Floats  # the matrices Δ Kₖ side by side, from the last k down to 1
    sample_s: float  # Δ
    steps: int  # in each sample
    reach: Floats  # the largest |q| at which the model holds


class MooringTrace(NamedTuple):
    """What a run writes: a row for each sample, and the extremes over all steps."""

    position: Floats
    velocity: Floats
    load_kn: Floats  # each line, then each fender
    extremes: Floats  # the lowest q, and the highest


@kernel
def integrate(
    ship: Dynamics, lines: Records, fenders: Records, weather: Floats, rise_m: Floats, trace: MooringTrace
) -> tuple[int, int, float]:
    """Run from the first row of `trace`. `weather` and `rise_m` hold F and the tide at each sample.

    Returns how the run ended, the number of rows written, and the fenders' highest total reaction.
    """
    inverse_mass, damping, drag, stiffness, memory, sample_s, steps, reach = ship
    step_s, extremes = sample_s / steps, trace.extremes
    q, v = trace.position[0].copy(), trace.velocity[0].copy()
    force, acceleration, predicted = np.zeros(6), np.zeros(6), np.zeros(6)
    before, after = np.zeros(6), weather[0].copy()  # F − H at the samples on either side
    peak_kn = restraint_force(q, rise_m[0], lines, fenders, False, force)
    _accelerate(inverse_mass, damping, drag, stiffness, q, v, after, after, 0.0, force, acceleration)
    _record(trace, 0, q, v, lines, fenders)
    for sample in range(1, len(weather)):
        for i in range(6):
            before[i], after[i] = after[i], weather[sample, i]
        _subtract_memory(memory, trace.velocity, sample, after)
        for step in range(1, steps + 1):
            part = step / steps
            for i in range(6):
                v[i] += acceleration[i] * step_s / 2
                q[i] += v[i] * step_s
                predicted[i] = v[i] + acceleration[i] * step_s / 2
                extremes[0, i], extremes[1, i] = min(extremes[0, i], q[i]), max(extremes[1, i], q[i])
            tide_m = rise_m[sample - 1] + part * (rise_m[sample] - rise_m[sample - 1])
            peak_kn = max(peak_kn, restraint_force(q, tide_m, lines, fenders, True, force))
            _accelerate(
                inverse_mass, damping, drag, stiffness, q, predicted, before, after, part, force, acceleration
            )
            for i in range(6):
                v[i] += acceleration[i] * step_s / 2
        ending = ending_at(q, reach)
        if ending != HELD:
            return ending, sample, peak_kn
        _record(trace, sample, q, v, lines, fenders)
    return HELD, len(weather), peak_kn


@kernel
def ending_at(q: Floats, reach: Floats) -> int:
    """Beyond `reach` in heave, roll or pitch the model fails. In the others she has left the berth."""
    if not (abs(q[2]) < reach[2] and abs(q[3]) < reach[3] and abs(q[4]) < reach[4]):  # also if not a number
        return DIVERGED
    return HELD if abs(q[0]) < reach[0] and abs(q[1]) < reach[1] and abs(q[5]) < reach[5] else BROKE_AWAY


@kernel
def _accelerate(
    inverse_mass: Floats,
    damping: Floats,
    drag: Floats,
    stiffness: Floats,
    q: Floats,
    v: Floats,
    before: Floats,
    after: Floats,
    part: float,
    force: Floats,
    acceleration: Floats,
) -> None:
    """Add the other terms to G, which `force` holds, and solve for the acceleration."""
    for i in range(6):
        total = force[i] + before[i] + part * (after[i] - before[i]) - drag[i] * abs(v[i]) * v[i]
        for j in range(6):
            total -= damping[i, j] * v[j] + stiffness[i, j] * q[j]
        force[i] = total
    for i in range(6):
        total = 0.0
        for j in range(6):
            total += inverse_mass[i, j] * force[j]
        acceleration[i] = total


@kernel
def _subtract_memory(memory: Floats, velocity: Floats, sample: int, force: Floats) -> None:
    """Subtract H at this sample."""
    count = min(memory.shape[1], 6 * sample)
    recent = velocity.ravel()[6 * sample - count : 6 * sample]
    for i in range(6):
        force[i] -= np.dot(memory[i][-count:], recent)


@kernel
def _record(trace: MooringTrace, sample: int, q: Floats, v: Floats, lines: Records, fenders: Records) -> None:
    for i in range(6):
        trace.position[sample, i], trace.velocity[sample, i] = q[i], v[i]
    for index in range(len(lines)):
        trace.load_kn[sample, index] = lines[index]["load_kn"]
    for index in range(len(fenders)):
        trace.load_kn[sample, len(lines) + index] = fenders[index]["load_kn"]
