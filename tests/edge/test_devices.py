import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.files.site import load_site
from berthwatch.model.errors import InputError
from berthwatch.sensors.device import TextFormat
from berthwatch.sensors.formats import FORMATS, decoder_for, encode, with_format_defaults
from berthwatch.sensors.framing import MAX_FRAME_BYTES
from berthwatch.sensors.nmea import sentence
from tests.fixtures.instruments import decoded, sensor, write_site

EVERY_SENSOR = [
    sensor(name, measures, **({"register_address": 7} if name == "modbus" else {}))
    for name, format in FORMATS.items()
    for measures in format.measures
]
TEXT_RANGES = [
    each
    for each in EVERY_SENSOR
    if each.measures == "range" and isinstance(FORMATS[each.format], TextFormat) and each.format != "json"
]
LOOP = {"pattern": r"I=(\S+) mA", "scale": 25, "offset": -100, "valid": (3.8, 20.5), "measures": "pressure"}


@pytest.mark.parametrize(
    ("format", "keys", "frame", "value"),
    [
        ("nmea-dbt", {}, "$SDDBT,17.9,f,5.4,M,2.9,F*33", 5.4),
        ("nmea-dbt", {}, "$SDDBT,,f,,M,,F*28", None),
        ("nmea-dbt", {}, sentence("SDDBT,0.0,f,0.0,M,0.0,F"), None),
        ("nmea-dbt", {}, sentence("IIDBT,10.0,f,,M,,F"), 3.048),
        ("nmea-dbt", {}, sentence("SDDBT,,f,,M,2.0,F"), 3.6576),
        ("nmea-dbt", {}, "\\s:quay*0B\\$SDDBT,17.9,f,5.4,M,2.9,F*33", 5.4),
        ("nmea-dbs", {}, sentence("SDDBS,17.9,f,5.4,M,2.9,F"), 5.4),
        ("nmea-dpt", {}, "$SDDPT,1.3,*7B", 1.3),
        ("nmea-dpt", {}, "$SDDPT,1.3,*7b", 1.3),
        ("nmea-dpt", {}, "$SDDPT,24.6,-1.-1,*4B", 24.6),
        ("nmea-dpt", {}, sentence("SDDPT,,0.5"), None),
        ("tritech", {}, "012.345m", 12.345),
        ("tritech", {}, "12.345m", 12.345),
        ("tritech", {}, "012.34m", 12.34),
        ("tritech", {"address": "A"}, "A012.345m", 12.345),
        ("tritech", {}, sentence("PADBT,040.50,f,012.345,M,006.75,F"), 12.345),
        ("tritech", {}, "000.000m", None),
        ("tritech", {"no_echo": [50]}, "050.000m", None),
        ("isa500", {}, sentence("ISADS,012.345,M,15.2,C"), 12.345),
        ("isa500", {"measures": "temperature"}, sentence("ISADS,012.345,M,15.2,C"), 15.2),
        ("va500", {}, "$PRVAT,00.115,M,0010.073,dBar*39", 0.115),
        ("va500", {"measures": "tide", "offset": -10}, "$PRVAT,00.115,M,0010.073,dBar*39", 0.073),
        ("ldm4x", {}, "004.996", 4.996),
        ("ldm4x", {}, "004.996 000985", 4.996),
        ("ldm4x", {"scale": 0.1}, "049.960", 4.996),
        ("ldm4x", {}, "E15", None),
        ("ldm4x", {}, "E61", None),
        ("noptel", {}, "D04996", 4.996),
        ("noptel", {}, "D04996 00985", 4.996),
        ("noptel", {}, "D04996.5 00985.0", 4.9965),
        ("noptel", {}, "D104996", 104.996),
        ("nmea-mwv", {"measures": "wind_speed"}, "$WIMWV,270,R,10,N,A*17", 5.144444),
        ("nmea-mwv", {"measures": "wind_speed"}, sentence("WIMWV,270,R,36,K,A"), 10),
        ("nmea-mwv", {"measures": "wind_speed"}, sentence("WIMWV,270,R,0.0,M,A"), 0),
        ("nmea-mwv", {"measures": "wind_speed"}, sentence("WIMWV,270,R,10,N,V"), None),
        ("nmea-mwv", {"measures": "wind_direction"}, "$WIMWV,270,R,10,N,A*17", 270),
        ("nmea-mwv", {"measures": "wind_direction", "offset": 100}, "$WIMWV,270,R,10,N,A*17", 10),
        ("nmea-mwd", {"measures": "wind_speed"}, "$WIMWD,124.0,T,122.8,M,11.7,N,6.0,M*65", 6),
        ("nmea-mwd", {"measures": "wind_speed"}, sentence("WIMWD,124.0,T,,M,10,N,,M"), 5.144444),
        ("nmea-xdr", {"measures": "pressure"}, "$IIXDR,C,10.7,C,AIRTEMP,P,1.026,B,BARO*27", 102.6),
        ("nmea-xdr", {"measures": "tide", "address": "B"}, sentence("YXXDR,D,1,M,A,D,-0.2,M,B"), -0.2),
        ("line", {}, " 4.25 ", 4.25),
        ("line", {}, "\x024.25\x03", 4.25),
        ("line", {"column": 2, "unit": "cm"}, "x,425,1", 4.25),
        ("line", {"column": 2}, "x,,1", None),
        ("line", {"column": 2, "separator": ";"}, "x;4,25;1", 4.25),
        ("line", {"column": 3, "separator": " "}, "a   b  4.25 m", 4.25),
        ("line", {"no_echo": ["ERR", 9999]}, "ERR", None),
        ("line", {"no_echo": ["ERR", 9999]}, "9999.0", None),
        ("line", LOOP, "I=06.00 mA", 50),
        ("line", LOOP, "I=00.02 mA", None),
        ("line", {"measures": "pressure", "pattern": r"(\S+) ?Hz", "scale": 0.03}, "2000 Hz", 60),
        ("line", {"measures": "temperature", "pattern": "T=(.*)°C"}, "T=-1.5°C", -1.5),
    ],
)
def test_golden_frames(format, keys, frame, value):
    for terminator in (b"\r\n", b"\r", b"\n"):
        assert decoded(sensor(format, **keys), frame.encode() + terminator) == ([value], {})


