"""Each kind of alert: what raises it, what does not, and what clears it."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from berthwatch.model.watch import WatchSettings
from berthwatch.processing.live.monitor import BerthMonitor
from berthwatch.processing.live.playback import in_order
from berthwatch.simulation import draw, simulate
from tests.live.scenes import CALL, Quay, open_alerts, run


@pytest.mark.parametrize(
    ("gap_m", "speed_m_s", "allowed_m_s", "level"),
    [
        (5, 0.10, 0.12, None),
        (5, 0.113, 0.12, "caution"),
        (5, 0.13, 0.12, "alarm"),
        (20, 0.15, 0.18, None),
        (20, 0.19, 0.18, "alarm"),
        (45, 0.19, 0.24, None),
        (90, 0.30, 0.36, None),
        (90, 0.40, 0.36, "alarm"),
    ],
)
def test_the_speed_allowed_narrows_to_the_limit_at_contact(site, gap_m, speed_m_s, allowed_m_s, level):
    state = Quay(site).place(gap_m + 30 * speed_m_s).go(30, speed_m_s)
    assert (state.allowed_m_s, state.level) == (allowed_m_s, level or "normal")
    assert open_alerts(state) == ({"approach_speed": level} if level else {})


@pytest.mark.parametrize(("deadweight_t", "allowed_m_s"), [(140_000, 0.15), (200_000, 0.12), (300_000, 0.1)])
def test_the_limit_is_this_ships(site, deadweight_t, allowed_m_s):
    quay = Quay(site, CALL.model_copy(update={"deadweight_t": deadweight_t}))
    assert quay.place(6).go(30, 0.05).allowed_m_s == allowed_m_s


def test_a_site_may_set_its_own_zones(site):
    zones = [{"within_m": 50, "m_s": 0.2}, {"within_m": 25, "m_s": 0.13}]
    quay = Quay(site, zones=zones, final_zone_m=4).place(70)
    assert [quay.go(seconds, 0.1).allowed_m_s for seconds in (30, 300, 290, 50)] == [0.2, 0.2, 0.13, 0.12]


def test_zones_that_widen_inwards_are_refused():
    with pytest.raises(ValueError, match="more speed is allowed within 25 m"):
        WatchSettings(zones=[{"within_m": 50, "m_s": 0.1}, {"within_m": 25, "m_s": 0.2}])


def test_a_speed_that_hovers_at_the_limit_is_one_alert_which_clears_when_she_slows(site):
    quay = Quay(site, final_zone_m=100).place(60)
    quay.go(30, 0.125)
    for _ in range(4):
        assert quay.go(20, 0.125, 0.118).level == quay.go(20, 0.118, 0.125).level == "alarm"
    quay.go(30, 0.125, 0.06)
    state = quay.go(20, 0.06)
    assert (quay.told("approach_speed"), state.level, state.alerts) == (["alarm"], "normal", ())
    assert quay.changes[-1].alert.cleared


def test_an_alarm_stands_while_the_ship_cannot_be_seen(site):
    quay = Quay(site).place(14)
    quay.go(35, 0.14)
    quay.silent = {"range-C8", "range-C11"}
    alerts = open_alerts(quay.go(25, 0.14))
    assert alerts == {"approach_speed": "alarm", "sensor": "alarm", "ship_lost": "caution"}


@pytest.mark.parametrize(("angle_deg", "levels"), [(2.2, []), (2.75, ["caution"]), (-3.3, ["alarm"])])
def test_its_angle_is_judged_before_contact(site, angle_deg, levels):
    quay = Quay(site).place(6, angle_deg)
    quay.go(40, 0.05)
    assert quay.told("approach_angle") == levels


def test_a_steep_angle_far_out_is_no_alert(site):
    assert Quay(site).place(40, 6).go(40, 0.05).alerts == ()


def test_a_heavy_ship_is_warned_of_its_energy_below_the_speed_limit(site):
    heavy = CALL.model_copy(update={"displacement_t": 400_000, "draught_m": 24, "beam_m": 60})
    state = Quay(site, heavy, {"design_added_mass": 4.0}).place(8).go(40, 0.104)
    assert state.forecast.energy_share > 1
    assert open_alerts(state) == {"approach_energy": "alarm"}


def test_a_gentle_berthing_raises_nothing(site):
    quay = Quay(site)
    state = quay.land(0.07, 0.5, angle_deg=1)
    assert (state.phase, state.level, state.contact.level, quay.told()) == ("contact", "normal", "normal", [])


@pytest.mark.parametrize(
    ("kind", "landing", "settings", "value"),
    [
        ("velocity", (0.16, 0.6, 1), {}, 0.16),
        ("angle", (0.06, 0.4, 3.5), {}, 3.5),
        ("deflection", (0.1, 1.9, 2), {}, 1.9),
        ("energy", (0.1, 1.9, 2), {}, None),
        ("hull_pressure", (0.1, 1.2, 2), {"limits": {"hull_pressure_kpa": 100}}, None),
        ("reaction", (0.1, 0.8, 0.01), {"reaction_kn": 3000}, None),
    ],
)
def test_a_limit_passed_at_contact_is_an_alarm_that_waits_to_be_seen(site, kind, landing, settings, value):
    quay = Quay(site, **settings)
    assert quay.land(*landing).contact.level == "alarm"
    quay.go(50, 0, -0.04)
    quay.go(50, -0.04, 0)
    (alert,) = [alert for alert in quay.go(20).alerts if alert.kind == kind]
    assert alert.level == "alarm"
    assert alert.value > alert.allowed or alert.message.endswith("(a gauge can show no more)")
    assert value is None or alert.value == pytest.approx(value, rel=0.05)
    assert quay.told(kind).count("alarm") == 1
    quay.monitor.alert_manager.acknowledge(alert.id, "port control", datetime.fromtimestamp(quay.now_s, UTC))
    assert kind not in open_alerts(quay.go(5))


def test_a_fender_close_to_its_rating_is_a_caution(site):
    quay = Quay(site)
    quay.land(0.1, 1.78, angle_deg=2)
    assert (quay.told("energy"), quay.told("deflection")) == (["caution"], [])


@pytest.mark.parametrize("seed", [1, 2])
def test_a_slow_gauge_catches_the_crest_of_an_overload(seed):
    ship = run("overload", seed)
    state = ship.between(0, ship.touch_s + ship.ship.impacts[0].duration_s)[-1]
    assert open_alerts(state).items() >= {"deflection": "alarm", "velocity": "alarm"}.items()


def test_a_second_impact_is_judged_too():
    ship = run("second-harder")
    (alert,) = [alert for alert in ship.alerts if alert.kind == "velocity"]
    second = ship.ship.impacts[1]
    assert abs((alert.raised - second.time).total_seconds()) < 5
    assert alert.value == pytest.approx(second.velocity_m_s, abs=0.01)


def test_the_other_end_makes_an_impact_though_the_first_never_drew_off(site):
    quay = Quay(site)
    quay.land(0.05, 0.3, angle_deg=1.5)
    quay.go(20, 0, -0.02)
    quay.go(20, -0.02, 0)
    while quay.slope > -0.003:  # she pivots about C12, which she lies 0.1 m off
        quay.slope -= 0.15 * quay.STEP_S / 197.6
        quay.gap_m = 0.1 + min(quay.slope, 0) * 197.6
        state = quay.go(quay.STEP_S)
    assert state.contact.impacts == 2
    assert quay.told("velocity")


def test_a_moored_ship_that_drifts_off_is_a_caution_and_then_an_alarm():
    ship = run("drift-off")
    levels = [level for state in ship.states if (level := open_alerts(state).get("drift_off"))]
    assert (levels[0], levels[-1], ship.levels("drift_off")) == ("caution", "alarm", ["alarm"])


def test_drift_clears_when_the_ship_is_back(site):
    quay = Quay(site, drift_off_m=0.5).place(0)
    quay.go(40)
    assert open_alerts(quay.go(80, -0.01)) == {"drift_off": "caution"}
    quay.go(80, 0.01)
    assert quay.go(20).alerts == ()


def test_only_a_compression_that_lasts_is_an_alert(site):
    quay = Quay(site, compression_s=60).place(0.2, angle_deg=2)
    quay.go(40)
    quay.go(70, 0.02)
    assert quay.go(30).alerts == ()
    (alert,) = quay.go(40).alerts
    assert (alert.kind, alert.subject, alert.level) == ("compression", "C12", "caution")
    quay.go(40, -0.02)
    assert quay.go(15).alerts == ()


def test_a_load_that_is_there_when_the_watch_begins_is_not_taken_for_the_resting_pressure(site):
    quay = Quay(site, compression_s=60).place(-1.2, angle_deg=2)
    state = quay.go(90)
    assert state.fenders["C12"].deflection_m == pytest.approx(1.2, abs=0.05)
    assert state.fenders["C12"].resting_pressure_kpa == pytest.approx(75, abs=2)
    assert open_alerts(state) == {"compression": "caution"}


@pytest.mark.parametrize("silent", [(), ("range-C8",), ("range-C8", "range-C11")])
@pytest.mark.parametrize("filled_kpa", [-10, 0, 12])
def test_no_fender_leaks_because_a_ship_leant_on_it_when_the_monitor_began(site, silent, filled_kpa):
    quay = Quay(site).place(-1.2, angle_deg=2)
    quay.silent, quay.air_kpa = set(silent), {"C12": filled_kpa}
    quay.go(60)
    quay.go(100, -0.05)
    state = quay.go(120)
    assert state.fenders["C12"].deflection_m == 0
    assert quay.told("leak") == quay.told("soft_fender") == []
    quay.air_kpa["C12"] = -30
    assert "leak" in open_alerts(quay.go(90))


def air_alerts(scenario):
    """Each alert about a fender's air in days of readings, by the hour when it was first seen."""
    start_s, found = scenario.start.timestamp(), {}
    monitor, advanced_s = BerthMonitor(scenario.site, scenario.berth, start_s), start_s
    for time_s, sensor, value in in_order(simulate(scenario).readings):
        monitor.tracker.read(sensor, time_s, value)
        if time_s >= advanced_s + 50:
            monitor.advance(advanced_s := time_s)
            hour = (time_s - start_s) / 3600
            found = {
                (a.kind, a.subject): hour for a in monitor.alert_manager.open if a.kind != "sensor"
            } | found
    return found


