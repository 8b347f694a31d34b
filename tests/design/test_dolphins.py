"""WG33's dolphins, panels and ship-to-ship fenders."""

from math import pi, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from berthwatch.model.fender_type import FenderType
from berthwatch.processing.design import dolphins, guidance, panels
from berthwatch.processing.design.case.fields import Points
from berthwatch.processing.fenders import FenderCurve
from tests.fixtures.design_cases import CASES, failures, load, warned, worked

SPRING = {"deflection_m": [0, 1], "force_kn": [0, 1000]}  # 500 kJ
BUCKLING = {"deflection_m": [0, 0.4, 1], "force_kn": [0, 1000, 600]}  # 680 kJ
TANKER = {"type": "tanker", "tonnage": 1e5, "velocity_m_s": 0.12}
PILE = {"diameter_m": 2, "wall_m": 0.04, "shortest_m": 25, "longest_m": 25, "yield_stress_kpa": 460e3}
INERTIA_M4 = pi * (2**4 - 1.92**4) / 64
PANEL = {"reaction_kn": 1000, "abnormal_reaction_kn": 1500, "friction": 0.2, "weight_kn": 50}


def curve(points):
    return FenderCurve(FenderType(kind="rubber", table=Points(**points).table()))


def eccentricity(ship, **parts):
    return worked({"ships": [TANKER | ship]} | parts).sheets[0]["eccentricity"]


def test_eccentricity_at_dolphins():
    assert eccentricity({}) == 0.5
    assert eccentricity({"berthing": "dolphins"}) == 0.7
    assert eccentricity({}, dolphin={"piles": PILE}) == 0.7
    radius_m = worked({"ships": [TANKER | {"contact_distance_m": 1}]}).sheets[0]["gyration_radius_m"]
    spaced = eccentricity({"dolphins": {"spacing_m": 90, "off_centre_m": 15}})
    assert spaced == approx(radius_m**2 / (radius_m**2 + 30**2))
    assert eccentricity({"dolphins": {"spacing_m": 60, "off_centre_m": 40}}) == 1


def test_two_springs_share_energy_in_the_inverse_ratio_of_their_stiffness():
    shares = dolphins.share_energy(400, curve(SPRING), 3000)
    assert shares == approx((300, 100, sqrt(2 * 1000 * 300), 500 + 500 / 3), rel=1e-5)
    assert dolphins.share_energy(400, curve(SPRING), None)[:2] == approx((400, 0), rel=1e-5)


def test_piles_give_their_energy_back_when_the_fender_buckles():
    shares = dolphins.share_energy(1e4, curve(BUCKLING), 4000)
    assert shares.capacity_kj == approx(680 + 600**2 / 8000)
    assert shares.reaction_kn == 1000


@given(st.floats(0.01, 1), st.floats(100, 1e6), st.floats(0.5, 2))
def test_fender_and_piles_together_hold_the_ships_energy(part, stiffness_kn_m, factor):
    energy_kj = part * dolphins.share_energy(1, curve(BUCKLING), stiffness_kn_m, factor).capacity_kj
    shares = dolphins.share_energy(energy_kj, curve(BUCKLING), stiffness_kn_m, factor)
    assert shares.fender_kj + shares.pile_kj == approx(energy_kj, rel=2e-3)


@pytest.mark.parametrize(("can_yield", "factor"), [(False, 1.25), (True, 1)])
def test_a_bare_pile_holds_its_strain_energy_over_the_square_of_the_load_factor(can_yield, factor):
    most_kj = (460e3 * INERTIA_M4) ** 2 * 25 / (6 * 210e6 * INERTIA_M4) / factor**2  # M² L / 6 EI
    for share, passed in (0.999, True), (1.001, False):
        working = worked(
            {"dolphin": {"piles": PILE | {"can_yield": can_yield}, "energy_kj": share * most_kj}}
        )
        assert working.passed is passed
    assert working.sheets[0]["required_clearance_m"] == approx(2 * 460e3 * 25**2 / (3 * 210e6))


def test_raked_piles_absorb_nothing():
    assert worked({"dolphin": {"curve": SPRING, "energy_kj": 450}}).passed
    working = worked({"dolphin": {"curve": SPRING, "energy_kj": 451}})
    assert working.passed is False
    assert warned(working, "higher than shown")


def test_a_soft_fender_that_is_driven_further_may_give_the_greatest_reaction():
    hardening = {"deflection_m": [0, 0.9, 1], "force_kn": [0, 500, 3000]}
    sheet = worked({"dolphin": {"curve": hardening, "energy_kj": 360}}).sheets[0]
    assert sheet["reaction_kn"] == approx(0.9 * 3000)


