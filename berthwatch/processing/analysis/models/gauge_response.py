"""Two ways in which a real gauge differs from the fender table: the air cools, and the gauge lags.

Air warms as it is compressed, and gives that heat to the rubber within a minute or two. So the pressure rises
more than a slow test shows, sags under a held load, and ends below its resting value. For small changes this
is the standard linear solid (Zener, "Elasticity and Anelasticity of Metals", 1948):

    y = (1 + gain) h − cooling × z        T ż = y − z

y is the rise in pressure and h the table's (kPa). A gauge on an air line is a first-order lag of τ seconds,
so h = y + τ ẏ. To third order that is a delay, and a rounding of each peak:

    y(t) = h(t − τ) + damping × (τ² y″ / 2 − τ³ y‴ / 3)

`damping` is 1 for such a lag, and 0 for a clock that is wrong. z, y″ and y‴ are found from the readings.
"""

import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import running_mean
from berthwatch.processing.analysis.detection.gauges import GaugeChannel
from berthwatch.processing.jit import kernel

# By judgement, checked by the case real-jetty of benchmarks.accuracy.
_COOLING_S = 60.0  # T
_SMOOTHING_S, _MARGIN_S = 2.0, 6.0  # for each derivative; and either side of a load, beyond which it is noise


def recent_rise(gauge: GaugeChannel) -> Floats:
    """z at each reading. Zero for a gauge that has no air, or no load."""
    rise = np.zeros(len(gauge.value))
    if gauge.reads_pressure and gauge.struck:
        _low_pass(gauge.time_s, gauge.value * (np.cumsum(gauge.deflection_m) > 0), _COOLING_S, rise)
    return rise


def derivatives(gauge: GaugeChannel) -> Floats:
    """A row of y″ and y‴ for each reading."""
    if not gauge.struck or not np.ptp(gauge.time_s):
        return np.zeros((len(gauge.value), 2))
    grid_s, step_s = np.linspace(gauge.time_s[0], gauge.time_s[-1], len(gauge.time_s), retstep=True)
    width, margin = (2 * int(each / step_s) + 1 for each in (_SMOOTHING_S / 2, _MARGIN_S))
    orders = [np.interp(grid_s, gauge.time_s, gauge.value)]
    for _ in range(3):
        orders.append(np.gradient(running_mean(orders[-1], width), step_s))
    loaded = running_mean(np.interp(grid_s, gauge.time_s, gauge.deflection_m), margin) > 0
    return np.column_stack([np.interp(gauge.time_s, grid_s, each * loaded) for each in orders[2:]])


@kernel
def _low_pass(time_s: Floats, value: Floats, time_constant_s: float, out: Floats) -> None:
    for row in range(1, len(time_s)):
        kept = math.exp((time_s[row - 1] - time_s[row]) / time_constant_s)
        out[row] = kept * out[row - 1] + (1 - kept) * (value[row - 1] + value[row]) / 2
