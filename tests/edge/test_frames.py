"""What instruments really send: the files of tests/faults/frames, and others of their kinds."""

import math
from functools import reduce
from operator import xor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from berthwatch.cli.edge import commands
from berthwatch.model.errors import InputError
from berthwatch.sensors.formats import decoder_for, encode, with_format_defaults
from berthwatch.sensors.nmea import sentence, tag_block
from tests.fixtures.instruments import decoded, sensor

FRAMES = Path(__file__).parents[1] / "faults/frames"
DIRECTION, SPEED, AIR = ({"measures": each} for each in ("wind_direction", "wind_speed", "temperature"))


def decode_file(path, format, *keys):
    """The values, and what is said on standard error or in the refusal."""
    arguments = ["decode", str(path), "--format", format, *(word for key in keys for word in ("--set", key))]
    done = CliRunner().invoke(commands, arguments)
    assert done.exception is None or isinstance(done.exception, InputError)
    return [
        float(line.split()[0]) for line in done.stdout.splitlines()
    ], f"{done.stderr}{done.exception or ''}"


def lines(*frames):
    return "".join(f"{frame}\r\n" for frame in frames).encode("latin-1")


def gill(body):
    return f"\x02{body}\x03{reduce(xor, body.encode()):02X}"


@pytest.mark.parametrize(
    ("name", "format", "keys", "values", "words"),
    [
        ("damaged-laser.log", "line", "column=3", [18.42], ["bad_checksum 1", "cut_short 1"]),
        ("pitch.log", "nmea-xdr", "measures=wind_direction", [], ["address ('PTCH', 'ROLL')"]),
        ("min-mean-max.log", "nmea-xdr", "measures=wind_direction", [], ["address ('0', '1', '2')"]),
        ("min-mean-max.log", "nmea-xdr", "measures=wind_direction address=1", [180], []),
        ("min-mean-max.log", "nmea-xdr", "measures=wind_speed address=1", [4.4], []),
        (
            "two-references.log",
            "nmea-mwv",
            "measures=wind_direction",
            [40, 41],
            ["reference ('relative', 'true')"],
        ),
        ("two-references.log", "nmea-mwv", "measures=wind_direction reference=R", [40, 41], []),
        ("two-references.log", "nmea-mwv", "measures=wind_direction reference=true", [250, 251], []),
        ("talkers.log", "nmea-mwv", "", [], ["address ('03', '17')"]),
        ("talkers.log", "nmea-mwv", "address=03", [2.058], []),
        ("talkers.log", "nmea-mwv", "address=17", [0.514], []),
        ("gill.bin", "line", "column=3 measures=wind_speed", [6.2, 6.45], []),
        ("stamped.log", "nmea-dpt", "", [7.05, 7.15, 7.25], []),
        ("xdr-trailing.log", "nmea-xdr", "measures=temperature", [14.5], []),
        ("vwr.log", "nmea-vwr", "", [5.5], []),
        ("vwr.log", "nmea-vwr", "measures=wind_direction", [299], []),
        ("weather-composite.log", "nmea-mda", "", [6.4], []),
        ("weather-composite.log", "nmea-mda", "measures=wind_direction", [230], []),
        ("weather-composite.log", "nmea-mda", "measures=temperature", [11.5], []),
        ("weather-composite.log", "nmea-mta", "", [11.5], []),
        ("no-checksum.log", "nmea-dbt", "", [], ["no_checksum 2", 'checksum = "optional"']),
        ("no-checksum.log", "nmea-dbt", "checksum=optional", [8.5, 8.4], []),
    ],
)
def test_fault_files(name, format, keys, values, words):
    found, said = decode_file(FRAMES / name, format, *keys.split())
    assert found == pytest.approx(values, abs=1e-3)
    for word in words or [" 0 frames rejected"]:
        assert word in said


def test_an_ais_sentence_with_an_extra_field(berthwatch):
    [ship] = berthwatch.json("decode", FRAMES / "ais-extra.log", "--format", "ais")
    assert (ship["mmsi"], ship["latitude_deg"], ship["longitude_deg"]) == (999000111, 10.5, 20.25)


