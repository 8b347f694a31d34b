"""The NMEA 0183 sentence: `$SDDBT,17.9,f,5.4,M,2.9,F*33`."""

import re
from functools import reduce
from operator import xor

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import FrameError

TALKER = ("[A-Z]{2}", "the talker, two capital letters such as 'SD'")
_SENTENCE = re.compile(r"[$!]([^*]*)\*([0-9A-Fa-f]{2})")
_TAG_BLOCK = re.compile(r"\\[^\\]*\\")


def checksum(body: str) -> int:
    return reduce(xor, body.encode("latin-1"), 0)


def sentence(*fields: str) -> str:
    body = ",".join(fields)
    return f"${body}*{checksum(body):02X}"


def all_fields(frame: str) -> list[str]:
    """Of a sound sentence, its name first. A tag block has none."""
    if not (match := _SENTENCE.match(frame)):
        if _TAG_BLOCK.fullmatch(frame):
            return []
        raise FrameError("no_checksum" if frame.startswith(("$", "!")) else "noise")
    body = match[1]
    # A zero byte, which is what a break on the line reads as, leaves the checksum right.
    if checksum(body) != int(match[2], 16) or not body.isprintable():
        raise FrameError("bad_checksum")
    return body.split(",")


def fields_of(frame: str, name: str, count: int, sensor: Sensor | None = None) -> list[str] | None:
    """The fields after the name; None for another sentence, or for another talker than the sensor's."""
    fields = all_fields(frame)
    if not fields or not fields[0].endswith(name) or len(fields[0]) != 5:
        return None
    if sensor and sensor.address is not None and fields[0][:2] != sensor.address:
        return None
    if len(fields) <= count:
        raise FrameError("malformed")
    return fields[1:]


def talker(sensor: Sensor, usual: str) -> str:
    return str(sensor.address or usual)


def field(value: float, form: str = ".3f") -> str:
    """Empty for no echo."""
    return format(value, form) if value == value else ""
