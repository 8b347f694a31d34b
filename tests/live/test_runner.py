"""A berth's messages in and its state out, and one tracker taking over from another, on a made-up clock."""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import orjson
import pytest

from berthwatch.ingest.live_protocol import DepartureOrder, decode_state, encode_acknowledgement, encode_state
from berthwatch.ingest.protocol import CallReport, Health, SensorHealth, SpoolHealth
from berthwatch.model.live import OutOfService
from berthwatch.model.readings import Series
from berthwatch.model.results import Berthing, Exceedance, Impact
from berthwatch.service.live.handover import Handover, newest
from berthwatch.service.live.membership import LISTEN_S, LOST_S, Membership, MembershipMessage
from berthwatch.service.live.repository import StoredState, StoredUpdates
from berthwatch.service.live.runner import BerthRunner
from tests.live.scenes import CALL, Quay, open_alerts


class Line:
    """A scripted ship's readings, as a collector sends them to whichever station is there."""

    def __init__(self, site):
        self.quay, self.stored, self.told = Quay(site), defaultdict(list), []
        self.ahead_s, self.reporting, self.faults, self.spool = 0.0, True, {}, None
        self.start(None, StoredState(None, [], CALL, {}))

    def start(self, checkpoint, stored):
        self.runner = BerthRunner(self.quay.site, self.quay.berth, self.quay.now_s, checkpoint, stored)

    def kill(self):
        handover = Handover(memory=self.runner.monitor.checkpoint()).model_dump_json()
        self.runner = None
        return newest("quay", handover).memory

    def stored_state(self):
        readings = {name: Series(*np.array(rows[-120:]).T) for name, rows in self.stored.items()}
        return StoredState(None, [], CALL, readings)

    def go(self, *motion):
        for readings in self.quay.steps(*motion):
            for name, value in readings.items():
                self.stored[name].append((self.quay.now_s, value))
            if self.runner:
                self._send(readings, self.quay.now_s)
        return self.runner and self.runner.monitor.state()

    def _send(self, readings, now_s):
        time_us = round((now_s + self.ahead_s) * 1e6)
        if self.reporting:
            sensors = {s.id: self.faults.get(s.id, SensorHealth(state="ok")) for s in self.quay.berth.sensors}
            health = Health(collector="jetty", time_us=time_us, sensors=sensors, spool=self.spool)
            self.runner.take("health", health.encode(), now_s)
        columns = {name: {"time_us": [time_us], "value": [value]} for name, value in readings.items()}
        self.runner.take("readings", orjson.dumps({"sender": "s", "id": 1, "readings": columns}), now_s)
        self.runner.advance(now_s)
        self.told += [alert for alert, news in self.runner.monitor.alert_manager.take_changes() if news]


@pytest.fixture
def line(site):
    return Line(site)


def ids(alerts):
    return [alert.id for alert in alerts]


def test_a_state_survives_the_wire(line):
    line.quay.place(9)
    state = line.go(30, 0.2)
    assert state.alerts
    assert decode_state(encode_state(state)) == state


def test_old_readings_show_no_ship_and_raise_no_alarm(line):
    line.reporting, line.ahead_s = False, -3600
    line.quay.place(9)
    state = line.go(40, 0.2)
    assert (state.phase, state.level, state.bow.velocity_m_s) == ("unknown", "unknown", None)
    assert open_alerts(state) == {"clock": "caution", "collector": "caution"}


@pytest.mark.parametrize(("ahead_s", "words"), [(-3600, "60 min slow"), (40, "40 s fast")])
def test_a_collector_with_a_wrong_clock_is_reported_and_still_warns(line, ahead_s, words):
    line.ahead_s = ahead_s
    line.quay.place(9)
    state = line.go(30, 0.2)
    assert open_alerts(state) == {"approach_speed": "alarm", "clock": "caution"}
    assert words in state.alerts[1].message
    assert state.bow.distance_m == pytest.approx(3, abs=0.03)


