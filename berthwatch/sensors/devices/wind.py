"""NMEA 0183 anemometers. The direction is the one that the wind blows from.

$WIMWV,270,R,10,N,A*17
$WIMWD,124.0,T,122.8,M,11.7,N,6.0,M*65
"""

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, number
from berthwatch.sensors.nmea import TALKER, field, fields_of, sentence, talker

SPEED_M_S = {"M": 1.0, "N": 1852 / 3600, "K": 1 / 3.6, "S": 0.44704}


def _read(sensor: Sensor, direction: str, speed: str, unit: str) -> float:
    is_speed = sensor.measures == "wind_speed"
    if not (text := speed if is_speed else direction):
        return NO_ECHO
    value = number(text)
    if value < 0 or (not is_speed and value > 360):
        raise FrameError("bad_number")
    if is_speed and unit not in SPEED_M_S:
        raise FrameError("unknown_unit")
    return value * SPEED_M_S[unit] if is_speed else value


def _direction_and_speed(value: float, sensor: Sensor) -> tuple[str, str]:
    return ("", field(value)) if sensor.measures == "wind_speed" else (field(value), "")


def decode_mwv(frame: str, sensor: Sensor) -> float | None:
    if (fields := fields_of(frame, "MWV", 4, sensor)) is None:
        return None
    return NO_ECHO if fields[4:5] == ["V"] else _read(sensor, fields[0], fields[2], fields[3])


def encode_mwv(value: float, sensor: Sensor) -> str:
    direction, speed = _direction_and_speed(value, sensor)
    return sentence(talker(sensor, "WI") + "MWV", direction, "R", speed, "M", "A" if value == value else "V")


def decode_mwd(frame: str, sensor: Sensor) -> float | None:
    if (fields := fields_of(frame, "MWD", 8, sensor)) is None:
        return None
    return _read(sensor, fields[0], *(fields[6:8] if fields[6] else fields[4:6]))


def encode_mwd(value: float, sensor: Sensor) -> str:
    direction, speed = _direction_and_speed(value, sensor)
    return sentence(talker(sensor, "WI") + "MWD", direction, "T", "", "M", "", "N", speed, "M")


FORMATS = [
    TextFormat(
        name=f"nmea-{name.lower()}",
        summary=f"NMEA 0183 anemometer, {name} sentence",
        measures=("wind_speed", "wind_direction"),
        baud=4800,
        keys=("address",),
        address=TALKER,
        decode=decode,
        encode=encode,
    )
    for name, decode, encode in (("MWV", decode_mwv, encode_mwv), ("MWD", decode_mwd, encode_mwd))
]
