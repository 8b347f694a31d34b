import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.ingest.clock import TimestampClock
from berthwatch.ingest.health import SensorHealthMonitor
from berthwatch.sensors.formats import decoder_for, encode
from berthwatch.sensors.ports import Line
from berthwatch.sensors.reader import monotonic_us
from berthwatch.sensors.transcript import PortEvent, ReadingExtractor
from tests.fixtures.instruments import sensor


class Watched:
    """A sensor on a clock that the test turns."""

    def __init__(self, format="nmea-dbt", **keys):
        self.sensor, self.now_us = sensor(format, **keys), 1
        decoder = decoder_for(self.sensor)
        self._transcriber = ReadingExtractor(decoder, 4800)
        self._monitor = SensorHealthMonitor(Line("COM1", 4800), decoder, self.sensor, self.now_us)
        self._random = random.Random(1)

    def sends(self, frame, seconds, period_s=0.1):
        """The states that it goes through."""
        states = []
        for _ in range(round(seconds / period_s)):
            self.now_us += round(period_s * 1e6)
            data = frame() if callable(frame) else frame
            event = PortEvent(
                self.now_us, "data", data if isinstance(data, bytes) else encode(self.sensor, data)
            )
            if event.data:
                self._monitor.note(event)
                for time_us, value in self._transcriber.take(event):
                    self._monitor.note_reading(time_us, value)
            self.health = self._monitor.report(self.now_us)
            states.append(self.health.state)
        return [state for state, _ in itertools.groupby(states)]

    def noisy(self, noise_m=0.02, digits=3):
        return lambda: round(self._random.gauss(8, noise_m), digits)


@pytest.mark.parametrize(
    ("trouble", "state", "detail"),
    [
        (b"", "silent", "check the power"),
        (8.0, "stuck", "reads exactly 8"),
        (b"$SDDBT,7.5,f,2.4,M,1.3,F*07\r\n", "garbled", "bad checksum"),
        (b"\x98\xe6\x80\x1e\x06f\xf8", "garbled", "baud rate looks wrong (now 4800 8N1)"),
        (b"$SDDPT,1.3,*7B\r\n", "silent", "carries '$SDDPT"),
        (math.nan, "no_echo", "no measurement"),
    ],
)
def test_trouble_shows_within_seconds_and_clears_by_itself(trouble, state, detail):
    watched = Watched()
    assert watched.sends(watched.noisy(), 30) == ["ok"]
    assert watched.health.rate_hz == pytest.approx(10, abs=0.1)
    assert watched.sends(trouble, 6)[-1] == state
    assert detail in watched.health.detail
    assert watched.sends(watched.noisy(), 6)[-1] == "ok"


def test_a_sensor_that_never_spoke():
    assert Watched().sends(b"", 8) == ["starting", "silent"]


def test_a_sensor_that_never_moved_is_stuck_unless_it_is_known_to_be_coarse():
    assert Watched().sends(8.0, 70) == ["ok", "stuck"]
    assert Watched(stuck_after_s=0).sends(8.0, 70) == ["ok"]
    assert Watched("nmea-mwv", measures="wind_speed").sends(0.0, 70) == ["ok"]


@pytest.mark.parametrize("noise_m", [0.01, 0.03, 0.06, 0.2])
@pytest.mark.parametrize("period_s", [0.1, 2])
def test_a_coarse_sounder_on_a_moored_ship_is_not_stuck(noise_m, period_s):
    watched, closing = Watched(), itertools.count(14, -0.1)
    assert watched.sends(lambda: round(next(closing), 1), 60, 1) == ["ok"]
    assert watched.sends(watched.noisy(noise_m, 1), 3000 * period_s, period_s) == ["ok"]


def test_a_slow_sensor_is_given_its_time():
    watched, seconds = Watched("nmea-xdr", measures="tide"), itertools.count()
    assert watched.sends(lambda: b"" if next(seconds) % 60 else 1.5, 600, 1) == ["ok"]
    assert watched.sends(b"", 130, 1) == ["ok", "silent"]


class SystemClock:
    ahead_us = 1_790_000_000_000_000

    def __call__(self):
        return (monotonic_us() + self.ahead_us) * 1000


def follow(clock, system):
    while abs(clock.wall_us() - system() // 1000) > 10**6:
        clock.follow()


@given(st.lists(st.sampled_from([0, 0, 2, -2, -2, 3600, -3600, "restart"]), max_size=20))
def test_stamps_never_repeat_whatever_the_clock_does(changes):
    system, stamps = SystemClock(), []
    clock = TimestampClock(98, system)
    for change in changes:
        if change == "restart":
            clock = TimestampClock(clock.lane, system)
        else:
            system.ahead_us += change * 10**6
            follow(clock, system)
        # A burst, at the very Unix time of every other burst, unless the clock ran on past it.
        at_us = SystemClock.ahead_us - clock.wall_us(0)
        stamps += [clock.stamp("a", at_us) for _ in range(3)]
    assert len(set(stamps)) == len(stamps)


def test_a_step_is_followed_and_a_small_correction_is_spread_out():
    system = SystemClock()
    clock, start_us = TimestampClock(0, system), monotonic_us()
    before_us = clock.wall_us(0)
    system.ahead_us -= 500_000
    while clock.wall_us(0) == before_us:
        clock.follow()
    assert 0 < before_us - clock.wall_us(0) <= (monotonic_us() - start_us) / 1000 + 2

    system.ahead_us -= 60_000_000
    follow(clock, system)
    assert clock.stamp("a", 2_000_000) - clock.stamp("b", 1_000_000) == 1_000_000
    assert clock.wall_us(0) == pytest.approx(system.ahead_us, abs=2000)
