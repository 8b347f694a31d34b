"""Each formula against the figures that its source prints."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from berthwatch.model.call import Call
from berthwatch.model.fender_type import FenderTable
from berthwatch.processing.design import added_mass, energy, guidance, loads, performance, piers
from berthwatch.processing.design.ranges import RangeWarning, collected
from berthwatch.processing.design.ships import ShipType, TypicalShip, _tables, typical_ship

FOOT_M, POUND_KN, KNOT_M_S = 0.3048, 0.00444822, 0.514444


@pytest.mark.parametrize(
    ("displacement_t", "length_m", "beam_m", "draught_m", "ueda", "vasco_costa"),
    [
        (68_200, 290, 32.3, 11, 1.83, 1.68),
        (233_300, 325, 47.2, 19, 1.81, 1.81),
        (64_400, 310, 38.6, 8.6, 1.57, 1.45),
    ],
)
def test_added_masses_of_wg33_table_4_2_3(displacement_t, length_m, beam_m, draught_m, ueda, vasco_costa):
    call = Call(displacement_t=displacement_t, length_m=length_m, beam_m=beam_m, draught_m=draught_m)
    found = added_mass.by_formula(call, None)
    assert (found["ueda"], found["vasco_costa"]) == approx((ueda, vasco_costa), abs=0.006)


def test_added_masses_of_saldanha_run_1():
    found = added_mass.by_formula(Call(beam_m=48, draught_m=8.72), None)
    assert found == approx({"stelson": 1.14, "vasco_costa": 1.36, "saurin": 1.63}, abs=0.005)


@pytest.mark.parametrize(("depth_m", "expected"), [(11, 1.8), (13, 1.65), (15, 1.5), (40, 1.5)])
def test_keel_clearance_rule(depth_m, expected):
    assert added_mass.pianc(10, depth_m) == approx(expected)


def test_only_the_formulas_that_the_call_allows():
    assert added_mass.by_formula(None, 20) == added_mass.by_formula(Call(beam_m=40), 20) == {}
    assert added_mass.by_formula(Call(draught_m=10), 20) == {"pianc": 1.5}
    assert added_mass.by_formula(Call(draught_m=10), 9) == {}


@pytest.mark.parametrize(
    ("work", "stated"),
    [
        (lambda: added_mass.vasco_costa(10, 40, velocity_m_s=0.05), "0.08 m/s or more"),
        (lambda: added_mass.vasco_costa(10, 40, water_depth_m=10.5), "0.1 × draught or more"),
        (lambda: added_mass.pianc(10, 10.5), "0.1 × draught or more"),
        (lambda: added_mass.block_coefficient(400, 35, 20, 1.5), "0.5 to 0.9"),
        (lambda: energy.berthing_energy_kj(1, 1, 1, 1, softness=0.5), "0.9 to 1"),
        (lambda: energy.abnormal_energy_kj(1, 2.5), "1.1 to 2"),
        (lambda: typical_ship("tanker", 400_000), "1,000 to 300,000"),
        (lambda: guidance.stand_off_m(100), "500 to 790,000 t"),
        (lambda: loads.wind_force_kn(50, 100), "up to 39.3 m/s"),
        (lambda: loads.wind_force_kn(20, 100, shape_factor=2), "1.3 to 1.6"),
        (lambda: loads.current_force_kn(1, 100, 0.5), "0.75 to 1"),
    ],
)
def test_a_warning_names_the_range(work, stated):
    with pytest.warns(RangeWarning, match=stated):
        work()
    with collected() as messages:
        work()
    assert len(messages) == 1
    assert messages[0].endswith(stated)


@given(st.floats(1, 200), st.floats(0, 300), st.floats(0, 180))
def test_eccentricity_lies_between_its_value_at_90_degrees_and_one(radius_m, distance_m, angle_deg):
    square = radius_m**2 / (radius_m**2 + distance_m**2)
    assert square - 1e-12 <= energy.eccentricity(radius_m, distance_m, angle_deg) <= 1 + 1e-12


def test_energies_of_pier_example_a1_from_its_rounded_factors():
    assert round(energy.berthing_energy_kj(25, 0.4, added_mass.vasco_costa(0.7, 5), 0.67, 1, 0.9), 1) == 1.5
    assert (
        round(energy.berthing_energy_kj(400, 0.3, added_mass.vasco_costa(1.5, 20), 0.61, 1, 0.9), 1) == 11.4
    )


def test_ferry_of_pier_example_a2():
    radius_m = energy.gyration_radius_m(65, added_mass.block_coefficient(940, 65, 12, 2))
    assert added_mass.vasco_costa(2, 12) == approx(1.33, abs=0.005)
    assert radius_m == approx(14.41, abs=0.005)
    assert energy.eccentricity(radius_m, 20, 45) == approx(0.67, abs=0.005)
    assert energy.berthing_energy_kj(940, 0.3, 1.33, 0.67) == approx(37.7, abs=0.05)


@pytest.mark.parametrize(
    ("displacement_t", "velocity_m_s", "factor", "velocity_factors", "printed"),
    [
        (45_600, 0.1, 1.84, (0.99, 0.988), (367.1, 436.0, 854.7)),
        (5210, 0.2, 1.78, (1.01, 1.02), (162.3, 188.9, 827.9)),
    ],
)
def test_wg33_appendix_d(displacement_t, velocity_m_s, factor, velocity_factors, printed):
    energy_kj = energy.abnormal_energy_kj(
        energy.berthing_energy_kj(displacement_t, velocity_m_s, factor, 0.5), 1.75
    )
    rated_kj = performance.required_energy_kj(energy_kj, (0.945, 1.055), velocity_factors[0])
    rated_kn = performance.allowed_reaction_kn(980, (0.945, 1.055), velocity_factors[1])
    assert (energy_kj, rated_kj, rated_kn) == approx(printed, abs=0.06)


def test_a_ship_meets_an_immense_one_as_she_would_a_quay():
    assert energy.pair_mass_t(1000, 1e12) == approx(1000)
    assert energy.pair_mass_t(1000, 1000) == 500


def test_guidance_tables():
    assert guidance.suggested_velocity_m_s(9999, "unfavourable") == (0.4, 0.6)
    assert guidance.suggested_velocity_m_s(30_000, "favourable") == (0.08, 0.12)
    assert guidance.suggested_velocity_m_s(200_000, "moderate") == (0.15, 0.15)
    assert [guidance.hull_pressure_kpa("tanker", size) for size in (60e3, 100e3, 300e3)] == [300, 350, 150]
    assert [guidance.hull_pressure_kpa("container", 5e4, each) for each in (2, 3, 4, None)] == [
        400,
        300,
        250,
        200,
    ]
    assert guidance.hull_pressure_kpa("ferry", 5000) is None
    assert guidance.stand_off_m(50_000) == (1.8, 2.5)
    assert guidance.stand_off_m(50_001) == (2.4, 3.3)
    assert guidance.closing_velocity_m_s(9000) == (0.3, 0.5)


def test_ship_tables_give_appendix_d_its_ships():
    ship = typical_ship("general-cargo", 30_000)
    assert (ship.length_between_perpendiculars_m, ship.beam_m, ship.draught_m) == (170, 26.4, 10.9)
    assert typical_ship("general-cargo", 30_000, 95) == TypicalShip(displacement_t=45_600)
    assert typical_ship("general-cargo", 3000, 95).displacement_t == 5210


def test_the_tanker_row_that_the_scan_lost_is_interpolated():
    ship, larger = typical_ship("tanker", 30_000), typical_ship("tanker", 30_000, 75)
    assert ship.displacement_t == 37_300
    assert ship.length_m / larger.length_m == approx(151 / 158, abs=0.005)


@pytest.mark.parametrize("ship_type", get_args(ShipType))
def test_ship_tables_have_no_transcription_error(ship_type):
    """They were drawn from power laws, apart from beams held to the Panama Canal's and capped draughts."""
    for confidence in (50, 75, 95):
        for name, points in _tables()[ship_type, confidence].items():
            size, value = np.log([point for point in points if (name, point[1]) != ("beam_m", 32.3)]).T
            assert np.all(np.diff(value) >= 0), (confidence, name)
            if name != "draught_m" or ship_type not in ("passenger", "gas-carrier"):
                misfit = value - np.polyval(np.polyfit(size, value, 1), size)
                assert np.abs(misfit).max() < 0.017, (confidence, name)
    for tonnage, median_t in _tables()[ship_type, 50]["displacement_t"]:
        upper_t, top_t = (typical_ship(ship_type, tonnage, each).displacement_t for each in (75, 95))
        assert np.log(top_t / median_t) == approx(np.log(upper_t / median_t) * 1.645 / 0.6745, abs=0.017)


