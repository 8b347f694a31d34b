"""The solver against dense algebra, and the fit's derivatives against differences."""

import numpy as np
import pytest

from berthwatch.processing.analysis.banded import WIDTH, Normal, Rows, Solution
from berthwatch.processing.analysis.estimate import estimate
from berthwatch.processing.analysis.physics import SETBACK
from berthwatch.processing.analysis.scene import build_scene
from berthwatch.processing.analysis.search import find_arrivals
from berthwatch.processing.analysis.ship import expected_ship
from berthwatch.simulation import draw, simulate


@pytest.mark.parametrize("seed", range(5))
def test_the_banded_solver_agrees_with_dense_least_squares(seed):
    rng, unknowns, constants = np.random.default_rng(seed), 30, 4
    first = np.tile(np.arange(unknowns - WIDTH + 1), 5)
    count = len(first)
    rows = Rows(rng.normal(size=count), first, rng.normal(size=(count, WIDTH)), rng.normal(size=(count, 4)))
    dense = np.zeros((count, unknowns + constants))
    for row, start in enumerate(first):
        dense[row, start : start + WIDTH], dense[row, unknowns:] = rows.band[row], rows.border[row]
    normal = Normal(unknowns, constants)
    normal.add(rows)
    solution = Solution(normal)

    step = np.linalg.lstsq(dense, -rows.misfit)[0]
    covariance = np.linalg.inv(dense.T @ dense)
    assert np.append(solution.motion_step(), solution.constants_step) == pytest.approx(step)
    assert solution.covariance == pytest.approx(covariance[unknowns:, unknowns:])
    assert solution.log_determinant == pytest.approx(-np.linalg.slogdet(covariance)[1])
    near = dense[:, :unknowns]
    assert solution.leverage(rows) == pytest.approx(np.diag(near @ np.linalg.pinv(near)))
    assert np.vstack(solution.deviations(4000)).var(axis=1) == pytest.approx(np.diag(covariance), rel=0.12)


@pytest.mark.parametrize("case", ["overload", "swell", "buckling"])
def test_the_gradient_is_the_slope_of_the_cost(case):
    sim = simulate(draw(case, 1))
    site, berth, ship = sim.scenario.site, sim.scenario.berth, expected_ship(sim.scenario.berth, sim.call)
    arrival = next(find_arrivals(site, berth, sim.readings, ship))
    fit = estimate(build_scene(site, berth, sim.readings, ship, arrival)).best
    fit.constants[:SETBACK] += 0.002  # away from the optimum, where every slope is zero
    normal = fit._equations()[1]

    def slope(values, index):
        costs = []
        for nudge in (1e-8, -2e-8):
            values[index] += nudge
            costs.append(fit._equations()[0])
        values[index] += 1e-8
        return (costs[0] - costs[1]) / 2e-8

    for place in range(len(fit.constants)):
        assert slope(fit.constants, place) == pytest.approx(normal.corner[place, -1], rel=0.002, abs=0.05)
    for unknown in range(0, fit.motion.size, 23):
        expected = normal.border[unknown, -1]
        assert slope(fit.motion, divmod(unknown, 2)) == pytest.approx(expected, rel=0.002, abs=0.05)
