import pytest

from berthwatch.files.recording import load_recording
from berthwatch.files.site import load_site
from berthwatch.sensors.capture import Capture, read_events
from berthwatch.sensors.transcript import PortEvent
from tests.fixtures.instruments import sensor, write_site

NOON_US = 1_790_000_000_000_000


@pytest.mark.parametrize(
    ("log", "count", "total_m"),
    [
        ("gpsd_sounder.log", 122, 282.8),
        ("gpsd_bundg_zeus_9.log", 148, 837.4),
        ("signalk_gofree-merrimac.log", 142, 71.4),
    ],
)
def test_real_sounder_logs(berthwatch, shared, log, count, total_m):
    lines = berthwatch.json("decode", shared / "logs" / log, "--format", "nmea-dbt")
    assert len(lines) == count
    assert sum(line["value"] for line in lines) == pytest.approx(total_m)


def test_an_empty_pressure_is_null_and_a_malformed_one_is_rejected(berthwatch, shared):
    assert berthwatch.json("decode", shared / "logs/gpsd_bundg_zeus_9.log", "--format", "nmea-xdr")[0] == {
        "value": None
    }
    done = berthwatch("decode", shared / "logs/signalk_gofree-merrimac.log", "--format", "nmea-xdr")
    assert (done.stdout, "malformed 141" in done.stderr) == ("", True)


def test_a_sonar_with_a_format_of_its_own(berthwatch, shared):
    log = shared / "logs/openrvdas_knud_head.txt"
    lines = berthwatch.json("decode", log, "--format", "line", "--set", "column=2")
    assert (len(lines), lines[0]) == (500, {"value": 4396.03})


def test_rejects_and_a_wrong_baud_rate_go_to_standard_error(berthwatch, tmp_path):
    (tmp_path / "log").write_bytes(b"$SDDPT,1.3,*7B\r\n$SDDPT,1.\r\n" + b"\x98\xe6\x80f\r" * 50)
    done = berthwatch("decode", tmp_path / "log", "--format", "nmea-dpt", "--json")
    assert done.stdout == '{"value": 1.3}\n'
    assert "51 frames rejected: noise 50, no_checksum 1" in done.stderr
    assert "baud rate looks wrong" in done.stderr


def test_a_capture_is_decoded_again_with_corrected_settings(berthwatch, tmp_path):
    events = [
        PortEvent(NOON_US, "data", b"12"),
        PortEvent(NOON_US + 500_000, "data", b"50\r\n\xff\\\r\n1300\r\n"),
    ]
    Capture(tmp_path).write([("/dev/ttyUSB0", event) for event in events])
    [capture] = tmp_path.glob("ttyUSB0-2026-09-21.capture")
    with capture.open("rb") as file:
        assert list(read_events(file, ""))[:2] == events

    site_file = write_site(tmp_path, sensor("line", unit="mm"))
    done = berthwatch("decode", capture, "--site", site_file, "--sensor", "s", "--csv")
    (tmp_path / "again.csv").write_text(done.stdout)
    series = load_recording(tmp_path / "again.csv", load_site(site_file)).readings["s"]
    assert series.value.tolist() == [1.25, 1.3]
    # The first frame had ten bytes behind it, at 9600 baud.
    assert (series.time_s - NOON_US / 1e6).tolist() == pytest.approx([0.5 - 10 / 960, 0.5], abs=1e-6)


def test_a_torn_capture_gives_no_half_number(berthwatch, tmp_path):
    (tmp_path / "c").write_bytes(b"# berthwatch capture 1 COM3\n5 data 1\n6 da\n7 data 3\\r\\n456\\r\\n\n")
    assert [line["value"] for line in berthwatch.json("decode", tmp_path / "c", "--format", "line")] == [456]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([__file__, "--format", "noptl"], "did you mean 'noptel'"),
        (["missing.log", "--format", "noptel"], "missing.log: No such file"),
        ([__file__, "--format", "line", "--set", "colum=2"], "did you mean 'column'"),
        ([__file__], "give --format"),
    ],
)
def test_mistakes(berthwatch, arguments, message):
    assert message in berthwatch.error("decode", *arguments)
