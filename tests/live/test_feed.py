"""What reaches the tracker of the readings that a gateway publishes."""

from math import isnan

import pytest

from berthwatch.ingest.protocol import Batch
from berthwatch.processing.live.tracking.tracker import Tracker
from berthwatch.service.live.feed import ReadingFeed
from tests.live.scenes import START_S


def latest(site, sensor, value):
    tracker = Tracker(site, site.berths[0], START_S)
    times_us = [round(START_S * 1e6), round((START_S + 0.5) * 1e6)]
    batch = Batch(sender="gateway", id=1, readings={sensor: {"time_us": times_us, "value": [20.0, value]}})
    ReadingFeed().readings(tracker, batch, START_S + 1)
    tracker.filter(START_S + 1)
    return tracker.heartbeats[sensor].value


@pytest.mark.parametrize(("sensor", "value"), [("range-C8", -9999.0), ("pressure-C8", 9999.0)])
def test_a_value_that_cannot_be_true_is_left_out(site, sensor, value):
    assert latest(site, sensor, value) == 20


def test_an_overload_and_no_echo_are_readings(site):
    assert latest(site, "pressure-C8", 950.0) == 950
    assert isnan(latest(site, "range-C8", None))
