"""The writer: stores what collectors send, and acknowledges it after the commit.

It has no state of its own. The collector sends again whatever is lost in an outage or a crash.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import psycopg

from berthwatch.ingest import mqtt, protocol
from berthwatch.ingest.plausibility import call_fault, plausible_readings, quantities_of
from berthwatch.ingest.protocol import Ack, Batch, CallReport, Envelope
from berthwatch.model.errors import InputError
from berthwatch.model.quantities import MeasuredQuantity
from berthwatch.model.readings import Series
from berthwatch.model.results import iso_time
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.store.calls import save_call
from berthwatch.store.claims import Claims, claim_berths
from berthwatch.store.connection import OUTAGE, Connection, Pool, brief, open_pool
from berthwatch.store.intake import save_batch
from berthwatch.store.set_aside import set_aside

# Live readings are gathered for this long, since a commit costs far more than a reading.
GATHER_S = 0.5
MAX_COMMIT_BYTES = 4_000_000
LOG_PERIOD_S = 60.0

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Delivery:
    """A message on its way to the database."""

    topic: str
    payload: bytes
    berth: str
    content: Envelope | None = None
    fault: str | None = None  # why it is set aside
    left_out: str | None = None  # why some of its readings are, while the rest are stored


async def run(settings: Settings) -> None:
    async def session(link: mqtt.Connection) -> None:
        # Claims last only as long as the link, so that a writer cut off from the broker releases its berths.
        async with (
            claim_berths(settings.database, "writer", settings.berth_ids) as claims,
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(_follow_claims(link, claims, settings.berth_ids[0]))
            await writer.serve(link, claims)

    with open_pool(settings.database, size=1) as pool:
        writer = Writer(settings.site, pool)
        await mqtt.stay_connected(mqtt.Broker.parse(settings.broker), "writer", session)


async def _follow_claims(link: mqtt.Connection, claims: Claims, first_berth: str) -> None:
    """Whoever holds the first berth also answers for berths that the site does not have."""
    topics: set[str] = set()
    async for held in claims.changes():
        wanted = {protocol.topic(berth, "readings") for berth in held}
        for berth in ["+"] if first_berth in held else held:
            wanted |= {protocol.topic(berth, "backlog"), protocol.topic(berth, "calls")}
        if unwanted := topics - wanted:
            await link.unsubscribe(list(unwanted))
        await link.listen(*wanted - topics)
        topics = wanted


class Writer:
    def __init__(self, site: Site, pool: Pool) -> None:
        self._pool = pool
        self._sensors = {berth.id: quantities_of(berth) for berth in site.berths}
        self._reported: set[str] = set()
        self._logged_s: dict[str, float] = {}  # by topic
        self._outage = False

    async def serve(self, link: mqtt.Connection, claims: Claims) -> None:
        while True:
            deliveries = [
                Delivery(topic, payload, protocol.split_topic(topic)[0])
                for topic, payload in await link.receive()
            ]
            began = time.monotonic()
            ours = [
                each for each in deliveries if each.berth in claims.held or each.berth not in self._sensors
            ]
            for group in _commit_groups(ours):
                if not await asyncio.to_thread(self._store, group):
                    break
                _acknowledge(link, group)
            if not any(each.topic.endswith("/backlog") for each in ours):
                await asyncio.sleep(began + GATHER_S - time.monotonic())

    def _store(self, deliveries: Sequence[Delivery]) -> bool:
        """True once each is committed, as readings, as a call or as a message set aside."""
        for each in deliveries:
            _decode(each, self._sensors.get(each.berth, {}))
        try:
            with self._pool.connection() as conn:
                _save(conn, [each for each in deliveries if each.fault is None])
                for each in deliveries:
                    self._set_aside_if_faulty(conn, each)
        except OUTAGE as error:
            if not self._outage:
                log.warning("Cannot store readings, so the collectors keep them: %s", brief(error))
            self._outage = True
            return False
        if self._outage:
            log.info("Storing readings again")
        self._outage = False
        return True

    def _set_aside_if_faulty(self, conn: Connection, delivery: Delivery) -> None:
        delivery.fault = delivery.fault or delivery.left_out
        if delivery.fault is None:
            delivery.fault = self._unknown_source(delivery)
            if delivery.fault is None or delivery.fault in self._reported:
                return  # one such message is enough to keep, since their readings are stored
            self._reported.add(delivery.fault)
        if set_aside(conn, delivery.topic, delivery.payload[: protocol.MAX_MESSAGE_BYTES], delivery.fault):
            self._log_set_aside(delivery)

    def _log_set_aside(self, delivery: Delivery) -> None:
        """A gateway with a wrong unit or clock sends many such messages a second."""
        if delivery.left_out and delivery.berth in self._sensors:
            if time.monotonic() < self._logged_s.get(delivery.topic, -LOG_PERIOD_S) + LOG_PERIOD_S:
                return
            self._logged_s[delivery.topic] = time.monotonic()
        log.warning("Set aside a message on %s: %s", delivery.topic, delivery.fault)

    def _unknown_source(self, delivery: Delivery) -> str | None:
        """A message if the berth or a sensor is not in the service's site file. Its readings are kept."""
        known = self._sensors.get(delivery.berth)
        if known is None:
            missing = f"berth {delivery.berth!r}"
        elif isinstance(delivery.content, Batch) and delivery.content.readings.keys() - known:
            missing = f"sensor {min(delivery.content.readings.keys() - known)!r} at {delivery.berth!r}"
        else:
            return None
        return f"the service's site file has no {missing}; what was sent is kept, but not used"


