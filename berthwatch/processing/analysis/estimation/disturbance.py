"""The equation of motion's part of the objective.

The disturbance is the acceleration that the modelled forces leave unexplained, from tugs and wind:

    d = q̈ − Σ a(q, q̇, θ)

It is taken as a random walk (the Wiener-process acceleration model), so its residuals between knots are

    r_k = (d_(k+1) − d_k) / (σ_k √Δt_k)

with d in m/s² and the process noise σ in m/s² per √s. A steady tug thus costs nothing, and a changing one
widens the intervals. Bar-Shalom, Li and Kirubarajan, "Estimation with Applications to Tracking and
Navigation" (2001), 6.2.
"""

from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimation.normal_equations import WIDTH, Residuals
from berthwatch.processing.analysis.models.forces.base import Acceleration
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import DOF, approach_sd
from berthwatch.processing.jit import kernel

_APPROACH_S = -2.0  # from the epoch: just before she can touch


class Disturbance(NamedTuple):
    """Each array is indexed [inner knot, degree of freedom]."""

    value: Floats
    by_knots: Floats  # derivatives by q at the knot before, this one and the next
    minus_by_theta: Floats


def differentiate(stencil: Floats, q: Floats) -> Floats:
    """A derivative of q at each inner knot."""
    out = np.zeros((len(stencil), DOF))
    _apply_stencil(stencil, q, out)
    return out


def disturbance_of(problem: EstimationProblem, q: Floats, modelled: Acceleration) -> Disturbance:
    first, second = problem.stencils
    by_knots = np.zeros((len(first), DOF, 3 * DOF))
    _chain_rule(first, second, modelled.by_position, modelled.by_velocity, by_knots)
    return Disturbance(differentiate(second, q) - modelled.value, by_knots, modelled.by_theta)


def process_residuals(problem: EstimationProblem, disturbance: Disturbance, noise_sd: Floats) -> Residuals:
    """r_k, with a row for each degree of freedom in turn."""
    count, columns = DOF * len(noise_sd), disturbance.minus_by_theta.shape[2]
    firsts = np.arange(count) // DOF * DOF
    rows = Residuals(np.empty(count), firsts, np.zeros((count, WIDTH)), np.empty((count, columns)))
    weight = (problem.knots_s[2:-1] - problem.knots_s[1:-2]) ** -0.5 / noise_sd
    _difference(*disturbance, weight, rows.value, rows.band, rows.border)
    return rows


def approach_residuals(problem: EstimationProblem, q: Floats, disturbance: Disturbance) -> Residuals:
    """The priors on q, q̇ and d as she comes near. They matter only where the sensors are too few."""
    inner = min(max(int(np.searchsorted(problem.knots_s, _APPROACH_S)) - 1, 0), len(q) - 4)
    rate, sd = problem.stencils[0][inner], approach_sd(problem.ship, problem.speed_m_s).ravel()
    band, border = np.zeros((3 * DOF, WIDTH)), np.zeros((3 * DOF, disturbance.minus_by_theta.shape[2]))
    for dof in range(DOF):
        band[dof, DOF + dof], band[DOF + dof, dof : 3 * DOF : DOF] = 1, rate
    band[2 * DOF :, : 3 * DOF] = disturbance.by_knots[inner]
    border[2 * DOF :] = -disturbance.minus_by_theta[inner]
    value = np.concatenate([q[inner + 1], rate @ q[inner : inner + 3], disturbance.value[inner]])
    return Residuals(value / sd, np.full(3 * DOF, DOF * inner), band / sd[:, None], border / sd[:, None])


@kernel
def _apply_stencil(stencil: Floats, q: Floats, out: Floats) -> None:
    for knot in range(len(stencil)):
        for dof in range(DOF):
            for i in range(3):
                out[knot, dof] += stencil[knot, i] * q[knot + i, dof]


@kernel
def _chain_rule(first: Floats, second: Floats, by_position: Floats, by_velocity: Floats, out: Floats) -> None:
    for knot in range(len(first)):
        for dof in range(DOF):
            for other in range(DOF):
                out[knot, dof, DOF + other] = -by_position[knot, dof, other]
                for i in range(3):
                    out[knot, dof, DOF * i + other] -= first[knot, i] * by_velocity[knot, dof, other]
            for i in range(3):
                out[knot, dof, DOF * i + dof] += second[knot, i]


@kernel
def _difference(
    disturbance: Floats,
    by_knots: Floats,
    minus_by_theta: Floats,
    weight: Floats,
    value: Floats,
    band: Floats,
    border: Floats,
) -> None:
    for knot in range(len(weight)):
        for dof in range(DOF):
            row = DOF * knot + dof
            value[row] = weight[knot] * (disturbance[knot + 1, dof] - disturbance[knot, dof])
            for i in range(3 * DOF):
                band[row, i] -= weight[knot] * by_knots[knot, dof, i]
                band[row, i + DOF] += weight[knot] * by_knots[knot + 1, dof, i]
            for c in range(border.shape[1]):
                border[row, c] = -weight[knot] * (
                    minus_by_theta[knot + 1, dof, c] - minus_by_theta[knot, dof, c]
                )
