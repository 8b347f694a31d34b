"""The live watch at fenders on flexible supports, and at faces out of line."""

from dataclasses import replace

import numpy as np
import pytest

from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.live.tracking.gauge import LoadTable
from berthwatch.simulation import draw
from berthwatch.simulation.arrivals import planned
from berthwatch.simulation.effects import Effects
from berthwatch.simulation.scenario import Water
from tests.live.scenes import Quay, Run, open_alerts

STIFFNESS_KN_M = 4000.0


def with_keys(site, berth_id, keys, sensors=lambda sensor: True):
    """A site of this berth alone. `keys` is by fender."""
    berth = site.berth(berth_id)
    fenders = tuple(fender.model_copy(update=keys.get(fender.id)) for fender in berth.fenders)
    berth = berth.model_copy(update={"fenders": fenders, "sensors": tuple(filter(sensors, berth.sensors))})
    return site.model_copy(update={"berths": (berth,)})


def at_dolphins(velocity_m_s, *, wires, stated=STIFFNESS_KN_M, true=STIFFNESS_KN_M, offset_m=0.0):
    """A tanker of 160 000 t of virtual mass lands on one dolphin."""
    scenario = planned(draw("dolphins"), angle_deg=1.5, yaw_rate_deg_s=0, push_kn=0, hold_after_s=np.inf)
    scenario = planned(scenario, velocity_m_s=velocity_m_s, start_velocity_m_s=velocity_m_s)
    on_file, built = (
        with_keys(
            scenario.site,
            "dolphins",
            {name: {"support_stiffness_kn_m": stiffness, "face_offset_m": offset_m} for name in ("D1", "D2")},
            lambda sensor: wires or sensor.measures == "range",
        )
        for stiffness in (stated, true)
    )
    ship = replace(scenario.ship, water=Water(160_000 / scenario.ship.displacement_t))
    changes = {"site": on_file, "berth": on_file.berths[0], "effects": Effects(as_built=built), "ship": ship}
    return Run(replace(scenario, duration_s=scenario.approach.contact_s + 25, **changes))


@pytest.mark.parametrize("support_kn_m", [None, 500.0, 4000.0, 1e7])
@pytest.mark.parametrize("case", ["dolphins", "laser"])
def test_travel_divides_between_fender_and_support_as_the_curve_says(case, support_kn_m):
    scenario = draw(case)
    kind = scenario.site.type_of(scenario.berth.fenders[0])
    table, curve = LoadTable(kind, support_kn_m=support_kn_m), FenderCurve(kind)
    travels_m = np.linspace(0, table.travel_m(1.4 * kind.rated_deflection_m), 50)
    found_m = [table.deflection_at_travel_m(each) for each in travels_m]
    assert found_m == pytest.approx(curve.deflection_at_travel_m(travels_m, support_kn_m), abs=0.01)
    assert (np.diff(found_m) > 0).all()
    assert table.deflection_at_travel_m(-0.1) == 0
    assert table.deflection_at_travel_m(100) > 50  # past the table, a load is never made smaller


@pytest.mark.parametrize(
    ("wires", "stated", "offset_m"),
    [
        (False, STIFFNESS_KN_M, 0.0),
        (False, STIFFNESS_KN_M, 0.4),
        (False, STIFFNESS_KN_M, -0.4),
        (True, STIFFNESS_KN_M, 0.4),
        (True, None, 0.0),
    ],
)
def test_the_touch_and_the_energy_are_the_fenders_own(wires, stated, offset_m):
    run = at_dolphins(0.09, wires=wires, stated=stated, offset_m=offset_m)
    true, contact = run.ship.impacts[0], run.states[-1].contact
    assert true.support_energy_kj > 0.5 * true.energy_kj
    assert contact.fender == true.fender
    assert contact.energy_kj == pytest.approx(true.energy_kj, rel=0.08)
    assert contact.velocity_m_s == pytest.approx(true.velocity_m_s, abs=0.008)
    assert run.seconds(contact) == pytest.approx(run.touch_s, abs=1)
    assert run.levels("energy") == run.levels("deflection") == []


def test_an_overload_is_an_alarm_however_far_a_soft_support_lets_her_in():
    run = at_dolphins(0.25, wires=False, stated=1200.0, true=1200.0)
    (load,) = run.ship.impacts[0].fenders[-1:]
    assert run.ship.impacts[0].over_rated_deflection
    assert load.deflection_m + load.support_deflection_m > 2
    assert "alarm" in run.levels("deflection")


def test_a_support_that_is_stiffer_than_stated_does_not_hide_a_hard_impact():
    run = at_dolphins(0.18, wires=False, stated=2000.0, true=4000.0)
    assert run.ship.impacts[0].over_rated_deflection
    assert run.states[-1].contact.energy_share < run.scenario.berth.watch.caution_share
    (alert,) = (alert for alert in run.alerts if alert.kind == "energy")
    assert (alert.level, alert.message.endswith("stiffer than stated)")) == ("caution", True)


def test_a_proud_face_amidships_gives_its_gap_and_its_lower_limit(site):
    light = {"deadweight_t": 140_000}  # allowed 0.15 m/s on the large fenders at her ends, and 0.12 on C9
    states = []
    for offset_m in (0.0, -0.3):
        quay = Quay(with_keys(site, "ore-east", {"C9": {"face_offset_m": offset_m}}))
        quay.monitor.expect(quay.monitor.tracker.limits.call.model_copy(update=light))
        states.append(quay.place(9, 0.02).go(50, 0.135))
    in_line, proud = states
    assert (in_line.forecast.fender, proud.forecast.fender) == ("C12", "C9")
    earlier_s = in_line.forecast.time_to_contact_s - proud.forecast.time_to_contact_s
    assert earlier_s == pytest.approx((0.3 - 0.04) / 0.135, abs=0.3)
    assert (open_alerts(in_line)["approach_speed"], open_alerts(proud)["approach_speed"]) == (
        "caution",
        "alarm",
    )


def test_a_face_wrongly_set_back_does_not_hide_what_its_gauge_shows(site):
    states = [
        Quay(with_keys(site, "ore-east", {"C12": {"face_offset_m": offset_m}})).land(0.08, 0.6, angle_deg=1)
        for offset_m in (0.0, 1.5)
    ]
    right_m, wrong_m = (state.fenders["C12"].deflection_m for state in states)
    assert wrong_m == right_m == pytest.approx(0.6, abs=0.05)
