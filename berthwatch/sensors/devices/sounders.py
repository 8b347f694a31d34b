"""NMEA 0183 depth sounders, looking sideways: Airmar, Echologger, Kongsberg, Valeport.

$SDDBT,17.9,f,5.4,M,2.9,F*33
$SDDPT,1.3,*7B
"""

from functools import partial

from berthwatch.model.site import Sensor
from berthwatch.sensors.device import NO_ECHO, TextFormat, distance
from berthwatch.sensors.nmea import (
    SENTENCE_KEYS,
    TALKER,
    field,
    read_sentence,
    sentence,
    talker_id,
    unit_size,
)
from berthwatch.sensors.sources import Source

FOOT_M, FATHOM_M = 0.3048, 1.8288
# Where the depth stands in metres, feet and fathoms, the best first, and the letters that may follow it.
_DEPTHS = (
    (2, dict.fromkeys(("M", "m", ""), 1.0)),
    (0, dict.fromkeys(("f", "F", ""), FOOT_M)),
    (4, dict.fromkeys(("F", "f", ""), FATHOM_M)),
)


def decode_depth(name: str, frame: str, sensor: Sensor) -> dict[Source, float] | None:
    if (said := read_sentence(frame, name, 4, sensor, sensor.address)) is None:
        return None
    for index, sizes_m in _DEPTHS:
        text, unit = said.fields[index : index + 2]
        if text:
            return {Source(said.talker): distance(text) * unit_size(unit, sizes_m)}
    return {Source(said.talker): NO_ECHO}


def encode_depth(name: str, range_m: float, sensor: Sensor) -> str:
    feet, fathoms = field(range_m / FOOT_M, ".2f"), field(range_m / FATHOM_M, ".2f")
    return sentence(talker_id(sensor.address, "SD") + name, feet, "f", field(range_m), "M", fathoms, "F")


def decode_dpt(frame: str, sensor: Sensor) -> dict[Source, float] | None:
    # The second field is a boat's keel offset. It means nothing here, and is often malformed.
    said = read_sentence(frame, "DPT", 1, sensor, sensor.address)
    return None if said is None else {Source(said.talker): distance(said.fields[0])}


def encode_dpt(range_m: float, sensor: Sensor) -> str:
    return sentence(talker_id(sensor.address, "SD") + "DPT", field(range_m), "0.0")


FORMATS = [
    TextFormat(
        name=f"nmea-{name.lower()}",
        summary=f"NMEA 0183 sounder, {name} sentence",
        measures=("range",),
        baud=4800,
        keys=("address", *SENTENCE_KEYS),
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
