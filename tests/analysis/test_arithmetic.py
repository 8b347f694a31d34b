"""The solver against dense algebra, and every model's derivatives against finite differences."""

import numpy as np
import pytest

from berthwatch.processing.analysis.detection.arrivals import find_arrivals
from berthwatch.processing.analysis.estimation.normal_equations import (
    WIDTH,
    NormalEquations,
    Residuals,
    Solution,
)
from berthwatch.processing.analysis.estimation.stages import estimate
from berthwatch.processing.analysis.models.forces.base import Acceleration
from berthwatch.processing.analysis.models.problem import build_problem
from berthwatch.processing.analysis.models.rigid_body import DOF
from berthwatch.processing.analysis.models.ship import ship_prior
from berthwatch.simulation import draw, simulate

STEP = 1e-8


@pytest.mark.parametrize("seed", range(5))
def test_the_banded_solver_agrees_with_dense_least_squares(seed):
    rng, unknowns, parameters = np.random.default_rng(seed), 30, 4
    first = np.tile(np.arange(unknowns - WIDTH + 1), 5)
    count = len(first)
    rows = Residuals(
        rng.normal(size=count), first, rng.normal(size=(count, WIDTH)), rng.normal(size=(count, 4))
    )
    dense = np.zeros((count, unknowns + parameters))
    for row, start in enumerate(first):
        dense[row, start : start + WIDTH], dense[row, unknowns:] = rows.band[row], rows.border[row]
    normal = NormalEquations(unknowns, parameters)
    normal.add(rows)
    solution = Solution(normal)

    step = np.linalg.lstsq(dense, -rows.value)[0]
    covariance = np.linalg.inv(dense.T @ dense)
    assert np.append(solution.motion_step(), solution.theta_step) == pytest.approx(step)
    assert solution.covariance == pytest.approx(covariance[unknowns:, unknowns:])
    assert solution.log_determinant == pytest.approx(-np.linalg.slogdet(covariance)[1])
    near = dense[:, :unknowns]
    assert solution.leverage(rows) == pytest.approx(np.diag(near @ np.linalg.pinv(near)))
    assert np.vstack(solution.sample_errors(4000)).var(axis=1) == pytest.approx(np.diag(covariance), rel=0.12)


@pytest.fixture(scope="module", params=["overload", "swell", "buckling", "real-jetty"])
def fit(request):
    """Between them these cases use every force and sensor model. A new part may need a case of its own."""
    sim = simulate(draw(request.param, 1))
    site, berth = sim.scenario.site, sim.scenario.berth
    arrival = next(find_arrivals(site, berth, sim.readings, np.zeros(len(berth.fenders))))
    fit = estimate(build_problem(site, berth, sim.readings, ship_prior(berth, sim.call), arrival)).best
    fit.side_slope += 0.05  # so that headway has an effect
    fit.theta[np.isfinite(fit.model.layout.max_step)] += 0.002  # away from the minimum, where slopes are zero
    return fit


def slope(function, values, index):
    """The central difference of `function()` by `values[index]`."""
    kept = np.copy(values[index])
    values[index] = kept + STEP
    above = function()
    values[index] = kept - STEP
    below = function()
    values[index] = kept
    return (above - below) / (2 * STEP)


def test_the_gradient_is_the_slope_of_the_cost(fit):
    """This covers every degree of freedom, force, sensor model and parameter together."""
    normal = fit.linearise()[1]
    by_theta = [slope(lambda: fit.linearise()[0], fit.theta, index) for index in range(len(fit.theta))]
    assert by_theta == pytest.approx(normal.corner[:-1, -1], rel=0.002, abs=0.05)
    some = range(0, fit.q.size, 23)
    by_q = [slope(lambda: fit.linearise()[0], fit.q, divmod(index, DOF)) for index in some]
    assert by_q == pytest.approx(normal.border[some, -1], rel=0.002, abs=0.05)


def test_each_force_gives_its_own_derivatives(fit):
    """This names the force and the variable at fault."""
    state = fit.state
    for force in fit.model.forces:

        def acceleration(force=force):
            total = Acceleration(len(state.position), len(state.theta))
            force.add(state, total)
            return total

        given = acceleration()
        variables = [("theta", state.theta, i, given.by_theta[..., i]) for i in range(len(state.theta))]
        for dof in range(DOF):
            variables.append(("position", state.position, np.s_[:, dof], given.by_position[..., dof]))
            variables.append(("velocity", state.velocity, np.s_[:, dof], given.by_velocity[..., dof]))
        for name, values, index, derivative in variables:
            found = slope(lambda: acceleration().value, values, index)
            assert np.allclose(found, derivative, rtol=1e-4, atol=1e-7), (type(force).__name__, name, index)
