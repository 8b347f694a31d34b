"""Malfanti's loads of chapter II and his pile of chapter V, against his figures in feet and pounds."""

from math import pi, sqrt

import pytest
from pytest import approx  # noqa: PT013

from berthwatch.processing.design import water_loads
from berthwatch.processing.design.water_loads import SeicheMode
from tests.fixtures.design_cases import CASES, load, warned, worked

INCH_M, FOOT_M, POUND_KN = 0.0254, 0.3048, 0.00444822
KIP_INCH_KJ = 1000 * POUND_KN * INCH_M


def test_the_pile_in_bending_and_torsion():
    working = worked(load(CASES / "torsion-pile.toml"))
    (sheet,) = working.sheets
    energies = [sheet[f"{each}_energy_kj"] / KIP_INCH_KJ for each in ("bending", "torsion")]
    lengths = [sheet[key] / INCH_M for key in ("bending_deflection_m", "torsion_deflection_m", "arm_m")]
    assert energies == approx([26.4, 166.0], rel=0.003)  # he rounds as he goes
    assert lengths == approx([14.31, 89.72, 762], rel=0.003)
    assert sheet["reaction_kn"] / POUND_KN == approx(3700, rel=0.003)
    assert sheet["energy_kj"] / KIP_INCH_KJ == approx(sum(energies))
    assert warned(working, "1.49 times")


@pytest.mark.parametrize(("arm_m", "bending", "torsion"), [(9.7, 1, 0.25), (38.8, 0.25, 1)])
def test_another_arm_reaches_only_one_of_the_stresses(arm_m, bending, torsion):
    case = load(CASES / "torsion-pile.toml")
    balanced = worked(case).sheets[0]
    case["buffer"]["arm_m"] = arm_m
    shares = [
        worked(case).sheets[0][key] / balanced[key] for key in ("bending_energy_kj", "torsion_energy_kj")
    ]
    assert shares == approx([bending, torsion], rel=0.001)


def test_seismic_loads_agree_with_his_constants_in_fresh_water():
    depth_ft, draught_ft, ratio = 40, 30, 0.2
    water = water_loads.seismic_water_load(depth_ft * FOOT_M, ratio, 1.0)
    lines = water_loads.seismic_line_load(depth_ft * FOOT_M, draught_ft * FOOT_M, ratio, 1.0)
    pull_lb_ft = 36.5 * draught_ft * sqrt(depth_ft * draught_ft) * ratio
    assert water.force_kn_m * FOOT_M / POUND_KN == approx(36.5 * depth_ft**2 * ratio, rel=0.003)
    assert water.moment_knm_m / POUND_KN == approx(14.6 * depth_ft**3 * ratio, rel=0.003)
    assert lines.force_kn_m * FOOT_M / POUND_KN == approx(pull_lb_ft, rel=0.003)
    assert lines.moment_knm_m / POUND_KN == approx(pull_lb_ft * (depth_ft - 0.6 * draught_ft), rel=0.003)


def test_an_earthquake_is_in_sea_water_unless_told():
    quake = {"zone": 3, "water_depth_m": 10, "structure_weight_kn": 1000}
    working = worked({"earthquake": quake})
    fresh = worked({"earthquake": quake | {"water_density_t_m3": 1}}).sheets[0]
    assert working.sheets[0]["water_kn_m"] == approx(1.025 * fresh["water_kn_m"])
    assert fresh["structure_kn"] == 400
    assert warned(working, "today's code")


def test_wilsons_seiche_in_feet_and_tons():
    tons = pi * 45 * 20_000 * (2 * pi * 3**2 * 0.5 / 2000**2 + 2 * 0.8 / (130 * 6000))  # equation 29
    across, along = SeicheMode(2000 * FOOT_M, 0.5 * FOOT_M, 3), SeicheMode(6000 * FOOT_M, 0.8 * FOOT_M, 2)
    force_kn = water_loads.seiche_force_kn(20_000, 45 * FOOT_M, 130 * FOOT_M, across, along)
    assert force_kn / 9.80665 == approx(tons)


def test_the_bundled_dock():
    wind, waves, seiche, quake = worked(load(CASES / "seiche-and-earthquake.toml")).sheets
    assert waves["force_kn"] == approx(wind["greatest_kn"] / 3)
    assert (seiche["sway_kn"], seiche["pull_kn"]) == approx((80.66, 42.79), abs=0.01)
    assert quake["lines_kn"] == approx(160 * quake["lines_kn_m"])
    assert [step.unit for step in quake.steps] == ["", "kN", "kN/m", "kN m/m", "kN/m", "kN m/m", "kN"]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"waves": {}}, "wind_kn is needed"),
        ({"earthquake": {"water_depth_m": 9}}, "either acceleration_g or zone"),
        ({"earthquake": {"zone": 1, "water_depth_m": 9, "draught_m": 9, "length_m": 90}}, "aground"),
    ],
)
def test_bad_input(case, message):
    with pytest.raises(ValueError, match=message):
        worked(case)
