"""Preparing one sensor's readings: dropping those that say nothing, retiming bursts, and measuring noise.

The noise is found from pseudo-residuals, each reading's distance from the line through its neighbours:

    e_i = (y_i − (1 − a) y_(i−1) − a y_(i+1)) / √(1 + a² + (1 − a)²)
    a = (t_i − t_(i−1)) / (t_(i+1) − t_(i−1))

Steady motion adds nothing to them. A quantile of |e| replaces their variance, so outliers add nothing either.
Gasser, Sroka and Jennen-Steinmetz, Biometrika 73 (1986).
"""

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.model.stuck import (
    ANALYSIS_RULE,
    LEAST_HISTORY,
    VARYING_REPEAT_PROBABILITY,
    repeat_probability,
)
from berthwatch.processing.analysis.arrays import running_mean, spans

FEWEST_READINGS = 5
_NOISE_QUANTILE, _ITS_SD = 0.6, 0.8416  # 60 % of a normal distribution lies within 0.8416 standard deviations
# By judgement, checked by the cases laser, bursty and stuck of benchmarks.accuracy.
_LEAST_NOISE = {"range": 0.003, "deflection": 0.0005, "pressure": 0.03}  # in m, m and kPa
_LONG_STEP_QUANTILE = 0.95
_BURSTY_SHARE = 0.2  # readings come in bursts if the median step is under this share of a long one,
_BURST_END_SHARE = 0.5  # and a step over this share ends a burst
_RETIMING_WIDTH = 15  # readings


def usable(series: Series) -> Series:
    """Retimed, and without "no echo" or the readings of a sensor that has stuck."""
    time_s, valid = _retimed(series.time_s), np.isfinite(series.value)
    time_s, value = time_s[valid], series.value[valid]
    repeats, kept = np.diff(value) == 0, np.ones(len(value), np.bool_)
    for first, last in spans(repeats) if repeats.any() else ():
        run = last - first, time_s[last] - time_s[first]
        if not ANALYSIS_RULE.is_stuck(*run, VARYING_REPEAT_PROBABILITY):  # spares most runs the mean below
            continue
        never_changed = last - first == len(repeats)
        noisy = first >= LEAST_HISTORY and repeats[:first].mean() < VARYING_REPEAT_PROBABILITY
        if ANALYSIS_RULE.is_stuck(*run, repeat_probability(varies=never_changed or noisy)):
            kept[first + 1 : last + 1] = False
    return Series(time_s[kept], value[kept])


def noise_sd(sensor: Sensor, time_s: Floats, value: Floats) -> float:
    """In the sensor's unit. It is at least the error of rounding to the sensor's step, step / √12."""
    share = (time_s[1:-1] - time_s[:-2]) / np.maximum(time_s[2:] - time_s[:-2], 1e-6)
    off = value[1:-1] - value[:-2] - share * (value[2:] - value[:-2])
    scatter = np.quantile(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2), _NOISE_QUANTILE) / _ITS_SD
    steps = np.diff(np.unique(value))
    rounding = np.min(steps) / np.sqrt(12) if len(steps) >= FEWEST_READINGS - 1 else 0.0
    return float(max(scatter, rounding, _LEAST_NOISE[sensor.measures]))


def _retimed(time_s: Floats) -> Floats:
    """A serial adapter may hold readings back and deliver them together. This spaces them evenly again."""
    steps_s = np.diff(time_s)
    if len(steps_s) < FEWEST_READINGS:
        return time_s
    long_s = np.quantile(steps_s, _LONG_STEP_QUANTILE)
    if np.median(steps_s) > _BURSTY_SHARE * long_s:
        return time_s
    lasts = np.append(np.flatnonzero(steps_s > _BURST_END_SHARE * long_s), len(steps_s))
    period_s = np.median(np.diff(time_s[lasts]) / np.diff(lasts))
    rows = np.arange(len(time_s))
    own_last = lasts[np.searchsorted(lasts, rows)]
    spaced_s = time_s[own_last] - (own_last - rows + 0.5) * period_s
    # Each burst's last reading is up to a period old. The mean over the bursts around it evens that out.
    smooth_s = running_mean(spaced_s - rows * period_s, _RETIMING_WIDTH) + rows * period_s
    return np.sort(np.where(np.abs(smooth_s - spaced_s) < period_s, smooth_s, spaced_s))
