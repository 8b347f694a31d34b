"""One subscription to the trackers' states, fanned out to every open screen as server-sent events.

An event is serialised once, whatever the number of screens. A screen holds only the latest event of each
kind and berth, so one that reads slowly skips states and delays no other. Nothing here uses the database.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import aiomqtt
import orjson

from berthwatch.ingest.live_protocol import MEMBERSHIP_TOPIC, state_topic
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected

FRESH_S = 2.0  # trackers publish every second; an older state is not served
FIRST_STATE_MAX_AGE_S = 0.5  # a screen treats the first state that it receives as current
OVERVIEW_EVERY_S = 0.5
OVERVIEW_GAP_S = 0.04  # a change of level, phase or alert is sent at once, but no more often than this
TRAIL_EVERY_S, TRAIL_POINTS = 1.0, 300
TRACKER_TIMEOUT_S = 2.0
AFTER_TOUCH = timedelta(minutes=2)  # where the debrief's chart ends

_MOTION = ("time", "heading", "bow", "stern", "angle_deg", "allowed_angle_deg")
_WARNINGS = ("alerts", "unacknowledged", "lost", "notes")
_OVERVIEW_KEYS = (*_MOTION, *_WARNINGS, "simulated", "phase", "level", "angle_level", "call", "departure")

State = dict[str, Any]  # a LiveState, as parsed JSON
Speeds = tuple[float | None, ...]  # Unix time in s; then bow, stern and the lower of their limits, in m/s

log = logging.getLogger(__name__)


class Subscriber:
    """One open screen, with the latest unsent event of each kind."""

    def __init__(self) -> None:
        self.waiting: dict[str, bytes] = {}
        self.ready = asyncio.Event()

    def offer(self, kind: str, event: bytes) -> None:
        self.waiting[kind] = event
        self.ready.set()


@dataclass
class BerthStream:
    """One berth's latest state, its recent history and its subscribers."""

    state: State = field(default_factory=dict)
    payload: bytes = b""
    status: tuple[object, ...] = ()
    received_at: float = float("-inf")
    trail: deque[bytes] = field(default_factory=lambda: deque(maxlen=TRAIL_POINTS))
    approach: deque[Speeds] = field(default_factory=lambda: deque(maxlen=TRAIL_POINTS))
    trail_due: float = 0.0
    screens: set[Subscriber] = field(default_factory=set)

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.received_at

    @property
    def fresh(self) -> bool:
        return self.age_s < FRESH_S

    @property
    def first_touch(self) -> datetime | None:
        """Of the ship that is alongside now."""
        contact = self.state.get("contact") if self.fresh else None
        return datetime.fromisoformat(contact["time"]) if contact else None


