"""Store and forward: each reading is published at once, spooled, and repeated until it is acknowledged."""

import asyncio
import contextlib
import itertools
import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import orjson

from berthwatch.ingest.mqtt import Connection
from berthwatch.ingest.protocol import Ack, CallReport, Kind, SpoolHealth, ack_topic, decode, topic
from berthwatch.ingest.spool import RecordRange, Spool, SpoolRecord
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError

MAX_RECORD_READINGS = 1500  # within the size limit of a message, even with the longest ids
ACK_WAIT_S = 3.0
UNANSWERED_WARNING_S = 30.0
POLL_PERIOD_S = 0.5
SAVE_GAP_S = 0.05  # between commits to the spool, each of which costs as much as many records
MOST_UNSAVED = 100_000  # records that wait for a disk that hangs: about 50 MB of fresh ones
WINDOW = 8  # backlog messages in flight, far below what any broker queues
SMALLEST_BYTES, LARGEST_BYTES = 8_000, 200_000
FAST_ACK_S = 0.5  # the backlog's messages grow only while they hold up fresh ones by less than this
_REMEMBERED_SPANS = 1000

Reading = tuple[str, int, float]
"""Sensor, time_us and value; NaN is no echo."""
Columns = dict[str, dict[str, list[Any]]]

log = logging.getLogger(__name__)
T = TypeVar("T")


@dataclass
class _Backlog:
    """The state of sending one berth's backlog. A berth that gets no answer does not delay the others."""

    berth: str
    sent_to: int = 0  # the record id
    in_flight: dict[int, tuple[RecordRange, float]] = field(
        default_factory=dict
    )  # by message id, with the time
    answering: bool = False
    next_poll_s: float = 0.0
    warn_s: float | None = None  # when to say that no answer comes

    def rewind(self) -> None:
        self.sent_to = min((span.first - 1 for span, _ in self.in_flight.values()), default=self.sent_to)
        self.in_flight.clear()
        self.answering, self.next_poll_s = False, 0.0

    def note_unanswered(self, now_s: float) -> None:
        """A broker may drop what a login must not publish, and say nothing."""
        if self.warn_s is None:
            self.warn_s = now_s + UNANSWERED_WARNING_S
        elif now_s > self.warn_s:
            self.warn_s = math.inf
            log.warning(
                "The broker is connected, but nothing of %s is acknowledged. Is the service running, "
                "and may this login publish for that berth? The readings wait in the spool",
                self.berth,
            )


