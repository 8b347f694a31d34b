from math import atan, degrees

import pytest
from pytest import approx  # noqa: PT013

from berthwatch.model.fender_type import FenderTable, FenderType
from berthwatch.processing.design import wg211
from berthwatch.processing.design.case import DesignCase, work
from berthwatch.processing.design.ranges import RangeWarning
from berthwatch.processing.fenders import FenderCurve

SPRING = FenderCurve(
    FenderType(kind="buffer", table=FenderTable(deflection_m=(0, 1), force_kn=(0, 1000), energy_kj=(0, 500)))
)
BUCKLING = {"deflection_m": [0, 0.4, 0.8, 1], "force_kn": [0, 1000, 800, 1200]}  # 760 kJ


def factor(angle_deg, pitch_m, bow_radius_m=0.01, straight_side_m=100):
    row = wg211.contact(SPRING, wg211.HullShape(angle_deg, bow_radius_m, straight_side_m), pitch_m)
    return wg211.multiple_contact_factor(row, 500)


def test_a_sharp_bow_loads_the_fenders_astern_in_even_steps():
    assert factor(degrees(atan(0.25 / 10)), 10) == approx(1 + 0.75**2 + 0.5**2 + 0.25**2, rel=1e-3)


def test_on_the_bow_alone_the_worst_place_is_square_on_a_fender():
    setback_m = 100 - (100**2 - 10**2) ** 0.5
    assert factor(20, 10, bow_radius_m=100) == approx(1 + 2 * (1 - setback_m) ** 2)


def test_a_wide_pitch_leaves_one_fender_alone():
    assert factor(6, 40, bow_radius_m=50) == approx(1)


def test_parallel_she_takes_all_the_fenders_of_her_straight_side():
    with pytest.warns(RangeWarning, match="up to 3"):
        assert factor(0, 10, straight_side_m=55) == approx(5)


def test_the_hull_goes_deepest_between_two_fenders():
    row = wg211.contact(SPRING, wg211.HullShape(20, 100, 100), 20)
    assert row.hull_travel_m == approx(1 + 100 - (100**2 - 10**2) ** 0.5)


@pytest.mark.parametrize(
    ("energy_kj", "characteristic_kn", "design_kn", "passed"),
    [
        (49.5, 660, 1.1 * 1584, True),
        (400, 1320, 1.1 * 1.3 * 1320, True),
        (500, 1320, 1.1 * 1.3 * 1320, False),
    ],
)
def test_from_base_to_design_performance(energy_kj, characteristic_kn, design_kn, passed):
    given = {"kind": "buckling", "curve": BUCKLING, "energy_kj": energy_kj, "contact_area_m2": 10}
    given |= {"energy_factor": 1.5, "fender_factor": 1.1, "load_factor": 1.3, "hull_pressure_kpa": 200}
    working = work(DesignCase(wg211=given | {"velocity_factor": 1.1, "temperature_factors": [0.9, 1.2]}))
    (sheet,) = working.sheets
    assert sheet["design_energy_kj"] == approx(760 * 1.1 * 0.9 / 1.1)
    assert sheet["characteristic_reaction_kn"] == approx(characteristic_kn)
    assert sheet["design_reaction_kn"] == approx(design_kn)
    assert sheet["hull_pressure_kpa"] == approx(design_kn / 10)
    assert working.passed is passed
