"""NMEA 0183 transducers, in groups of type, value, unit and name. The address is that name.

$IIXDR,C,10.7,C,AIRTEMP,P,1.026,B,BARO*27
"""

from berthwatch.model.site import Measure, Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, number
from berthwatch.sensors.nmea import field, fields_of, sentence

_LENGTH = ("D", {"M": 1.0})
# The transducer type, and the size of each of its units in ours.
TYPES: dict[Measure, tuple[str, dict[str, float]]] = {
    "pressure": ("P", {"B": 100.0, "P": 0.001}),
    "temperature": ("C", {"C": 1.0}),
    "wind_direction": ("A", {"D": 1.0}),
    "tide": _LENGTH,
    "swell": _LENGTH,
    "deflection": _LENGTH,
    "range": _LENGTH,
}


def decode(frame: str, sensor: Sensor) -> float | None:
    if (fields := fields_of(frame, "XDR", 4)) is None:
        return None
    if len(fields) % 4:  # with a field too many or too few, a value may land under another's name
        raise FrameError("malformed")
    wanted, sizes = TYPES[sensor.measures]
    for kind, value, unit, name in zip(*[iter(fields)] * 4, strict=True):
        if kind == wanted and (sensor.address is None or name == str(sensor.address)):
            if value and unit not in sizes:
                raise FrameError("unknown_unit")
            return number(value) * sizes[unit] if value else NO_ECHO
    return None


def encode(value: float, sensor: Sensor) -> str:
    kind, sizes = TYPES[sensor.measures]
    unit, size = next(iter(sizes.items()))
    name = "" if sensor.address is None else str(sensor.address)
    return sentence("YXXDR", kind, field(value / size, ".5f"), unit, name)


FORMATS = [
    TextFormat(
        name="nmea-xdr",
        summary="NMEA 0183 transducer, XDR sentence",
        measures=tuple(TYPES),
        baud=4800,
        keys=("address",),
        decode=decode,
        encode=encode,
    )
]
