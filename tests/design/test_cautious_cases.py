"""Design cases whose figures must not read safer than their evidence."""

import json
from math import pi
from pathlib import Path

import pytest
from pytest import approx  # noqa: PT013

from tests.fixtures.design_cases import CASES, failures, load, warned, worked

FAULTS = Path(__file__).parents[1] / "faults" / "design"
SPRING = {"deflection_m": [0, 1], "force_kn": [0, 1000]}  # 500 kJ
FACTORS = {"energy_factor": 1.5, "fender_factor": 1.25, "load_factor": 1.2}


def quay(velocity_m_s, **row):
    case = load(FAULTS / "mean-velocity.toml")
    case["ships"][0]["characteristic_velocity_m_s"] = velocity_m_s
    case["wg211"]["row"] |= row
    return worked(case)


def one_fender(**given):
    return worked({"wg211": {"kind": "rubber", "curve": SPRING, "energy_kj": 100} | FACTORS | given})


def test_a_mean_velocity_is_not_characteristic(berthwatch):
    done = berthwatch("design", "--strict", FAULTS / "mean-velocity.toml", "--json")
    assert done.returncode == 3
    assert "characteristic_velocity_m_s" in done.stderr
    assert "energy_kj" in done.stderr
    assert json.loads(done.stdout)["passed"] is False


@pytest.mark.parametrize(
    "velocity", [{"conditions": "favourable"}, {"alongside": {"type": "tanker", "tonnage": 5e3}}]
)
def test_no_fender_passes_on_a_tabled_velocity_even_of_a_lesser_ship(velocity):
    ships = [
        {"type": "tanker", "tonnage": 5e3} | velocity,
        {"type": "tanker", "tonnage": 2e4, "velocity_m_s": 0.3},
    ]
    large = {"kind": "rubber", "curve": {"deflection_m": [0, 2], "force_kn": [0, 9000]}} | FACTORS
    assert failures(worked({"ships": ships, "wg211": large})) == ["Ships without a characteristic velocity"]
    given = worked({"ships": ships, "wg211": large | {"energy_kj": 500}})
    assert given.passed
    assert warned(given, "energy_kj is less than")


def test_the_characteristic_velocity_sets_the_energy():
    ship, sheet = quay(0.17).sheets
    assert sheet["berthing_energy_kj"] == approx(ship["energy_kj"] * (0.17 / 0.15) ** 2)
    assert "Design capacity against γE Ek,c" in failures(quay(0.17))
    assert warned(quay(0.1), "is less than 0.15 m/s")


def test_a_quay_that_passes_at_one_angle_only_fails():
    narrow = quay(0.15, greatest_angle_deg=2, single_contact=False)
    assert narrow.passed
    assert warned(narrow, "single contact is not checked")
    assert failures(quay(0.15, greatest_angle_deg=2)) == ["Single contact against γE Ek,c"]
    for wider in quay(0.15, single_contact=False), quay(0.15, greatest_angle_deg=6, single_contact=False):
        assert failures(wider) == ["Design capacity against γE Ek,c"]
        assert wider.sheets[-1]["worst_angle_deg"] > 2


def test_the_structure_takes_the_reactions_of_a_parallel_berthing():
    assert quay(0.15).sheets[-1]["total_reaction_kn"] >= 8 * 1500 * 1.05 * 1.08


@pytest.mark.parametrize("angle_deg", [0, 1, 3.3, 6, 15])
def test_the_bundled_quay_passes_at_every_angle(angle_deg):
    case = load(CASES / "wg211-quay.toml")
    case["wg211"]["row"] |= {"angle_deg": angle_deg, "greatest_angle_deg": max(angle_deg, 6)}
    working = worked(case)
    assert (working.passed, working.warnings) == (True, [])


def test_no_angle_between_those_checked_is_worse():
    case = load(CASES / "wg211-quay.toml")
    sheet = worked(case).sheets[-1]
    for angle_deg in 0.3, 0.9, 1.7, 3.1, 5.2:
        case["wg211"]["row"]["angle_deg"] = angle_deg
        again = worked(case).sheets[-1]
        assert again["design_energy_kj"] == approx(sheet["design_energy_kj"])
        assert again["total_reaction_kn"] == approx(sheet["total_reaction_kn"])


@pytest.mark.parametrize(
    ("ship", "words"),
    [
        ({"bow_radius_m": 40}, "sharper bow"),
        ({"configuration": 0.9}, "cushion of water"),
        ({"tonnage": 3000, "length_m": 90}, "shorter than row.straight_side_m"),
        ({"conditions": "moderate"}, "up to half of all berthings are faster"),
        ({"velocity_m_s": 0.08}, "higher abnormal-impact factor"),
    ],
)
def test_a_ship_that_the_quay_is_not_checked_for(ship, words):
    case = load(CASES / "wg211-quay.toml")
    case["ships"][0] |= ship
    assert warned(worked(case), words)


def test_the_parts_of_a_case_are_checked_against_each_other():
    case = load(CASES / "wg211-quay.toml")
    gale = {"speed_m_s": 28, "length_m": 238, "side_area_m2": 6000}  # 3,750 kN of the 4,000 allowed for
    assert worked(case | {"wind": gale}).passed
    assert failures(worked(case | {"wind": gale, "waves": {}})) == ["Lean-on load against the case's weather"]
    case["ships"][0]["bow_radius_m"] = 30
    layout = {"low_water_m": 0, "high_water_m": 3, "projection_m": 1.9}
    assert failures(worked(case | {"layout": layout})) == ["Pitch against the layout's spacing"]


