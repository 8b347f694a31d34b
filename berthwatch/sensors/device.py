"""What a file in `devices/` is made of."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from berthwatch.model.site import Measure, Sensor

NO_ECHO = math.nan
CHECKSUM = r"\*[0-9A-Fa-f]{2}"
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_NUMBER_START = re.compile(r"[A-Z-]?[\d.]")


class FrameError(Exception):
    """A frame that must not be believed. Its one argument is the cause under which it is counted."""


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

    `decode` gives the number in a frame, NO_ECHO, or None if the frame is meant for another sensor. It
    never caches, fills or derives. `encode` is its inverse, without the terminator.
    """

    decode: Callable[[str, Sensor], float | None]
    encode: Callable[[float, Sensor], str]
    address: tuple[str, str] = (".+", "text")  # a pattern for it, and the same in words
    sentences: bool = True  # "$" and "!" start a frame
    ending: str = CHECKSUM  # shows that a sentence is whole, where a file ends without a terminator


@dataclass(frozen=True, kw_only=True)
class RegisterFormat(Format):
    """A Modbus device, which is wholly described by its defaults."""

    keys: tuple[str, ...] = (
        *("address", "register_address", "function", "data_type"),
        *("word_order", "byte_order", "poll_hz", "unit"),
    )


def number(text: str) -> float:
    """Stricter than `float`, which takes "1_0", "nan" and digits of other scripts."""
    if not _NUMBER.fullmatch(text.strip(" ")):
        raise FrameError("bad_number")
    return float(text)


def distance(text: str) -> float:
    """No range finder can see a hull at its own face, so zero means no echo, like an empty field."""
    value = number(text) if text.strip(" ") else 0.0
    if value < 0:
        raise FrameError("bad_number")
    return value or NO_ECHO


def after_noise(pattern: re.Pattern[str], frame: str) -> re.Match[str]:
    """Find a frame that has no checksum at the end of a line, after any noise."""
    match = pattern.search(frame)
    noise = frame[: match.start()] if match else ""
    # What starts like a frame is a damaged one, and its tail may pass for a shorter range.
    if not match or _NUMBER_START.match(noise) or noise[-1:] in set("0123456789.-"):
        raise FrameError("malformed")
    return match
