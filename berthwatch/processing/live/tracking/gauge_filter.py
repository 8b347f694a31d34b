"""The readings of all a berth's gauges, filtered as one batch: a median of three, its peak, and the noise.

The constants are by judgement, checked by tests/live/test_alerts.py.
"""

from math import inf, nan

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel, subroutine
from berthwatch.processing.live.tracking.noise import NoiseEstimator, update_noise, update_resolution
from berthwatch.processing.structs import Struct

LOADED_SD = 4.0  # a rise of so many times the noise is a load
LEAST_RISE_KPA = 0.5
LAG_PERIODS = 1.5  # of the median
SLOW_S, CREST_SHARE = 1.0, 0.75  # a slow gauge's crest is believed if both its neighbours rose so far too
OUTCOMES = 5  # the numbers that `filter_gauges` gives for each gauge


class GaugeFilter(Struct):
    """In the sensor's unit."""

    level: float = nan  # the middle one of the last three readings, so no spike counts
    peak: float = -inf  # of the last batch
    lag_s: float  # by which `level` may trail the load
    noise: NoiseEstimator


@kernel
def filter_gauges(gauges: list[GaugeFilter], readings: Floats, outcomes: Floats) -> None:
    """Each reading is five numbers: the gauge's index, time, value, period, and resting pressure or NaN.

    Writes a row of `outcomes` for each gauge: its level, its peak in this batch, its noise, the least rise in
    pressure that is a load, and its lag.
    """
    for gauge in gauges:
        gauge.peak = -inf
    for start in range(0, len(readings), 5):
        gauge = gauges[int(readings[start])]
        _read(gauge, readings[start + 1], readings[start + 2], readings[start + 3], readings[start + 4])
    for index in range(len(gauges)):
        gauge, row = gauges[index], outcomes[index]
        row[0], row[1], row[2] = gauge.level, gauge.peak, gauge.noise.sd
        row[3], row[4] = _least_rise_kpa(gauge.noise.sd), gauge.lag_s


@subroutine
def _least_rise_kpa(noise_kpa: float) -> float:
    return max(LOADED_SD * noise_kpa, LEAST_RISE_KPA)


@subroutine
def _read(gauge: GaugeFilter, time_s: float, value: float, period_s: float, resting_kpa: float) -> None:
    noise = gauge.noise
    first, middle = noise.first, noise.middle
    gauge.lag_s = LAG_PERIODS * period_s
    update_resolution(noise, value)
    update_noise(noise, time_s, value)
    if noise.consecutive < 3:
        return
    gauge.level = max(min(first, middle), min(max(first, middle), value))
    gauge.peak = max(gauge.peak, gauge.level)
    neighbours, crest = min(first, value) - resting_kpa, middle - resting_kpa
    if period_s >= SLOW_S and neighbours >= CREST_SHARE * crest > _least_rise_kpa(noise.sd):
        gauge.peak = max(gauge.peak, middle)