def test_a_buckling_samples_energy_after_too_high_a_peak_does_not_count():
    test = FenderTable(deflection_m=(0, 1, 2), force_kn=(0, 100, 60), energy_kj=(0, 50, 130))
    assert performance.energy_within_reaction_kj(test, 100) == 130
    assert performance.energy_within_reaction_kj(test, 80) == approx(32)
    assert performance.energy_within_reaction_kj(test, 100, factor=1.25) == approx(40)


def test_spacing_of_pier_example_a1():
    assert piers.spacing_by_length_m(8) == approx(1.2)
    assert piers.spacing_by_bow_m(10, 0.25) == approx(4.4, abs=0.05)


def test_wind_on_saldanha_run_36():
    assert loads.wind_force_kn(19.44, loads.windage_m2(314, 16), 43, 1.03) == approx(1083, abs=0.5)


@pytest.mark.parametrize(
    ("force_kn", "pounds"),
    [
        (loads.wind_force_kn(50 * 0.44704, FOOT_M**2, shape_factor=1.3), 0.00256 * 1.3 * 50**2),
        (loads.woodruff_wind_kn(40 * KNOT_M_S, FOOT_M**2, "beam"), 1.1 * 0.0034 * 40**2),
        (loads.current_force_kn(2 * KNOT_M_S, FOOT_M**2, 0.75), 0.75 * 2.86 * 2**2),
        (loads.current_friction_kn(2 * KNOT_M_S, FOOT_M**2), 0.01 * 2**2),
        (loads.woodruff_current_kn(KNOT_M_S, FOOT_M, FOOT_M, 2 * FOOT_M, "stern"), 0.07 * 2.86 * 1.5**3),
    ],
)
def test_loads_agree_with_malfantis_constants_in_pounds(force_kn, pounds):
    assert force_kn == approx(pounds * POUND_KN, rel=0.01)
