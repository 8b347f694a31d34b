from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.model.call import Call
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.limits import allowed_velocity_m_s, judge

KINDS = st.sampled_from(["large", "small"])


def test_a_curve_passes_through_the_makers_table(site):
    curve = FenderCurve(site.fender_types["large"])
    assert (curve.force_kn(1.815), curve.energy_kj(1.815)) == pytest.approx((5376.0, 3106.2))
    assert curve.pressure_kpa(1.815) == 189.8
    assert (curve.force_kn(-1.0), curve.energy_kj(-1.0)) == (0, 0)


@given(kind=KINDS, resting_kpa=st.floats(20, 100), depth_m=st.floats(0.5, 3))
def test_energy_is_the_work_of_the_force_at_any_inflation(site, kind, resting_kpa, depth_m):
    curve, way_m = FenderCurve(site.fender_types[kind], resting_kpa), np.linspace(0, depth_m, 500)
    assert curve.energy_kj(depth_m) == pytest.approx(np.trapezoid(curve.force_kn(way_m), way_m), rel=0.02)
    assert curve.deflection_at_energy_m(curve.energy_kj(depth_m)) == pytest.approx(depth_m, abs=0.002)


@given(kind=KINDS, resting_kpa=st.floats(20, 55), depth_m=st.floats(0.2, 1.8))
def test_a_soft_fender_pushes_less_and_its_pressure_still_gives_the_deflection(
    site, kind, resting_kpa, depth_m
):
    rated, soft = FenderCurve(site.fender_types[kind]), FenderCurve(site.fender_types[kind], resting_kpa)
    assert soft.force_kn(depth_m) < rated.force_kn(depth_m)
    assert soft.deflection_at_pressure_m(soft.pressure_kpa(depth_m)) == pytest.approx(depth_m)


@pytest.mark.parametrize(
    ("fender", "deadweight_t", "allowed"),
    [
        ("C7", 150_000, 0.15),
        ("C9", 150_000, 0.12),
        ("C7", 150_001, 0.12),
        ("C7", 260_000, 0.1),
        ("C7", None, 0.1),
    ],
)
def test_the_first_rule_applies_and_the_lowest_for_an_unknown_ship(site, fender, deadweight_t, allowed):
    berth = site.berths[0]
    assert allowed_velocity_m_s(site, berth, berth.fender(fender), Call(deadweight_t=deadweight_t)) == allowed


def about(value):
    return (
        None
        if value is None
        else Quantity(value=value, low=value - 0.05 * abs(value), high=value + 0.05 * abs(value))
    )


@pytest.mark.parametrize(
    ("changes", "exceeded", "undecided"),
    [
        ({}, [], []),
        ({"velocity": 0.101}, ["velocity"], []),
        ({"velocity": 0.099}, [], ["velocity"]),
        ({"velocity": None}, [], ["velocity"]),
        ({"angle": -3.0}, ["angle"], []),
        ({"angle": -2.85}, [], ["angle"]),
        ({"energy": 3200, "deflection": 1.9}, ["energy", "deflection"], []),
        ({"pressure": 201}, ["hull_pressure"], []),
        ({"pressure": None}, [], ["hull_pressure"]),
    ],
)
def test_a_limit_is_exceeded_undecided_or_shown_to_be_kept(site, changes, exceeded, undecided):
    figures = {"velocity": 0.05, "angle": 1, "energy": 500, "deflection": 0.9, "pressure": 90} | changes
    velocity, angle, energy, deflection, pressure = map(about, figures.values())
    load = FenderLoad(fender="C7", energy_kj=energy, deflection_m=deflection, hull_pressure_kpa=pressure)
    impact = Impact(
        time=datetime.now(UTC), fender="C7", velocity_m_s=velocity, angle_deg=angle, fenders=[load]
    )
    judged = judge(site, site.berths[0], impact)
    assert ([over.limit for over in judged.exceedances], list(judged.undecided)) == (exceeded, undecided)


def with_reaction_limit(site, table, reaction_kn):
    berth = site.berths[0]
    return berth.model_copy(
        update={table: getattr(berth, table).model_copy(update={"reaction_kn": reaction_kn})}
    )


@pytest.mark.parametrize("table", ["limits", "watch"])
@pytest.mark.parametrize(
    ("figures", "exceeded", "undecided"),
    [
        ({"reaction_kn": about(5000)}, False, False),
        ({"reaction_kn": about(5900)}, False, True),
        ({"reaction_kn": about(6100)}, True, False),
        ({}, False, True),
        ({"energy_kj": about(10)}, False, False),
        ({"energy_kj": about(1400)}, False, True),
    ],
)
def test_the_summed_reaction_is_judged(site, table, figures, exceeded, undecided):
    impact = Impact(time=datetime.now(UTC), fender="C7", **figures)
    judged = judge(site, with_reaction_limit(site, table, 6000), impact)
    assert ("reaction" in [over.limit for over in judged.exceedances]) == exceeded
    assert ("reaction" in judged.undecided) == undecided


def test_only_a_site_with_a_reaction_limit_gets_a_new_digest(site):
    assert site.digest(site.berths[0]) == "c1653eb5f03c"  # as the first release gave it
    digests = {site.digest(with_reaction_limit(site, table, 6000)) for table in ("limits", "watch")}
    assert len(digests - {site.digest(site.berths[0])}) == 1


@pytest.mark.parametrize(
    ("velocity", "exceeded", "undecided"),
    [(0.11, [], False), (0.119, [], True), (None, [], True), (0.13, ["C9"], False)],
)
def test_each_landing_is_held_to_its_own_fenders_limit(site, velocity, exceeded, undecided):
    now, first = datetime.now(UTC), about(0.135)  # 0.15 m/s is allowed on C7, and 0.12 on C9
    loads = [
        FenderLoad(fender=name, landing_time=now, velocity_m_s=each)
        for name, each in (("C7", first), ("C9", about(velocity)))
    ]
    impact = Impact(time=now, fender="C7", velocity_m_s=first, fenders=loads)
    judged = judge(site, site.berths[0], impact, Call(deadweight_t=140_000))
    assert ([over.fender for over in judged.exceedances], "velocity" in judged.undecided) == (
        exceeded,
        undecided,
    )
