"""Impact Subsea ISA500 altimeter, with the water temperature: `$ISADS,012.345,M,15.2,C*hh`."""

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, distance, number
from berthwatch.sensors.nmea import field, fields_of, sentence


def decode(frame: str, sensor: Sensor) -> float | None:
    if (fields := fields_of(frame, "ISADS", 4)) is None:
        return None
    if (fields[1], fields[3]) != ("M", "C"):
        raise FrameError("unknown_unit")
    if sensor.measures == "range":
        return distance(fields[0])
    return number(fields[2]) if fields[2] else NO_ECHO


def encode(value: float, sensor: Sensor) -> str:
    range_m, temperature_c = (value, NO_ECHO) if sensor.measures == "range" else (NO_ECHO, value)
    return sentence("ISADS", field(range_m, "07.3f"), "M", field(temperature_c, ".1f"), "C")


FORMATS = [
    TextFormat(
        name="isa500",
        summary="Impact Subsea ISA500 altimeter",
        measures=("range", "temperature"),
        decode=decode,
        encode=encode,
    )
]
