"""The rows of the manual's hazard table, one scripted voyage each."""

import json
import subprocess
import sys
from datetime import timedelta

import pytest

from berthwatch.model.live import OutOfService
from tests.live.scenes import CALL, open_alerts
from tests.live.voyages import (
    BEAMS,
    HIGH,
    LOW,
    ONLY_HIGH,
    ONLY_LOW,
    Vessel,
    Voyage,
    acknowledge_all,
    declare,
    leaving,
    notes,
    steady,
    when,
)


def both(how, *span_s):
    return [(beam, how, *span_s) for beam in BEAMS]


def told(voyage):
    return [(alert.kind, alert.level) for alert in voyage.told]


def test_every_scripted_hazard_gets_what_it_is_owed(shared, site_file):
    folder = shared / "hazards"
    scenes = sorted(path for path in folder.iterdir() if path.is_dir() and path.name != "__pycache__")
    track = [sys.executable, "-m", "berthwatch", "track", *scenes, "--site", site_file, "--json"]
    states = subprocess.run(track, capture_output=True, check=True).stdout
    assert {json.loads(line)["recording"] for line in states.splitlines()} == {each.name for each in scenes}
    score = [sys.executable, folder / "score.py", folder / "owed.json"]
    scored = subprocess.run(score, input=states, capture_output=True, check=False)
    assert scored.returncode == 0, scored.stdout.decode()


def test_a_lost_ship_is_extrapolated_and_keeps_its_alarm(site):
    voyage = Voyage(site, [steady(60, 0.6)], 90, both("no echo", 40))
    state = voyage.at(80)
    assert (state.phase, state.level, state.bow.distance_m) == ("approaching", "alarm", None)
    assert state.lost.distance_m == pytest.approx(12, abs=1)
    assert state.lost.velocity_m_s == pytest.approx(0.6, abs=0.02)
    assert open_alerts(state) == {"approach_speed": "alarm", "ship_lost": "caution"}


def test_a_lost_ship_earns_an_alarm_in_the_zone_that_she_is_reckoned_to_have_reached(site):
    voyage = Voyage(site, [steady(75, 0.25)], 300, both("no echo", 30), CALL)
    assert voyage.levels(25, 30) == {"normal"}
    assert "normal" not in voyage.levels(37)
    assert voyage.levels(200) == {"alarm"}


def test_a_touch_that_no_beam_saw_is_judged_by_its_last_speed(site):
    voyage = Voyage(site, [steady(12, 0.2)], 70, both("no echo", 35), CALL)
    (touch,) = (alert for alert in voyage.told if alert.kind == "velocity")
    assert (touch.level, touch.value) == ("alarm", pytest.approx(0.2, abs=0.01))
    assert "dead reckoning" in touch.message


def test_a_ship_that_is_found_again_and_has_slowed_is_normal(site):
    ship = Vessel(40, [(40, 0.12), (70, 0.05)])
    voyage = Voyage(site, [ship], 150, both("no echo", 35, 75), CALL)
    assert voyage.at(70).lost is not None
    assert (voyage.at(140).level, voyage.at(140).lost) == ("normal", None)


@pytest.mark.parametrize("how", ["no echo", "silent", "blocked", "rain", "far shore"])
def test_one_good_beam_is_enough_for_an_alarm(site, how):
    voyage = Voyage(site, [steady(50, 0.5)], 95, [(LOW, how, 0)])
    assert voyage.levels(15) == {"alarm"}


def test_one_good_beam_is_not_enough_for_normal(site):
    voyage = Voyage(site, [steady(12, 0.05)], 90, [(LOW, "no echo", 0)], CALL)
    assert voyage.levels(0) == {"unknown"}
    assert "one_beam" in notes(voyage.at(60))


@pytest.mark.parametrize("angle_deg", [8, 20, 45])
def test_a_slow_ship_at_a_steep_angle_is_warned_of_though_her_end_lies_between_fenders(site, angle_deg):
    assert Voyage(site, [steady(12, 0.08, (290, 440), angle_deg)], 140).levels(25) == {"alarm"}


def test_a_coarse_sensor_that_sticks_does_not_stop_the_ship(site):
    voyage = Voyage(site, [steady(40, 0.4)], 95, both("stuck", 40), decimals=1)
    assert voyage.levels(22) == {"alarm"}


def test_a_vessel_at_several_metres_a_second_is_seen(site):
    assert Voyage(site, [steady(150, 4.0)], 36).levels(10) == {"alarm"}


def test_a_second_ship_is_judged_beside_a_moored_one(site):
    ships = [steady(0, 0, ONLY_LOW), steady(100, 0.5, ONLY_HIGH, present_s=(120, 999))]
    voyage = Voyage(site, ships, 195)
    assert voyage.levels(135) == {"alarm"}
    assert told(voyage) == [("approach_speed", "alarm")]


def test_a_call_that_the_beams_contradict_is_set_aside(site):
    short = CALL.model_copy(
        update={"length_m": 120, "bow_chainage_m": 370, "beam_m": 20, "draught_m": 6}
        | {"displacement_t": 10_000, "deadweight_t": 12_000}
    )
    state = Voyage(site, [steady(12, 0.05)], 40, call=short).at(35)
    assert "call_set_aside" in notes(state)
    assert state.allowed_m_s == Voyage(site, [steady(12, 0.05)], 40).at(35).allowed_m_s


