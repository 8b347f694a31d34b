"""NMEA 0183 depth sounders, looking sideways: Airmar, Echologger, Kongsberg, Valeport.

$SDDBT,17.9,f,5.4,M,2.9,F*33
$SDDPT,1.3,*7B
"""

from functools import partial

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, distance
from berthwatch.sensors.nmea import TALKER, field, fields_of, sentence, talker

FOOT_M, FATHOM_M = 0.3048, 1.8288


def decode_depth(name: str, frame: str, sensor: Sensor) -> float | None:
    if (fields := fields_of(frame, name, 4, sensor)) is None:
        return None
    fields += ["", ""]
    for index, unit, size_m in ((2, "M", 1.0), (0, "f", FOOT_M), (4, "F", FATHOM_M)):
        if fields[index].strip():
            if fields[index + 1].upper() not in (unit.upper(), ""):
                raise FrameError("unknown_unit")
            return distance(fields[index]) * size_m
    return NO_ECHO


def encode_depth(name: str, range_m: float, sensor: Sensor) -> str:
    feet, fathoms = field(range_m / FOOT_M, ".2f"), field(range_m / FATHOM_M, ".2f")
    return sentence(talker(sensor, "SD") + name, feet, "f", field(range_m), "M", fathoms, "F")


def decode_dpt(frame: str, sensor: Sensor) -> float | None:
    # The second field is a boat's keel offset. It means nothing here, and is often malformed.
    fields = fields_of(frame, "DPT", 1, sensor)
    return None if fields is None else distance(fields[0])


def encode_dpt(range_m: float, sensor: Sensor) -> str:
    return sentence(talker(sensor, "SD") + "DPT", field(range_m), "0.0")


FORMATS = [
    TextFormat(
        name=f"nmea-{name.lower()}",
        summary=f"NMEA 0183 sounder, {name} sentence",
        measures=("range",),
        baud=4800,
        keys=("address",),
        address=TALKER,
        decode=decode,
        encode=encode,
    )
    for name, decode, encode in (
        ("DBT", partial(decode_depth, "DBT"), partial(encode_depth, "DBT")),
        ("DBS", partial(decode_depth, "DBS"), partial(encode_depth, "DBS")),
        ("DPT", decode_dpt, encode_dpt),
    )
]
