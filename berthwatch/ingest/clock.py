"""Time stamps that keep their spacing and never repeat, whatever is done to the system clock.

A reading is timed by the monotonic clock, m (µs), and stamped t = m + θ. The offset θ follows the system
clock w by slewing or stepping, as NTP does (RFC 5905). With the error e = w − m − θ, and the time Δm since
the last comparison:

    θ ← θ + clip(e, −SLEW Δm, SLEW Δm)    if |e| ≤ STEP_US
    θ ← θ + e                             otherwise

Slewing changes a measured velocity by at most the share SLEW.
"""

import logging
import time
from collections.abc import Callable

from berthwatch.sensors.reader import monotonic_us

# By judgement.
LANES = 100
STEP_US = 1_000_000  # a smaller correction is spread out, because a jump would read as a ship's movement
SLEW = 0.001
_MAX_COMPARISON_US = 1000

log = logging.getLogger(__name__)


class TimestampClock:
    """Turns monotonic times into Unix times.

    The database keeps one reading per sensor and microsecond. So the last two digits of every stamp are a
    counter, `lane`, which advances at each start and each backward step. Stamps from a period that the
    clock repeats then differ from the earlier ones.
    """

    def __init__(self, last_lane: int, wall_ns: Callable[[], int] = time.time_ns) -> None:
        self.lane = (last_lane + 1) % LANES
        self._wall_ns = wall_ns
        self._checked_us = monotonic_us()
        self._offset_us = wall_ns() // 1000 - self._checked_us
        self._latest_us: dict[str, int] = {}

    def follow(self) -> None:
        """Update the offset from the system clock. Call this often."""
        before_us, wall_us, after_us = monotonic_us(), self._wall_ns() // 1000, monotonic_us()
        if after_us - before_us > _MAX_COMPARISON_US:  # the thread was paused between the two clocks
            return
        error_us = wall_us - after_us - self._offset_us
        if abs(error_us) > STEP_US:
            log.warning("The system clock stepped by %+.1f s", error_us / 1e6)
            if error_us < 0:
                self.lane = (self.lane + 1) % LANES
                self._latest_us.clear()
        else:
            most_us = round((after_us - self._checked_us) * SLEW)
            error_us = max(-most_us, min(error_us, most_us))
        self._offset_us += error_us
        self._checked_us = after_us

    def wall_us(self, at_us: int | None = None) -> int:
        """The Unix time of a monotonic one, or of now."""
        return (monotonic_us() if at_us is None else at_us) + self._offset_us

    def stamp(self, sensor: str, at_us: int) -> int:
        """The Unix time in µs for a reading taken at monotonic `at_us`. It rises strictly for each sensor."""
        time_us = (at_us + self._offset_us) // LANES * LANES + self.lane
        if (latest_us := self._latest_us.get(sensor)) is not None and time_us <= latest_us:
            time_us = latest_us + LANES
        self._latest_us[sensor] = time_us
        return time_us
