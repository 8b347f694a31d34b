"""Impact Subsea ISA500 altimeter, with the water temperature: `$ISADS,012.345,M,15.2,C*hh`."""

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, TextFormat, distance, number
from berthwatch.sensors.nmea import SENTENCE_KEYS, field, read_sentence, sentence, unit_size


def decode(frame: str, sensor: Sensor) -> float | None:
    if (said := read_sentence(frame, "ISADS", 4, sensor)) is None:
        return None
    range_m, range_unit, temperature_c, temperature_unit = said.fields[:4]
    if sensor.measures == "range":
        return distance(range_m) * unit_size(range_unit, {"M": 1.0}) if range_m else NO_ECHO
    return number(temperature_c) * unit_size(temperature_unit, {"C": 1.0}) if temperature_c else NO_ECHO


def encode(value: float, sensor: Sensor) -> str:
    range_m, temperature_c = (value, NO_ECHO) if sensor.measures == "range" else (NO_ECHO, value)
    return sentence("ISADS", field(range_m, "07.3f"), "M", field(temperature_c, ".1f"), "C")


FORMATS = [
    TextFormat(
        name="isa500",
        summary="Impact Subsea ISA500 altimeter",
        measures=("range", "temperature"),
        keys=SENTENCE_KEYS,
        decode=decode,
        encode=encode,
    )
]
