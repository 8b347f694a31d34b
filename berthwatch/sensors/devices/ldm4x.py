"""ASTECH LDM41 and LDM42 lasers: `004.996`, or with the signal strength `004.996 000985`.

An error such as `E15` is no echo. A scale factor set in the laser is undone with `scale`.
"""

import re

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, TextFormat, after_noise, distance
from berthwatch.sensors.framing import ETX

_FRAME = re.compile(r"(?:(\d{3}\.\d{3})(?: +\d{6})?|E\d\d) *$")


def decode(frame: str, sensor: Sensor) -> float:
    range_m = after_noise(_FRAME, frame)[1]
    return distance(range_m) if range_m else NO_ECHO


def encode(range_m: float, sensor: Sensor) -> str:
    return f"{range_m:07.3f}" if range_m > 0 else "E15"


FORMATS = [
    TextFormat(
        name="ldm4x",
        summary="ASTECH LDM41 or LDM42 laser",
        measures=("range", "surge_range"),
        decode=decode,
        encode=encode,
        sentences=False,
        ending=ETX,
    )
]