def test_an_impossible_displacement_gives_no_limit(site):
    light = CALL.model_copy(update={"displacement_t": 120})
    state = Voyage(site, [steady(12, 0.05)], 40, call=light).at(35)
    assert "call_implausible" in notes(state)
    assert state.forecast.energy_kj is None


def test_a_breakaway_stays_when_the_ship_is_out_of_sight_until_it_is_acknowledged(site):
    voyage = Voyage(site, [leaving(0.3, present_s=(0, 200))], 700, actions={600.0: acknowledge_all})
    assert voyage.levels(110, 600) == {"alarm"}
    assert "normal" not in {state.level for state in voyage.states if state.phase == "departing"}
    assert open_alerts(voyage.at(590))["breakaway"] == "alarm"


def test_a_site_may_lower_an_undeclared_departure_to_a_caution(site):
    voyage = Voyage(site, [leaving(0.3)], 200, settings={"undeclared_departure": "caution"})
    assert open_alerts(voyage.at(190)) == {"breakaway": "caution"}


def test_a_moored_ship_that_vanishes_is_an_alarm(site):
    voyage = Voyage(site, [steady(0, 0, present_s=(0, 60))], 500)
    assert "normal" not in voyage.levels(68)
    assert open_alerts(voyage.at(490)) == {"ship_lost": "alarm"}


@pytest.mark.parametrize("by_call", [True, False])
def test_a_declared_departure_is_quiet_and_ends_with_a_vacant_berth(site, by_call):
    call = CALL.model_copy(update={"departure": when(50)}) if by_call else CALL
    actions = {} if by_call else {50.0: declare}
    voyage = Voyage(site, [leaving(0.3, present_s=(0, 250))], 340, call=call, actions=actions)
    assert told(voyage) == []
    assert (voyage.states[-1].phase, voyage.states[-1].level) == ("vacant", "normal")


@pytest.mark.parametrize("speed_m_s", [0.02, 0.1, 0.3])
def test_a_declared_departure_straight_after_a_touch_is_quiet(site, speed_m_s):
    ship = Vessel(2, [(40, 0.05), (50, 0), (60, -0.1), (100, -0.1), (110, -speed_m_s)])
    assert told(Voyage(site, [ship], 420, call=CALL, actions={55.0: declare})) == []


def test_a_departure_declared_while_no_sensor_works_survives_a_takeover(site):
    silent = [(sensor.id, "silent", 40) for sensor in site.berths[0].sensors]
    voyage = Voyage(site, [steady(0, 0)], 460, silent, actions={440.0: declare}, takeover_s=450.0)
    assert voyage.states[-1].departure.declared_by == "port control"


def test_a_ship_that_comes_back_after_a_declared_departure_is_an_approach(site):
    ship = Vessel(0, [(60, 0), (100, -0.3), (150, -0.3), (200, 0.3)])
    voyage = Voyage(site, [ship], 260, call=CALL, actions={50.0: declare})
    assert open_alerts(voyage.at(250))["approach_speed"] == "alarm"


@pytest.mark.parametrize("case", ["withdrawn", "lapsed", "not yet due"])
def test_a_departure_that_does_not_hold_now_leaves_a_breakaway(site, case):
    def declare_for(offset):
        return lambda monitor, now: monitor.declare_departure(now + offset, "port control")

    actions = {
        "withdrawn": {40.0: declare, 50.0: lambda monitor, now: monitor.withdraw_departure()},
        "lapsed": {40.0: declare_for(-timedelta(hours=2))},
        "not yet due": {40.0: declare_for(timedelta(minutes=30))},
    }[case]
    assert open_alerts(Voyage(site, [leaving(0.3)], 150, actions=actions).at(140)) == {"breakaway": "alarm"}


def test_an_alarm_that_clears_waits_for_its_acknowledgement_through_a_takeover(site):
    ship = Vessel(40, [(30, 0.3), (50, 0.05)])
    voyage = Voyage(site, [ship], 150, call=CALL, takeover_s=100.0, actions={140.0: acknowledge_all})
    assert voyage.at(135).alerts == ()
    assert [alert.kind for alert in voyage.at(135).unacknowledged] == ["approach_speed"]
    assert voyage.at(145).unacknowledged == ()


def test_an_open_alert_shows_present_figures(site):
    voyage = Voyage(site, [Vessel(50, [(30, 0.6), (60, 0.4)])], 80)
    (alert,) = voyage.at(75).alerts
    assert alert.value == pytest.approx(0.4, abs=0.02)


def test_what_depends_on_a_sensor_out_of_service_is_unknown_until_its_expiry(site):
    def take_out(monitor, now):
        until = now + timedelta(seconds=60)
        monitor.take_out_of_service(
            OutOfService(sensor=HIGH, by="technician", reason="Cleaning", since=now, until=until)
        )

    voyage = Voyage(site, [], 120, [(HIGH, "silent", 25, 70)], actions={20.0: take_out})
    assert (voyage.at(50).phase, voyage.at(50).sensors[HIGH].health) == ("unknown", "out_of_service")
    assert (voyage.at(110).phase, voyage.at(110).level, told(voyage)) == ("vacant", "normal", [])


def test_a_chattering_sensor_is_one_alert(site):
    faults = [(LOW, "silent", start_s, start_s + 15) for start_s in range(30, 400, 45)]
    assert told(Voyage(site, [], 420, faults)) == [("sensor", "caution")]
