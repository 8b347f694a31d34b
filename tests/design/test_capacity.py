from math import atan, degrees

import pytest
from pytest import approx  # noqa: PT013

from berthwatch.model.call import Call
from berthwatch.processing.design.capacity import capacities, capacity
from berthwatch.processing.limits import allowed_velocity_m_s

# With no beam or draught K is 0.25 L. Her middle lies at 399.24 m, so C12 is at her quarter point.
CALL = Call(displacement_t=120_000, length_m=300, side_to="starboard", bow_chainage_m=549.24)


@pytest.fixture
def berth(site):
    return site.berths[0]


def limited(berth, **limits):
    return berth.model_copy(update={"limits": berth.limits.model_copy(update=limits)})


def test_the_speed_and_angle_at_which_a_fender_reaches_its_rating(site, berth):
    found = capacity(site, berth, CALL, berth.fender("C12"))
    assert found.energy_kj(0.1) == approx(0.5 * 120_000 * 0.1**2 * 1.3 * 0.5)
    assert found.energy_kj(found.velocity_m_s) == approx(3106.2)
    assert found.energy_kj(-0.1) == 0
    assert found.angle_deg == approx(degrees(atan(1.815 / 39.52)))


def test_either_side_to_and_an_unknown_place_agree_at_the_quarter_point(site, berth):
    places = [
        {"side_to": "port", "bow_chainage_m": 249.24},
        {"bow_chainage_m": None},
        {"bow_chainage_m": 5000},
    ]
    for place in places:
        assert capacity(
            site, berth, CALL.model_copy(update=place), berth.fender("C12")
        ).eccentricity == approx(0.5)


def test_a_fender_with_no_neighbour_under_her_is_alone_at_any_angle(site, berth):
    assert capacity(site, berth, Call(displacement_t=400, length_m=35), berth.fender("C12")).angle_deg == 0


def test_which_added_mass_is_used(site, berth):
    def used(at, given=None):
        found = capacity(site, at, CALL.model_copy(update={"draught_m": 10}), berth.fender("C12"), given)
        return found.added_mass

    assert used(berth) == 1.3
    assert used(limited(berth, measured_added_mass=3.6)) == 3.6
    assert used(limited(berth, measured_added_mass=3.6), 2.0) == 2.0
    assert used(limited(berth, design_added_mass=None)) == 1.5


def test_unknown_without_her_particulars(site, berth):
    for call in (None, Call(length_m=300), Call(displacement_t=1e5)):
        assert capacity(site, berth, call, berth.fenders[0]) is None
    assert capacity(site, limited(berth, design_added_mass=None), CALL, berth.fenders[0]) is None


def test_only_the_fenders_that_she_reaches(site, berth):
    assert [each.fender for each in capacities(site, berth, CALL)] == ["C7", "C8", "C9", "C10", "C11", "C12"]


def test_a_site_may_choose_the_cautious_end_as_its_limit(site, berth):
    chosen = limited(berth, velocity=(), velocity_from_capacity=0.5, measured_added_mass=3.6)
    allowed_m_s = allowed_velocity_m_s(site, chosen, berth.fender("C12"), CALL)
    assert 0.5 * 120_000 * allowed_m_s**2 * 3.6 * 1.9 * 0.5 == approx(0.9 * 3106.2 / 2, rel=0.01)


def test_command(berthwatch, site_file, tmp_path):
    (tmp_path / "call.toml").write_text(CALL.as_toml())
    found = berthwatch.json(
        "design", "capacity", tmp_path / "call.toml", "--site", site_file, "--added-mass", 2
    )
    assert found[-1]["velocity_m_s"] == approx((2 * 3106.2 / 120_000) ** 0.5)
    (tmp_path / "call.toml").write_text("length_m = 300")
    assert "needs displacement_t" in berthwatch.error(
        "design", "capacity", tmp_path / "call.toml", "--site", site_file
    )


def with_c12(berth, **keys):
    fenders = tuple(each.model_copy(update=keys) if each.id == "C12" else each for each in berth.fenders)
    return berth.model_copy(update={"fenders": fenders})


def test_a_flexible_support_takes_its_share_of_the_energy(site, berth):
    flexible = with_c12(berth, support_stiffness_kn_m=20_000)
    force_kn = site.fender_types["large"].table.force_kn[-1]
    found = capacity(site, flexible, CALL, flexible.fender("C12"))
    assert found.support_energy_kj == approx(force_kn**2 / 40_000)
    assert 0.5 * 120_000 * found.velocity_m_s**2 * 1.3 * 0.5 == approx(3106.2 + force_kn**2 / 40_000)
    assert found.energy_kj(found.velocity_m_s) == approx(3106.2)
    assert found.angle_deg == approx(degrees(atan((1.815 + force_kn / 20_000) / 39.52)))


@pytest.mark.parametrize(("offset_m", "depth_m"), [(0.2, 2.015), (-0.2, 1.615), (-2, 0)])
def test_a_face_out_of_line_changes_the_angle(site, berth, offset_m, depth_m):
    moved = with_c12(berth, face_offset_m=offset_m)
    assert capacity(site, moved, CALL, moved.fender("C12")).angle_deg == approx(
        degrees(atan(depth_m / 39.52))
    )


def test_the_lever_runs_from_her_centre_of_gravity(site, berth):
    found = capacity(site, berth, CALL.model_copy(update={"cg_forward_m": 15}), berth.fender("C12"))
    assert found.eccentricity == approx(75**2 / (75**2 + 60**2))
