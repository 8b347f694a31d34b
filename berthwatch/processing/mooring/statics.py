"""Her position under a steady force F: the root of G(q) + F − C q, with G the force of lines and fenders.

The method is Newton's with a line search. The stiffness is made positive by its eigenvalues, so each step
goes down in energy even where lines are slack or a fender buckles (Nocedal and Wright, Numerical
Optimization, 3.4).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from berthwatch.model.readings import Floats
from berthwatch.processing.mooring.integrator import HELD, ending_at
from berthwatch.processing.mooring.restraints import Records, restraint_force

_BALANCED_KN = 1e-3
_NUDGE_M = 1e-5
_LEAST_KN_M = 1e-3
_FIRST_STEP_M = 0.1  # steps are kept short, to find the balance that is nearest to the start
_MOST_STEPS = 300


def static_force(q: Floats, rise_m: float, lines: Records, fenders: Records) -> Floats:
    """G(q). It leaves each line's and fender's load in its record."""
    force = np.empty(6)
    restraint_force(q, rise_m, lines, fenders, False, force)
    return force


def tangent_stiffness(force: Callable[[Floats], Floats], q: Floats, lever_m: Floats) -> Floats:
    """−∂force / ∂q. `lever_m` is how far her hull moves for a unit of each motion."""
    nudges, here = _NUDGE_M / lever_m, force(q)
    stiffness = np.array([here - force(q + nudge) for nudge in np.diag(nudges)]) / nudges[:, None]
    return np.asarray((stiffness + stiffness.T) / 2)


def balance(
    force: Callable[[Floats], Floats], start: Floats, lever_m: Floats, reach: Floats
) -> Floats | None:
    """Where `force` is zero, or None if she finds no balance within `reach`."""
    q = start.copy()
    for _ in range(_MOST_STEPS):
        residual = force(q) / lever_m
        if np.abs(residual).max() < _BALANCED_KN:
            return q
        values, vectors = np.linalg.eigh(tangent_stiffness(force, q, lever_m) / np.outer(lever_m, lever_m))
        step_m = vectors @ (residual @ vectors / np.maximum(np.abs(values), _LEAST_KN_M))
        longest_m = max(_FIRST_STEP_M, np.abs((q - start) * lever_m).max() / 4)
        q = _search_line(force, q, step_m / lever_m * min(1, longest_m / np.abs(step_m).max()))
        if ending_at(q, reach) != HELD:
            break
    return None


def _search_line(force: Callable[[Floats], Floats], q: Floats, step: Floats) -> Floats:
    """The whole step, or the point of least energy on it if the step goes well past that."""

    def work(part: float) -> float:
        return float(force(q + part * step) @ step)

    return q + step * (1.0 if work(1) > -0.1 * work(0) else brentq(work, 0, 1, xtol=1e-12, rtol=1e-3))
