"""The tracker worker: fresh readings in from the broker, states and alerts out."""

import asyncio
import time
from collections import deque
from contextlib import suppress

from berthwatch.ingest import live_protocol as live
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import split_topic, topic
from berthwatch.model.live import Alert
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.service.live.handover import MOST_ALERTS, Handover, newest
from berthwatch.service.live.membership import Membership, MembershipMessage
from berthwatch.service.live.repository import TrackerRepository
from berthwatch.service.live.runner import BerthRunner
from berthwatch.service.notices import Notifier
from berthwatch.store.claims import Claims, claim_berths
from berthwatch.store.connection import open_pool

TICK_S = 0.02
SOONEST_S, LATEST_S = 0.025, 0.5  # between a berth's states
STATES_PER_S = 1100  # from one worker; with many berths, each has fewer
ROLL_S, STORE_S, ASK_S, HAND_OVER_S = 0.25, 0.2, 1.5, 10.0
HANDOVER_WAIT_S, BRIEFING_WAIT_S = 0.5, 2.0

Opening = list[tuple[str, bytes, float]]
"""The messages that have come for a berth while it is being taken up: kind, payload and time."""


async def run(settings: Settings) -> None:
    broker = Broker.parse(settings.broker)
    with open_pool(settings.database, size=3) as pool:
        async with (
            claim_berths(settings.database, "tracker", settings.berth_ids) as claims,
            asyncio.TaskGroup() as tasks,
        ):
            worker = TrackerWorker(settings.site, claims, TrackerRepository(pool))
            for messenger in worker.messengers.values():
                tasks.create_task(messenger.run())
            tasks.create_task(worker.keep_records())
            tasks.create_task(worker.keep_informed())
            await stay_connected(broker, "tracker", worker.session)