def _commit_groups(deliveries: Sequence[Delivery]) -> list[list[Delivery]]:
    groups: list[list[Delivery]] = []
    size = MAX_COMMIT_BYTES
    for each in deliveries:
        if size >= MAX_COMMIT_BYTES:
            groups.append([])
            size = 0
        groups[-1].append(each)
        size += len(each.payload)
    return groups


def _decode(delivery: Delivery, quantities: Mapping[str, MeasuredQuantity]) -> None:
    kind = CallReport if delivery.topic.endswith("/calls") else Batch
    try:
        delivery.content = protocol.decode(kind, delivery.payload)
    except InputError as error:
        delivery.content, delivery.fault = protocol.envelope_of(delivery.payload), str(error)
    if isinstance(delivery.content, Batch):
        delivery.content, delivery.left_out = plausible_readings(delivery.content, quantities, time.time())
    elif isinstance(delivery.content, CallReport):
        delivery.fault = call_fault(delivery.content, time.time())


def _save(conn: Connection, deliveries: Sequence[Delivery]) -> None:
    """If the database refuses the group, each is saved alone, so that one bad message blocks no other."""
    try:
        for each in deliveries:  # calls first, so that the analyst need not derive a berthing twice
            if isinstance(each.content, CallReport):
                _save_call(conn, each.berth, each.content)
        _save_readings(conn, deliveries)
    except (psycopg.DataError, psycopg.IntegrityError, psycopg.errors.ProgramLimitExceeded) as error:
        if len(deliveries) == 1:
            deliveries[0].fault = f"the database refused it: {brief(error)}"
        else:
            for each in deliveries:
                _save(conn, [each])


def _save_call(conn: Connection, berth: str, report: CallReport) -> None:
    end = None if report.end_us is None else _time(report.end_us)
    start, issued = _time(report.start_us), _time(report.issued_us)
    save_call(conn, berth, report.call, report.source, start, end, report.sender, issued)


def _save_readings(conn: Connection, deliveries: Sequence[Delivery]) -> None:
    batches = [(each, each.content.readings) for each in deliveries if isinstance(each.content, Batch)]
    gathered: dict[tuple[str, str], tuple[list[int], list[float | None]]] = defaultdict(lambda: ([], []))
    for each, readings in batches:
        for sensor, columns in readings.items():
            times, values = gathered[each.berth, sensor]
            times += columns["time_us"]
            values += columns["value"]
    saved = save_batch(
        conn,
        (
            (berth, {sensor: Series(np.array(times, np.int64) / 1e6, np.array(values, np.float64))})
            for (berth, sensor), (times, values) in gathered.items()
        ),
    )
    if not saved.conflicts:
        return
    for each, readings in batches:
        for sensor, columns in readings.items():
            for time_us, value in zip(columns["time_us"], columns["value"], strict=True):
                if (each.berth, sensor, time_us, value) in saved.conflicts:
                    moment = iso_time(_time(time_us))
                    each.fault = f"{sensor} already has another value at {moment}; the rest is stored"


def _acknowledge(link: mqtt.Connection, deliveries: Sequence[Delivery]) -> None:
    acks: dict[str, Ack] = defaultdict(lambda: Ack(stored=[], set_aside={}))
    for each in deliveries:
        if each.content is not None:
            ack = acks[protocol.ack_topic(each.berth, each.content.sender)]
            if each.fault is None:
                ack.stored.append(each.content.id)
            else:
                ack.set_aside[each.content.id] = each.fault
    for topic, ack in acks.items():
        link.post(topic, ack.encode())


def _time(time_us: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time_us)