@pytest.mark.parametrize(("gap_m", "level"), [(np.nan, "caution"), (9, "alarm")])
def test_a_silent_collector_is_one_alert_and_an_alarm_if_a_ship_is_coming(line, gap_m, level):
    line.quay.place(gap_m)
    line.go(30, 0.05)
    line.reporting, line.quay.silent = False, set(line.stored)
    state = line.go(7, 0.05)
    assert [(alert.kind, alert.subject, alert.level) for alert in line.told] == [
        ("collector", "jetty", level)
    ]
    assert not state.collectors["jetty"].online
    line.reporting, line.quay.silent = True, set()
    assert line.go(15, 0.05).alerts == ()


def test_a_collector_whose_sensors_all_fall_silent_raises_one_alert(line):
    line.go(5)
    line.quay.silent = set(line.stored)
    assert [alert.message for alert in line.go(8).alerts] == ["No readings are arriving from this berth"]


def test_what_the_collector_finds_wrong_is_passed_on(line):
    line.faults = {"range-C8": SensorHealth(state="stuck", detail="12.30 m for a minute")}
    line.spool = SpoolHealth(used_bytes=9, limit_bytes=10, warning="90 % full")
    assert {alert.message: alert.detail for alert in line.go(6).alerts} == {
        "Sensor range-C8 is stuck": "12.30 m for a minute",
        "The spool of jetty needs attention": "90 % full",
    }


@pytest.mark.parametrize("kind", ["readings", "health", "calls", "acknowledge", "departure"])
def test_a_malformed_message_changes_nothing(line, kind):
    line.quay.place(9)
    line.go(25, 0.05)
    for payload in (b"", b"\xff", b"[]", b'{"sender": "s", "id": 1, "readings": {"range-C8": 3}}'):
        line.runner.take(kind, payload, line.quay.now_s)
    assert line.go(1, 0.05).level == "normal"


def test_a_fault_in_one_monitor_is_logged_once_and_goes_no_further(line, caplog):
    for second in range(3):
        with line.runner.guard(line.quay.now_s + second):
            raise KeyError("C11")
    assert caplog.text.count("The watch on ore-east has met a fault") == 1


def test_an_acknowledgement_names_its_user(line):
    line.quay.place(9)
    (alert,) = line.go(30, 0.2).alerts
    line.runner.take("acknowledge", encode_acknowledgement(alert.id, "watch", alert.raised), line.quay.now_s)
    state = line.go(1, 0.2)
    assert (state.alerts[0].acknowledged_by, state.level) == ("watch", "alarm")


def test_ais_gives_the_call_while_the_database_cannot(line):
    line.start(None, None)
    now_us = round(line.quay.now_s * 1e6)
    report = CallReport(sender="s", id=2, source="ais", start_us=now_us, issued_us=now_us, call=CALL)
    line.runner.take("calls", report.encode(), line.quay.now_s)
    assert line.go(1).call.vessel == CALL.vessel


def test_what_the_analyst_measures_becomes_an_alert_once(line):
    line.go(60)
    when = datetime.fromtimestamp(line.quay.now_s - 30, UTC)
    excess = Exceedance(limit="velocity", value=0.13, allowed=0.12)
    impact = Impact.model_construct(time=when, fender="C12", exceedances=(excess,))
    berthing = Berthing.model_construct(impacts=(impact,), origin="measured")
    for _ in range(2):
        line.runner.apply_updates(StoredUpdates(None, None, [], [berthing]), line.quay.now_s)
        line.go(1)
    assert [(alert.kind, alert.value) for alert in line.told] == [("velocity", 0.13)]