class Forwarder:
    """Owns the spool, and uses it from a thread, so that a slow disk does not delay live readings."""

    def __init__(self, spool: Spool, berth_ids: Iterable[str]) -> None:
        self.lane = spool.lane
        self.stored_readings = 0  # of the backlog
        self.set_aside: deque[str] = deque(maxlen=100)  # the causes
        self._spool, self._disk = spool, ThreadPoolExecutor(1, "spool")
        self._sender = secrets.token_hex(6)  # new for each run, so that no old acknowledgement fits
        self._last_id, self._issued_us = spool.last_id, 0
        self._berths = {*berth_ids, *spool.berths}
        self._backlogs: deque[_Backlog] = deque()
        self._connection: Connection | None = None
        self._unsaved: list[SpoolRecord] = []
        self._unspooled_readings = 0
        self._delivered: list[RecordRange] = []
        # By message id, with its count of readings. Kept for late answers too.
        self._spans: dict[int, tuple[RecordRange, int]] = {}
        self._message_bytes = SMALLEST_BYTES
        self._to_save, self._answered = asyncio.Event(), asyncio.Event()

    def send_readings(self, berth: str, readings: list[Reading]) -> None:
        """Publish a berth's readings, and queue them for the spool."""
        for start in range(0, len(readings), MAX_RECORD_READINGS):
            part = readings[start : start + MAX_RECORD_READINGS]
            columns: Columns = {}
            for sensor, time_us, value in part:
                column = columns.get(sensor) or columns.setdefault(sensor, {"time_us": [], "value": []})
                column["time_us"].append(time_us)
                column["value"].append(value)
            self._send(berth, "readings", len(part), orjson.dumps(columns))  # which writes NaN as null

    def send_call(
        self, berth: str, call: Call, source: Literal["recording", "ais"], start_us: int, end_us: int
    ) -> None:
        """Publish a call that holds between two Unix times, and queue it for the spool."""
        issued_us = self._issued_us = max(time.time_ns() // 1000, self._issued_us + 1)
        report = CallReport(
            sender=self._sender,
            id=0,
            source=source,
            start_us=start_us,
            end_us=end_us,
            issued_us=issued_us,
            call=call,
        )
        self._send(berth, "calls", 0, report.encode())

    def post(self, berth: str, kind: Kind, payload: bytes) -> None:
        """Publish at once if connected. The message is neither spooled nor repeated."""
        if self._connection:
            self._connection.post(topic(berth, kind), payload)

    async def save(self) -> None:
        """Bring the spool up to date."""
        added, delivered, self._unsaved, self._delivered = self._unsaved, self._delivered, [], []
        await asyncio.shield(self._on_disk(self._spool.update, added, delivered, self.lane))

    async def keep_saving(self) -> None:
        while await self._to_save.wait():
            self._to_save.clear()
            await self.save()
            await asyncio.sleep(SAVE_GAP_S)

    async def spool_health(self) -> SpoolHealth:
        await self.save()
        health = await self._on_disk(self._spool.health)
        if not self._unspooled_readings:
            return health
        lost = health.lost_readings + self._unspooled_readings
        warning = health.warning or "the spool's disk hung, and readings went out without being kept"
        return health.model_copy(update={"lost_readings": lost, "warning": warning})

    async def is_done(self) -> bool:
        """Whether everything sent so far has been acknowledged."""
        await self.save()
        return not await self._on_disk(self._spool.may_hold, self._last_id)

    def close(self) -> None:
        self._disk.shutdown()
        self._spool.update(self._unsaved, self._delivered, self.lane)
        self._spool.close()

    async def deliver(self, connection: Connection) -> None:
        """A session for `stay_connected`. It never returns."""
        self._backlogs = deque(_Backlog(berth) for berth in sorted(self._berths))
        await connection.listen(*(ack_topic(backlog.berth, self._sender) for backlog in self._backlogs))
        self._connection, self._message_bytes = connection, SMALLEST_BYTES
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._take_acks(connection))
                tasks.create_task(self._send_backlogs())
        finally:
            self._connection = None

    def _on_disk(self, work: Callable[..., T], *arguments: object) -> "asyncio.Future[T]":
        return asyncio.get_running_loop().run_in_executor(self._disk, work, *arguments)

    def _send(self, berth: str, kind: Literal["readings", "calls"], readings: int, body: bytes) -> None:
        self._last_id += 1
        record = SpoolRecord(self._last_id, berth, kind, readings, body)
        if len(self._unsaved) < MOST_UNSAVED:
            self._unsaved.append(record)
        else:
            self._unspooled_readings += readings
        self._berths.add(berth)
        self._to_save.set()
        if self._connection:
            self.post(berth, kind, self._message(record.id, [record]))

    def _message(self, message_id: int, records: list[SpoolRecord]) -> bytes:
        envelope = {"sender": self._sender, "id": message_id}
        if records[0].kind == "calls":
            return orjson.dumps(orjson.loads(records[0].body) | envelope)
        readings = orjson.Fragment(records[0].body) if len(records) == 1 else _merged(records)
        return orjson.dumps(envelope | {"readings": readings})

    async def _send_backlogs(self) -> None:
        # A record joins the backlog when its fresh message has had time to be acknowledged.
        due_id, waiting = self._last_id, deque([(time.monotonic(), self._last_id)])
        while True:
            self._answered.clear()
            now_s = time.monotonic()
            if now_s >= waiting[-1][0] + POLL_PERIOD_S:
                waiting.append((now_s, self._last_id))
            while now_s >= waiting[0][0] + ACK_WAIT_S:
                due_id = waiting.popleft()[1]
            await self.save()
            behind = await self._on_disk(self._spool.may_hold, due_id)
            sent = [await self._send_next(backlog, due_id) for backlog in list(self._backlogs) if behind]
            if any(sent):
                self._backlogs.rotate(-1 - sent.index(True))  # so that the berths share the window
                continue
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(POLL_PERIOD_S):
                    await self._answered.wait()

    async def _send_next(self, backlog: _Backlog, due_id: int) -> bool:
        now_s = time.monotonic()
        if any(now_s > sent_s + ACK_WAIT_S for _, sent_s in backlog.in_flight.values()):
            if backlog.answering:  # the link may have become too slow for such large messages
                self._message_bytes = SMALLEST_BYTES
            backlog.rewind()
            backlog.note_unanswered(now_s)
        if now_s < backlog.next_poll_s or not self._has_room(backlog):
            return False
        max_bytes = self._message_bytes if backlog.answering else SMALLEST_BYTES
        unsent = RecordRange(backlog.berth, backlog.sent_to + 1, due_id)
        if not (records := await self._on_disk(self._spool.oldest, unsent, max_bytes)):
            backlog.next_poll_s = now_s + POLL_PERIOD_S
            return False
        self._last_id += 1
        span = RecordRange(backlog.berth, records[0].id, records[-1].id)
        backlog.in_flight[self._last_id], backlog.sent_to = (span, time.monotonic()), span.last
        self._spans[self._last_id] = span, sum(record.readings for record in records)
        for forgotten in list(itertools.islice(self._spans, max(0, len(self._spans) - _REMEMBERED_SPANS))):
            del self._spans[forgotten]
        kind: Kind = "calls" if records[0].kind == "calls" else "backlog"
        self.post(backlog.berth, kind, self._message(self._last_id, records))
        return True

    def _has_room(self, backlog: _Backlog) -> bool:
        if not backlog.answering:  # one small message, until the writer is there
            return not backlog.in_flight
        return sum(len(other.in_flight) for other in self._backlogs if other.answering) < WINDOW

    async def _take_acks(self, connection: Connection) -> None:
        backlogs = {ack_topic(backlog.berth, self._sender): backlog for backlog in self._backlogs}
        while True:
            for name, payload in await connection.receive():
                try:
                    ack = decode(Ack, payload)
                except InputError as error:
                    log.warning("Ignored an acknowledgement on %s: %s", name, error)
                    continue
                for cause in ack.set_aside.values():
                    if cause not in self.set_aside:
                        log.error("The service set aside a message of %s: %s", backlogs[name].berth, cause)
                        self.set_aside.append(cause)
                for message_id in (*ack.stored, *ack.set_aside):
                    self._on_acknowledged(backlogs[name], message_id)

    def _on_acknowledged(self, backlog: _Backlog, message_id: int) -> None:
        # A fresh message has the id of its one record.
        span, readings = self._spans.pop(message_id, (RecordRange(backlog.berth, message_id, message_id), 0))
        if len(self._delivered) < MOST_UNSAVED:  # else it is sent again, which does no harm
            self._delivered.append(span)
        self._to_save.set()
        if flight := backlog.in_flight.pop(message_id, None):
            factor = 2 if time.monotonic() - flight[1] < FAST_ACK_S else 0.7
            self._message_bytes = min(max(round(self._message_bytes * factor), SMALLEST_BYTES), LARGEST_BYTES)
            self.stored_readings += readings
            backlog.answering, backlog.warn_s = True, None
            self._answered.set()


def _merged(records: list[SpoolRecord]) -> Columns:
    merged: Columns = {}
    for record in records:
        for sensor, column in orjson.loads(record.body).items():
            if merged.setdefault(sensor, column) is not column:
                merged[sensor]["time_us"] += column["time_us"]
                merged[sensor]["value"] += column["value"]
    return merged
