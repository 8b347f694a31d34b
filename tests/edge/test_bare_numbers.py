"""A line that holds only a number is read by a short path, which must agree with the full one."""

import random
import re

import pytest

from berthwatch.model.site import Sensor
from berthwatch.sensors.devices import line
from berthwatch.sensors.formats import decoder_for

LINES = (
    "4.25",
    "-0.5",
    "+7",
    "0",
    "9999",
    "-9999",
    "1700000000",
    "4.",
    "4.25 m",
    "\x024.25\x03",
    "1,2",
    "9" * 400,
)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"no_echo": ("0", 9999)},
        {"unit": "cm"},
        {"column": 2},
        {"pattern": r"\.(\d+)"},
        {"address": "A"},
        {"checksum": "optional"},
    ],
)
def test_the_short_path_changes_no_reading_and_no_rejection(monkeypatch, keys):
    sensor = Sensor(
        id="laser", measures="range", chainage_m=0, zero_m=0, port="/dev/x", format="line", **keys
    )

    def decoded(seed):
        decoder = decoder_for(sensor)
        frames = random.Random(seed).choices(LINES, k=20)
        return repr([decoder.feed(f"{frame}\r\n".encode()) for frame in frames]), decoder.rejects

    short = [*map(decoded, range(20))]
    monkeypatch.setattr(line, "_BARE_NUMBER", re.compile("(?!)"))
    assert short == [*map(decoded, range(20))]