@pytest.mark.parametrize(
    ("dolphin", "piles", "failed"),
    [
        ({}, {}, []),
        ({"clearance_m": 2}, {}, ["Clearance to the structure"]),
        ({"reaction_limit_kn": 2200}, {}, ["Reaction"]),
        ({"friction": 0.5}, {}, ["γ R √(1 + μ²) against yield, longest piles"]),
        ({}, {"shortest_m": 10}, ["Capacity of fender and piles"]),
    ],
)
def test_the_bundled_dolphin(dolphin, piles, failed):
    case = load(CASES / "tanker-dolphin.toml")
    case["dolphin"] |= dolphin
    case["dolphin"]["piles"] |= piles
    assert failures(worked(case)) == failed


def test_chains_take_the_greater_factored_load():
    assert panels.required_breaking_load_kn(100, 140, 3) == 300
    assert panels.required_breaking_load_kn(100, 160, 3) == 320
    chains = [
        {"kind": "weight", "count": 2, "angle_deg": 60, "breaking_load_kn": 1250},
        {"kind": "shear", "angle_deg": 0, "breaking_load_kn": 999},
        {"kind": "tension", "angle_deg": 0, "load_kn": 10, "abnormal_load_kn": 90},
    ]
    working = worked({"panel": PANEL | {"chains": chains}})
    (sheet,) = working.sheets
    assert (sheet["shear_kn"], sheet["resultant_kn"]) == approx((200, 1500 * sqrt(1.04)))
    assert [sheet[f"chain_{number}_required_kn"] for number in (1, 2, 3)] == approx([1250, 1000, 180])
    assert failures(working) == ["Shear chain's breaking load"]
    assert warned(working, "tension chains are not checked")
    assert warned(worked({"panel": PANEL | {"chains": chains, "chain_factor": 2}}), "3 to 5")


def test_plates_and_shear():
    plates = {"two_faces_mm": 12, "one_face_mm": 9, "internal_mm": 8}
    assert failures(worked({"panel": PANEL | {"plates": plates}})) == ["Plate exposed on one face"]
    assert failures(worked({"panel": PANEL | {"shear_limit_kn": 299}})) == ["Shear on the fender"]
    assert warned(worked({"panel": PANEL}), "nothing is checked to bear the shear")


def test_a_panel_takes_the_reactions_of_its_fender():
    *_, fender, panel = worked(load(CASES / "wg211-quay.toml") | {"panel": {"friction": 0.3}}).sheets
    assert panel["shear_kn"] == approx(0.3 * fender["characteristic_reaction_kn"])
    assert panel["abnormal_shear_kn"] == approx(0.3 * fender["design_reaction_kn"])
    assert "WG211" in panel.steps[0].how


def pair(size_t, velocity_m_s):
    ship = {"displacement_t": size_t, "added_mass": 1.8}
    return worked({"ships": [ship | {"alongside": ship, "velocity_m_s": velocity_m_s}]})


def test_ship_to_ship_fenders_of_table_6_5_3():
    assert guidance.ship_to_ship_fenders(100_000) == (100_000, 0.15, 540, 4, 3.3, 6.5)
    keys = "table_energy_kj", "fender_diameter_m", "fender_length_m", "fenders"
    assert [pair(100_000, 0.15).sheets[0][key] for key in keys] == [540, 3.3, 6.5, 4]


def test_a_faster_pair_gets_larger_fenders_or_none():
    assert pair(100_000, 0.25).sheets[0]["fender_diameter_m"] == 4.5
    for beyond in pair(100_000, 0.4), pair(600_000, 0.1):
        assert warned(beyond, "no fender is suggested")
        assert "fender_diameter_m" not in [step.key for step in beyond.sheets[0].steps]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"dolphin": {"energy_kj": 1}}, "give curve, piles or both"),
        ({"dolphin": {"piles": PILE}}, "energy_kj is needed"),
        ({"dolphin": {"piles": PILE | {"wall_m": 40}}}, "give both in metres"),
        ({"panel": {"friction": 0.2}}, "reaction_kn is needed"),
        ({"panel": PANEL | {"abnormal_reaction_kn": 900}}, "is less than reaction_kn"),
        ({"panel": PANEL | {"chains": [{"kind": "tension", "angle_deg": 0}]}}, "need load_kn"),
        (
            {"ships": [TANKER | {"eccentricity": 0.5, "dolphins": {"spacing_m": 9, "off_centre_m": 0}}]},
            "both",
        ),
    ],
)
def test_bad_input(case, message):
    with pytest.raises(ValueError, match=message):
        worked(case)