@pytest.mark.parametrize(("with_database", "within_s"), [(True, 1), (False, 8)])
def test_a_restart_in_mid_approach_picks_up_again_with_the_same_alert(line, with_database, within_s):
    line.quay.place(25)
    (alert,) = line.go(35, 0.2).alerts
    checkpoint = line.kill()
    line.go(6, 0.2)
    line.start(checkpoint, line.stored_state() if with_database else None)
    state = line.go(within_s, 0.2)
    assert (state.phase, state.level, state.call.vessel) == ("approaching", "alarm", CALL.vessel)
    assert state.bow.velocity_m_s == pytest.approx(0.2, abs=0.005)
    assert ids(line.go(45, 0.2).alerts) == ids(line.told) == [alert.id]


def test_a_restart_with_nothing_to_go_on_finds_the_ship_again(line):
    line.quay.place(15)
    line.start(None, None)
    assert line.go(8, 0.2).phase == "approaching"
    assert open_alerts(line.go(16, 0.2)) == {"approach_speed": "alarm"}


@pytest.mark.parametrize("killed_after", range(4))
def test_a_hard_touch_is_told_once_wherever_the_takeover_falls(line, killed_after):
    line.quay.place(8, angle_deg=1)
    motions = [(42, 0.16), (5, 0.16), (3, 0.16), (8, 0.16, 0), (6, 0, -0.03), (20, -0.03)]
    for number, motion in enumerate(motions):
        if number == killed_after + 1:
            checkpoint = line.kill()
        line.go(*motion)
        if line.runner is None:
            line.start(checkpoint, line.stored_state())
    contact = line.go(1).contact
    assert [alert.kind for alert in line.told] == ["approach_speed", "velocity"]
    assert (contact.impacts, contact.level) == (1, "alarm")
    assert contact.velocity_m_s == pytest.approx(0.16, abs=0.005)


def test_the_trackers_own_clock_may_step_back(line):
    line.quay.place(25)
    (alert,) = line.go(30, 0.2).alerts
    line.quay.now_s -= 3600
    state = line.go(30, 0.2)
    assert ids(state.alerts) == ids(line.told) == [alert.id]
    assert state.bow.velocity_m_s == pytest.approx(0.2, abs=0.005)


def call_roll(rolls, claims, watching, start_s, seconds):
    for now_s in np.arange(start_s, start_s + seconds, 0.25):
        for membership in rolls:
            watching[membership] = membership.share(now_s, claims[membership], watching[membership])
            call = MembershipMessage(
                tracker=membership.name,
                claimed=claims[membership] or frozenset(),
                watching=watching[membership],
            )
            for other in rolls:
                other.receive(call.model_dump_json().encode(), now_s)


@pytest.mark.parametrize("answering", [True, False])
def test_each_berth_has_one_tracker_though_one_loses_the_broker(answering):
    rolls = [Membership("abc") for _ in range(3)]
    watching = dict(zip(rolls, map(frozenset, "abc"), strict=True))
    claims = dict(watching) if answering else dict.fromkeys(rolls)
    for membership in rolls:
        membership.connected(0)
    call_roll(rolls, claims, watching, 0, 5)
    assert [*watching.values()] == [{"a"}, {"b"}, {"c"}]
    call_roll(rolls[:2], claims, watching, 5, LOST_S + 1)
    assert sorted([*watching[rolls[0]], *watching[rolls[1]]]) == ["a", "b", "c"]
    assert rolls[2].unsure(10)
    call_roll(rolls, claims, watching, 10, LISTEN_S + 1)
    assert not rolls[2].unsure(12.5)
    assert sorted(berth for berths in watching.values() for berth in berths) == ["a", "b", "c"]


def moor(line):
    line.quay.place(2)
    line.go(38, 0.05)
    line.go(6, 0.05, 0)
    assert line.go(240).phase == "moored"


def departure_order(line, withdraw=False):
    now = line.runner.monitor.state().time
    return (
        DepartureOrder(time=None if withdraw else now, user="Day watch", as_of=now).model_dump_json().encode()
    )


