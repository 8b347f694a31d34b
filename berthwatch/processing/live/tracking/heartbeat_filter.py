"""Each sensor's latest reading and its period, from a batch of the berth's readings.

    T ← T + (min(Δt, 3 T + 1 s) − T) / n

T is the period (s), Δt the time since the last reading that was used, and n counts readings up to a limit.
"""

from collections.abc import Sequence
from math import inf, isnan, nan

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel
from berthwatch.processing.live.tracking.batch import NO_SENSOR, PERIOD, SENSOR, TIME, VALUE
from berthwatch.processing.live.tracking.heartbeat import SensorHeartbeat
from berthwatch.processing.structs import Struct

# Faster readings add nothing, and an adapter's burst is so stamped that only one of it can be used.
LEAST_STEP_S = 0.03
STEPS_REMEMBERED = 10  # the limit of n


class HeartbeatFilter(Struct):
    has_echo: bool  # NaN is then a reading
    time_s: float = -inf
    value: float = nan
    period_s: float
    used_s: float = -inf
    steps: int


class HeartbeatFilters:
    """Keeps the heartbeats up to date. They are in the order of the berth's sensors."""

    def __init__(self, heartbeats: Sequence[SensorHeartbeat]) -> None:
        self.oldest_s = -inf  # of the sensors' latest readings
        self._heartbeats = heartbeats
        self._filters = HeartbeatFilter.array(len(heartbeats))
        self._filters["has_echo"] = [each.quantity.has_echo for each in heartbeats]
        self._filters["period_s"] = [each.period_s for each in heartbeats]
        self._outcomes = np.zeros((len(heartbeats), 3))

    def filter(self, readings: Floats) -> None:
        """Also fills in the readings' periods."""
        self.oldest_s = filter_heartbeats(self._filters, readings, self._outcomes)
        for each, outcome in zip(self._heartbeats, self._outcomes.tolist(), strict=True):
            each.time_s, each.value, each.period_s = outcome


@kernel
def filter_heartbeats(sensors: list[HeartbeatFilter], readings: Floats, outcomes: Floats) -> float:
    """Writes each sensor's time, value and period to its row of `outcomes`. Gives the oldest such time."""
    for reading in readings:
        if reading[SENSOR] == NO_SENSOR:
            continue
        sensor, time_s, value = sensors[int(reading[SENSOR])], reading[TIME], reading[VALUE]
        if time_s <= sensor.time_s or (isnan(value) and not sensor.has_echo):
            continue
        sensor.time_s, sensor.value = time_s, value
        step_s = time_s - sensor.used_s
        if step_s < LEAST_STEP_S:
            continue
        if step_s < inf:
            sensor.steps = min(sensor.steps + 1, STEPS_REMEMBERED)
            sensor.period_s += (min(step_s, 3 * sensor.period_s + 1) - sensor.period_s) / sensor.steps
        sensor.used_s, reading[PERIOD] = time_s, sensor.period_s
    oldest_s = inf
    for index in range(len(sensors)):
        sensor, row = sensors[index], outcomes[index]
        row[0], row[1], row[2] = sensor.time_s, sensor.value, sensor.period_s
        oldest_s = min(oldest_s, sensor.time_s)
    return oldest_s
