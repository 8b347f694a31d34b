"""NMEA 0183 anemometers and weather stations. The direction is the one that the wind blows from.

$WIMWV,270,R,10,N,A*17
$WIMWD,124.0,T,122.8,M,11.7,N,6.0,M*65
$IIVWR,061.0,L,,,5.5,M,,*55
$WIMDA,29.92,I,1.0132,B,11.5,C,,,,,,,230.0,T,228.0,M,12.4,N,6.4,M*12
$WIMTA,11.5,C*1E
"""

from collections.abc import Callable
from dataclasses import replace

from berthwatch.model.site import Measure, Sensor
from berthwatch.model.units import conversion
from berthwatch.sensors.device import NO_ECHO, Found, FrameError, TextFormat, number
from berthwatch.sensors.nmea import (
    SENTENCE_KEYS,
    TALKER,
    field,
    read_sentence,
    sentence,
    talker_id,
    unit_size,
)
from berthwatch.sensors.sources import ANY_REFERENCE, Source

SPEED_M_S = {"M": 1.0, "N": 1852 / 3600, "K": 1 / 3.6, "S": 0.44704}
WIND: tuple[Measure, ...] = ("wind_speed", "wind_direction")
_REFERENCES = {"R": "relative", "T": "true", "": "relative"}


def speed_m_s(*choices: tuple[str, str]) -> float:
    """From the first pair of number and unit that has a number."""
    for text, unit in choices:
        if text:
            if (value := number(text)) < 0:
                raise FrameError("bad_number")
            return value * unit_size(unit.upper(), SPEED_M_S)
    return NO_ECHO


def temperature_c(text: str, unit: str) -> float:
    if not text:
        return NO_ECHO
    if unit.upper() not in ("C", "F", "K"):
        raise FrameError("unknown_unit", f"the unit {unit!a} is none of C, F, K")
    return conversion("c", unit)(number(text))


def _angle_deg(text: str) -> float:
    if text and not 0 <= number(text) <= 360:
        raise FrameError("bad_number")
    return number(text) if text else NO_ECHO


def _compass_wind(fields: list[str], sensor: Sensor) -> float:
    """From the eight fields that MWD and MDA share: true, magnetic, knots and m/s, each with its letter."""
    if sensor.measures == "wind_speed":
        return speed_m_s((fields[6], fields[7] or "M"), (fields[4], fields[5] or "N"))
    true, magnetic = (fields[0], fields[1] or "T"), (fields[2], fields[3] or "M")
    angles = {letter.upper(): text for text, letter in (magnetic, true) if text}
    if sensor.reference is None and angles and "T" not in angles:
        raise FrameError("other_reference", 'only the magnetic direction is sent; set reference = "magnetic"')
    return _angle_deg(angles.get("M" if sensor.reference == "magnetic" else "T", ""))


def _compass_wind_fields(value: float, sensor: Sensor) -> list[str]:
    fields = ["", "T", "", "M", "", "N", "", "M"]
    if sensor.measures in WIND:
        index = 6 if sensor.measures == "wind_speed" else 2 if sensor.reference == "magnetic" else 0
        fields[index] = field(value)
    return fields


def decode_mwv(frame: str, sensor: Sensor) -> Found:
    if (said := read_sentence(frame, "MWV", 4, sensor, sensor.address)) is None:
        return None
    angle, letter, speed, unit, status = said.fields[:5]
    if (reference := _REFERENCES.get(letter.upper())) is None:
        raise FrameError("malformed")
    if status.upper() == "V":
        angle = speed = ""
    if not (letter or angle or speed):  # an anemometer with nothing to say may leave its reference out
        reference = sensor.reference or ANY_REFERENCE
    if sensor.reference not in (None, reference):
        return None
    value = speed_m_s((speed, unit)) if sensor.measures == "wind_speed" else _angle_deg(angle)
    return {Source(said.talker, reference=reference): value}


def encode_mwv(value: float, sensor: Sensor) -> list[str]:
    angle, speed = ("", field(value)) if sensor.measures == "wind_speed" else (field(value), "")
    return [angle, "T" if sensor.reference == "true" else "R", speed, "M", "A" if value == value else "V"]


def decode_mwd(frame: str, sensor: Sensor) -> Found:
    said = read_sentence(frame, "MWD", 6, sensor, sensor.address)
    return None if said is None else {Source(said.talker): _compass_wind(said.fields, sensor)}


def decode_vwr(frame: str, sensor: Sensor) -> Found:
    """The angle is counted to the left or right of the instrument's mark."""
    if (said := read_sentence(frame, "VWR", 4, sensor, sensor.address)) is None:
        return None
    angle, side, *speeds = said.fields[:8]
    if sensor.measures == "wind_speed":
        value = speed_m_s(
            (speeds[2], speeds[3] or "M"), (speeds[0], speeds[1] or "N"), (speeds[4], speeds[5] or "K")
        )
    else:
        value = _angle_deg(angle)
        if value > 180 or (0 < value < 180 and side.upper() not in ("L", "R")):
            raise FrameError("malformed")
        value = 360 - value if side.upper() == "L" else value
    return {Source(said.talker): value}


def encode_vwr(value: float, sensor: Sensor) -> list[str]:
    if sensor.measures == "wind_speed":
        return ["", "", "", "N", field(value), "M", "", "K"]
    return [
        field(min(value % 360, -value % 360)),
        "L" if value % 360 > 180 else "R",
        "",
        "N",
        "",
        "M",
        "",
        "K",
    ]


def decode_mda(frame: str, sensor: Sensor) -> Found:
    """The temperature is the air's."""
    is_wind = sensor.measures in WIND
    if (said := read_sentence(frame, "MDA", 18 if is_wind else 6, sensor, sensor.address)) is None:
        return None
    air, unit = said.fields[4:6]
    value = _compass_wind(said.fields[12:], sensor) if is_wind else temperature_c(air, unit or "C")
    return {Source(said.talker): value}


def encode_mda(value: float, sensor: Sensor) -> list[str]:
    air = "" if sensor.measures in WIND else field(value)
    return ["", "I", "", "B", air, "C", "", "C", "", "", "", "C", *_compass_wind_fields(value, sensor)]


def decode_mta(frame: str, sensor: Sensor) -> Found:
    if (said := read_sentence(frame, "MTA", 1, sensor, sensor.address)) is None:
        return None
    return {Source(said.talker): temperature_c(said.fields[0], said.fields[1] or "C")}


def _format(
    name: str,
    decode: Callable[[str, Sensor], Found],
    fields: Callable[[float, Sensor], list[str]],
    *references: str,
) -> TextFormat:
    return TextFormat(
        name=f"nmea-{name.lower()}",
        summary=f"NMEA 0183 weather instrument, {name} sentence",
        measures=WIND,
        baud=4800,
        keys=("address", *SENTENCE_KEYS, *["reference"] * bool(references)),
        address=TALKER,
        references=references,
        decode=decode,
        encode=lambda value, sensor: sentence(talker_id(sensor.address, "WI") + name, *fields(value, sensor)),
    )


FORMATS = [
    _format("MWV", decode_mwv, encode_mwv, "relative", "true"),
    _format("MWD", decode_mwd, _compass_wind_fields, "true", "magnetic"),
    _format("VWR", decode_vwr, encode_vwr),
    replace(_format("MDA", decode_mda, encode_mda, "true", "magnetic"), measures=(*WIND, "temperature")),
    replace(_format("MTA", decode_mta, lambda value, _: [field(value), "C"]), measures=("temperature",)),
]
