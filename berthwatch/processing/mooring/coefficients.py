"""A hull's hydrodynamic coefficients, and reading them from the NetCDF file that Capytaine writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, model_validator

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.record import Positive, Record, explain
from berthwatch.processing.design.case.fields import named_file

DEGREES_OF_FREEDOM = ("surge", "sway", "heave", "roll", "pitch", "yaw")

_Number = Annotated[float, Field(ge=-1e15, le=1e15)]
_Six = Annotated[tuple[_Number, ...], Field(min_length=6, max_length=6)]
_Matrix = Annotated[tuple[_Six, ...], Field(min_length=6, max_length=6)]
_Coordinate = Annotated[float, Field(ge=-1000, le=1000)]


class Coefficients(Record):
    """In tonnes, kN, metres and radians, in sea water.

    The hull's origin is amidships on the waterline, with x to the bow, y to port and z up. As in Capytaine, a
    wave of 1 m amplitude at that origin gives the force Re(F exp(−i ω t)).
    """

    omega_rad_s: Annotated[
        tuple[Annotated[float, Field(ge=1e-3, le=30)], ...], Field(min_length=8, max_length=1000)
    ]
    direction_deg: Annotated[tuple[Annotated[float, Field(ge=0, lt=360)], ...], Field(min_length=1)] = Field(
        description="Towards which the waves travel, anticlockwise from the bow."
    )
    added_mass: tuple[_Matrix, ...] = Field(description="At each frequency.")
    damping: tuple[_Matrix, ...]
    force_real: tuple[tuple[_Six, ...], ...] = Field(description="At each frequency, in each direction.")
    force_imaginary: tuple[tuple[_Six, ...], ...]
    stiffness: _Matrix = Field(description="Hydrostatic. Only heave and pitch are used.")
    rotation_centre_m: tuple[_Coordinate, _Coordinate, _Coordinate]
    water_depth_m: Annotated[float, Field(ge=0.5, le=1e5)] | None = Field(description="Null for deep water.")
    displacement_t: Positive | None = None
    draught_m: Positive | None = None

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        forces = self.force_real, self.force_imaginary
        if {len(each) for each in (self.added_mass, self.damping, *forces)} != {len(self.omega_rad_s)}:
            raise ValueError("added_mass, damping and the forces need a row for each frequency")
        if {len(row) for each in forces for row in each} != {len(self.direction_deg)}:
            raise ValueError("the forces need a row for each direction")
        for key in ("omega_rad_s", "direction_deg"):
            if np.diff(getattr(self, key)).min(initial=1) < 1e-5:
                raise ValueError(f"{key} must rise from one to the next")
        return self


class _Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]


def load_coefficients(path: Path) -> Coefficients:
    """Read what `capytaine.export_dataset` wrote for one rigid body. Raises `InputError`."""
    variables = _read_netcdf(path)
    try:
        return _Dataset(variables).coefficients()
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause, path, key) from None
    except ValueError as error:
        raise InputError(str(error), path) from None


def _read_netcdf(path: Path) -> dict[str, _Variable]:
    from scipy.io import netcdf_file

    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if not signature.startswith((b"CDF", b"\x89HDF")):
        raise InputError("is not a NetCDF file; write one with Capytaine, or with `design hull`", path)
    try:
        with _netcdf_4(path) if signature == b"\x89HDF" else netcdf_file(path, mmap=False) as dataset:
            return {
                name: _Variable(each.dimensions, np.array(each[...]))
                for name, each in dataset.variables.items()
            }
    except ImportError:
        cause = "is NetCDF 4, which needs netCDF4; in Berthwatch's folder, run: pip install '.[capytaine]'"
        raise InputError(cause, path) from None
    except (OSError, ValueError, TypeError, LookupError, RuntimeError, OverflowError, MemoryError):
        raise InputError("is a damaged or incomplete NetCDF file", path) from None


def _netcdf_4(path: Path) -> Any:
    from netCDF4 import Dataset

    return Dataset(path)


class _Dataset:
    """Capytaine's variables, in any order of their axes and of the degrees of freedom."""

    def __init__(self, variables: dict[str, _Variable]) -> None:
        self._variables = variables

    def coefficients(self) -> Coefficients:
        if "forward_speed" in self._variables and self._numbers("forward_speed") != 0:
            raise ValueError("has a forward speed, and a moored ship has none")
        axis = self._variable("omega").dimensions[:1]  # omega itself, or period, or wavelength
        omega = self._numbers("omega", *axis).reshape(-1)
        rows = [row for row in np.argsort(omega) if 0 < omega[row] < np.inf]
        if len(rows) < 8:
            raise ValueError(f"has {len(rows)} frequencies, and at least 8 are needed")
        directions = np.degrees(self._variable("wave_direction").values.reshape(-1)).round(4) % 360
        directions, columns = np.unique(directions, return_index=True)
        scale = SEA_WATER_T_M3 / self._numbers("rho")  # from kg in the file's water to tonnes in sea water
        matrix = "influenced_dof", "radiating_dof"
        parts = ["excitation_force"]
        if parts[0] not in self._variables and "diffraction_force" in self._variables:
            parts = ["diffraction_force", "Froude_Krylov_force"]
        force = np.sum(
            [self._numbers(part, "complex", *axis, "wave_direction", matrix[0]) for part in parts], 0
        )
        by_frequency = {
            "added_mass": self._numbers("added_mass", *axis, *matrix)[rows],
            "damping": self._numbers("radiation_damping", *axis, *matrix)[rows],
            "force_real": force[0][rows][:, columns],
            "force_imaginary": force[1][rows][:, columns],
        }
        for name, values in by_frequency.items():
            if len(unsolved := np.argwhere(~np.isfinite(values))):
                at = omega[rows][unsolved[0, 0]]
                raise ValueError(
                    f"has no {name} at {at:.3g} rad/s; leave out frequencies that were not solved"
                )
        depth_m = float(self._numbers("water_depth"))
        return Coefficients(
            omega_rad_s=omega[rows].tolist(),
            direction_deg=directions.tolist(),
            **{name: (scale * values).tolist() for name, values in by_frequency.items()},
            stiffness=(scale * self._numbers("hydrostatic_stiffness", *matrix)).tolist(),
            rotation_centre_m=self._numbers("rotation_center", "space_coordinate").tolist(),
            water_depth_m=depth_m if np.isfinite(depth_m) else None,
            displacement_t=float(scale * self._numbers("disp_mass"))
            if "disp_mass" in self._variables
            else None,
            draught_m=float(self._numbers("draught")) if "draught" in self._variables else None,
        )

    def _variable(self, name: str) -> _Variable:
        if name not in self._variables:
            raise ValueError(
                f"has no {name}. Export radiation, diffraction and hydrostatics from Capytaine 3, "
                "for a body with a center_of_mass and rigid_body_dofs about a rotation_center"
            )
        return self._variables[name]

    def _numbers(self, name: str, *axes: str) -> Floats:
        """A variable with exactly these axes, in this order."""
        dimensions, values = self._variable(name)
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in axes and size > 1:
                raise ValueError(f"{name} has {size} values of {dimension}; keep one")
        present = [dimensions.index(axis) for axis in axes if axis in dimensions]
        shape = [values.shape[dimensions.index(axis)] if axis in dimensions else 1 for axis in axes]
        numbers = np.moveaxis(values.astype(float), present, range(len(present))).reshape(shape)
        for index, axis in enumerate(axes):
            if wanted := {"complex": ("re", "im")}.get(axis, DEGREES_OF_FREEDOM if "_dof" in axis else ()):
                if axis not in dimensions:
                    raise ValueError(f"{name} has no axis {axis}")
                numbers = numbers.take(self._places(axis, wanted), index)
        return numbers

    def _places(self, axis: str, wanted: Sequence[str]) -> list[int]:
        labels = [
            b"".join(label).decode(errors="replace") if isinstance(label, np.ndarray) else str(label)
            for label in self._variable(axis).values
        ]
        names = [label.rpartition("__")[2].strip().lower() for label in labels]  # or "ship__Surge"
        if sorted(names) != sorted(wanted):
            raise ValueError(f"{axis} must be {', '.join(wanted)}, and is {', '.join(labels)}")
        return [names.index(name) for name in wanted]


def _read_named_file(given: Any, info: ValidationInfo) -> Any:
    return load_coefficients(named_file(given, info)) if isinstance(given, str) else given


CoefficientsOrFile = Annotated[Coefficients, BeforeValidator(_read_named_file)]
