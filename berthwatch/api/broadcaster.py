"""One subscription to the trackers' states, fanned out to every open screen as server-sent events.

An event is serialised once, whatever the number of screens. A screen holds only the latest event of each
kind and berth, so one that reads slowly skips states and holds up nobody. Nothing here touches the database.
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

from berthwatch.ingest.live_protocol import state_topic
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected

FRESH_S = 2.0  # trackers speak every second; an older state is given to nobody
GREETING_S = 0.5  # a screen takes its first state for new, so it must be
OVERVIEW_EVERY_S = 0.5
OVERVIEW_GAP_S = 0.04  # a change of level, phase or alert is sent at once, but no oftener than this
TRAIL_EVERY_S, TRAIL_POINTS = 1.0, 300
TRACKER_PATIENCE_S = 2.0
AFTER_TOUCH = timedelta(minutes=2)  # where the debrief's chart ends

_MOTION = ("time", "heading", "bow", "stern", "angle_deg", "allowed_angle_deg")
_WARNINGS = ("alerts", "unacknowledged", "lost", "notes")
_GLANCE = (*_MOTION, *_WARNINGS, "simulated", "phase", "level", "angle_level", "call", "departure")

State = dict[str, Any]  # a LiveState, as parsed JSON
Speeds = tuple[float | None, ...]  # Unix time in s; then bow, stern and the lower of their limits, in m/s

log = logging.getLogger(__name__)


class Subscriber:
    def __init__(self) -> None:
        self.waiting: dict[str, bytes] = {}
        self.woken = asyncio.Event()

    def offer(self, kind: str, event: bytes) -> None:
        self.waiting[kind] = event
        self.woken.set()


@dataclass
class BerthStream:
    """What has been heard of one berth, and who watches it."""

    state: State = field(default_factory=dict)
    payload: bytes = b""
    news: tuple[object, ...] = ()
    heard_at: float = float("-inf")
    trail: deque[bytes] = field(default_factory=lambda: deque(maxlen=TRAIL_POINTS))
    approach: deque[Speeds] = field(default_factory=lambda: deque(maxlen=TRAIL_POINTS))
    trail_due: float = 0.0
    screens: set[Subscriber] = field(default_factory=set)

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.heard_at

    @property
    def fresh(self) -> bool:
        return self.age_s < FRESH_S

    @property
    def first_touch(self) -> datetime | None:
        """Of the ship that is alongside now."""
        contact = self.state.get("contact") if self.fresh else None
        return datetime.fromisoformat(contact["time"]) if contact else None


class StateBroadcaster:
    def __init__(self, broker: Broker, berth_ids: Sequence[str]) -> None:
        self.feeds = {berth: BerthStream() for berth in berth_ids}
        self.connection: Connection | None = None
        self.screens: set[Subscriber] = set()
        self._broker = broker
        self._overviews: set[Subscriber] = set()
        self._news = asyncio.Event()
        self._closed = False

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(stay_connected(self._broker, "api", self._listen))
            tasks.create_task(self._send_overviews())

    def close(self) -> None:
        """End every stream, which would otherwise hold up the server's shutdown for ever."""
        self._closed = True
        for screen in self.screens:
            screen.woken.set()

    async def ask_trackers(self, messages: Iterable[tuple[str, bytes]], done: Callable[[], bool]) -> bool:
        """Publish these topics and payloads. True if the states then show `done`, within a short wait."""
        if (connection := self.connection) is None:
            return False
        with suppress(TimeoutError, aiomqtt.MqttError):
            async with asyncio.timeout(TRACKER_PATIENCE_S):
                for topic, payload in messages:
                    await connection.publish(topic, payload, qos=1)
                while not done():
                    await asyncio.sleep(0.02)
                return True
        return False

    async def events(self, berths: Collection[str], *, overview: bool) -> AsyncIterator[bytes]:
        """A `state` event for each state of these berths, and `overview` events of all berths."""
        screen = Subscriber()
        audiences = [self.screens]
        screen.offer("retry", b"retry: 1000\n\n")
        if overview:
            audiences.append(self._overviews)
            screen.offer("overview", self._overview())
        for berth in berths:
            feed = self.feeds[berth]
            audiences.append(feed.screens)
            if feed.age_s < GREETING_S:
                screen.offer(state_topic(berth), _event(b"state", feed.payload))
        for audience in audiences:
            audience.add(screen)
        try:
            while not self._closed:
                screen.woken.clear()
                events, screen.waiting = screen.waiting, {}
                yield b"".join(events.values())
                await screen.woken.wait()
        finally:
            for audience in audiences:
                audience.remove(screen)

    async def _listen(self, connection: Connection) -> None:
        feeds = {state_topic(berth): feed for berth, feed in self.feeds.items()}
        await connection.listen(state_topic("+"))
        self.connection = connection
        try:
            while True:
                # Of a berth's states that waited together, only the last matters.
                for topic, payload in dict(await connection.receive()).items():
                    if topic in feeds:
                        self._take(feeds[topic], topic, payload)
        finally:
            self.connection = None

    def _take(self, feed: BerthStream, topic: str, payload: bytes) -> None:
        now = time.monotonic()
        try:
            state = orjson.loads(payload)
            news = _news(state)
            point = _trail_point(state) if now >= feed.trail_due else None
            speeds = _approach_point(state) if point else None
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            log.warning("Ignored a message that is not a berth's state: %r", error)
            return
        if b"\n" in payload or b"\r" in payload:  # a line break would end the event
            payload = orjson.dumps(state)
        if speeds:
            feed.approach.append(speeds)
        if point:
            feed.trail.append(point)
            feed.trail_due = now + TRAIL_EVERY_S
        if news != feed.news or not feed.fresh:
            self._news.set()
        feed.state, feed.payload, feed.news, feed.heard_at = state, payload, news, now
        event = _event(b"state", payload)
        for screen in feed.screens:
            screen.offer(topic, event)

    async def _send_overviews(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(OVERVIEW_EVERY_S - OVERVIEW_GAP_S):
                    await self._news.wait()
            self._news.clear()
            if self._overviews:
                event = self._overview()
                for screen in self._overviews:
                    screen.offer("overview", event)
            await asyncio.sleep(OVERVIEW_GAP_S)

    def _overview(self) -> bytes:
        glances = {
            berth: {key: feed.state.get(key) for key in _GLANCE}
            for berth, feed in self.feeds.items()
            if feed.fresh
        }
        return _event(b"overview", orjson.dumps({"time": datetime.now(UTC), "berths": glances}))


def _event(kind: bytes, payload: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (kind, payload)


def _news(state: State) -> tuple[object, ...]:
    """What port control must hear of at once."""
    alerts = [(alert["id"], alert["level"], alert["acknowledged"]) for alert in state["alerts"]]
    return state["phase"], state["level"], alerts, [alert["id"] for alert in state.get("unacknowledged", ())]


def _approach_point(state: State) -> Speeds | None:
    """None once she is in, so that her approach is kept for as long as she stays."""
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