@pytest.mark.parametrize(
    ("format", "frame", "cause"),
    [
        ("nmea-dbt", "$SDDBT,17.9,f,5.4,M,2.9,F", "no_checksum"),
        ("nmea-dbt", "$SDDBT,17.9,f,5.4,M,2.9,F*3", "no_checksum"),
        ("nmea-dbt", "$SDDBT,17.9,f,5.5,M,2.9,F*33", "bad_checksum"),
        ("nmea-dbt", "$SDDBT,17.9,f,5\x00.4,M,2.9,F*33", "bad_checksum"),
        ("nmea-dbt", sentence("SDDBT,17.9"), "malformed"),
        ("nmea-dbt", sentence("SDDBT,,f,5.4,X,,F"), "unknown_unit"),
        ("nmea-dpt", sentence("SDDPT,-1.-1,0"), "bad_number"),
        ("nmea-dpt", sentence("SDDPT,-2.0,0"), "bad_number"),
        ("nmea-dpt", sentence("SDDPT,inf,0"), "bad_number"),
        ("nmea-dpt", sentence("SDDPT,1e999,0"), "bad_number"),
        ("tritech", "2.345m", "malformed"),
        ("tritech", "1\xff12.345m", "malformed"),
        ("tritech", "012.345", "malformed"),
        ("ldm4x", "004.9", "malformed"),
        ("ldm4x", "004.004.996", "malformed"),
        ("noptel", "D0499", "malformed"),
        ("line", "5\xff0.3", "noise"),
        ("line", "1_0", "bad_number"),
        ("line", "1,234", "bad_number"),
        ("line", "7" * (MAX_FRAME_BYTES + 1), "too_long"),
    ],
)
def test_bad_frames_are_counted_by_cause(format, frame, cause):
    assert decoded(sensor(format), frame.encode("latin-1") + b"\r\n") == ([], {cause: 1})


@pytest.mark.parametrize("device", EVERY_SENSOR, ids=lambda each: f"{each.format}-{each.measures}")
def test_each_decoder_undoes_its_encoder(device):
    large = min(device.quantity.high, 204.5)
    frames = encode(device, 2.3) + encode(device, math.nan) + encode(device, large)
    assert decoded(device, frames) == (
        [pytest.approx(2.3, abs=1e-4), None, pytest.approx(large, abs=1e-4)],
        {},
    )


@pytest.mark.parametrize("keys", [LOOP | {"example": "I=04.00 mA"}, {"column": 3, "unit": "mm"}])
def test_a_described_line_can_be_simulated(keys):
    device = sensor("line", **keys)
    assert decoded(device, encode(device, 61.5), encode(device, math.nan)) == ([61.5, None], {})