def send(line, order):
    line.runner.take("departure", order, line.quay.now_s)
    return line.go(1).departure


def test_a_declared_departure_survives_a_takeover_and_is_quiet(line):
    moor(line)
    declared = send(line, departure_order(line))
    assert declared.declared_by == "Day watch"
    line.start(line.kill(), None)
    assert line.go(10).departure == declared
    assert line.go(120, 0, -0.2).phase == "departing"
    assert line.told == []


def test_a_departure_order_that_comes_late_or_twice_is_ignored(line):
    moor(line)
    late = departure_order(line)
    line.go(6)
    assert send(line, late) is None

    declaration = departure_order(line)
    assert send(line, declaration)
    assert send(line, departure_order(line, withdraw=True)) is None
    assert send(line, declaration) is None
    line.start(line.kill(), None)
    assert send(line, declaration) is None


def test_a_declaration_postpones_the_departure_in_the_call(line):
    moor(line)
    now = line.runner.monitor.state().time
    call = CALL.model_copy(update={"departure": now})
    line.runner.apply_updates(StoredUpdates(line.runner.touch, call, [], []), line.quay.now_s)
    assert line.go(1).departure.time == now
    order = DepartureOrder(time=now + timedelta(hours=1), user="Day watch", as_of=now)
    assert send(line, order.model_dump_json().encode()).time == order.time


def test_a_sensor_is_out_of_service_as_the_database_says_and_through_a_takeover_without_it(line):
    now = line.go(5).time
    span = OutOfService(
        sensor="pressure-C9", by="Fitter", reason="New hose", since=now, until=now + timedelta(1)
    )
    line.runner.apply_updates(StoredUpdates(None, CALL, [], [], [span]), line.quay.now_s)
    line.quay.silent = {"pressure-C9"}
    line.go(20)
    line.start(line.kill(), None)
    sensor = line.go(60).sensors["pressure-C9"]
    assert (sensor.health, sensor.out_of_service, line.told) == ("out_of_service", span, [])
    line.runner.apply_updates(StoredUpdates(None, CALL, [], [], []), line.quay.now_s)
    assert open_alerts(line.go(60)) == {"sensor": "caution"}


def test_a_state_on_the_wire_names_no_device(line):
    line.faults = {"range-C8": SensorHealth(state="unplugged", detail="/dev/ttyUSB3 is gone")}
    state = line.go(6)
    released = state.alerts[0].model_copy(
        update={"message": "Sensor a is silent: /dev/ttyS1", "detail": None}
    )
    assert line.told[0].detail == "/dev/ttyUSB3 is gone"
    assert b"/dev" not in encode_state(replace(state, unacknowledged=(released,)))


def test_a_late_acknowledgement_of_a_caution_does_not_silence_its_alarm(line):
    line.quay.place(9)
    (alert,) = line.go(30, 0.2).alerts
    for level, user in (("caution", None), ("alarm", "Day watch")):
        payload = encode_acknowledgement(alert.id, "Day watch", alert.raised, level)
        line.runner.take("acknowledge", payload, line.quay.now_s)
        assert line.go(1, 0.2).alerts[0].acknowledged_by == user


def test_a_departure_is_declared_while_no_sensor_works(line):
    moor(line)
    line.quay.silent = set(line.stored)
    assert line.go(20).phase == "unknown"
    declared = send(line, departure_order(line))
    line.start(line.kill(), None)
    line.go(40, 0, -0.2)
    line.quay.silent = set()
    state = line.go(60, -0.2)
    assert (state.phase, state.departure, state.alerts) == ("departing", declared, ())


def test_a_declared_departure_leaves_a_lost_ship_its_alarm(line):
    line.quay.place(30)
    line.go(40, 0.3)
    line.quay.place(np.nan)
    line.go(20)
    assert send(line, departure_order(line))
    state = line.go(10)
    assert (bool(state.lost), state.level) == (True, "alarm")