def test_a_pipe_is_read_ahead_too(berthwatch):
    log = (FRAMES / "talkers.log").read_text()
    assert "('03', '17')" in berthwatch.error("decode", "/dev/stdin", "--format", "nmea-mwv", input=log)


DPT = sentence("SDDPT,1.5,0")
TAGGED = [f"UdPbC\0{tag_block(name)}{sentence(f'SDDPT,{n},0')}" for n, name in ((1, "SD0001"), (2, "SD0002"))]


@pytest.mark.parametrize(
    ("format", "keys", "frames", "named", "choice"),
    [
        (
            "nmea-dpt",
            [],
            [sentence("SDDPT,1,0"), sentence("IIDPT,2,0")],
            "address ('II', 'SD')",
            "address=II",
        ),
        ("nmea-dpt", [], TAGGED, "source ('SD0001', 'SD0002')", "source=SD0002"),
        ("tritech", [], ["A001.000m", "B002.000m"], "address ('A', 'B')", "address=B"),
        (
            "nmea-xdr",
            ["measures=tide"],
            [sentence("YXXDR,D,1,M,IN"), sentence("YXXDR,D,2,M,OUT")],
            "address ('IN', 'OUT')",
            "address=OUT",
        ),
        (
            "nmea-xdr",
            ["measures=tide", "address=T"],
            [sentence("YXXDR,D,1,M,T"), sentence("IIXDR,D,2,M,T")],
            "talker ('II', 'YX')",
            "talker=II",
        ),
        ("line", ["column=2"], [sentence("PAAA,1"), sentence("PBBB,2")], "('PAAA', 'PBBB')", "address=PBBB"),
        (
            "line",
            ["column=3"],
            [sentence("PLTIT,HT,1,M"), sentence("PLTIT,HV,2,M")],
            "('PLTIT,HT', 'PLTIT,HV')",
            "address=PLTIT,HV",
        ),
        (
            "json",
            ["json_path=v"],
            ['{"station": "a", "v": 1}', '{"station": "b", "v": 2}'],
            "'a'",
            "address=b",
        ),
        ("line", ["column=2"], [gill("Q,1,M,"), gill("R,2,M,")], "address ('Q', 'R')", "address=R"),
        (
            "json",
            ["json_path=v"],
            ['{"deviceId": "a", "v": 1}', '{"deviceId": "b", "v": 2}'],
            "address ('a', 'b')",
            "address=b",
        ),
    ],
)
def test_sources_are_named_and_never_mixed(tmp_path, format, keys, frames, named, choice):
    (tmp_path / "log").write_bytes(lines(*frames[:1] * 10, *frames * 2))
    values, said = decode_file(tmp_path / "log", format, *keys)
    assert (values, named in said) == ([], True), said
    assert decode_file(tmp_path / "log", format, *keys, choice)[0] == [2, 2]


def test_one_stray_frame_does_not_stop_a_long_log(tmp_path):
    (tmp_path / "log").write_bytes(lines("K002.000m", *["001.000m"] * 30))
    values, said = decode_file(tmp_path / "log", "tritech")
    assert (values, "other_source 1" in said) == ([1] * 30, True)


def test_a_cut_first_line_is_known_from_those_after_it(tmp_path):
    (tmp_path / "log").write_bytes(lines("$PLTIT,HV,1", sentence("PLTIT,HV,18.42,M")))
    assert decode_file(tmp_path / "log", "line", "column=3")[0] == [18.42]


