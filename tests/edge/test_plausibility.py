from pathlib import Path

import orjson
import pytest

from berthwatch.ingest.plausibility import call_fault, plausible_readings
from berthwatch.ingest.protocol import Batch, CallReport, decode
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.quantities import QUANTITIES

NOW_S = 1_767_225_600
NOW_US = NOW_S * 10**6
SENSORS = {"tide": QUANTITIES["tide"], "wind": QUANTITIES["wind_speed"]}


def batch(sensor, times_us, values):
    readings = {sensor: {"time_us": times_us, "value": values}}
    return decode(Batch, orjson.dumps({"sender": "gw", "id": 1, "readings": readings}))


def test_milliseconds_are_set_aside():
    payload = (Path(__file__).parents[1] / "faults/frames/gateway-milliseconds.json").read_bytes()
    rest, cause = plausible_readings(decode(Batch, payload), SENSORS, NOW_S)
    assert (rest.readings, "looks like milliseconds" in cause) == ({}, True)


@pytest.mark.parametrize(
    ("time_us", "value", "words"),
    [
        (NOW_S, 5.0, "looks like seconds"),
        (90_000_000, 5.0, "check the sender's clock"),
        (2 * NOW_US, 5.0, "over a year ahead"),
        (NOW_US, -9999.0, "-9999 m/s is outside"),
        (NOW_US, 99.9, "missing-value code"),
    ],
)
def test_the_rest_of_a_message_is_kept(time_us, value, words):
    given = batch("wind", [NOW_US - 2, time_us, NOW_US - 1], [113.0, value, None])
    rest, cause = plausible_readings(given, SENSORS, NOW_S)
    assert rest.readings == {"wind": {"time_us": [NOW_US - 2, NOW_US - 1], "value": [113.0, None]}}
    assert words in cause
    assert "1 of 3 readings" in cause


def test_an_unset_clock_of_our_own_sets_nothing_aside():
    given = batch("tide", [NOW_US], [1.3])
    assert plausible_readings(given, SENSORS, now_s=60) == (given, None)


def test_nanoseconds_and_a_call_in_milliseconds():
    with pytest.raises(InputError, match="looks like nanoseconds"):
        batch("tide", [NOW_US * 1000], [1.3])
    report = CallReport(sender="gw", id=1, source="ais", start_us=NOW_S * 1000, issued_us=NOW_US, call=Call())
    assert "start_us: the time 1767225600000 looks like milliseconds" in call_fault(report, NOW_S)
