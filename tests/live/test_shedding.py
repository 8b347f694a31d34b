"""An overloaded tracker watches approaching ships first, and says which berths it does not watch."""

import asyncio
import time
from dataclasses import replace
from math import sin

import orjson
import pytest

from benchmarks.soak_edge import port_of
from berthwatch.ingest import mqtt
from berthwatch.ingest.live_protocol import encode_acknowledgement
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.service import tracker
from berthwatch.service.live import shedding
from berthwatch.service.live.membership import Membership
from berthwatch.service.live.runner import BerthRunner
from berthwatch.service.live.shedding import LoadShedder
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running

PORT = port_of(10)
RANGES_ONLY = PORT.model_copy(
    update={"berths": (PORT.berths[0].model_copy(update={"sensors": PORT.berths[0].sensors_of("range")}),)}
)


def readings(berth, now_s, distance_m):
    columns = {
        each.id: {"time_us": [int(now_s * 1e6)], "value": [distance_m and each.zero_m + distance_m]}
        for each in berth.sensors_of("range")
    }
    return orjson.dumps({"sender": "test", "id": 1, "readings": columns})


class Load:
    """A tracker that has time for so many berths, and falls behind with more."""

    def __init__(self):
        self.shedder, self.now_s, self.delay_s = LoadShedder(PORT), 0.0, 0.0
        self.phases = {berth.id: "vacant" for berth in PORT.berths}
        self.ships = {}  # the distance at each berth, as a function of the time

    def run(self, seconds, time_for, busy=True):
        watched = []
        for _ in range(4 * seconds):
            self.now_s += 0.25
            share = (len(self.phases) - len(self.shedder.shed)) / time_for
            self.delay_s = max(self.delay_s + 0.25 * (share - 1), 0)
            self.shedder._busy_s += 0.25 * min(share, 1) * busy
            for berth in PORT.berths:
                distance_m = self.ships[berth.id](self.now_s) if berth.id in self.ships else None
                self.shedder.sample(berth.id, readings(berth, self.now_s, distance_m), self.now_s)
                self.shedder.sample(berth.id, b"[", self.now_s)
            self.shedder.review(self.now_s, self.delay_s, self.phases)
            watched.append(self.phases.keys() - self.shedder.shed)
        return watched


def test_approaching_ships_are_never_shed_for_others_and_all_comes_back():
    load = Load()
    load.phases |= {"berth-9": "approaching", "berth-1": "moored"}
    load.ships = {"berth-9": lambda t: 150 - 0.2 * t, "berth-1": lambda t: 0.05}
    assert all("berth-9" in watched for watched in load.run(60, time_for=5))
    assert (load.delay_s, "berth-1" in load.shedder.shed, "berth-5" in load.shedder.shed) == (0, False, True)
    load.run(15, time_for=50)
    assert not load.shedder.shed


@pytest.mark.parametrize("distance_m", [lambda t: 120 - 0.1 * t, lambda t: 0.05 + max(t - 60, 0) * 0.05])
def test_a_ship_that_comes_or_breaks_away_at_a_shed_berth_is_taken_up(distance_m):
    load = Load()
    load.phases = dict.fromkeys(load.phases, "moored")
    load.run(60, time_for=5)
    assert "berth-8" in load.shedder.shed
    load.ships["berth-8"] = distance_m
    assert all("berth-8" in watched for watched in load.run(20, time_for=5)[40:])


@pytest.mark.parametrize("phase", ["moored", "contact"])
def test_a_ship_about_to_touch_comes_before_ships_that_range_on_the_fenders(phase):
    load = Load()
    load.phases = dict.fromkeys(load.phases, phase) | {"berth-9": "vacant"}
    load.ships = dict.fromkeys(load.phases, lambda t: 0.4 + 0.3 * sin(t / 5))
    load.ships["berth-9"] = lambda t: max(0.15 * (100 - t), 0.05)
    watched = load.run(130, time_for=3)
    assert all("berth-9" in each and len(each) <= 3 for each in watched[4 * 60 :])


def test_of_approaching_ships_those_due_first_are_watched(monkeypatch):
    monkeypatch.setattr(shedding, "ALWAYS_WATCHED", 1)
    load = Load()
    load.ships = dict.fromkeys(load.phases, lambda t: 12 - 0.03 * t) | {"berth-9": lambda t: 45 - 0.4 * t}
    assert all("berth-9" in each and len(each) <= 3 for each in load.run(70, time_for=3)[4 * 40 :])


def test_a_tracker_takes_up_ships_off_the_berth_before_moored_ones_and_vacant_berths():
    distances_m = (None, 0.05, 80, 20)
    messages = {
        berth.id: [("health", b"{}", 0), ("readings", readings(berth, 0, distance_m), 0)]
        for berth, distance_m in zip(PORT.berths, distances_m, strict=False)
    }
    order = sorted(messages, key=lambda berth: LoadShedder(PORT).urgency(berth, messages[berth]))
    assert order == ["berth-3", "berth-2", "berth-1", "berth-0"]


