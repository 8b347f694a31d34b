"""Tritech PA200 and PA500 altimeters: `012.345m`, `12.345m`, `012.34m`, addressed `A012.345m`, or `$PADBT`.

No echo is zero or, by a switch, the maximum range, which the site file then lists under `no_echo`.
"""

import re

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import CHECKSUM, Found, TextFormat, after_noise, distance
from berthwatch.sensors.devices.sounders import decode_depth
from berthwatch.sensors.nmea import SENTENCE_KEYS
from berthwatch.sensors.sources import Source

_FRAME = re.compile(r"([A-Z]?)(\d{2,3}\.\d{3}|\d{3}\.\d{2})m *$")


def decode(frame: str, sensor: Sensor) -> Found:
    if frame.startswith("$") and not _FRAME.search(frame):
        found = decode_depth("DBT", frame, sensor)  # which bears no letter, so is for a sensor with none
        return found and {Source(): range_m for range_m in found.values()}
    address, range_m = after_noise(_FRAME, frame).groups()
    return {Source(address): distance(range_m)} if sensor.address in (None, address) else None


def encode(range_m: float, sensor: Sensor) -> str:
    return f"{sensor.address or ''}{range_m if range_m > 0 else 0:07.3f}m"


FORMATS = [
    TextFormat(
        name="tritech",
        summary="Tritech PA200 or PA500 altimeter",
        measures=("range",),
        keys=("address", *SENTENCE_KEYS),
        address=("[A-Z]", "a capital letter"),
        decode=decode,
        encode=encode,
        ending=f"m|{CHECKSUM}",
    )
]
