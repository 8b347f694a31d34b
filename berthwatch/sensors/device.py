"""The types and helpers with which a file in `devices/` defines a wire format."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from berthwatch.model.site import Measure, Sensor
from berthwatch.sensors.framing import ETX, MAX_FRAME_BYTES, STX
from berthwatch.sensors.sources import Source

NO_ECHO = math.nan
CHECKSUM = r"\*[0-9A-Fa-f]{2}"
NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# What a logger puts before a line: a time of day with or without its date and zone, or a Unix time.
TIME_PREFIX = re.compile(
    r"\[?(?:(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z| ?UTC|[+-]\d\d:?\d\d)?"
    r"|1\d{9}(?:\d{3}|\.\d+)?)\]?(?: ->|:)?(?P<gap>[ \t]+|[,;] ?)"
)
_NUMBER_START = re.compile(r"[A-Z-]?[\d.]")

Found = float | dict[Source, float] | None
"""The number in a frame, or NO_ECHO. By source, if the frame says whose it is. None for another sensor's."""


class FrameError(Exception):
    """A frame that is rejected. It is counted under its cause."""

    def __init__(self, cause: str, advice: str | None = None) -> None:
        super().__init__(advice or cause)
        self.cause, self.advice = cause, advice


@dataclass(frozen=True, kw_only=True)
class Format:
    name: str
    summary: str
    measures: tuple[Measure, ...]
    baud: int = 9600
    keys: tuple[str, ...] = ()  # of the site file, beyond those that every format takes
    defaults: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class TextFormat(Format):
    """A device that sends lines unasked.

    `decode` gives what is found in a frame. It never caches, fills or derives. `encode` is its inverse,
    without the terminator.
    """

    decode: Callable[[str, Sensor], Found]
    encode: Callable[[float, Sensor], str]
    # In place of `decode`, where earlier frames show what a whole one looks like: makes one for each stream.
    stream_decode: Callable[[], Callable[[str, Sensor], Found]] | None = None
    address: tuple[str, str] = (".*", "text")  # a pattern for it, and the same in words
    references: tuple[str, ...] = ()  # that the key `reference` may choose
    sentences: bool = True  # "$" and "!" start a frame
    ending: str = CHECKSUM  # shows that a frame is whole, where a file ends without a terminator
    longest: int = MAX_FRAME_BYTES


@dataclass(frozen=True, kw_only=True)
class RegisterFormat(Format):
    """A Modbus device, which is wholly described by its defaults."""

    keys: tuple[str, ...] = (
        *("address", "register_address", "function", "data_type"),
        *("word_order", "byte_order", "poll_hz", "timeout_s", "unit"),
    )


def number(text: str) -> float:
    """Stricter than `float`, which takes "1_0", "nan" and digits of other scripts."""
    if not NUMBER.fullmatch(text.strip(" ")):
        raise FrameError("bad_number")
    return float(text)


def distance(text: str) -> float:
    """No range finder can see a hull at its own face, so zero means no echo, like an empty field."""
    value = number(text) if text.strip(" ") else 0.0
    if value < 0:
        raise FrameError("bad_number")
    return value or NO_ECHO


def after_noise(pattern: re.Pattern[str], frame: str) -> re.Match[str]:
    """Find a frame that has no checksum at the end of a line, after a time or any noise."""
    if time := TIME_PREFIX.match(frame):
        frame = frame[time.end() :]
    frame = frame.lstrip(STX + ETX).removesuffix(ETX)
    match = pattern.search(frame)
    noise = frame[: match.start()] if match else ""
    # What starts like a frame is a damaged one, and its tail may pass for a shorter range.
    if not match or _NUMBER_START.match(noise) or noise[-1:] in set("0123456789.-"):
        raise FrameError("malformed")
    return match
