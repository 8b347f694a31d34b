"""Version 1 of the topics and payloads between a collector and the service. See docs/mqtt.md.

Everything travels at QoS 0. No broker is trusted to keep anything: the sender repeats a message
until the writer, having committed it, acknowledges it.
"""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from typing_extensions import TypedDict  # pydantic takes the standard one from Python 3.12

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.quantities import DATE_SPAN, plausible_time
from berthwatch.model.record import Id, Text, explain

PREFIX = "berthwatch/v1"
MAX_MESSAGE_BYTES = 256 * 1024
MAX_VALUE = 1e9
MAX_FRAMES = 20  # of one sensor, in a health report
HEALTH_PERIOD_S = 1.0
_RECENT_S = range(10**9, 25 * 10**8)  # Unix times from 2001 to 2049

# "readings" were taken a moment ago, whatever their clock says. "backlog" is the same payload, sent late.
Kind = Literal["readings", "backlog", "calls", "health"]
STORED_KINDS: tuple[Kind, ...] = ("readings", "backlog", "calls")

TimeUs = Annotated[int, Field(ge=-2_208_988_800_000_000, lt=7_258_118_400_000_000)]  # 1900 to 2200
Value = Annotated[float, Field(ge=-MAX_VALUE, le=MAX_VALUE)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
SensorState = Literal["ok", "starting", "silent", "stuck", "garbled", "no_echo", "unplugged"]


def time_fault(time_us: int) -> str:
    """What is likely to be wrong with a time that cannot be true."""
    for unit, per_second in (("seconds", 1), ("milliseconds", 10**3), ("nanoseconds", 10**9)):
        if time_us // per_second in _RECENT_S:
            return f"the time {time_us} looks like {unit}; give microseconds since 1970"
    when = "over a year ahead" if plausible_time(time_us // 10**6) else f"not within {DATE_SPAN}"
    return f"the time {time_us} is {when}: check the sender's clock"


def topic(berth: str, kind: Kind) -> str:
    """With "+" for the berth, the filter for all berths."""
    return f"{PREFIX}/{berth}/{kind}"


def ack_topic(berth: str, sender: str) -> str:
    return f"{PREFIX}/{berth}/acks/{sender}"


def split_topic(name: str) -> tuple[str, str]:
    """The berth and the kind of a topic under the prefix."""
    berth, _, rest = name.removeprefix(f"{PREFIX}/").partition("/")
    return berth, rest.partition("/")[0]


class Payload(BaseModel):
    """Unknown keys are ignored, so that keys can be added within a version."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class Envelope(Payload):
    """What an acknowledgement needs. It can often be read from a message that is otherwise malformed."""

    sender: Id
    id: Count


class Columns(TypedDict):
    """One sensor's readings. None is an explicit "no echo". Not a model, since there are so many."""

    time_us: list[TimeUs]
    value: list[Value | None]


class Batch(Envelope):
    readings: dict[Id, Columns]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for sensor, columns in self.readings.items():
            if len(columns["time_us"]) != len(columns["value"]):
                times, values = len(columns["time_us"]), len(columns["value"])
                raise ValueError(f"readings.{sensor}: has {times} times but {values} values")
        return self


class CallReport(Envelope):
    """A ship's particulars for the berthings that first touch between `start_us` and `end_us`.

    Of the reports with one berth, source and start, the latest issued stands.
    """

    source: Literal["recording", "ais"]
    start_us: TimeUs
    end_us: TimeUs | None = None  # the ship has not left yet
    issued_us: TimeUs
    call: Call

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.end_us is not None and self.end_us < self.start_us:
            raise ValueError("end_us is before start_us")
        return self


class Ack(Payload):
    """Sent after the commit. A message set aside is kept by the service, so it is not repeated either."""

    stored: list[Count] = []
    set_aside: dict[int, str] = {}  # id: cause


class RawFrame(Payload):
    time_us: TimeUs
    text: Annotated[str, Field(max_length=200)]
    outcome: Annotated[str, Field(max_length=64)]  # "read", or why it gave no reading


class SensorHealth(Payload):
    state: SensorState
    detail: Annotated[str, Field(max_length=500)] | None = None  # what is wrong, in plain words
    rate_hz: float = 0.0
    rejects: dict[Text, Count] = {}  # frames by cause, since the collector started
    value: float | None = None  # the latest reading
    frames: Annotated[list[RawFrame], Field(max_length=MAX_FRAMES)] = []  # oldest first; not in every report


class SpoolHealth(Payload):
    used_bytes: Count
    limit_bytes: Count
    lost_readings: Count = 0
    warning: Annotated[str, Field(max_length=500)] | None = None


class Health(Payload):
    """Sent for each berth every second, and never late: `time_us` less the time of receipt is clock error."""

    collector: Text
    time_us: TimeUs
    sensors: dict[Id, SensorHealth]
    ais: SensorHealth | None = None
    spool: SpoolHealth | None = None


P = TypeVar("P", bound=Payload)


def decode(kind: type[P], payload: bytes) -> P:
    """Raises an InputError that gives the cause."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"the message has {len(payload)} bytes; the limit is {MAX_MESSAGE_BYTES}")
    try:
        return kind.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        key, cause = ("", first["msg"]) if first["type"] == "json_invalid" else explain(error)
        if isinstance(first["input"], int) and first["type"] == "less_than" and "_us" in key:
            cause = f"{cause}: {time_fault(first['input'])}"
        raise InputError(cause[:200], place=key[:200]) from None


def envelope_of(payload: bytes) -> Envelope | None:
    """Whom to tell that a message was set aside, if it says."""
    try:
        return Envelope.model_validate_json(payload)
    except ValidationError:
        return None