def test_corrections_that_are_not_given_are_named():
    assert warned(
        one_fender(), "assumed to be 1, since the maker's value is not given: velocity_factor, temp"
    )
    assert not warned(one_fender(kind="pneumatic"), "assumed to be 1")
    assert warned(one_fender(temperature_factors=[1.08]), "1.08 all year")
    ship = {"type": "tanker", "tonnage": 2e4, "velocity_m_s": 0.1, "velocity_factor_energy": 1}
    assert warned(worked({"ships": [ship], "selection": {}}), "given: velocity_factor_reaction, angle_factor")


def test_a_ships_sheet_tells_what_is_assumed_from_what_is_given():
    ship = {"type": "tanker", "tonnage": 2e4, "velocity_m_s": 0.1}
    for given, start in ({}, "assumed"), ({"added_mass": 2, "eccentricity": 0.6}, "given"):
        how = {step.key: step.how for step in worked({"ships": [ship | given]}).sheets[0].steps}
        assert how["added_mass"].startswith(start)
        assert how["eccentricity"].startswith(start)


def test_wind_along_her_does_not_read_as_no_load():
    working = worked({"wind": {"speed_m_s": 20, "length_m": 200, "side_area_m2": 3000, "off_beam_deg": 90}})
    assert working.sheets[0]["greatest_kn"] == approx(1.3 * 0.613 * 20**2 * 3)
    assert warned(working, "front_area_m2")


def test_a_spring_is_not_rated_past_the_strength_of_its_wire():
    spring = {"kind": "spring", "wire_diameter_m": 0.05, "coil_radius_m": 0.2, "coils": 8, "travel_m": 1}
    working = worked({"buffer": spring})
    plain_kpa = 16 * working.sheets[0]["reaction_kn"] * 0.2 / (pi * 0.05**3)
    assert working.sheets[0]["stress_kpa"] == approx(1.184 * plain_kpa, rel=1e-3)  # Wahl's, at an index of 8
    assert warned(working, "shear_stress_kpa")
    assert worked({"buffer": spring | {"shear_stress_kpa": 700e3}}).passed is False


def test_an_accident_takes_corrections_but_no_partial_factors():
    assert one_fender(accidental_energy_kj=450, temperature_factors=[0.9, 1.1]).passed
    assert failures(one_fender(accidental_energy_kj=451, temperature_factors=[0.9])) == [
        "Accidental berthing"
    ]
    assert warned(one_fender(), "accidental_energy_kj")


def test_a_steady_load_stops_at_the_first_peak_and_gains_nothing_from_speed():
    curve = {"deflection_m": [0, 0.4, 0.8, 1], "force_kn": [0, 1000, 800, 1500]}
    given = {"curve": curve, "velocity_factor": 1.2, "lean_on_fenders": 3}
    assert one_fender(lean_on_kn=2000, **given).passed  # 1.2 × 2000 / 3 = 1000 / 1.25
    assert one_fender(lean_on_kn=2010, **given).passed is False
    assert warned(one_fender(), "lean_on_kn")


def spaced(**layout):
    case = load(FAULTS / "spacing.toml")
    case["layout"] |= layout
    return worked(case)


def test_spacing_allows_for_compression():
    assert spaced(compression_m=1).sheets[-1]["spacing_m"] == approx(22.4, abs=0.05)
    assert spaced(compression_m=0.8, clearance_m=0.2).sheets[-1]["spacing_m"] == approx(22.4, abs=0.05)
    assert spaced().sheets[-1]["spacing_m"] < 22.4
    assert warned(spaced(), "give compression_m")
    assert spaced(compression_m=1.7).passed is False


def test_the_spacing_is_that_at_which_the_wg211_check_keeps_the_hull_off():
    case = load(FAULTS / "spacing.toml") | {"wg211": load(FAULTS / "mean-velocity.toml")["wg211"]}
    spacing_m = worked(case).sheets[1]["spacing_m"]
    assert spacing_m == approx(22.4, abs=0.05)
    for pitch_m, reaches in (spacing_m - 0.1, False), (spacing_m + 0.1, True):
        case["wg211"]["row"]["pitch_m"] = pitch_m
        assert ("Hull's travel past the face" in failures(worked(case))) is reaches


def test_an_upright_with_more_inertia_than_a_solid_one():
    case = load(CASES / "ferry-frame.toml")
    assert warned(worked(case), "14.5 times")
    case["frame"]["fender_inertia_m4"] = 0.3**4 / 12
    assert (failures(worked(case)), worked(case).warnings) == (["Fender's moment"], [])


def test_what_is_not_checked_is_named(berthwatch):
    test = {"kind": "rubber", "curve": SPRING, "required_energy_kj": 400, "required_reaction_kn": 1000}
    assert warned(worked({"test": test}), "cycles_without_cracks")
    ship = {"type": "tanker", "tonnage": 2e4, "velocity_m_s": 0.1}
    catalogue = [{"name": "A", "energy_kj": 900, "reaction_kn": 900}]
    assert warned(worked({"ships": [ship], "selection": {"catalogue": catalogue}}), "reaction_limit_kn")
    assert "has no checks" in berthwatch("design", "--strict", FAULTS / "spacing.toml").stderr