@pytest.mark.parametrize(
    ("format", "keys", "data", "values"),
    [
        (
            "nmea-dpt",
            {},
            lines(f"[12:00:01.5] {DPT}", f"1767225600123;N;{DPT}", f"{DPT},1767225600"),
            [1.5] * 3,
        ),
        ("nmea-dpt", {}, f"\x02{DPT}\x03\x02{DPT}\x03".encode(), [1.5] * 2),
        ("nmea-dpt", {}, lines(f"UdPbC\0\\s:SD0001,n:{1}\\{DPT}"), [1.5]),
        ("nmea-dpt", {}, lines(sentence("SDDPT,1.5,0,100,,x")), [1.5]),
        ("nmea-dpt", {"checksum": "optional"}, lines("$SDDPT,1.5,"), [1.5]),
        ("nmea-dbt", {}, lines(sentence("SDDBT,,,1.5,M")), [1.5]),
        ("nmea-mwv", SPEED, lines(sentence("WIMWV,,,,,V"), sentence("WIMWV,9,T,5,M,A")) * 2, [None, 5] * 2),
        ("nmea-mwd", DIRECTION | {"reference": "M"}, lines(sentence("WIMWD,10,T,12,M,4,N")), [12]),
        (
            "nmea-vwr",
            SPEED,
            lines(sentence("IIVWR,61,R,,N,,M,36,K"), sentence("IIVWR,61,R,36,N")),
            [10, 18.52],
        ),
        (
            "nmea-vwr",
            DIRECTION,
            lines(*(sentence(f"IIVWR,{x},1,N") for x in ("61,R", "0,L", ","))),
            [61, 0, None],
        ),
        (
            "line",
            {"column": 2, "no_echo": ["ERR"]},
            lines(sentence("PAAA,2,M"), sentence("PAAA,ERR,M")),
            [2, None],
        ),
        ("line", {"pattern": r"PAAA,\w+,(\d)"}, lines(sentence("PAAA,OK,2"), sentence("PAAA,LOW,3")), [2, 3]),
        ("nmea-mta", AIR, lines(sentence("WIMTA,50,F")), [10]),
        (
            "nmea-xdr",
            AIR,
            lines(*(sentence(f"IIXDR,C,50,F,AIR{x}") for x in (",,,", ",A", ",7,8"))),
            [10] * 3,
        ),
        ("nmea-xdr", AIR, lines(sentence("IIXDR,P,1,B,,C,283.15,K")), [10]),
        ("nmea-xdr", DIRECTION, lines(sentence("WIXDR,A,12,D,WINDDIR")), [12]),
        ("isa500", {}, lines(sentence("ISADS,012.345,M,,")), [12.345]),
        ("ldm4x", {}, lines("2026-01-01 00:00:00.2 004.996", "\x02004.996\x03"), [4.996] * 2),
        ("noptel", {}, lines("1767225600.25,D04996"), [4.996]),
        ("tritech", {}, lines("12:00:01 012.345m"), [12.345]),
        ("line", {}, lines("2026-01-01T00:00:00+02:00 4.25"), [4.25]),
        ("line", {"column": 1}, lines("2026-01-01T00:00:00Z 4.25,1"), [4.25]),
        (
            "line",
            {"column": 2},
            lines("2026-01-01T00:00:00Z,4.25", "x,4.26,1,", "x,4.27"),
            [4.25, 4.26, 4.27],
        ),
        ("line", {}, b"\x024.25\x03\x024.26\x03\x024.27\x03", [4.25, 4.26, 4.27]),
        ("line", {}, b"\x024.25\r\n\x03\x024.26\r\n\x03", [4.25, 4.26]),
        ("line", {"column": 2}, lines(f"12:00:01 {sentence('PX,4.25')}"), [4.25]),
        ("line", {"column": 2}, lines("$PX,4.25", "$PX,4.26"), [4.25, 4.26]),
        ("line", {"column": 2, "checksum": "ignored"}, lines("$PX,4.25*00"), [4.25]),
        # A unit in the frame
        ("line", {}, lines("425 cm", "10ft", "4.25m"), [4.25, 3.048, 4.25]),
        ("line", {"unit": "mm", "offset": 100}, lines("425 cm"), [4.35]),
        ("line", {"column": 2}, lines("x,10,ft", "x,10,ok", "x,10,m"), [3.048, 10, 10]),
        ("line", {"pattern": r"R=([\d.]+)"}, lines("R=10ft T=3", "R=10 F=3"), [3.048, 10]),
        ("line", {}, lines("10'", '"4.25"', '100"', "10 [ft]"), [3.048, 4.25, 2.54, 3.048]),
        ("line", {"pattern": r'=[" ]?([\d.]+)'}, lines("R[ft]=10", 'R="10"', "R=10'"), [3.048, 10, 3.048]),
        ("line", {"column": 1}, lines('10,"ft"', '10,""', '10,"ok"'), [3.048, 10, 10]),
        ("line", {"scale": 1.01}, lines("100 cm"), [1.01]),
        ("line", {"measures": "pressure"}, lines("1 barg", "2 bara"), [100, 98.675]),
        ("line", SPEED | {"column": 3}, lines(gill("Q,141,010.00,P,00,")), [4.4704]),
        ("line", {"column": 2, "scale": 0.3048}, lines("x,10,ft"), [3.048]),
        ("line", {"column": 3, "unit": "ft"}, lines(sentence("PLTIT,HV,10,F")), [3.048]),
        ("line", SPEED | {"column": 3}, lines(gill("Q,141,036.00,K,00,")), [10]),
        ("line", AIR | {"unit": "°F"}, lines("50"), [10]),
        ("json", {}, lines("4.25", '"4.25"', "null", '"425 cm"'), [4.25, 4.25, None, 4.25]),
        ("json", {}, lines("+04.25", "425 cm", ".5", "4.25"), [4.25, 4.25, 0.5, 4.25]),
        ("line", {"column": 3, "address": "PLTIT"}, lines(sentence("PLTIT,HV,2,M")), [2]),
        ("nmea-mta", AIR, lines(sentence("WIMTA,11.5,"), sentence("WIMTA,11.5")), [11.5, 11.5]),
        ("json", {"json_path": "$.a.b[1]"}, lines('{"a": {"b": [1, 2]}}', '{"status": "up"}'), [2]),
        (
            "json",
            {"json_path": "[n=tide].v"},
            lines('[{"n": "x", "v": 1}, {"n": "tide", "v": 9, "u": "cm"}]'),
            [0.09],
        ),
        ("json", {"json_path": "['a.b']"}, '{"é": 0, "a.b": 2}'.encode(), [2]),
        ("json", {"json_path": "sensor"}, lines('{"sensor": 1}', '{"sensor": 2}'), [1, 2]),
        # True extremes
        ("nmea-mwv", SPEED, lines(sentence("WIMWV,9,R,113,M,A")), [113]),
        ("line", {"measures": "pressure"}, lines("950"), [950]),
        ("line", {"measures": "tide", "plausible": (170, 190)}, lines("176.5"), [176.5]),
        ("line", {"unit": "mm"}, lines("9999"), [9.999]),
    ],
)
def test_harmless_variants_are_read_however_the_reads_end(format, keys, data, values):
    for reads in ([data], [bytes([byte]) for byte in data]):
        assert decoded(sensor(format, **keys), *reads) == (values, {})