def test_daily_temperature_swings_are_no_leak():
    scenario = draw("warm-days")
    assert air_alerts(replace(scenario, conditions=replace(scenario.conditions, daily_swing_c=12))) == {}


def test_a_slow_leak_is_found_among_those_swings():
    scenario = draw("leak")
    (leaking,) = [name for name, state in scenario.fenders.items() if len(state.inflation) > 1]
    ((alert, hour),) = air_alerts(scenario).items()
    assert alert == ("leak", leaking)
    assert 24 < hour < 48


def test_a_leak_grows_to_an_alarm_and_clears_when_the_fender_is_filled(site):
    quay = Quay(site)
    quay.go(40)
    for lost_kpa, expected in ((15, {"leak": "caution"}), (40, {"leak": "alarm"})):
        quay.air_kpa["C9"] = -lost_kpa
        state = quay.go(60)
        assert open_alerts(state) == expected
    assert state.fenders["C9"].level == "alarm"
    for lost_kpa in range(39, -1, -1):
        quay.air_kpa["C9"] = -lost_kpa
        quay.go(3)
    state = quay.go(60)
    assert (state.phase, state.alerts, quay.told("leak")) == ("vacant", (), ["caution", "alarm"])


def test_a_fender_is_left_soft_by_an_overload_and_not_by_an_ordinary_impact():
    overload = run("overload")
    vented = {load.fender for i in overload.ship.impacts for load in i.fenders if load.over_rated_deflection}
    soft = {alert.subject for alert in overload.alerts if alert.kind == "soft_fender"}
    assert soft
    assert soft <= vented
    assert run("sonar").alerts == []


def test_a_fender_that_lost_nothing_is_not_soft_because_its_neighbours_gained(site):
    quay = Quay(site)
    quay.land(0.05, 0.8, angle_deg=2)
    quay.air_kpa = {fender.id: 6 for fender in quay.berth.fenders if fender.id != "C12"}
    quay.go(60)
    quay.go(60, -0.05)
    quay.go(60)
    assert quay.told("soft_fender") == []


def test_a_silent_sensor_is_reported_within_seconds_and_clears_when_it_speaks(site):
    quay = Quay(site)
    assert quay.go(10).level == "normal"
    quay.silent = {"pressure-C9"}
    state = quay.go(6)
    assert [(a.kind, a.subject, a.level) for a in state.alerts] == [("sensor", "pressure-C9", "caution")]
    assert state.fenders["C9"].pressure_kpa is None
    quay.silent = set()
    assert quay.go(12).alerts == ()
