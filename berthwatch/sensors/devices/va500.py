"""Valeport VA500 altimeter, with the water pressure: `$PRVAT,00.115,M,0010.073,dBar*39`.

As a tide gauge it gives decibars, which `scale` and `offset` turn into metres above datum.
"""

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, distance, number
from berthwatch.sensors.nmea import SENTENCE_KEYS, field, read_sentence, sentence


def decode(frame: str, sensor: Sensor) -> float | None:
    if (said := read_sentence(frame, "PRVAT", 4, sensor)) is None:
        return None
    is_range = sensor.measures == "range"
    text, unit = said.fields[:2] if is_range else said.fields[2:4]
    if text and unit.lower() != ("m" if is_range else "dbar"):
        raise FrameError("unknown_unit", f"the unit is {unit!a}; set the device to metres and dBar")
    if is_range:
        return distance(text)
    return number(text) if text else NO_ECHO


def encode(value: float, sensor: Sensor) -> str:
    range_m, pressure_dbar = (value, NO_ECHO) if sensor.measures == "range" else (NO_ECHO, value)
    return sentence("PRVAT", field(range_m, "06.3f"), "M", field(pressure_dbar, "08.3f"), "dBar")


FORMATS = [
    TextFormat(
        name="va500",
        summary="Valeport VA500 altimeter",
        measures=("range", "tide"),
        keys=SENTENCE_KEYS,
        decode=decode,
        encode=encode,
    )
]
