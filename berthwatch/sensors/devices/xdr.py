"""NMEA 0183 transducers, in groups of type, value, unit and name. The address is that name.

$IIXDR,C,10.7,C,AIRTEMP,P,1.026,B,BARO*27
"""

import re

from berthwatch.model.site import Measure, Sensor
from berthwatch.sensors.device import NO_ECHO, Found, FrameError, TextFormat, number
from berthwatch.sensors.devices.wind import SPEED_M_S, temperature_c
from berthwatch.sensors.nmea import SENTENCE_KEYS, field, read_sentence, sentence, talker_id, unit_size
from berthwatch.sensors.sources import Source

_LENGTH = ("D", {"M": 1.0})
# The transducer type, and the size of each of its units in ours. Weather stations send H for hectopascals.
TYPES: dict[Measure, tuple[str, dict[str, float]]] = {
    "pressure": ("P", {"B": 100.0, "P": 0.001, "H": 0.1}),
    "temperature": ("C", {"C": 1.0}),
    "wind_direction": ("A", {"D": 1.0}),
    "wind_speed": ("S", SPEED_M_S),
    "tide": _LENGTH,
    "swell": _LENGTH,
    "deflection": _LENGTH,
    "range": _LENGTH,
}
_GROUP = re.compile(r"[A-Z]?,[-+.\deE]*,[A-Za-z%]*,[^,]*")
# Type A is any angle, such as a pitch or a rudder's. Only these names pass for a wind vane unasked.
_WIND_NAME = re.compile(r"\d*|.*(?:WI?ND|VANE).*|WD.*|DIR.*|[AT]W[AD]", re.IGNORECASE)


def _groups(fields: list[str]) -> list[list[str]]:
    """Extra fields at the end do no harm. One in the middle would put a value under another name."""
    used = max((place + 1 for place, text in enumerate(fields) if text), default=0)
    groups = [fields[start : start + 4] for start in range(0, used, 4)]
    if used % 4 in (1, 2) and groups[1:] and not _GROUP.fullmatch(",".join(groups[-1])):
        groups.pop()
    if len(fields) % 4 and not all(_GROUP.fullmatch(",".join(group)) for group in groups):
        raise FrameError("malformed")
    return groups


def _value(text: str, unit: str, measure: Measure) -> float:
    if measure == "temperature":
        return temperature_c(text, unit)
    return number(text) * unit_size(unit.upper(), TYPES[measure][1]) if text else NO_ECHO


def decode(frame: str, sensor: Sensor) -> Found:
    if (said := read_sentence(frame, "XDR", 3, sensor, sensor.talker)) is None:
        return None
    found: dict[Source, float] = {}
    for kind, text, unit, name in _groups(said.fields):
        if kind == TYPES[sensor.measures][0] and (sensor.address is None or name == str(sensor.address)):
            if (source := Source(name, said.talker)) in found:
                advice = f"two transducers have the name {name!a}; use the format 'line' with a column"
                raise FrameError("same_name", advice)
            found[source] = _value(text, unit, sensor.measures)
    if sensor.measures == "wind_direction" and sensor.address is None and len(found) == 1:
        [(name, *_)] = found
        if not _WIND_NAME.fullmatch(name):
            raise FrameError(
                "other_angle", f"the angle {name!a} may be no wind; if it is, give it as address"
            )
    return found or None


def encode(value: float, sensor: Sensor) -> str:
    kind, sizes = TYPES[sensor.measures]
    unit, size = next(iter(sizes.items()))
    name = "" if sensor.address is None else str(sensor.address)
    return sentence(talker_id(sensor.talker, "YX") + "XDR", kind, field(value / size, ".5f"), unit, name)


FORMATS = [
    TextFormat(
        name="nmea-xdr",
        summary="NMEA 0183 transducer, XDR sentence",
        measures=tuple(TYPES),
        baud=4800,
        keys=("address", "talker", *SENTENCE_KEYS),
        decode=decode,
        encode=encode,
    )
]
