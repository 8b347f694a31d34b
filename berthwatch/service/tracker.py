"""The tracker worker: fresh readings in from the broker, states and alerts out."""

import asyncio
import gc
import logging
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime

from berthwatch.ingest import live_protocol as live
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import split_topic, topic
from berthwatch.model.live import Alert
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.processing.live.tracking.warm_up import warm_up
from berthwatch.service.live.handover import MOST_ALERTS, Handover, newest
from berthwatch.service.live.membership import Membership, MembershipMessage
from berthwatch.service.live.repository import StoredState, TrackerRepository
from berthwatch.service.live.runner import BerthRunner
from berthwatch.service.live.schedule import StateSchedule, in_slices
from berthwatch.service.live.shedding import LoadShedder
from berthwatch.service.notices import Notifier
from berthwatch.service.recipients import open_recipients
from berthwatch.store.claims import Claims, claim_berths
from berthwatch.store.connection import open_pool

TICK_S = 0.02
MEMBERSHIP_S, STORE_S, ASK_S, HAND_OVER_S = 0.25, 0.2, 1.5, 10.0
HANDOVER_WAIT_S, LOAD_WAIT_S = 0.5, 2.0
CATCH_UP_S, LOADED_AT_ONCE = 5.0, 25  # after so long, a takeover goes on in groups, without stored readings
MOST_BUFFERED, MOST_UNPUBLISHED = 200, 10_000  # the oldest give way

MessageBuffer = deque[tuple[str, bytes, float]]
"""The messages that have come for a berth while it is being taken up: kind, payload and time."""

log = logging.getLogger(__name__)


async def run(settings: Settings) -> None:
    broker = Broker.parse(settings.broker)
    await asyncio.to_thread(warm_up)  # before it claims a berth, which another tracker may be watching
    gc.freeze()  # what compiling leaves would lengthen each full collection
    with open_pool(settings.database, size=3) as pool:
        async with (
            claim_berths(settings.database, "tracker", settings.berth_ids) as claims,
            asyncio.TaskGroup() as tasks,
        ):
            worker = TrackerWorker(settings.site, claims, TrackerRepository(pool))
            for notifier in worker.notifiers.values():
                tasks.create_task(notifier.run())
            tasks.create_task(worker.store_alerts())
            tasks.create_task(worker.poll_database())
            tasks.create_task(stay_connected(broker, "tracker-stored", worker.stored_session))
            await stay_connected(broker, "tracker", worker.session)


