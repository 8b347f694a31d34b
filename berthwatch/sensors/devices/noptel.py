"""Noptel lasers, in millimetres: `D04996`, `D04996.5`, `D104996`, or with the amplitude `D04996 00985`."""

import re

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import TextFormat, after_noise, distance
from berthwatch.sensors.framing import ETX

_FRAME = re.compile(r"D(\d{5,6}(?:\.\d)?)(?: +\d{5}(?:\.\d)?)? *$")


def decode(frame: str, sensor: Sensor) -> float:
    return distance(after_noise(_FRAME, frame)[1]) / 1000


def encode(range_m: float, sensor: Sensor) -> str:
    return f"D{round(range_m * 1000) if range_m > 0 else 0:05d}"


FORMATS = [
    TextFormat(
        name="noptel",
        summary="Noptel laser",
        measures=("range", "surge_range"),
        decode=decode,
        encode=encode,
        sentences=False,
        ending=ETX,
    )
]