def test_a_slow_network_sheds_nothing():
    assert all(len(watched) == 10 for watched in Load().run(20, time_for=5, busy=False))


def test_the_delay_is_that_of_the_oldest_message_that_has_not_come_back():
    membership = Membership("a")
    first, second, _ = (membership.sending(now_s) for now_s in (1, 2, 3))
    assert membership.delay_s(5) == 5 - first
    echo = {"tracker": membership.name, "claimed": [], "watching": [], "sent_s": second}
    membership.receive(orjson.dumps(echo), 5)
    assert membership.delay_s(5) == 2


def test_a_tracker_that_cannot_hear_itself_takes_no_berth_from_another():
    membership = Membership("ab")
    membership.receive(orjson.dumps({"tracker": "other", "claimed": ["b"], "watching": ["b"]}), 0)
    for now_s in range(10):
        assert membership.share(membership.sending(now_s), frozenset("a"), "a") == {"a"}
    membership.connected(20)
    shares = [membership.share(now_s, frozenset("a"), "a") for now_s in range(20, 26)]
    assert (shares[3], shares[5]) == ({"a"}, {"a", "b"})


def test_a_shed_berth_is_unknown_keeps_its_alarm_and_goes_on_afterwards():
    berth, start_s = PORT.berths[0], time.time()
    runner, clock = BerthRunner(PORT, berth, start_s, None, None), iter(range(1, 1000))

    def go(seconds):
        for _ in range(5 * seconds):
            now_s = start_s + next(clock) / 5
            runner.take("readings", readings(berth, now_s, 60 - 0.45 * (now_s - start_s)), now_s)
            runner.advance(now_s)
        return runner.state()

    (alarm,) = [alert for alert in go(15).alerts if alert.kind == "approach_speed"]
    runner.set_shed(True, runner.advanced_s)
    shed = go(5)
    assert (shed.phase, shed.level, [note.code for note in shed.notes]) == ("unknown", "alarm", ["overload"])
    assert {shed.bow.distance_m, *(sensor.value for sensor in shed.sensors.values())} == {None}
    assert shed.time.timestamp() == pytest.approx(runner.advanced_s)
    runner.take("acknowledge", encode_acknowledgement(alarm.id, "control", shed.time), runner.advanced_s)
    runner.set_shed(False, runner.advanced_s)
    state = go(8)
    assert (state.phase, state.bow.velocity_m_s) == ("approaching", pytest.approx(0.45, abs=0.01))
    assert [(alert.id, alert.acknowledged_by) for alert in state.alerts] == [(alarm.id, "control")]


@pytest.mark.parametrize("period_s", [0.2, 2])
@pytest.mark.parametrize("before_m", [None, 0.05, 90])
def test_a_berth_that_is_taken_back_is_not_normal_on_the_strength_of_what_it_last_saw(before_m, period_s):
    berth, start_s = RANGES_ONLY.berths[0], time.time()
    runner, states = BerthRunner(RANGES_ONLY, berth, start_s, None, None), []
    for step in range(1050):
        elapsed_s, now_s = step / 5, start_s + step / 5
        distance_m = before_m if elapsed_s < 100 else 20 - 0.4 * (elapsed_s - 180)
        if step % (5 * period_s) == 0:
            runner.take(
                "readings", readings(berth, now_s, distance_m and distance_m + sin(step) / 100), now_s
            )
        runner.set_shed(90 <= elapsed_s < 180, now_s)
        runner.advance(now_s)
        states.append(runner.state())
    assert states[5 * 85].level == "normal"
    assert "normal" not in {state.level for state in states[5 * 90 :]}
    assert "approach_speed" in {alert.kind for alert in states[5 * 200].alerts}


def test_the_api_says_that_berths_are_shed(settings, make_api, monkeypatch):
    monkeypatch.setattr(shedding, "BUSY_SHARE", 0)
    monkeypatch.setattr(shedding, "REVIEW_S", 0.1)
    monkeypatch.setattr(Membership, "delay_s", lambda *_: 5.0)
    settings = replace(settings, site=port_of(2))
    api = make_api(settings)
    with running(tracker.run(settings)):
        wait_until(lambda: "1 of 2 berths are not watched" in api.get("/readyz").text)
        wait_until(lambda: "berthwatch_berths_shed 1.0" in api.get("/metrics").text)


def test_a_connection_holds_only_so_much_in_each_direction(broker, monkeypatch, caplog):
    monkeypatch.setattr(mqtt, "MOST_UNSENT_BYTES", 20_000)
    monkeypatch.setattr(mqtt, "MOST_WAITING_BYTES", 10_000)

    async def scenario():
        async with Connection(Broker.parse(broker), "test") as link:
            await link.listen("topic")
            for _ in range(100):
                link.post("topic", bytes(1000))
            unsent = link._writer.unsent_bytes // 1000
            await link.listen("other")  # which is answered after all those
            return unsent, len(await link.receive())

    assert asyncio.run(scenario()) == (20, 10)
    assert caplog.text.count("some are dropped") == 1
