"""Trackers as real processes, on a real broker and database, while things fail."""

import asyncio
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import orjson
import pytest

from berthwatch.ingest import live_protocol as live
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import Health, SensorHealth, split_topic, topic
from berthwatch.model.live import Alert
from berthwatch.service.live.handover import Handover, newest
from berthwatch.service.live.membership import MembershipMessage
from berthwatch.service.live.repository import TrackerRepository
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.processes import Child
from berthwatch.service.tracker import TrackerWorker
from berthwatch.simulation.files import write_site
from berthwatch.store.alerts import list_alerts
from berthwatch.store.claims import Claims
from berthwatch.store.connection import OUTAGE, connect
from berthwatch.store.handovers import get_handover
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running
from tests.live.receivers import webhook
from tests.live.scenes import Quay

BERTHS = ("b1", "b2", "b3")
SPEED_M_S = 0.45  # over the limit at any distance


class Port:
    """A ship comes too fast at each berth. Keeps all that the trackers say."""

    def __init__(self, site, folder, database, broker, stack, **hooks):
        self.database, self.broker, self.silent, self.outbox = database, broker, set(), []
        self.states, self.heard_s, self.published, self.membership = {}, defaultdict(list), [], {}
        self._folder, self._stack, self._start_s = folder, stack, time.time()
        first = site.berths[0]
        sensors = (*first.sensors_of("range"), *first.sensors_of("pressure")[:2])
        berths = [
            first.model_copy(
                update={
                    "id": b,
                    "sensors": tuple(s.model_copy(update={"id": f"{s.id}-{b}"}) for s in sensors),
                }
            )
            for b in BERTHS
        ]
        self._site = site.model_copy(update={"berths": tuple(berths)})
        write_site(folder / "site.toml", self._site)
        with (folder / "site.toml").open("a") as file:
            for name, hook in hooks.items():
                file.write(f'[[notices]]\nname = "{name}"\nurl = "{hook.url}"\nlevel = "caution"\n')
        stack.enter_context(running(stay_connected(Broker.parse(broker), "test", self._session)))

    def start_tracker(self):
        command = [
            sys.executable,
            "-m",
            "berthwatch",
            "worker",
            "tracker",
            "--site",
            self._folder / "site.toml",
        ]
        tracker = Child(
            "tracker", command, {"BERTHWATCH_DATABASE": self.database, "BERTHWATCH_BROKER": self.broker}
        )
        tracker.start()
        self._stack.callback(tracker.kill)
        return tracker

    def wait_for_shares(self, trackers):
        def shared_out():
            calls = [call for heard_s, call in list(self.membership.values()) if time.time() - heard_s < 2]
            watched = sorted(berth for call in calls for berth in call.watching)
            return sum(bool(call.watching) for call in calls) == trackers and watched == list(BERTHS)

        wait_until(shared_out, f"{trackers} trackers to share the berths")

    def wait_for_alerts(self, kind, sensor=None):
        """One at each berth, in a state made from now on."""
        since = datetime.now(UTC)

        def standing():
            found = [
                alert
                for berth, state in sorted(self.states.copy().items())
                for alert in state.alerts
                if state.time > since and alert.kind == kind and (not sensor or sensor in alert.subject)
            ]
            return found if len(found) == len(BERTHS) else None

        return wait_until(standing, f"a {kind} alert at each berth")

    def fail(self, sensor):
        self.silent |= {f"{sensor}-{berth}" for berth in BERTHS}

    def stored(self, like):
        """The alerts on record about the same things as these, since the first of them."""
        keys, since = {(a.berth, a.kind, a.subject) for a in like}, min(a.raised for a in like)
        with suppress(*OUTAGE), connect(self.database) as conn:
            found = [
                a for a in list_alerts(conn, start=since, limit=999) if (a.berth, a.kind, a.subject) in keys
            ]
            return sorted(found, key=lambda alert: alert.berth)
        return []

    async def _session(self, conn):
        await conn.listen(live.state_topic("+"), live.alert_topic("+"), live.MEMBERSHIP_TOPIC)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._send(conn))
            while True:
                for name, payload in await conn.receive():
                    self._note(*split_topic(name), payload)

    def _note(self, berth, kind, payload):
        if kind == "state":
            self.states[berth] = live.decode_state(payload)
            self.heard_s[berth].append(time.time())
        elif kind == "alert":
            self.published.append(Alert.model_validate_json(payload))
        else:
            call = MembershipMessage.model_validate_json(payload)
            self.membership[call.tracker] = time.time(), call

    async def _send(self, conn):
        while True:
            now_s = time.time()
            off_m = 195 - SPEED_M_S * (now_s - self._start_s)
            for berth in self._site.berths:
                readings = {
                    s.id: {"time_us": [int(now_s * 1e6)], "value": [s.zero_m + off_m if s.zero_m else 78.0]}
                    for s in berth.sensors
                    if s.id not in self.silent
                }
                conn.post(
                    topic(berth.id, "readings"), orjson.dumps({"sender": "t", "id": 1, "readings": readings})
                )
                sensors = {
                    s.id: SensorHealth(state="unplugged" if s.id in self.silent else "ok")
                    for s in berth.sensors
                }
                health = Health(collector="jetty", time_us=time.time_ns() // 1000, sensors=sensors)
                conn.post(topic(berth.id, "health"), health.encode())
            while self.outbox:
                conn.post(*self.outbox.pop())
            await asyncio.sleep(0.2)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def ids(alerts):
    return [alert.id for alert in alerts]


def owed(conn, alert):
    """The receivers that the stored handover says have yet to be told."""
    handover = newest(alert.berth, get_handover(conn, alert.berth))
    return handover and {name for name, each in handover.untold if each.id == alert.id}


def test_when_a_tracker_dies_or_hangs_another_goes_on_and_no_alert_is_lost_or_doubled(
    site, tmp_path, conn, database, broker, stack
):
    duty, stuck = stack.enter_context(webhook("refuse")), stack.enter_context(webhook("hang"))
    port = Port(site, tmp_path, database, broker, stack, duty=duty, stuck=stuck)
    trackers = [port.start_tracker() for _ in BERTHS]
    port.wait_for_shares(3)
    fast = port.wait_for_alerts("approach_speed")
    wait_until(lambda: stuck.tries and all(owed(conn, alert) == {"duty", "stuck"} for alert in fast))

    # Its notices are still owed, and a gauge fails at the very moment.
    trackers[0].kill()
    port.fail("pressure-C6")
    first_gauges = port.wait_for_alerts("sensor", "pressure-C6")
    port.wait_for_shares(2)
    duty.mood = "take"
    # A notice that is on its way when its tracker stops may go twice, so let each be written off first.
    wait_until(lambda: all(owed(conn, alert) == {"stuck"} for alert in fast + first_gauges), "the notices")

    trackers[1].send(signal.SIGSTOP)
    port.fail("pressure-C7")
    second_gauges = port.wait_for_alerts("sensor", "pressure-C7")
    port.wait_for_shares(1)
    wait_until(lambda: all(duty.told_of(alert) for alert in second_gauges), "the notices")
    trackers[1].send(signal.SIGCONT)
    port.wait_for_shares(2)
    back_s = time.time()
    wait_until(lambda: all(times_s[-1] > back_s + 4 for times_s in port.heard_s.values()))

    assert ids(port.wait_for_alerts("approach_speed")) == ids(fast)
    assert {state.phase for state in port.states.values()} == {"approaching"}
    for alerts in (fast, first_gauges, second_gauges):
        wait_until(lambda alerts=alerts: len(port.stored(alerts)) >= len(alerts), "the alerts to be stored")
        assert [(a.id, a.cleared) for a in port.stored(alerts)] == [(a.id, None) for a in alerts]
        assert set(ids(alerts)) <= set(ids(port.published))
        titles = Counter((a.id, notice["title"]) for a in alerts for notice in duty.told_of(a))
        assert set(titles.values()) == {1}


def test_tracking_and_alerts_go_on_through_a_database_outage(site, tmp_path_factory, broker, stack):
    folder = tmp_path_factory.mktemp("outage")
    server = EmbeddedDatabase(folder)
    duty, database = stack.enter_context(webhook()), stack.enter_context(server.running(fsync="off"))
    port = Port(site, folder, database, broker, stack, duty=duty)
    first = port.start_tracker()
    port.wait_for_shares(1)
    server.child.stop()

    fast = port.wait_for_alerts("approach_speed")
    seen = live.encode_acknowledgement(fast[0].id, "port control", datetime.now(UTC))
    port.outbox.append((live.acknowledge_topic("b1"), seen))
    wait_until(lambda: any(alert.acknowledged for alert in port.published), "the acknowledgement")
    wait_until(lambda: all(duty.told_of(alert) for alert in fast), "the notices")

    first.kill()  # with alerts that it could not store
    port.start_tracker()
    assert ids(port.wait_for_alerts("approach_speed")) == ids(fast)
    wait_until(lambda: port.states["b1"].bow.velocity_m_s == pytest.approx(SPEED_M_S, abs=0.005), "her speed")

    server.restart()
    wait_until(lambda: len(port.stored(fast)) >= len(fast), "the alerts to be stored")
    kept = [(alert.id, alert.acknowledged_by) for alert in port.stored(fast)]
    assert kept == list(zip(ids(fast), ["port control", None, None], strict=True))


def test_a_tracker_keeps_the_handovers_of_berths_that_it_does_not_watch(site, broker):
    quay = Quay(site, start_s=time.time() - 40).place(25)
    (alert,) = quay.go(35, 0.2).alerts
    berth, handover = quay.berth.id, Handover(memory=quay.monitor.checkpoint()).model_dump_json()
    other = MembershipMessage(tracker="other", claimed={berth}, watching={berth}).model_dump_json()

    async def scenario():
        worker = TrackerWorker(site, Claims("", "tracker", [berth]), TrackerRepository(None))
        async with asyncio.timeout(60), Connection(Broker.parse(broker), "test") as test:
            await test.listen(live.MEMBERSHIP_TOPIC)
            async with Connection(Broker.parse(broker), "standby") as conn:
                session = asyncio.create_task(worker.session(conn))
                await test.receive()
                await test.unsubscribe(live.MEMBERSHIP_TOPIC)
                await test.publish(live.MEMBERSHIP_TOPIC, other, qos=1)
                await test.publish(live.handover_topic(berth), handover, qos=1)  # which is not retained
                await test.listen(live.state_topic(berth))
                while not (state := dict(await test.receive()).get(live.state_topic(berth))):
                    pass
                session.cancel()
                await asyncio.wait([session])
        return live.decode_state(state)

    assert alert.id in ids(asyncio.run(scenario()).alerts)


def test_a_handover_once_heard_outlasts_a_broker_that_forgets_it(site, broker):
    quay = Quay(site, start_s=time.time() - 40).place(25)
    (alert,) = quay.go(35, 0.2).alerts
    berth, handover = quay.berth.id, Handover(memory=quay.monitor.checkpoint()).model_dump_json()

    async def scenario():
        claims, repository, asked = Claims("", "tracker", [berth]), TrackerRepository(None), asyncio.Event()

        async def never_answer(*_, **__):
            asked.set()
            await asyncio.Event().wait()

        claims.held, claims.confirmed, repository.load = frozenset([berth]), True, never_answer
        worker = TrackerWorker(site, claims, repository)
        async with asyncio.timeout(60), Connection(Broker.parse(broker), "test") as test:
            await test.publish(live.handover_topic(berth), handover, qos=1, retain=True)
            async with Connection(Broker.parse(broker), "first") as conn:
                session = asyncio.create_task(worker.session(conn))
                await asked.wait()
                await asyncio.sleep(0.5)
                session.cancel()
                await asyncio.wait([session])
            await test.publish(live.handover_topic(berth), b"", qos=1, retain=True)
            await test.listen(live.state_topic(berth))
            async with Connection(Broker.parse(broker), "second") as conn:
                session = asyncio.create_task(worker.session(conn))
                (_, state), *_ = await test.receive()
                session.cancel()
                await asyncio.wait([session])
        return live.decode_state(state)

    assert alert.id in ids(asyncio.run(scenario()).alerts)
