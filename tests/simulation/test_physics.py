"""The simulator against conservation laws and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from berthwatch.model.site import Site
from berthwatch.simulation import Scenario, simulate
from berthwatch.simulation.scenario import (
    Approach,
    Conditions,
    ExternalForce,
    FenderCondition,
    SimulatedShip,
    Water,
)

STIFFNESS_KN_M = 2000.0
SHIP = SimulatedShip(
    "Box", 300, 48, 12, 120_000, 170_000, "starboard", 150, water=Water(2.0, drag_coefficient=0)
)
MASS_T, RADIUS_M = 240_000, 72.0


def on_springs(*chainages_m, ship=SHIP, hysteresis=0.0, **plan):
    """A ship with no drag and no tugs drifts on to linear fenders. Her centre of gravity is at chainage 0."""
    table = {
        "deflection_m": (0, 4),
        "force_kn": (0, 4 * STIFFNESS_KN_M),
        "energy_kj": (0, 8 * STIFFNESS_KN_M),
    }
    fenders = [{"id": f"F{n}", "chainage_m": x, "type": "spring"} for n, x in enumerate(chainages_m)]
    site = Site(
        name="Springs",
        timezone="UTC",
        fender_types={"spring": {"kind": "rubber", "table": table}},
        berths=[{"id": "quay", "water_side": "left", "fenders": fenders}],
    )
    plan = {"contact_s": 20, "velocity_m_s": 0.1, "angle_deg": 0, "hold_after_s": math.inf} | plan
    states = {fender["id"]: FenderCondition(hysteresis=hysteresis) for fender in fenders}
    return Scenario(site, site.berths[0], ship, Approach(**plan), duration_s=120, fenders=states)


def kinetic_kj(motion):
    return MASS_T / 2 * (motion.cg_velocity_m_s**2 + (RADIUS_M * np.radians(motion.yaw_rate_deg_s)) ** 2)


@given(st.floats(-85, 85), st.floats(0.03, 0.25))
def test_one_spring_takes_the_energy_that_the_eccentricity_factor_gives(lever_m, velocity_m_s):
    (impact,) = simulate(on_springs(lever_m, velocity_m_s=velocity_m_s)).impacts
    felt_t = MASS_T * RADIUS_M**2 / (RADIUS_M**2 + lever_m**2)
    assert impact.velocity_m_s == pytest.approx(velocity_m_s, rel=1e-4)
    assert impact.energy_kj == pytest.approx(felt_t * velocity_m_s**2 / 2, rel=2e-3)
    assert impact.duration_s == pytest.approx(math.pi * math.sqrt(felt_t / STIFFNESS_KN_M), abs=0.1)
    assert impact.reaction_kn == pytest.approx(velocity_m_s * math.sqrt(felt_t * STIFFNESS_KN_M), rel=2e-3)
    assert impact.added_mass == 2.0


@given(st.floats(-3, 3), st.floats(-0.02, 0.02))
def test_energy_is_conserved_as_she_pivots_over_several_fenders(angle_deg, yaw_rate_deg_s):
    chainages_m = (-110, -60, 0, 50, 105)
    motion = simulate(on_springs(*chainages_m, angle_deg=angle_deg, yaw_rate_deg_s=yaw_rate_deg_s)).motion
    held_kj = sum(STIFFNESS_KN_M / 2 * motion.deflection_m(x) ** 2 for x in chainages_m)
    total_kj = kinetic_kj(motion) + held_kj
    assert held_kj.max() > 100
    assert total_kj == pytest.approx(total_kj[0], rel=1e-3)


def test_angular_momentum_about_the_fender_survives_hysteresis():
    motion = simulate(on_springs(60, hysteresis=0.3)).motion
    about_fender = 60 * motion.cg_velocity_m_s - RADIUS_M**2 * np.radians(motion.yaw_rate_deg_s)
    assert about_fender == pytest.approx(about_fender[0], rel=1e-3)


def test_hysteresis_keeps_its_share_of_the_energy():
    left_kj = kinetic_kj(simulate(on_springs(0, hysteresis=0.3)).motion)
    assert left_kj[-1] / left_kj[0] == pytest.approx(0.7, abs=0.003)


def test_a_steady_push_adds_its_work():
    (impact,) = simulate(on_springs(0, push_kn=150)).impacts
    work_kj = 150 * impact.fenders[0].deflection_m
    assert impact.energy_kj == pytest.approx(MASS_T * impact.velocity_m_s**2 / 2 + work_kj, rel=1e-3)


def test_drag_slows_her_as_the_square_of_her_speed():
    ship = replace(SHIP, water=Water(2.0, drag_coefficient=3))
    drag = 0.5 * 1.025 * 3 * 300 * 12
    scenario = on_springs(0, ship=ship, contact_s=100, steady_s=100, push_kn=-drag * 0.1**2, short_m=50)
    motion = simulate(scenario).motion
    first_m_s = motion.cg_velocity_m_s[0]
    assert motion.cg_velocity_m_s == pytest.approx(
        1 / (1 / first_m_s + drag * motion.time_s / MASS_T), rel=1e-4
    )


def test_lagging_water_answers_a_push_as_its_transfer_function_does():
    water = Water(2.0, lagging_mass=0.7, lag_period_s=20, lag_damping=0.5, drag_coefficient=0)
    scenario = on_springs(0, ship=replace(SHIP, water=water), velocity_m_s=0, short_m=50)
    motion = simulate(replace(scenario, external_forces=(ExternalForce(0, math.inf, 200),))).motion
    omega = 2 * math.pi / 20
    resonance = np.array([1, 2 * 0.5 * omega, omega**2])
    mass_t = 120_000 * np.polyadd(1.3 * resonance, [0.7 * omega**2])
    force_kn = 200 * np.minimum(motion.time_s / 3, 1)
    _, expected, _ = signal.lsim((resonance, np.polymul(mass_t, [1, 0])), force_kn, motion.time_s)
    assert motion.cg_velocity_m_s == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(("lag_period_s", "added_mass"), [(0.7, 2.0), (5000, 1.3)])
def test_quick_water_counts_in_the_added_mass_and_slow_water_does_not(lag_period_s, added_mass):
    water = Water(2.0, lagging_mass=0.7, lag_period_s=lag_period_s, drag_coefficient=0)
    (impact,) = simulate(on_springs(0, ship=replace(SHIP, water=water))).impacts
    assert impact.added_mass == pytest.approx(added_mass, abs=0.01)
    assert impact.energy_kj == pytest.approx(120_000 * added_mass * 0.1**2 / 2, rel=0.02)


@pytest.mark.parametrize(("side_to", "bow_m", "fender"), [("starboard", 150, "F1"), ("port", -150, "F0")])
def test_a_positive_angle_brings_the_bow_in_first(side_to, bow_m, fender):
    ship = replace(SHIP, side_to=side_to, bow_chainage_m=bow_m)
    impact = simulate(on_springs(-60, 60, ship=ship, angle_deg=2, yaw_rate_deg_s=0.01)).impacts[0]
    assert (impact.fender, impact.angle_deg) == (fender, pytest.approx(2, abs=1e-3))
    assert impact.velocity_m_s - impact.cg_velocity_m_s == pytest.approx(60 * math.radians(0.01), rel=0.01)


def test_her_side_is_straight_amidships_and_curves_away_at_the_ends():
    hull = simulate(on_springs(0)).motion.hull
    assert [hull.setback_m(x) for x in (-89, 0, 95)] == [0, 0, 0]
    assert 0 < hull.setback_m(100) < hull.setback_m(130) < hull.setback_m(150) == 24
    assert hull.setback_m(-150) == pytest.approx(14.4)
    assert hull.setback_m(151) == hull.setback_m(-151) == math.inf


def test_swell_sways_her_without_carrying_her_off():
    scenario = on_springs(0, velocity_m_s=0, short_m=50)
    motion = simulate(replace(scenario, conditions=Conditions(swell_m=2), duration_s=900)).motion
    assert np.std(motion.cg_velocity_m_s) == pytest.approx(0.04 * 2 * math.pi / 12, rel=0.25)
    assert abs(np.mean(motion.cg_velocity_m_s)) < 0.002


@pytest.mark.parametrize("inflation", [1.0, 0.6])
@pytest.mark.parametrize("velocity_m_s", [0.08, 0.2])
def test_a_pneumatic_fender_holds_what_the_ship_brought(site, inflation, velocity_m_s):
    berth = site.berths[0].model_copy(update={"fenders": site.berths[0].fenders[-1:], "sensors": ()})
    ship = replace(SHIP, bow_chainage_m=berth.fenders[0].chainage_m + 150)
    state = FenderCondition(inflation=((0, inflation),))
    scenario = replace(on_springs(0, velocity_m_s=velocity_m_s), site=site, berth=berth, ship=ship)
    (impact,) = simulate(replace(scenario, fenders={"C12": state})).impacts
    assert impact.energy_kj == pytest.approx(MASS_T * velocity_m_s**2 / 2, rel=2e-3)
    assert impact.over_rated_deflection == (velocity_m_s == 0.2)
    table = site.fender_types["large"].table
    tabled_kj = np.interp(impact.fenders[0].deflection_m, table.deflection_m, table.energy_kj)
    if velocity_m_s == 0.08:
        assert impact.energy_kj / tabled_kj == pytest.approx(1 if inflation == 1 else 0.64, abs=0.015)
