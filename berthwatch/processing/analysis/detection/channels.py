"""A channel is one sensor's usable readings around an arrival. This module has the range sensor's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.processing.analysis.arrays import Mask
from berthwatch.processing.analysis.detection.cleaning import FEWEST_READINGS, noise_sd, usable

# Gates around the hull's track. By judgement, checked by the case false-echoes of benchmarks.accuracy.
_GATE_M, _GATE_SD = 0.08, 4
_LASER_NOISE_M = 0.015  # docking lasers are quieter than this, and sonars noisier
_NOISE_GATE_M = 0.3  # for measuring the noise, before it is known


@dataclass(frozen=True, eq=False)
class Channel:
    """Times count from the arrival's epoch. `noise` is a standard deviation, in the unit of `value`."""

    sensor: Sensor
    time_s: Floats
    value: Floats
    noise: float

    def between(self, first_s: float, last_s: float) -> Self:
        inside = (self.time_s >= first_s) & (self.time_s <= last_s)
        return replace(self, time_s=self.time_s[inside], value=self.value[inside])


@dataclass(frozen=True, eq=False)
class RangeChannel(Channel):
    """Its values are distances from the fender line in metres, false echoes included."""

    track: Series  # of the hull, one value a second

    @property
    def acoustic(self) -> bool:
        """Whether it is probably a sonar, whose ranges depend on the speed of sound."""
        return self.noise > _LASER_NOISE_M

    @cached_property
    def on_track(self) -> Mask:
        return np.abs(self.value - np.interp(self.time_s, *self.track)) < _GATE_M + _GATE_SD * self.noise


def range_channel(sensor: Sensor, series: Series, track: Series) -> RangeChannel | None:
    """None for a sensor that does not see her."""
    time_s, range_m = usable(series)
    distance_m = range_m - (sensor.zero_m or 0)
    near = np.abs(distance_m - np.interp(time_s, *track)) < _NOISE_GATE_M
    if near.sum() < FEWEST_READINGS:
        return None
    return RangeChannel(sensor, time_s, distance_m, noise_sd(sensor, time_s[near], distance_m[near]), track)
