"""The NMEA 0183 sentence, `$SDDBT,17.9,f,5.4,M,2.9,F*33`, and the tag block that may stand before it."""

import re
from collections.abc import Mapping
from functools import reduce
from operator import xor
from typing import NamedTuple

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import FrameError

TALKER = ("[A-Z0-9]{2}|[0-9]", "the talker, two capital letters or digits such as 'SD' or '03'")
SENTENCE_KEYS = ("source", "checksum")
ALLOW_NO_CHECKSUM = 'if the device never sends a checksum, set checksum = "optional"'
_SENTENCE = re.compile(r"[$!]([^*]*)\*([0-9A-Fa-f]{2})")
_UNCHECKED_SENTENCE = re.compile(r"[$!]([ -)+-~]*)")
_TAG_BLOCK = re.compile(r"(?:UdPbC\x00)?\\[^\\]*\\")
_SOURCE_TAG = re.compile(r"\\((?:[^\\*]*,)?s:([^\\*,]+)[^\\*]*)(?:\*([0-9A-Fa-f]{2}))?\\")


class Sentence(NamedTuple):
    talker: str
    fields: list[str]  # after the name, with empty ones added in place of any that were left off


def checksum(body: str) -> int:
    return reduce(xor, body.encode("latin-1"), 0)


def sentence(*fields: str) -> str:
    body = ",".join(fields)
    return f"${body}*{checksum(body):02X}"


def tag_block(source: str) -> str:
    return f"\\s:{source}*{checksum(f's:{source}'):02X}\\"


def tagged_source(prefix: str) -> str:
    """The source that a tag block names. A damaged block must not pass for another source's."""
    if "\\" not in prefix or not (tag := _SOURCE_TAG.search(prefix)):
        return ""
    return tag[2] if not tag[3] or checksum(tag[1]) == int(tag[3], 16) else f"{tag[2]} (bad checksum)"


def all_fields(frame: str, sensor: Sensor | None = None) -> list[str]:
    """The fields of a valid sentence, with its name first. A tag block has none."""
    if match := _SENTENCE.match(frame):
        # A zero byte, which is what a break on the line reads as, leaves the checksum right.
        if checksum(match[1]) != int(match[2], 16) or not match[1].isprintable():
            raise FrameError("bad_checksum")
        return match[1].split(",")
    if _TAG_BLOCK.fullmatch(frame):
        return []
    if not frame.startswith(("$", "!")):
        raise FrameError("noise")
    if not sensor or not (match := _UNCHECKED_SENTENCE.fullmatch(frame)):
        raise FrameError("no_checksum")
    if sensor.checksum != "optional":
        raise FrameError("no_checksum", ALLOW_NO_CHECKSUM)
    return match[1].split(",")


def read_sentence(
    frame: str, name: str, count: int, sensor: Sensor, talker: object = None
) -> Sentence | None:
    """One with at least `count` fields. None for another sentence, or for another talker than that given."""
    fields = all_fields(frame, sensor)
    if not fields or not fields[0].endswith(name) or len(fields[0]) != 5:
        return None
    if talker is not None and fields[0][:2] != talker_id(talker, ""):
        return None
    if len(fields) <= count:
        raise FrameError("malformed")
    # With no checksum, only the comma after a number shows that the number is whole.
    if "*" not in frame and len(fields) == count + 1 and fields[-1][-1:] in "0123456789.+-":
        raise FrameError("cut_short")
    return Sentence(fields[0][:2], [each.strip(" ") for each in fields[1:]] + [""] * 4)


def unit_size(letter: str, sizes: Mapping[str, float]) -> float:
    if letter not in sizes:
        raise FrameError("unknown_unit", f"the unit {letter!a} is none of {', '.join(filter(None, sizes))}")
    return sizes[letter]


def talker_id(given: object, usual: str) -> str:
    """A site file may give the talker "03" as a number."""
    return usual if given is None else str(given).zfill(2)


def field(value: float, form: str = ".3f") -> str:
    """Empty for no echo."""
    return format(value, form) if value == value else ""
