"""Makes mooring_references.json, for `mooring_checks`. First: pip install '.[capytaine]' moorpy

Capytaine solves the bundled hull afresh, about her centre of gravity and at the very periods and directions
of the check, and gives its own response. MoorPy is given the lines, her buoyancy and the force of the wind.
"""

import json
from importlib.metadata import version

import capytaine
import moorpy
import numpy as np
import xarray
from capytaine.post_pro import rao
from capytaine.post_pro.mean_drift_force import far_field_mean_drift_force

from benchmarks import mooring_checks as checks
from berthwatch.processing.mooring.hull import SimpleHull, hull_body, panel_solver
from berthwatch.processing.mooring.study import prepare


def solved(system, solver, periods_s, from_deg, **more):
    """Capytaine's dataset, with her mass and her metacentric height."""
    ship = system.case.ship
    sizes = ship.model_dump(include={"length_m", "beam_m", "draught_m", "displacement_t"})
    hull = SimpleHull(**sizes, water_depth_m=system.depth_m)
    body = hull_body(hull, (0, 0, ship.cg_height_m - ship.draught_m))
    directions = np.radians(180 - np.array(from_deg)) % (2 * np.pi)  # she heads north
    wanted = {"period": periods_s, "wave_direction": directions, "radiating_dof": list(body.dofs), **more}
    matrix = xarray.Dataset(coords=wanted | {"water_depth": system.depth_m, "rho": 1025})
    dataset = solver.fill_dataset(matrix, body, progress_bar=False).sel(
        period=periods_s, wave_direction=directions
    )
    dataset["inertia_matrix"][:] = 1000 * system.ship.mass
    dataset["hydrostatic_stiffness"][3, 3] = 1000 * ship.displacement_t * 9.81 * ship.metacentric_height_m
    return dataset


def responses(system):
    dataset = solved(system, panel_solver(), checks.PERIODS_S, checks.FROM_DEG)
    mooring, viscous = checks.mooring_stiffness(system), system.viscous
    stiffness, dissipation = (dataset["inertia_matrix"].copy(data=1000 * each) for each in (mooring, viscous))
    found = rao(dataset, stiffness=stiffness, dissipation=dissipation)
    return np.abs(found.transpose("period", "wave_direction", "radiating_dof").values).round(9).tolist()


def drift(system):
    """The far-field mean force on the free ship, in kN for 1 m of amplitude. It needs the indirect method."""
    solver = capytaine.BEMSolver(green_function=panel_solver().engine.green_function)
    theta = np.linspace(0, 2 * np.pi, 181)
    dataset = solved(system, solver, checks.DRIFT_PERIODS_S, checks.DRIFT_FROM_DEG, theta=theta)
    found = far_field_mean_drift_force(rao(dataset), dataset)
    parts = [found[f"drift_force_{name}"].values.real.diagonal(0, 1, 2) for name in ("surge", "sway")]
    return (np.stack(parts, axis=-1) / 1000).round(1).tolist()


def equilibrium(system, force_kn):
    """MoorPy has one metacentre for roll and pitch, so her pitch, which is very stiff, is held."""
    ship, mooring = system.case.ship, moorpy.System(depth=1000, rho=1025, g=9.81)
    body = mooring.addBody(
        0,
        [0, 1, 0, 0, 0, 0],
        m=1000 * ship.displacement_t,
        v=ship.displacement_t / 1.025,
        AWP=system.ship.stiffness[2, 2] / (1.025 * 9.81),
        rM=[0, 0, ship.metacentric_height_m],
        f6Ext=1000 * force_kn,
        DOFs=[0, 1, 2, 3, 5],
    )
    for line, kn_m in zip(system.lines, checks.line_stiffness_kn_m(system), strict=True):
        length_m = float(line["slack_at_m"])
        kind = {"name": "line", "d_vol": 0, "m": 0.01, "w": 0.1, "EA": 1000 * kn_m * length_m}
        bollard, fairlead = mooring.addPoint(1, line["bollard_m"].copy()), mooring.addPoint(1, [0, 0, 0])
        body.attachPoint(fairlead.number, line["fairlead_m"].copy())
        mooring.addLine(length_m, kind, pointA=bollard.number, pointB=fairlead.number)
    mooring.initialize()
    assert mooring.solveEquilibrium(tol=1e-5, maxIter=1000)
    return {
        "position": body.r6.round(7).tolist(),
        "load_kn": [round(each.TB / 1000, 3) for each in mooring.lineList],
    }


def main():
    simulation = prepare(checks.linear_case())[0]
    references = {
        "versions": {name: version(name) for name in ("capytaine", "moorpy")},
        "moorpy": [equilibrium(simulation.system, simulation.steady_force(*wind)) for wind in checks.WINDS],
        "capytaine": responses(simulation.system),
        "drift": drift(simulation.system),
    }
    checks.REFERENCES.write_text(json.dumps(references) + "\n")


if __name__ == "__main__":
    main()
