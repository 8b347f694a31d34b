import shutil
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.io import netcdf_file

from benchmarks.mooring_checks import EXAMPLE
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.processing.mooring.coefficients import Coefficients, load_coefficients
from berthwatch.processing.mooring.hull import SimpleHull, write_coefficients
from berthwatch.processing.mooring.study import prepare

BUNDLED = EXAMPLE.with_suffix(".nc")
HULL = {"length_m": 194, "beam_m": 32.3, "draught_m": 7.5, "displacement_t": 36000, "water_depth_m": 14}


def rewritten(path, change):
    """The bundled file, with `change(name, dimensions, values)` giving each variable, or None to drop it."""
    with netcdf_file(BUNDLED, mmap=False) as source, netcdf_file(path, "w") as target:
        for name, variable in source.variables.items():
            if changed := change(name, variable.dimensions, np.array(variable[...])):
                dimensions, values = changed
                for dimension, size in zip(dimensions, np.shape(values), strict=True):
                    if dimension not in target.dimensions:
                        target.createDimension(dimension, size)
                target.createVariable(name, variable.data.dtype, dimensions).data[...] = values
    return path


def test_the_order_of_axes_and_of_their_values_does_not_matter(tmp_path):
    def shuffled(name, dimensions, values):
        for axis, dimension in enumerate(dimensions):
            if dimension in ("omega", "radiating_dof", "wave_direction", "complex"):
                values = np.flip(values, axis)
        return (dimensions, values) if values.dtype.kind == "S" else (dimensions[::-1], values.T)

    assert load_coefficients(rewritten(tmp_path / "a.nc", shuffled)) == load_coefficients(BUNDLED)


def test_fresh_water_is_scaled_to_sea_water(tmp_path):
    path = rewritten(tmp_path / "a.nc", lambda name, axes, values: (axes, 1000 if name == "rho" else values))
    assert load_coefficients(path).displacement_t == approx(1.025 * 36000, rel=0.001)


@pytest.mark.parametrize(
    ("variable", "change", "message"),
    [
        ("rotation_center", None, "has no rotation_center"),
        ("hydrostatic_stiffness", None, "has no hydrostatic_stiffness"),
        ("excitation_force", None, "has no excitation_force"),
        ("added_mass", lambda axes, values: (axes, values * np.nan), "has no added_mass at 0.133 rad/s"),
        ("forward_speed", lambda axes, values: (axes, 2), "forward speed"),
        ("water_depth", lambda axes, values: (("water_depth",), [14, 20]), "2 values of water_depth"),
        ("radiating_dof", lambda axes, values: (axes, values[[0, 0, 2, 3, 4, 5]]), "must be surge, sway"),
    ],
)
def test_a_file_that_lacks_something_says_what(tmp_path, variable, change, message):
    def changed(name, *parts):
        return change and change(*parts) if name == variable else parts

    with pytest.raises(InputError, match=message):
        load_coefficients(rewritten(tmp_path / "a.nc", changed))


def test_a_cut_or_foreign_file_is_refused(tmp_path):
    whole, path = BUNDLED.read_bytes(), tmp_path / "a.nc"
    for content in (
        b"",
        b"omega,added_mass\n",
        b"\x89HDF\r\n\x1a\n",
        *(whole[:n] for n in (4, 100, 3000, 50_000)),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match="NetCDF"):
            load_coefficients(path)
    with pytest.raises(InputError, match="cannot be read"):
        load_coefficients(shutil.move(path, tmp_path / "b.nc") and path)


def with_coefficients(moored, **changes):
    return moored(ship={"coefficients": Coefficients(**dict(moored().ship.coefficients) | changes)})


def test_added_mass_that_disagrees_with_the_damping_is_refused(moored):
    with pytest.raises(InputError, match="added mass and damping disagree"):
        prepare(
            with_coefficients(moored, damping=(4 * np.array(moored().ship.coefficients.damping)).tolist())
        )


def test_few_directions_give_no_smaller_force_in_short_waves_and_too_few_are_refused(moored):
    given = moored().ship.coefficients

    def every(step):
        forces = {
            key: [row[::step] for row in getattr(given, key)] for key in ("force_real", "force_imaginary")
        }
        return prepare(with_coefficients(moored, direction_deg=given.direction_deg[::step], **forces))[
            0
        ].system.ship

    omega = np.linspace(0.6, 1.2, 30)
    coarse, fine = (np.linalg.norm(every(step).wave_force(omega, 45), axis=0) for step in (4, 1))
    assert (coarse > 0.9 * fine).all()
    with pytest.raises(InputError, match="give directions at most 45° apart"):
        every(12)


@pytest.mark.parametrize("block", [0.4, 0.6, 0.85])
def test_the_simple_hull_has_her_displacement(block):
    side = SimpleHull(**HULL | {"displacement_t": block * 1.025 * 194 * 32.3 * 7.5}).surfaces()[0]
    waterplanes_m2 = 4 * np.trapezoid(side[..., 1], side[..., 0], axis=0)
    assert np.trapezoid(waterplanes_m2, -side[0, :, 2]) == approx(block * 194 * 32.3 * 7.5, rel=0.01)


def test_without_capytaine_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "capytaine", None)
    with pytest.raises(BerthwatchError, match=r"pip install '\.\[capytaine\]'"):
        write_coefficients(SimpleHull(**HULL), tmp_path / "a.nc")


@pytest.mark.skipif(not find_spec("capytaine"), reason="the extra [capytaine] is not installed")
def test_a_coarse_run_of_capytaine_is_read_as_written_and_as_exported(tmp_path):
    import capytaine
    import xarray
    from capytaine.io.xarray import merge_complex_values

    write_coefficients(SimpleHull(**HULL, panels=12, frequencies=8), tmp_path / "a.nc")
    coarse, bundled = load_coefficients(tmp_path / "a.nc"), load_coefficients(BUNDLED)
    assert np.diag(coarse.added_mass[0])[1:] == approx(np.diag(bundled.added_mass[0])[1:], rel=0.25)
    capytaine.export_dataset(tmp_path / "b.nc", merge_complex_values(xarray.load_dataset(tmp_path / "a.nc")))
    assert (tmp_path / "b.nc").read_bytes().startswith(b"\x89HDF")
    assert load_coefficients(tmp_path / "b.nc") == coarse