class TrackerWorker:
    def __init__(self, site: Site, claims: Claims, clerk: TrackerRepository) -> None:
        self.messengers = {each.name: Notifier(site, each, self._settle) for each in site.notices}
        self._site, self._claims, self._clerk = site, claims, clerk
        self._roll = Membership([berth.id for berth in site.berths])
        self._stations: dict[str, BerthRunner] = {}
        self._openings: dict[str, Opening] = {}
        self._bequests: dict[str, bytes] = {}  # handovers to us; a broker that restarts would not repeat them
        self._unpublished: deque[Alert] = deque()
        self._to_publish = asyncio.Event()
        self._settled: set[str] = set()  # berths whose last handover owes something that has since gone out
        self._handed: dict[str, tuple[float, object]] = {}  # when each was handed over, and at what point

    async def session(self, conn: Connection) -> None:
        self._openings.clear()
        self._handed.clear()  # a broker that has restarted has forgotten them
        await conn.listen(
            live.MEMBERSHIP_TOPIC, *(name for berth in self._stations for name in _topics(berth))
        )
        self._roll.connected(time.monotonic())
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_sending(conn))
            tasks.create_task(self._publish_alerts(conn))
            tasks.create_task(self._share_berths(conn, tasks))
            while True:
                self._route(await conn.receive())
                self._send_states(conn)

    async def keep_records(self) -> None:
        try:
            while True:
                await self._clerk.store()
                await asyncio.sleep(STORE_S)
        finally:
            for berth in self._stations:
                self._clerk.handovers[berth] = self._handover(berth)
            await self._clerk.store()

    async def keep_informed(self) -> None:
        while True:
            touches = {berth: station.touch for berth, station in self._stations.items()}
            books = [station.watch.book for station in self._stations.values()]
            held = [alert.id for book in books for alert in book.recent if not alert.acknowledged]
            for berth, news in (await self._clerk.ask(touches, held)).items():
                if station := self._stations.get(berth):
                    with station.guard(time.time()):
                        station.learn(news, time.time())
            await asyncio.sleep(ASK_S)

    def _route(self, messages: list[tuple[str, bytes]]) -> None:
        now_s = time.time()
        for name, payload in messages:
            berth, kind = split_topic(name)
            if name == live.MEMBERSHIP_TOPIC:
                self._roll.hear(payload, time.monotonic())
            elif station := self._stations.get(berth):
                with station.guard(now_s):
                    station.take(kind, payload, now_s)
            elif berth in self._openings and kind == "handover":
                self._bequests[berth] = payload
            elif berth in self._openings:
                self._openings[berth].append((kind, payload, now_s))

    async def _keep_sending(self, conn: Connection) -> None:
        while True:
            self._send_states(conn)
            await asyncio.sleep(TICK_S)

    def _send_states(self, conn: Connection) -> None:
        if self._roll.unsure(time.monotonic()):
            for berth in self._roll.taken & self._stations.keys():  # what we know of them is out of date
                self._forget(berth)
            return
        soonest_s = min(max(SOONEST_S, len(self._stations) / STATES_PER_S), LATEST_S)
        now_s = time.time()
        for berth, station in self._stations.items():
            waited_s = abs(now_s - station.looked_s)
            if waited_s >= (soonest_s if station.heard else LATEST_S) or berth in self._settled:
                with station.guard(now_s):
                    self._send_state(conn, berth, station, now_s)

    def _send_state(self, conn: Connection, berth: str, station: BerthRunner, now_s: float) -> None:
        settled = berth in self._settled
        self._settled.discard(berth)
        station.look(now_s)
        changed = self._queue_changes(station)
        # The handover goes first, so whatever anyone has heard of is known to a successor.
        point = (station.watch.tracker.phase, station.touch, station.instructions)
        handed_s, handed_at = self._handed.get(berth, (0.0, None))
        if changed or settled or point != handed_at or abs(now_s - handed_s) >= HAND_OVER_S:
            self._handed[berth] = (now_s, point)
            self._hand_over(conn, berth)
        conn.post(live.state_topic(berth), live.encode_state(station.watch.state()))

    def _queue_changes(self, station: BerthRunner) -> bool:
        """Have each new or changed alert stored, published and told. False if there is none."""
        changes = station.watch.book.take_changes()
        for alert, news in changes:
            self._clerk.unstored[alert.id] = alert
            self._unpublished.append(alert)
            self._to_publish.set()
            for messenger in self.messengers.values() if news else ():
                messenger.offer(alert)
        return bool(changes)

    def _settle(self, alert: Alert) -> None:
        self._settled.add(alert.berth)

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
            watching = {*self._stations, *self._openings}
            share = self._roll.share(time.monotonic(), claimed, watching)
            call = MembershipMessage(tracker=self._roll.name, claimed=claimed or frozenset(), watching=share)
            conn.post(live.MEMBERSHIP_TOPIC, call.model_dump_json().encode())
            for berth in watching - share:
                self._leave(conn, berth)
                tasks.create_task(conn.unsubscribe([*_topics(berth), live.handover_topic(berth)]))
            for berth in (self._roll.taken - share) & self._bequests.keys():
                del self._bequests[berth]
            if new := sorted(share - watching):
                self._openings.update({berth: [] for berth in new})
                tasks.create_task(self._take_up(conn, new))
            await asyncio.sleep(ROLL_S)

    async def _take_up(self, conn: Connection, berths: list[str]) -> None:
        openings = {berth: self._openings[berth] for berth in berths}
        handovers = [live.handover_topic(berth) for berth in berths]
        await conn.listen(*handovers, *(name for berth in berths for name in _topics(berth)))
        await asyncio.sleep(HANDOVER_WAIT_S)
        answering = self._claims.confirmed
        for berth, opening in openings.items():
            briefing = None
            with suppress(TimeoutError):
                async with asyncio.timeout(BRIEFING_WAIT_S):
                    briefing = await self._clerk.brief(berth) if answering else None
            answering = briefing is not None
            if self._openings.get(berth) is not opening:
                continue
            handover = newest(berth, self._bequests.pop(berth, None), briefing and briefing.handover)
            memory = handover.memory if handover else None
            station = BerthRunner(self._site, self._site.berth(berth), time.time(), memory, briefing)
            for message in self._openings.pop(berth):
                station.take(*message)
            self._stations[berth] = station
            if handover:
                self._inherit(handover)
        await conn.unsubscribe(handovers)

    def _leave(self, conn: Connection, berth: str) -> None:
        if self._openings.pop(berth, None) is not None:
            return
        if not self._roll.unsure(time.monotonic()):
            self._hand_over(conn, berth)
        self._forget(berth)

    def _forget(self, berth: str) -> None:
        del self._stations[berth]
        for messenger in self.messengers.values():
            messenger.forget(berth)

    def _inherit(self, handover: Handover) -> None:
        for alert in handover.unstored:
            self._clerk.unstored.setdefault(alert.id, alert)
        self._unpublished += handover.unpublished
        self._to_publish.set()
        for name, alert in handover.untold:
            if messenger := self.messengers.get(name):
                messenger.offer(alert)

    def _hand_over(self, conn: Connection, berth: str) -> None:
        handover = self._clerk.handovers[berth] = self._handover(berth)
        conn.post(live.handover_topic(berth), handover.encode(), retain=True)

    def _handover(self, berth: str) -> str:
        self._queue_changes(self._stations[berth])  # else the successor would take them for told
        untold = [(name, alert) for name, each in self.messengers.items() for alert in each.waiting]
        unstored = [each for each in self._clerk.unstored.values() if each.berth == berth]
        return Handover(
            memory=self._stations[berth].watch.remember(),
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