class TrackerWorker:
    def __init__(self, site: Site, claims: Claims, repository: TrackerRepository) -> None:
        recipients, self._unusable_receivers = open_recipients(site)
        self.notifiers = {each.name: Notifier(site, each, self._settle) for each in recipients}
        self._schedule, self._shedder = StateSchedule(), LoadShedder(site)
        self._stored_conn: Connection | None = None
        self._site, self._claims, self._repository = site, claims, repository
        self._berth_ids = {berth.id for berth in site.berths}
        self._membership = Membership(self._berth_ids)
        self._runners: dict[str, BerthRunner] = {}
        self._buffered: dict[str, MessageBuffer] = {}
        # Of every berth, since a takeover may come while the broker is slow or has forgotten them.
        self._received_handovers: dict[str, bytes] = {}
        self._unpublished: deque[Alert] = deque(maxlen=MOST_UNPUBLISHED)
        self._to_publish = asyncio.Event()
        self._handed: dict[str, tuple[float, object]] = {}  # when each was handed over, and at what point

    async def session(self, conn: Connection) -> None:
        self._buffered.clear()
        own = (name for berth in self._runners for name in _topics(berth))
        await conn.listen(live.handover_topic("+"), live.MEMBERSHIP_TOPIC, *own)
        self._membership.connected(time.monotonic())
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_sending(conn))
            tasks.create_task(self._share_berths(conn, tasks))
            while True:
                messages = await conn.receive()
                with self._shedder.working():
                    self._route(messages)
                    self._send_states(conn)

    async def stored_session(self, conn: Connection) -> None:
        """Handovers and alerts. A broker may take seconds to store one, and no state must wait behind it."""
        self._stored_conn = conn
        self._handed.clear()  # a broker that has restarted has forgotten them
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish_alerts(conn))
                await conn.receive()  # which raises when the connection is lost
        finally:
            self._stored_conn = None

    async def store_alerts(self) -> None:
        try:
            while True:
                for copy, original in await self._repository.store():
                    self._withdraw(copy, original)
                await asyncio.sleep(STORE_S)
        finally:
            for berth in self._runners:
                self._repository.handovers[berth] = self._handover(berth)
            await self._repository.store()

    async def poll_database(self) -> None:
        while True:
            touches = {berth: runner.touch for berth, runner in self._runners.items()}
            managers = [runner.monitor.alert_manager for runner in self._runners.values()]
            held = [
                alert.id
                for alert_manager in managers
                for alert in alert_manager.recent
                if not alert.acknowledged
            ]
            async for berth, updates in in_slices((await self._repository.ask(touches, held)).items()):
                if runner := self._runners.get(berth):
                    with runner.guard(time.time()):
                        runner.apply_updates(updates, time.time())
            await asyncio.sleep(ASK_S)

    def _route(self, messages: list[tuple[str, bytes]]) -> None:
        now_s = time.time()
        for name, payload in messages:
            berth, kind = split_topic(name)
            if name == live.MEMBERSHIP_TOPIC:
                self._membership.receive(payload, time.monotonic())
            elif kind == "handover":
                if payload and berth in self._berth_ids:
                    self._received_handovers[berth] = payload
            elif runner := self._runners.get(berth):
                if kind == "readings":
                    self._shedder.sample(berth, payload, time.monotonic())
                runner.take(kind, payload, now_s)
            elif berth in self._buffered:
                self._buffered[berth].append((kind, payload, now_s))

    async def _keep_sending(self, conn: Connection) -> None:
        while True:
            with self._shedder.working():
                self._send_states(conn)
            await asyncio.sleep(0 if self._schedule.unfinished else TICK_S)

    def _send_states(self, conn: Connection) -> None:
        if unsure := self._membership.unsure(time.monotonic()):
            for berth in self._membership.taken & self._runners.keys():  # what we know of them is out of date
                self._forget(berth)
        for berth in self._schedule.due({} if unsure else self._runners, self._shedder.shed):
            runner, now_s = self._runners[berth], time.time()
            with runner.guard(now_s):
                self._send_state(conn, berth, runner, now_s)

    def _send_state(self, conn: Connection, berth: str, runner: BerthRunner, now_s: float) -> None:
        settled, runner.hand_over_now = runner.hand_over_now, False
        shed = berth in self._shedder.shed
        runner.set_shed(shed, now_s)
        runner.advance(now_s)
        changed = self._queue_changes(runner)
        # The handover goes first, so whatever anyone has heard of is known to a successor.
        point = (runner.monitor.tracker.phase, runner.touch, runner.instructions, shed)
        handed_s, handed_at = self._handed.get(berth, (0.0, None))
        if changed or settled or point != handed_at or (abs(now_s - handed_s) >= HAND_OVER_S and not shed):
            self._handed[berth] = (now_s, point)
            self._hand_over(berth)
        conn.post(live.state_topic(berth), live.encode_state(runner.state()))

    def _queue_changes(self, runner: BerthRunner) -> bool:
        """Have each new or changed alert stored, published and told. False if there is none."""
        changes = runner.monitor.alert_manager.take_changes()
        for alert, notify in changes:
            self._repository.keep(alert)
            self._publish(alert)
            for notifier in self.notifiers.values() if notify else ():
                notifier.offer(alert)
        return bool(changes)

    def _publish(self, *alerts: Alert) -> None:
        self._unpublished += alerts
        self._to_publish.set()

    def _withdraw(self, copy: Alert, original: Alert) -> None:
        """Subscribers may have heard of the copy, so they hear that it is cleared."""
        log.info("Alert %s at %s is stored as alert %s, which came first", copy.id, copy.berth, original.id)
        self._publish(copy.model_copy(update={"cleared": copy.cleared or datetime.now(UTC)}), original)
        if runner := self._runners.get(copy.berth):
            runner.monitor.alert_manager.replace(copy, original, time.time())

    def _settle(self, alert: Alert) -> None:
        if runner := self._runners.get(alert.berth):
            runner.hand_over_now = True

    async def _publish_alerts(self, conn: Connection) -> None:
        while True:
            while self._unpublished:
                alert = self._unpublished[0]
                await conn.publish(live.alert_topic(alert.berth), live.encode_alert(alert), qos=1)
                self._settle(self._unpublished.popleft())
            self._to_publish.clear()
            await self._to_publish.wait()

    async def _share_berths(self, conn: Connection, tasks: asyncio.TaskGroup) -> None:
        while True:
            claimed = self._claims.held if self._claims.confirmed else None
            phases = {berth: runner.monitor.tracker.phase for berth, runner in self._runners.items()}
            delay_s = max(self._membership.delay_s(time.monotonic()), self._schedule.overdue_s)
            self._shedder.review(time.monotonic(), delay_s, phases)
            watching = {*self._runners, *self._buffered}
            share = self._membership.share(time.monotonic(), claimed, watching)
            message = MembershipMessage(
                tracker=self._membership.name,
                claimed=claimed or frozenset(),
                watching=share,
                sent_s=self._membership.sending(time.monotonic()),
                unusable_receivers=tuple(self._unusable_receivers),
            )
            conn.post(live.MEMBERSHIP_TOPIC, message.model_dump_json().encode())
            for berth in watching - share:
                self._leave(berth)
                tasks.create_task(conn.unsubscribe(_topics(berth)))
            if new := sorted(share - watching):
                self._buffered.update({berth: deque(maxlen=MOST_BUFFERED) for berth in new})
                tasks.create_task(self._take_over(conn, new))
            await asyncio.sleep(MEMBERSHIP_S)

    async def _take_over(self, conn: Connection, berths: list[str]) -> None:
        buffers = {berth: self._buffered[berth] for berth in berths}
        await conn.listen(*(name for berth in berths for name in _topics(berth)))
        await asyncio.sleep(HANDOVER_WAIT_S)
        answering, catch_up_ends_s = self._claims.confirmed, time.monotonic() + CATCH_UP_S
        ranks = {berth: self._shedder.urgency(berth, buffers[berth]) async for berth in in_slices(berths)}
        waiting = sorted(berths, key=ranks.__getitem__)
        while waiting:
            with_readings = answering and time.monotonic() <= catch_up_ends_s
            count = 1 if with_readings else LOADED_AT_ONCE
            group, waiting = waiting[:count], waiting[count:]
            stored = await self._load(group, with_readings=with_readings) if answering else {}
            answering = bool(stored)
            async for berth in in_slices(group):
                if self._buffered.get(berth) is buffers[berth]:
                    self._start_watching(berth, stored.get(berth))
            await asyncio.sleep(0)

    async def _load(self, berths: list[str], *, with_readings: bool) -> dict[str, StoredState]:
        with suppress(TimeoutError):
            async with asyncio.timeout(LOAD_WAIT_S):
                return await self._repository.load(berths, with_readings=with_readings)
        return {}

    def _start_watching(self, berth: str, stored: StoredState | None) -> None:
        handover = newest(berth, self._received_handovers.get(berth), stored and stored.handover)
        checkpoint = handover.memory if handover else None
        runner = BerthRunner(self._site, self._site.berth(berth), time.time(), checkpoint, stored)
        for message in self._buffered.pop(berth):
            runner.take(*message)
        self._runners[berth] = runner
        if handover:
            self._resume_deliveries(handover)

    def _leave(self, berth: str) -> None:
        if self._buffered.pop(berth, None) is not None:
            return
        if not self._membership.unsure(time.monotonic()):
            self._hand_over(berth)
        self._forget(berth)

    def _forget(self, berth: str) -> None:
        del self._runners[berth]
        for notifier in self.notifiers.values():
            notifier.forget(berth)

    def _resume_deliveries(self, handover: Handover) -> None:
        for alert in handover.unstored:
            self._repository.unstored.setdefault(alert.id, alert)
        self._publish(*handover.unpublished)
        for name, alert in handover.untold:
            if notifier := self.notifiers.get(name):
                notifier.offer(alert)

    def _hand_over(self, berth: str) -> None:
        handover = self._repository.handovers[berth] = self._handover(berth)
        if self._stored_conn:
            self._stored_conn.post(live.handover_topic(berth), handover.encode(), retain=True)

    def _handover(self, berth: str) -> str:
        self._queue_changes(self._runners[berth])  # else the successor would take them for told
        untold = [(name, alert) for name, each in self.notifiers.items() for alert in each.waiting]
        unstored = [each for each in self._repository.unstored.values() if each.berth == berth]
        return Handover(
            memory=self._runners[berth].monitor.checkpoint(),
            unstored=tuple(unstored[-MOST_ALERTS:]),
            unpublished=tuple(each for each in self._unpublished if each.berth == berth)[-MOST_ALERTS:],
            untold=tuple(each for each in untold if each[1].berth == berth)[-MOST_ALERTS:],
        ).model_dump_json()


def _topics(berth: str) -> list[str]:
    return [
        topic(berth, "readings"),
        topic(berth, "health"),
        topic(berth, "calls"),
        live.acknowledge_topic(berth),
        live.departure_topic(berth),
    ]