class StateBroadcaster:
    """Receives the trackers' states from the broker, and sends them to subscribers."""

    def __init__(self, broker: Broker, berth_ids: Sequence[str]) -> None:
        self.streams = {berth: BerthStream() for berth in berth_ids}
        self.connection: Connection | None = None
        self.screens: set[Subscriber] = set()
        self._broker = broker
        self._unusable: tuple[float, list[str]] = (0.0, [])  # when a tracker last named any, and which
        self._overviews: set[Subscriber] = set()
        self._status_changed = asyncio.Event()
        self._closed = False

    @property
    def unusable_receivers(self) -> list[str]:
        """Why a tracker cannot send to a receiver."""
        heard_at, causes = self._unusable
        return causes if time.monotonic() - heard_at < FRESH_S else []

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(stay_connected(self._broker, "api", self._listen))
            tasks.create_task(self._send_overviews())

    def close(self) -> None:
        """End every stream, which would otherwise hold up the server's shutdown for ever."""
        self._closed = True
        for screen in self.screens:
            screen.ready.set()

    async def publish_and_confirm(
        self, messages: Iterable[tuple[str, bytes]], done: Callable[[], bool]
    ) -> bool:
        """Publish these topics and payloads. True if the states then show `done`, within a short wait."""
        if (connection := self.connection) is None:
            return False
        with suppress(TimeoutError, aiomqtt.MqttError):
            async with asyncio.timeout(TRACKER_TIMEOUT_S):
                for topic, payload in messages:
                    await connection.publish(topic, payload, qos=1)
                while not done():
                    await asyncio.sleep(0.02)
                return True
        return False

    async def events(self, berths: Collection[str], *, overview: bool) -> AsyncIterator[bytes]:
        """A `state` event for each state of these berths, and `overview` events of all berths."""
        screen = Subscriber()
        groups = [self.screens]
        screen.offer("retry", b"retry: 1000\n\n")
        if overview:
            groups.append(self._overviews)
            screen.offer("overview", self._overview())
        for berth in berths:
            stream = self.streams[berth]
            groups.append(stream.screens)
            if stream.age_s < FIRST_STATE_MAX_AGE_S:
                screen.offer(state_topic(berth), _event(b"state", stream.payload))
        for group in groups:
            group.add(screen)
        try:
            while not self._closed:
                screen.ready.clear()
                events, screen.waiting = screen.waiting, {}
                yield b"".join(events.values())
                await screen.ready.wait()
        finally:
            for group in groups:
                group.remove(screen)

    async def _listen(self, connection: Connection) -> None:
        streams = {state_topic(berth): stream for berth, stream in self.streams.items()}
        await connection.listen(state_topic("+"), MEMBERSHIP_TOPIC)
        self.connection = connection
        try:
            while True:
                # Of a berth's states that waited together, only the last matters.
                for topic, payload in dict(await connection.receive()).items():
                    if topic in streams:
                        self._receive(streams[topic], topic, payload)
                    elif topic == MEMBERSHIP_TOPIC:
                        self._note_tracker(payload)
        finally:
            self.connection = None

    def _note_tracker(self, payload: bytes) -> None:
        with suppress(ValueError, LookupError, TypeError):
            if causes := [str(each) for each in orjson.loads(payload)["unusable_receivers"]]:
                self._unusable = time.monotonic(), causes

    def _receive(self, stream: BerthStream, topic: str, payload: bytes) -> None:
        now = time.monotonic()
        try:
            state = orjson.loads(payload)
            status = _status(state)
            point = _trail_point(state) if now >= stream.trail_due else None
            speeds = _approach_point(state) if point else None
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            log.warning("Ignored a message that is not a berth's state: %r", error)
            return
        if b"\n" in payload or b"\r" in payload:  # a line break would end the event
            payload = orjson.dumps(state)
        if speeds:
            stream.approach.append(speeds)
        if point:
            stream.trail.append(point)
            stream.trail_due = now + TRAIL_EVERY_S
        if status != stream.status or not stream.fresh:
            self._status_changed.set()
        stream.state, stream.payload, stream.status, stream.received_at = state, payload, status, now
        event = _event(b"state", payload)
        for screen in stream.screens:
            screen.offer(topic, event)

    async def _send_overviews(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(OVERVIEW_EVERY_S - OVERVIEW_GAP_S):
                    await self._status_changed.wait()
            self._status_changed.clear()
            if self._overviews:
                event = self._overview()
                for screen in self._overviews:
                    screen.offer("overview", event)
            await asyncio.sleep(OVERVIEW_GAP_S)

    def _overview(self) -> bytes:
        summaries = {
            berth: {key: stream.state.get(key) for key in _OVERVIEW_KEYS}
            for berth, stream in self.streams.items()
            if stream.fresh
        }
        return _event(b"overview", orjson.dumps({"time": datetime.now(UTC), "berths": summaries}))


def _event(kind: bytes, payload: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (kind, payload)


def _status(state: State) -> tuple[object, ...]:
    """The parts of a state whose change is sent to port control at once."""
    alerts = [(alert["id"], alert["level"], alert["acknowledged"]) for alert in state["alerts"]]
    return state["phase"], state["level"], alerts, [alert["id"] for alert in state.get("unacknowledged", ())]


def _approach_point(state: State) -> Speeds | None:
    """None from `AFTER_TOUCH` after her touch, so that her approach is kept for as long as she stays."""
    now, contact = datetime.fromisoformat(state["time"]), state["contact"]
    if contact and now > datetime.fromisoformat(contact["time"]) + AFTER_TOUCH:
        return None
    ends = state["bow"], state["stern"]
    allowed_m_s = min((end["allowed_m_s"] for end in ends if end["allowed_m_s"] is not None), default=None)
    speeds = *(end["velocity_m_s"] for end in ends), allowed_m_s
    return round(now.timestamp(), 1), *(each and round(each, 4) for each in speeds)


def _trail_point(state: State) -> bytes:
    fenders = {
        name: {"deflection_share": fender["deflection_share"]} for name, fender in state["fenders"].items()
    }
    # Copied, since orjson's own result keeps a buffer several times its length.
    return bytes(memoryview(orjson.dumps({key: state[key] for key in _MOTION} | {"fenders": fenders})))
