"""What alters a reading before its noise: her plating, averaging, lag and the speed of sound."""

from collections.abc import Callable

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.model.site import Sensor
from berthwatch.simulation.effects import Effects
from berthwatch.simulation.weather import SumOfSines

# By judgement.
PLATING_WAVELENGTHS_M = 2, 30
FITTING_WIDTH_M, FITTING_DEPTH_M = (0.3, 1.5), (0.05, 0.2)
QUANTILES = (np.arange(48) + 0.5) / 48  # of a filter's delays, at which the signal is sampled


class Plating:
    """How far her side stands out from the fair hull. A beam sees this, but a fender's face bridges it."""

    def __init__(self, effects: Effects, length_m: float, rng: np.random.Generator) -> None:
        self._sd_m, self._waves = effects.plating_m, SumOfSines(*PLATING_WAVELENGTHS_M, rng, waves=10)
        self._fittings = [
            (length_m * rng.uniform(-0.5, 0.5), rng.uniform(*FITTING_WIDTH_M), rng.uniform(*FITTING_DEPTH_M))
            for _ in range(effects.fittings)
        ]

    def __call__(self, station_m: Floats) -> Floats:
        proud_m = self._sd_m * self._waves(station_m)
        for middle_m, width_m, depth_m in self._fittings:
            proud_m += depth_m * (np.abs(station_m - middle_m) < width_m / 2)
        return proud_m


def sensed(signal: Callable[[Floats], Floats], sensor: Sensor, effects: Effects, time_s: Floats) -> Floats:
    """The signal after the sensor's own filters, and before its noise."""
    if sensor.averaging_s and not sensor.quantity.is_bearing:
        signal = _delayed(signal, sensor.averaging_s * QUANTILES)
    if sensor.measures == "pressure" and effects.gauge_lag_s:
        signal = _delayed(signal, -effects.gauge_lag_s * np.log(QUANTILES))  # a first-order lag
    return signal(time_s) * (effects.range_scale if sensor.measures == "range" else 1.0)


def _delayed(signal: Callable[[Floats], Floats], delays_s: Floats) -> Callable[[Floats], Floats]:
    def mean(time_s: Floats) -> Floats:
        samples: Floats = signal(np.subtract.outer(time_s, delays_s).ravel()).reshape(-1, len(delays_s))
        return np.asarray(samples.mean(axis=1))

    return mean
