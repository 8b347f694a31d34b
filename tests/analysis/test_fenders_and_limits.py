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
