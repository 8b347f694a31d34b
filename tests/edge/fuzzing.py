"""Mutation fuzzing of the edge's parsers. A long run: `python -m tests.edge.fuzzing TARGET SECONDS`."""

import contextlib
import io
import itertools
import math
import random
import re
import sys
import time
from pathlib import Path

from pyais import encode_dict

from berthwatch.ingest import protocol
from berthwatch.ingest.plausibility import call_fault, plausible_readings
from berthwatch.model.errors import InputError
from berthwatch.model.quantities import QUANTITIES
from berthwatch.sensors.ais import ais_decoder
from berthwatch.sensors.capture import read_events
from berthwatch.sensors.formats import FORMATS, decoder_for, encode
from berthwatch.sensors.nmea import checksum
from berthwatch.sensors.transcript import ReadingExtractor
from tests.fixtures.instruments import sensor

SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parents[1] / "faults/frames").iterdir())]
PIECES = [
    *(bytes([byte]) for byte in b"\x00\x02\x03\r\n$!*,.-\\ \"'[]{}:0\xb2\xff"),
    *b"1e999 -9999 nan null true ft F degF ,,,,,,,, UdPbC\0 \\s:A*08\\ \\ud800 99999999999999999999".split(),
    *(b"2026-01-01T00:00:00Z ", b"\r\n", b'"unit":"cm",', b'"device":1,'),
]
SENSORS = [
    *(
        sensor(name, measures, **{"register_address": 7} if name == "modbus" else {})
        for name, format in FORMATS.items()
        for measures in format.measures
    ),
    *(sensor(name, checksum="optional") for name in ("nmea-dbt", "nmea-dpt", "nmea-xdr")),
    sensor("line", column=3),
    sensor("line", "wind_speed", column=3, checksum="ignored"),
    sensor("line", column=2, separator=" "),
    sensor("line", pattern=r"R=(\S+)?", example="R=1 m"),
    sensor("json", json_path="a[id=7].v[1]"),
    sensor("modbus", register_address=7, data_type="int16", no_echo=[-1], port="modbus-tcp://127.0.0.1:502"),
]


def mutated(data, rng):
    for _ in range(rng.choice((1, 1, 2, 5))):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice((0, 0, 1, 1, 3, 20))
        new = rng.choice((b"", rng.randbytes(1), rng.choice(PIECES), data[start:end] * rng.choice((2, 40))))
        data = data[:start] + new + data[end:]
    if rng.random() < 0.6:  # else little gets past the checksum
        data = re.sub(rb"(?<=[$!])([^$!*\r\n]*)\*..", _with_right_checksum, data)
    return data


def _with_right_checksum(match):
    return b"%s*%02X" % (match[1], checksum(match[1].decode("latin-1")))


def values_of(decoder, reads):
    found = [value for read in reads for value, _ in decoder.feed(read)]
    return found + [value for value, _ in decoder.finish()]


def frames(rng, sensors):
    """Every reading is plausible, and none depends on where the reads end."""
    device = rng.choice(sensors)
    request = decoder_for(device).request() if device.format in ("modbus", "keller") else b""
    parts = [request + encode(device, rng.choice((2.5, 7.25, math.nan))) for _ in range(3)]
    data = mutated(b"".join(parts) + rng.choice(SAMPLES) * rng.randrange(2), rng)
    whole, size = values_of(decoder_for(device), [data]), rng.choice((1, 2, 7))
    assert all(device.quantity.plausible(value) for value in whole), (device, data)
    if max(map(len, re.split(rb"[\r\n]", data))) <= 500:  # where a longer frame is dropped does depend on it
        reads = [data[start : start + size] for start in range(0, len(data), size)]
        assert str(values_of(decoder_for(device), reads)) == str(whole), (device.format, data, size)


def ais(rng):
    keys = {"type": rng.choice((1, 5, 18, 19, 24)), "mmsi": 7, "partno": rng.randrange(2)}
    data = mutated("\r\n".join(encode_dict(keys, sentence_type="VDM") * 2).encode(), rng)
    for report in values_of(ais_decoder(), [data]):
        assert abs(report.latitude_deg or 0) <= 90, data


def captures(rng):
    data = mutated(b"# berthwatch capture 1 COM3\n5 open \n6 data 1.5\\r\\n\\x02\n7 midway \n8 break \n", rng)
    transcriber = ReadingExtractor(decoder_for(sensor("line")), 9600)
    with contextlib.suppress(InputError):
        for event in read_events(io.BufferedReader(io.BytesIO(data)), "capture"):
            assert all(time_us <= event.time_us for time_us, _ in transcriber.take(event)), data


MESSAGES = {
    protocol.Batch: b'{"sender":"g","id":1,"readings":{"tide":{"time_us":[1767225600000000],"value":[1.3]}}}',
    protocol.CallReport: b'{"sender":"g","id":1,"source":"ais","start_us":1767225600000000,'
    b'"issued_us":1767225600000000,"call":{"length_m":290.0,"beam_m":45.0,"displacement_t":99100.0}}',
    protocol.Health: b'{"collector":"c","time_us":1,"sensors":{"s":{"state":"ok","rejects":{"noise":2}}}}',
    protocol.Ack: b'{"stored":[1],"set_aside":{"2":"why"}}',
}


def messages(rng):
    kind = rng.choice(list(MESSAGES))
    data = mutated(MESSAGES[kind], rng)
    protocol.envelope_of(data)
    with contextlib.suppress(InputError):
        message = protocol.decode(kind, data)
        if kind is protocol.CallReport:
            call_fault(message, 1767225600)
        elif kind is protocol.Batch:
            tide = plausible_readings(message, QUANTITIES, 1767225600)[0].readings.get("tide", {"value": []})
            assert all(map(QUANTITIES["tide"].plausible, tide["value"])), data


def _frames_of(*starts):
    sensors = [each for each in SENSORS if each.format.startswith(starts)]
    return lambda rng: frames(rng, sensors)


TARGETS = {
    "sentences": _frames_of("nmea", "isa500", "va500", "tritech"),
    "lines": _frames_of("line", "ldm4x", "noptel"),
    "json": _frames_of("json"),
    "modbus": _frames_of("modbus", "keller"),
    "ais": ais,
    "captures": captures,
    "messages": messages,
}

if __name__ == "__main__":
    end_s = time.monotonic() + float(sys.argv[2])
    for seed in itertools.takewhile(lambda _: time.monotonic() < end_s, itertools.count()):
        try:
            TARGETS[sys.argv[1]](random.Random(seed))
        except Exception as error:
            print(f"seed {seed}: {error!r}")
    print(f"{sys.argv[1]}: {seed + 1} inputs")
