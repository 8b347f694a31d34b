import re
from math import pi, radians

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from berthwatch.model.errors import InputError
from berthwatch.processing.design import buffers
from berthwatch.processing.design.buffers import PSI_KPA
from berthwatch.processing.design.ranges import RangeWarning

INCH_M, FOOT_M, POUND_KN = 0.0254, 0.3048, 0.00444822
VELOCITY_M_S = 0.3 * FOOT_M
MASS_T = 2 * 11_100 * FOOT_M * POUND_KN / VELOCITY_M_S**2  # on one foot of buffer


def torsional(angle_deg):
    return buffers.TorsionalResponse(
        FOOT_M, 5.375 * INCH_M, 7.5 * INCH_M, 24 * INCH_M, angle_deg, 105 * PSI_KPA
    )


def stop(angle_deg):
    with pytest.warns(RangeWarning, match="up to 1.571 rad"):  # his own example passes his stated strain
        return torsional(angle_deg).stop(MASS_T, VELOCITY_M_S)


def assert_follows(angle_deg, rows):
    time_s, twist_deg, deflection_in, reaction_lb = np.array(rows).T
    found = stop(angle_deg)
    assert np.interp(time_s, found.time_s, found.twist_deg) == approx(twist_deg, rel=1e-3, abs=1e-3)
    assert np.interp(time_s, found.time_s, found.deflection_m) / INCH_M == approx(
        deflection_in, rel=1e-3, abs=1e-3
    )
    assert np.interp(time_s, found.time_s, found.reaction_kn) / POUND_KN == approx(reaction_lb, rel=1e-3)


def test_malfantis_design_example():
    assert torsional(50).stiffness_knm / (POUND_KN * INCH_M) == approx(940_490, rel=1e-3)
    found = stop(50)
    assert 5.1 <= found.time_s[-1] < 5.15  # he prints the last step of 0.05 s before she stops
    ends = found.twist_deg[-1], found.deflection_m[-1] / INCH_M, found.reaction_kn[-1] / POUND_KN
    assert ends == approx((30.48, 11.46, 21_138), rel=1e-3)


@pytest.mark.parametrize(
    ("angle_deg", "rows"),
    [
        (45, [(1, 10.907, 3.517, 9007.6), (3, 25.582, 8.990, 18550.9), (4.95, 30.486, 10.954, 21536.8)]),
        (50, [(0.5, 5.377, 1.790, 4468.7), (2, 18.604, 6.670, 13665.1), (4, 28.858, 10.788, 20115.1)]),
        (55, [(1, 9.769, 3.535, 7385.8), (3, 24.236, 9.282, 16871.8), (5.25, 30.483, 11.875, 20912.4)]),
    ],
)
def test_printed_time_histories(angle_deg, rows):
    assert_follows(angle_deg, rows)


def test_every_row_of_the_printed_time_histories(shared):
    text = (shared / "sources" / "malfanti-1970.txt").read_text(encoding="utf-8")
    rows = np.array(
        [line.split() for line in re.findall(r"^\d+\t[45][05]\.0\t.*", text, re.MULTILINE)], float
    )
    assert len(rows) == 99 + 102 + 105
    for angle_deg in (45, 50, 55):
        assert_follows(angle_deg, rows[rows[:, 1] == angle_deg][:, [2, 3, 5, 6]])


def test_the_pile_of_chapter_five():
    """He leaves out shear, so here it is made negligible."""
    sizes = 600 * INCH_M, 641.7 * INCH_M**4, 1.0, 6.375 * INCH_M
    table = buffers.pile(*sizes, 22e3 * PSI_KPA, 29e6 * PSI_KPA, 11.2e6 * PSI_KPA)
    assert table.force_kn[-1] / POUND_KN == approx(3700, rel=0.005)
    assert table.deflection_m[-1] / INCH_M == approx(14.31, rel=0.005)
    assert table.energy_kj[-1] / (POUND_KN * INCH_M) == approx(26_400, rel=0.005)


@pytest.mark.parametrize(("support", "divisor"), [("cantilever", 3), ("jetty", 48), ("rigid-wharf", 48)])
def test_a_pile_bends_as_a_beam(support, divisor):
    table = buffers.pile(10, 1e-3, 1e3, 0.3, 1e5, 2e8, 8e7, buffers.pile_load_share(support))
    assert table.deflection_m[-1] == approx(table.force_kn[-1] * 10**3 / (divisor * 2e8 * 1e-3), rel=1e-4)


def test_shear_buffer_holds_1_73_foot_pounds_a_cubic_inch():
    table = buffers.shear(INCH_M**2, INCH_M, 0.577 * 2500 * PSI_KPA, 50_000 * PSI_KPA)
    assert table.energy_kj[-1] / (POUND_KN * FOOT_M) == approx(1.73, abs=0.005)


def test_spring_agrees_with_equation_48():
    table = buffers.spring(0.05, 0.2, 8, 0.3, 8e7)
    by_load = table.force_kn[-1] ** 2 * 4 * 0.2 * 8 / (8e7 * 0.05**2) * (8 * 0.2**2 / 0.05**2 + 1)
    assert table.energy_kj[-1] == approx(by_load)


def test_gravity_buffer_holds_its_weight_times_its_rise():
    assert buffers.gravity(40, 5, 3).energy_kj[-1] == approx(40 * 9.80665 * 1)


def test_rubber_of_60_durometer_is_about_125_psi():
    assert buffers.rubber_shear_modulus_kpa(60) / PSI_KPA == approx(125, rel=0.03)


def test_torsional_table_ends_at_the_bond_stress():
    buffer = torsional(50)
    table = buffer.table(100 * PSI_KPA)
    torque_knm = 2 * pi * buffer.inner_radius_m**2 * FOOT_M * 100 * PSI_KPA
    twist = torque_knm / buffer.stiffness_knm
    assert table.force_kn[-1] * buffer.arm_m * np.sin(radians(50) + twist) == approx(torque_knm)
    assert np.trapezoid(table.force_kn, table.deflection_m) == approx(table.energy_kj[-1], rel=1e-3)


def test_impossible_buffers_are_refused():
    with pytest.raises(InputError, match="less than link_m"):
        buffers.gravity(40, 3, 3)
    with pytest.raises(InputError, match="right over"):
        torsional(50).stop(100 * MASS_T, VELOCITY_M_S)