@given(st.sampled_from(EVERY_SENSOR), st.lists(st.integers(1, 200_000), max_size=5), st.integers(1, 40))
def test_it_does_not_matter_where_reads_end(device, millimetres, size):
    data = b"".join(encode(device, each / 1000) for each in millimetres)
    reads = [data[start : start + size] for start in range(0, len(data), size)]
    assert decoded(device, *reads) == decoded(device, data)


@given(st.sampled_from(EVERY_SENSOR), st.lists(st.binary(max_size=700), max_size=4))
def test_decoding_resumes_after_any_bytes(device, noise):
    values, _ = decoded(device, *noise, b"\r\n", encode(device, 2.3))
    assert values[-1] == pytest.approx(2.3, abs=1e-4)


@pytest.mark.parametrize("device", TEXT_RANGES, ids=lambda each: each.format)
class TestDamagedStreams:
    def test_noise_before_a_frame(self, device):
        assert decoded(device, b"\x00\xfe$x\xff" + encode(device, 12.345))[0] == [12.345]

    def test_the_head_of_a_frame_is_no_range(self, device):
        frame = encode(device, 112.345).rstrip()
        for cut in range(1, len(frame)):
            values, rejects = decoded(device, frame[:cut])
            assert (values, sum(rejects.values())) == ([], 1)

    def test_the_tail_of_a_frame_is_no_range(self, device):
        frame = encode(device, 112.345)
        for cut in range(1, len(frame)):
            decoder = decoder_for(device)
            decoder.join_midway()
            assert [value for value, _ in decoder.feed(frame[cut:] + frame)] == [112.345]

    def test_an_endless_frame_is_rejected_once_and_its_tail_is_no_range(self, device):
        reads = [b"x" * 400] * 10 + [b"012.345\r\n", encode(device, 5)]
        assert decoded(device, *reads) == ([5], {"too_long": 1})

    def test_a_wrong_baud_rate_is_recognised(self, device):
        decoder = decoder_for(device)
        decoder.feed(encode(device, 5) * 30)
        assert not decoder.baud_looks_wrong
        assert not decoder.feed(b"\x98\xe6\x80\x1e\x06f\xf8\x00x\x9e" * 12)
        assert decoder.baud_looks_wrong


def test_a_cut_sentence_does_not_take_the_next_with_it():
    data = b"$SDDBT,17.9,f,5" + b"$SDDBT,7.5,f,2.3,M,1.3,F*07" * 2
    assert decoded(sensor("nmea-dbt"), data) == ([2.3, 2.3], {"no_checksum": 1})


def test_frames_for_another_address_are_neither_readings_nor_rejects():
    assert decoded(sensor("tritech", address="B"), b"A012.345m\r\nB003.000m\r\n") == ([3], {})
    both = f"{sentence('SDDPT,1,0')}\r\n{sentence('IIDPT,2,0')}\r\n".encode()
    assert decoded(sensor("nmea-dpt", address="II"), both) == ([2], {})


@pytest.mark.parametrize(
    ("format", "keys", "message"),
    [
        ("nmea-dtb", {}, "did you mean 'nmea-d"),
        ("keller", {}, "gives pressure, not range"),
        ("ldm4x", {"column": 2}, "no use for the key column"),
        ("line", {"unit": "bar"}, "cannot turn 'bar' into m"),
        ("line", {"pattern": r"R=(\S+)", "example": "D=1"}, "no number in its example"),
        ("modbus", {}, "needs register_address"),
        ("modbus", {"register_address": 0, "address": "A"}, "from 0 to 255"),
        ("nmea-dbt", {"port": "modbus-tcp://127.0.0.1:502"}, "is not Modbus"),
        ("nmea-dbt", {"address": "SDD"}, "two capital letters"),
        ("tritech", {"address": 1}, "a capital letter"),
    ],
)
def test_keys_that_do_not_suit_the_format(format, keys, message):
    with pytest.raises(InputError, match=message):
        with_format_defaults(sensor(format, **keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('port = "sockt://a:1"', r"sensors\[0\].port: .*did you mean 'socket'"),
        ('port = "udp://127.0.0.1"', "write udp://HOST:PORT"),
        ('framing = "9X1"', "such as '8N1'"),
        ("pattern = '(a'", "not a regular expression"),
        ("pattern = 'a'", "exactly one group"),
        ("scale = 0", "must not be zero"),
        ("valid = [20, 4]", "lowest, highest"),
        ("bawd = 9600", "did you mean 'baud'"),
    ],
)
def test_wiring_is_checked_at_load(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_site(write_site(tmp_path, sensor("line"), more=keys))