@pytest.mark.parametrize(
    ("format", "keys", "frames", "cause", "advice"),
    [
        ("nmea-dpt", {"checksum": "optional"}, ["$SDDPT,1"], "cut_short", ""),
        ("nmea-dpt", {"checksum": "optional"}, ["$SDDPT,1.4,*7B"], "bad_checksum", ""),
        ("nmea-mwd", DIRECTION, [sentence("WIMWD,,T,12,M,4,N,2,M")], "other_reference", "magnetic"),
        ("nmea-mda", SPEED, [sentence("WIMDA" + "," * 19 + "6,X")], "unknown_unit", "'X'"),
        ("nmea-vwr", DIRECTION, [sentence("IIVWR,61,,1,N")], "malformed", ""),
        ("nmea-xdr", DIRECTION, [sentence("WIXDR,A,-0.4,D,PTCH")], "other_angle", "'PTCH'"),
        ("nmea-xdr", AIR, [sentence("WIXDR,C,1,C,,C,2,C,")], "same_name", "column"),
        ("nmea-xdr", AIR, [sentence("WIXDR,C,1,C,P,1.02,B,BARO")], "malformed", ""),
        ("line", {"column": 3}, [sentence("PLTIT,HV,10,F")], "unknown_unit", "ft or fathom"),
        ("line", SPEED | {"column": 3}, ["Q,141,006.20,N,00"], "unknown_unit", "kn"),
        ("line", {}, ["4.25 cubits"], "unknown_unit", "'cubits'"),
        ("line", {"column": 3}, [gill("Q,141,006.20,M,").replace("6", "7")], "bad_checksum", ""),
        ("line", {"column": 3}, [gill("Q,141,006.20,M,"), "\x02Q,141,00"], "cut_short", ""),
        ("line", {"column": 2}, ["x,18.42,1", "x,1"], "cut_short", ""),
        ("line", {"column": 2}, ["x,18.42,1", "x,"], "cut_short", ""),
        ("line", {}, ["-9999"], "implausible", "missing-value code"),
        ("line", {"measures": "tide", "unit": "mm"}, ["-9999"], "implausible", "missing-value code"),
        ("line", {}, ["18420"], "implausible", "outside -50 to 3500 m"),
        ("line", DIRECTION, ["999"], "implausible", "outside"),
        ("nmea-mwv", SPEED, [sentence("WIMWV,9,R,999.9,M,A")], "implausible", "outside"),
        ("nmea-mwv", SPEED, [sentence("WIMWV,9,R,99.9,M,A")], "implausible", "missing-value code"),
        ("json", {}, ['{"level": 1}'], "bad_number", "'level'"),
        ("json", {"json_path": "v"}, ['{"v": true}'], "bad_number", ""),
        ("json", {"json_path": "v"}, ['{"v": 1, "unit": "cubit"}'], "unknown_unit", "'cubit'"),
        ("json", {}, ["[" * 5000], "malformed", "not JSON"),
    ],
)
def test_the_last_frame_is_rejected_with_advice(format, keys, frames, cause, advice):
    decoder = decoder_for(sensor(format, **keys))
    assert len(decoder.feed(lines(*frames))) == len(frames) - 1
    assert decoder.rejects == {cause: 1}
    assert advice in decoder.advice.get(cause, "")


