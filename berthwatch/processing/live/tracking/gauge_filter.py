"""The readings of all a berth's gauges, filtered as one batch: a median of three, its peak, and the noise.

The constants are by judgement, checked by tests/live/test_alerts.py.
"""

from math import isnan

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel, subroutine
from berthwatch.processing.live.tracking.batch import PERIOD, SENSOR, TIME, VALUE
from berthwatch.processing.live.tracking.noise import NoiseEstimator, update_noise, update_resolution
from berthwatch.processing.structs import Struct

LOADED_SD = 4.0  # a rise of so many times the noise is a load
LAG_PERIODS = 1.5  # of the median
SLOW_S, CREST_SHARE = 1.0, 0.75  # a slow gauge's crest is believed if both its neighbours rose so far too

# A gauge's row, in the sensor's unit. The kernel writes these columns:
LEVEL = 0  # the middle one of the last three readings, so no spike counts; NaN until there are three
PEAK = 1  # since it was last judged
LEAST_CHANGE = 2  # that is more than noise
LAG_S = 3  # by which the level may trail the load
# Whoever judges the gauge writes these, which are NaN until then:
RESTING_KPA = 4
JUDGED = 5  # the level at that time
BASE = 6  # from which a rise counts: that level if it was loaded, and else its zero
COLUMNS = 7


class GaugeFilter(Struct):
    """In the sensor's unit."""

    sensor: int  # its index in a batch
    least_change: float  # that counts, however small the noise
    noise: NoiseEstimator


@kernel
def filter_gauges(gauges: list[GaugeFilter], readings: Floats, rows: Floats) -> bool:
    """Take a batch of readings into the gauges' rows. Gives whether any gauge has changed.

    That is: its peak is above BASE, or its level below the JUDGED one, by more than its noise explains.
    """
    changed = False
    for index in range(len(gauges)):
        gauge, row = gauges[index], rows[index]
        for reading in readings:
            if reading[SENSOR] == gauge.sensor and reading[PERIOD]:
                _read(gauge, row, reading[TIME], reading[VALUE], reading[PERIOD])
        least = row[LEAST_CHANGE] = _least_change(gauge)
        if not isnan(row[LEVEL]):
            changed |= not (row[LEVEL] >= row[JUDGED] - least and row[PEAK] <= row[BASE] + least)
    return changed


@subroutine
def _least_change(gauge: GaugeFilter) -> float:
    return max(LOADED_SD * gauge.noise.sd, gauge.least_change)


@subroutine
def _read(gauge: GaugeFilter, row: Floats, time_s: float, value: float, period_s: float) -> None:
    noise = gauge.noise
    first, middle = noise.first, noise.middle
    row[LAG_S] = LAG_PERIODS * period_s
    update_resolution(noise, value)
    update_noise(noise, time_s, value)
    if noise.consecutive < 3:
        return
    row[LEVEL] = max(min(first, middle), min(max(first, middle), value))
    row[PEAK] = max(row[PEAK], row[LEVEL])
    neighbours, crest = min(first, value) - row[RESTING_KPA], middle - row[RESTING_KPA]
    if period_s >= SLOW_S and neighbours >= CREST_SHARE * crest > _least_change(gauge):
        row[PEAK] = max(row[PEAK], middle)
