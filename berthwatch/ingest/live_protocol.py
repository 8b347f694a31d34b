"""The tracker's topics and payloads. Each payload is one JSON object."""

from datetime import datetime
from functools import cache, lru_cache

import orjson
from pydantic import TypeAdapter

from berthwatch.ingest.protocol import PREFIX
from berthwatch.model.alert_detail import without_detail
from berthwatch.model.live import Alert, Level, LiveState
from berthwatch.model.record import Id, Record, Text
from berthwatch.model.results import Time

MEMBERSHIP_TOPIC = f"{PREFIX}/trackers"
"""Where trackers tell each other which berths they are watching."""

OVERLOAD_NOTE = "overload"
"""The code of the note in the state of a berth that its tracker has no time to watch."""


def state_topic(berth: str) -> str:
    """A `LiveState`, as readings arrive and at least once a second. QoS 0, and never retained."""
    return f"{PREFIX}/{berth}/state"


def alert_topic(berth: str) -> str:
    """An `Alert`, whenever it is raised, escalated, acknowledged or cleared. QoS 1: it may repeat."""
    return f"{PREFIX}/{berth}/alert"


def acknowledge_topic(berth: str) -> str:
    """An `Acknowledgement`, to the berth's tracker, which answers with the alert. QoS 1."""
    return f"{PREFIX}/{berth}/acknowledge"


def departure_topic(berth: str) -> str:
    """A `DepartureOrder`, to the berth's tracker, which shows the outcome in its next state. QoS 1."""
    return f"{PREFIX}/{berth}/departure"


def handover_topic(berth: str) -> str:
    """What the berth's next tracker must know. Retained, and private to the trackers."""
    return f"{PREFIX}/{berth}/handover"


class Acknowledgement(Record):
    """`level` is the one that the person saw. If the alert has escalated since, it stays unacknowledged."""

    alert: Id
    user: Text
    time: Time
    level: Level | None = None


class DepartureOrder(Record):
    """Declares the departure of the ship alongside or, with no `time`, withdraws it.

    `as_of` is the `time` of the state that the sender acted on, so it is on the tracker's own clock. An order
    that comes late or twice is known by it, and ignored.
    """

    time: Time | None
    user: Text
    as_of: Time


def encode_state(state: LiveState, recording: str | None = None) -> bytes:
    content = state if recording is None else {"recording": recording, **vars(state)}
    return orjson.dumps(content, default=_encoded, option=orjson.OPT_UTC_Z)


def decode_state(payload: bytes) -> LiveState:
    return _state_adapter().validate_json(payload)


def encode_alert(alert: Alert) -> bytes:
    return alert.model_dump_json().encode()


def encode_acknowledgement(alert_id: str, user: str, time: datetime, level: Level | None = None) -> bytes:
    given = Acknowledgement(alert=alert_id, user=user, time=time, level=level)
    return given.model_dump_json(exclude_none=True).encode()


@lru_cache(4096)
def _encoded(record: Record) -> orjson.Fragment:
    """A record is in many states. Pilots' screens are sent them, so an alert's `detail` is left out."""
    shown = without_detail(record) if isinstance(record, Alert) else record
    return orjson.Fragment(shown.model_dump_json())


@cache
def _state_adapter() -> TypeAdapter[LiveState]:
    return TypeAdapter(LiveState)