@pytest.mark.parametrize("frame", [sentence("PLTIT,HV,18.42,M,0.00,D"), gill("Q,141,18.42,M,00,")])
@given(data=st.data())
def test_no_cut_or_changed_byte_alters_a_line_that_has_a_checksum(frame, data):
    place, byte = data.draw(st.integers(0, len(frame) - 1)), chr(data.draw(st.integers(0, 255)))
    damaged = [frame[:place], frame[place:], frame[:place] + byte + frame[place + 1 :]]
    values, _ = decoded(sensor("line", column=3), lines(frame, *damaged, frame))
    assert set(values) == {18.42}


@pytest.mark.parametrize(
    ("format", "keys"),
    [
        ("line", {"column": 3, "example": sentence("PLTIT,HV,18.42,M")}),
        ("line", {"column": 3, "example": gill("Q,141,18.42,M,00,")}),
        ("json", {"json_path": "a[id=7].v[1]", "address": "x"}),
        ("nmea-mwv", SPEED | {"address": 3, "reference": "true", "source": "WI0001"}),
        ("nmea-xdr", {"address": "A", "talker": "II"}),
    ],
)
def test_a_chosen_source_can_be_simulated(format, keys):
    device = sensor(format, **keys)
    assert decoded(device, encode(device, 6.5), encode(device, math.nan)) == ([6.5, None], {})


@pytest.mark.parametrize(
    ("format", "keys", "message"),
    [
        ("nmea-dpt", {"checksum": "ignored"}, "always checks"),
        ("nmea-mwv", SPEED | {"reference": "magnetic"}, "relative or true"),
        ("nmea-dpt", {"reference": "true"}, "no use for the key reference"),
        ("json", {"json_path": "a[*].b"}, "write a path"),
        ("json", {"port": "mqtt://127.0.0.1:1883/gateway/+"}, "no wildcard"),
        ("json", {"port": "mqtt://127.0.0.1:1883/gateway/#"}, "no wildcard"),
        ("json", {"port": "mqtt://user:secret@127.0.0.1:1883/a"}, "BERTHWATCH_GATEWAY_PASSWORD"),
        ("nmea-dpt", {"port": "udp://127.0.0.1:60001?interface=127.0.0.1"}, "multicast group"),
    ],
)
def test_keys_that_cannot_work(format, keys, message):
    with pytest.raises(ValueError, match=message):
        with_format_defaults(sensor(format, **keys))
