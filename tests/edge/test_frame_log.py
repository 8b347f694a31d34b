"""The last raw frames that a collector reports."""

from hypothesis import given
from hypothesis import strategies as st

from berthwatch.ingest.collector import _encode
from berthwatch.ingest.health import SensorHealthMonitor
from berthwatch.ingest.protocol import MAX_FRAMES, Health, RawFrame, SensorHealth, decode
from berthwatch.sensors.formats import decoder_for, encode, with_format_defaults
from berthwatch.sensors.ports import Line
from berthwatch.sensors.transcript import PortEvent, ReadingExtractor
from tests.fixtures.instruments import sensor

SOUNDER = sensor("nmea-dbt")
GAUGE = with_format_defaults(sensor("modbus", "pressure", address=1, register_address=0))


def frames(device, *reads):
    """Of reads that come two seconds apart."""
    decoder = decoder_for(device)
    monitor, extractor = (
        SensorHealthMonitor(Line("port", 9600), decoder, device, 0),
        ReadingExtractor(decoder, 9600),
    )
    for index, data in enumerate(reads, start=1):
        event = PortEvent(2_000_000 * index, "data", data)
        monitor.note(event)
        extractor.take(event)
    return [(frame.outcome, frame.text) for frame in monitor.frames()]


def test_a_rare_rejected_frame_stays_in_sight():
    good = encode(SOUNDER, 4.0)
    seen = frames(SOUNDER, b"$SDDBT,1*00\r\n", *[good] * 20, encode(sensor("nmea-dpt"), 1.0))
    assert [outcome for outcome, _ in seen] == ["bad_checksum", *["read"] * 4, "ignored"]
    assert (seen[0][1], seen[1][1]) == ("$SDDBT,1*00", good.decode().strip())


def test_bytes_at_a_wrong_baud_rate_are_shown_though_no_line_ends():
    assert frames(sensor("line"), b"\xf8\x00", b"x\x80") == [("unframed", r"\xf8\x00x\x80")]


def test_modbus_shows_requests_answers_and_noise_in_hexadecimal():
    request, answer = decoder_for(GAUGE).request(), encode(GAUGE, 50.0)
    damaged = answer[:-1] + bytes([answer[-1] ^ 1])
    assert frames(GAUGE, request, answer, request, damaged) == [
        ("request", request.hex(" ")),
        ("read", answer.hex(" ")),
        ("request", request.hex(" ")),
        ("bad_checksum", damaged.hex(" ")),
    ]


@given(st.sampled_from([SOUNDER, GAUGE, sensor("line")]), st.lists(st.binary(max_size=700), max_size=6))
def test_any_bytes_give_frames_that_a_report_can_hold(device, reads):
    for outcome, text in frames(device, *reads):
        assert RawFrame(time_us=0, text=text, outcome=outcome).text.isprintable()
        assert text.isascii()


def test_frames_never_make_a_report_too_long_to_be_read():
    def sent(count):
        sensors = {f"s{number}": SensorHealth(state="garbled") for number in range(count)}
        longest = [RawFrame(time_us=0, text="\\" * 200, outcome="malformed")] * MAX_FRAMES
        report = Health(collector="pc", time_us=0, sensors=sensors)
        return decode(Health, _encode(report, dict.fromkeys(sensors, longest))).sensors

    assert len(sent(10)["s0"].frames) == MAX_FRAMES
    assert (len(sent(100)), sent(100)["s0"].frames) == (100, [])
