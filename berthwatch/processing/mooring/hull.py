"""Running Capytaine on a simple hull that has her main dimensions, in open water of one depth.

The bottom is flat, and each waterline is y = ½ B (1 − |2 x / L|^p), whose area is p / (p + 1) of L B. That
share falls evenly from the waterplane coefficient Cw = (1 + 2 Cb) / 3 at the surface (Schneekluth's estimate)
to 2 Cb − Cw at the keel, so that the hull has her block coefficient Cb. L is her length and B her beam (m).
"""

import logging
from collections.abc import Callable
from math import ceil, pi
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.readings import Floats
from berthwatch.processing.mooring.case import MainDimensions
from berthwatch.processing.mooring.dispersion import frequency

_LEAST_KH = 0.16  # Capytaine 3.0's Green function for finite depth fails near 0.1
_LONGEST_WAVE_LENGTHS = 20  # of the ship; the forces of longer waves follow from their limit
_PANELS_A_WAVE = 5  # in the shortest wave
_DIRECTIONS_DEG = np.linspace(0, 180, 25)
_DEEP_LENGTHS = 2  # of the ship: deeper water is solved as infinitely deep


class SimpleHull(MainDimensions):
    water_depth_m: Annotated[float, Field(gt=0, le=1000)]
    panels: Annotated[int, Field(ge=8, le=200)] = Field(40, description="Along her length.")
    frequencies: Annotated[int, Field(ge=8, le=200)] = 40

    @model_validator(mode="after")
    def _check_depth(self) -> Self:
        if self.water_depth_m < 1.05 * self.draught_m:
            raise ValueError("the water must be at least 1.05 times as deep as her draught")
        return self

    def omega(self) -> Floats:
        depth_m, length_m = self.water_depth_m, self.length_m
        lowest = max(2 * pi / (_LONGEST_WAVE_LENGTHS * length_m), _LEAST_KH / depth_m)
        highest = max(2 * pi * self.panels / (_PANELS_A_WAVE * length_m), 2 * lowest)
        return np.linspace(frequency(lowest, depth_m), frequency(highest, depth_m), self.frequencies)

    def surfaces(self) -> tuple[Floats, Floats, Floats]:
        """Grids of points on the forward port quarter: of her side, her bottom and her waterplane."""
        panel_m = self.length_m / self.panels
        along = np.linspace(0, 1, ceil(self.panels / 2) + 1)[:, None]
        down = np.linspace(0, 1, max(3, ceil(1.5 * self.draught_m / panel_m)) + 1)
        across = np.linspace(0, 1, max(3, ceil(0.75 * self.beam_m / panel_m)) + 1)
        block = min(self.block, 0.99)
        waterplane = (1 + 2 * block) / 3
        fullness = waterplane - 2 * (waterplane - block) * down
        half_m = self.beam_m / 2 * (1 - along ** (fullness / (1 - fullness)))
        x_m = along * self.length_m / 2

        def grid(y_m: Floats, z_m: Floats | float) -> Floats:
            return np.stack(np.broadcast_arrays(x_m, y_m, z_m), axis=-1)

        side = grid(half_m, -self.draught_m * down)
        return (
            side,
            grid(half_m[:, -1:] * across[::-1], -self.draught_m),
            grid(half_m[:, :1] * across[::-1], 0),
        )


def write_coefficients(hull: SimpleHull, path: Path, progress: Callable[[], object] = lambda: None) -> None:
    """Solve each frequency, calling `progress` after it, and write a NetCDF 3 file, which SciPy can read."""
    try:
        import capytaine
        from capytaine.green_functions.abstract_green_function import GreenFunctionEvaluationError
        from capytaine.io.xarray import separate_complex_values
    except ImportError:
        raise BerthwatchError(
            "this needs Capytaine; in Berthwatch's folder, run: pip install '.[capytaine]'"
        ) from None
    logging.getLogger("capytaine").setLevel(logging.ERROR)  # it advises on settings that are fixed here
    body = hull_body(hull)
    deep = hull.water_depth_m > _DEEP_LENGTHS * hull.length_m
    water = {
        "body": body,
        "water_depth": np.inf if deep else hull.water_depth_m,
        "rho": 1000 * SEA_WATER_T_M3,
    }
    solver, results = panel_solver(), []
    for omega in hull.omega():
        problems = [capytaine.RadiationProblem(omega=omega, radiating_dof=dof, **water) for dof in body.dofs]
        problems += [
            capytaine.DiffractionProblem(omega=omega, wave_direction=direction, **water)
            for direction in np.radians(_DIRECTIONS_DEG)
        ]
        try:
            results += [solver.solve(problem, keep_details=False) for problem in problems]
        except GreenFunctionEvaluationError as error:
            raise BerthwatchError(f"Capytaine failed at {omega:.3g} rad/s: {error}") from None
        progress()
    dataset = capytaine.assemble_dataset(results).drop_vars(["diffraction_force", "Froude_Krylov_force"])
    names = {name: dataset[name].values.astype(str) for name in ("radiating_dof", "influenced_dof")}
    dataset = separate_complex_values(dataset).assign_coords(names)
    try:
        path.write_bytes(dataset.to_netcdf(engine="scipy"))
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def panel_solver() -> Any:
    """Capytaine's newer fit of the Green function makes heave damping jump by 7 % between frequencies."""
    import capytaine

    green_function = capytaine.Delhommeau(finite_depth_prony_decomposition_method="fortran")
    return capytaine.BEMSolver(green_function=green_function, method="direct")


def hull_body(hull: SimpleHull, centre_m: tuple[float, float, float] = (0, 0, 0)) -> Any:
    """As Capytaine's `FloatingBody`, which turns about its centre of mass."""
    import capytaine

    side, bottom, waterplane = hull.surfaces()
    return capytaine.FloatingBody(
        _mirrored(capytaine, side, bottom),
        capytaine.rigid_body_dofs(rotation_center=centre_m),
        lid_mesh=_mirrored(capytaine, waterplane),  # which removes the irregular frequencies
        center_of_mass=centre_m,
        name="simple hull",
    )


def _mirrored(capytaine: Any, *grids: Floats) -> Any:
    """The whole mesh, from grids of its forward port quarter."""
    corners = [
        [grid[i, j], grid[i + 1, j], grid[i + 1, j + 1], grid[i, j + 1]]
        for grid in grids
        for i, j in np.ndindex(len(grid) - 1, grid.shape[1] - 1)
    ]
    quarter = capytaine.Mesh(
        np.reshape(corners, (-1, 3)), np.arange(4 * len(corners)).reshape(-1, 4).tolist()
    )
    half = capytaine.ReflectionSymmetricMesh(quarter, plane="yOz")
    return capytaine.ReflectionSymmetricMesh(half, plane="xOz")
