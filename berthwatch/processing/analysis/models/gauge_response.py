"""Two ways in which a real gauge differs from the fender table: the air cools, and the gauge lags.

Air warms as it is compressed, and gives that heat to the rubber within a minute or two. So the pressure rises
more than a slow test shows, sags under a held load, and ends below its resting value. For small changes this
is the standard linear solid (Zener, "Elasticity and Anelasticity of Metals", 1948):

    y = (1 + gain) h − cooling × z        T ż = y − z

y is the rise in pressure and h the table's (kPa). A gauge on an air line is a first-order lag of τ seconds,
so h = y + τ ẏ. To third order that is a delay, and a rounding of each peak:

    y(t) = h(t − τ) + damping × (τ² h″ / 2 − τ³ h‴ / 3)

`damping` is 1 for such a lag, and 0 for a clock that is wrong. z is found from the readings. h″ and h‴ are
those of the last fit, since the noise of the readings would bias `damping`.
"""

import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import running_mean
from berthwatch.processing.analysis.detection.cleaning import FEWEST_READINGS
from berthwatch.processing.analysis.detection.gauges import GaugeChannel
from berthwatch.processing.jit import kernel

# By judgement, checked by the case real-jetty of benchmarks.accuracy.
_COOLING_S = 60.0  # T
_SMOOTHING_S = 1.5  # of each derivative


def recent_rise(gauge: GaugeChannel) -> Floats:
    """z at each reading. Zero for a gauge that has no air, or no load."""
    rise = np.zeros(len(gauge.value))
    if gauge.reads_pressure and gauge.struck:
        _low_pass(gauge.time_s, gauge.value * (np.cumsum(gauge.deflection_m) > 0), _COOLING_S, rise)
    return rise


def derivatives(time_s: Floats, rise: Floats) -> Floats:
    """A row of h″ and h‴ for each reading."""
    if len(time_s) < FEWEST_READINGS or not (rise.any() and np.ptp(time_s)):
        return np.zeros((len(time_s), 2))
    grid_s, step_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    width, orders = 2 * int(_SMOOTHING_S / 2 / step_s) + 1, [np.interp(grid_s, time_s, rise)]
    for _ in range(3):
        orders.append(np.gradient(running_mean(orders[-1], width), step_s))
    return np.column_stack([np.interp(time_s, grid_s, each) for each in orders[2:]])


@kernel
def _low_pass(time_s: Floats, value: Floats, time_constant_s: float, out: Floats) -> None:
    for row in range(1, len(time_s)):
        kept = math.exp((time_s[row - 1] - time_s[row]) / time_constant_s)
        out[row] = kept * out[row - 1] + (1 - kept) * (value[row - 1] + value[row]) / 2
