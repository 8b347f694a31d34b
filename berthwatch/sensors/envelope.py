"""What a device may put around a line: "$" and a checksum, or STX and ETX with a checksum after or within.

$PLTIT,HV,18.42,M*hh        the exclusive or of what stands between "$" and "*", as in NMEA 0183
<STX>Q,141,006.20,M,00,<ETX>hh    the same of what stands between STX and ETX, as Gill's anemometers send
<STX>06.2 141*hh
"""

import re
from enum import IntEnum
from typing import NamedTuple

from berthwatch.sensors.device import CHECKSUM, TIME_PREFIX, FrameError
from berthwatch.sensors.framing import ETX, STX
from berthwatch.sensors.nmea import checksum

ENDING = rf"{CHECKSUM}|\x03(?:[0-9A-Fa-f]{{2}})?"
_TEXT = r"\t -~°µ²"
# With a digit in it, noise before a line may be the damaged number.
_WRAPPED = re.compile(rf"(?:\D*?[^{_TEXT}])??([{_TEXT}]+)[\x00-\x1f]*")
_TAG_BLOCKS = re.compile(r"(?:UdPbC\x00)?(?:\\[^\\]*\\)+")
_STAR = re.compile(r"(.*)\*([0-9A-Fa-f]{2})[\x00- ]*", re.DOTALL)
_CUT_STAR = re.compile(r"\*[0-9A-Fa-f]?\Z")
_START = re.compile(r"[$!](?=\w)")
_OTHER_CHECKSUM = 'check the cable; if the checksum is of another kind, set checksum = "ignored"'


class Closing(IntEnum):
    """What shows that a line is whole, from the weakest."""

    NONE = 0
    ETX = 1
    CHECKSUM = 2


class Content(NamedTuple):
    line: str
    start: int | None  # where the "$" stands in the line, or 0 after STX; None for a bare line
    closing: Closing


def unwrap(frame: str, *, check: bool) -> Content:
    """The line in a frame. Its checksum is taken off, and with `check` must be right."""
    if tags := _TAG_BLOCKS.match(frame):
        frame = frame[tags.end() :]
    before, stx, body = frame.rpartition(STX)
    if re.search(r"\d", TIME_PREFIX.sub("", before, 1)):
        raise FrameError("noise")
    body, etx, after = body.lstrip(ETX).partition(ETX)
    closing, is_right = Closing.ETX if etx else Closing.NONE, True
    if after := after.rstrip("\x00 "):
        closing = Closing.CHECKSUM
        is_right = after.upper() == f"{checksum(body):02X}" or after == chr(checksum(body + ETX))
    elif star := _STAR.fullmatch(body):
        body, closing = star[1], Closing.CHECKSUM
        is_right = checksum(_summed(body)) == int(star[2], 16)
    elif check and _CUT_STAR.search(body) and _START.search(body):
        raise FrameError("cut_short")
    if check and not is_right:
        raise FrameError("bad_checksum", _OTHER_CHECKSUM)
    if not (clean := _WRAPPED.fullmatch(body.replace("Â", ""))):  # the unit signs, in UTF-8 as in Latin-1
        raise FrameError("noise")
    line = clean[1].strip(" ")
    start = _START.search(line)
    return Content(line, start.start() if start else 0 if stx else None, closing)


def wrap(line: str, like: str) -> str:
    """The line in the envelope that the frame `like` has."""
    if _STAR.fullmatch(like):
        return f"{STX * (STX in like)}{line}*{checksum(_summed(line)):02X}"
    if STX not in like:
        return line
    return STX + line + ETX + (f"{checksum(line):02X}" if like.partition(ETX)[2] else "")


def _summed(body: str) -> str:
    """The part of a line that a checksum after "*" covers."""
    start = _START.search(body) or TIME_PREFIX.match(body)
    return body[start.end() :] if start else body
