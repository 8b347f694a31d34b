"""Measurement models: what each sensor should read, given the gap between her side and its station.

    y(t) = rest + (1 + gain) h(g(t + lag))        g = b·q + setback

The gap g is in metres, and negative where a fender is pressed in. A sensor model supplies h and dh/dg. For a
range sensor h(g) = g. For a gauge it is the fender's pressure rise, or its deflection, at −g, with the two
further terms of `gauge_response`. To add a sensor model, write a function like `_gauge` and list its channels
in `sensor_models`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import running_mean
from berthwatch.processing.analysis.detection.channels import RangeChannel
from berthwatch.processing.analysis.detection.gauges import GaugeChannel
from berthwatch.processing.analysis.models import gauge_response
from berthwatch.processing.analysis.models.curve_table import SHARES, look_up
from berthwatch.processing.analysis.models.parameters import FIXED_SD, Parameter
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.jit import kernel

REST, GAIN, LAG = range(3)  # the columns of the parameter "sensor", which has a row for each channel
_GAIN_SD = 0.01  # a class 1 pressure gauge
SOUND_SPEED_SD = 0.015  # 7 °C of sea water, or 9 °C of air, that a sonar is not told of
# By judgement, checked by benchmarks.accuracy.
_LAG_SD_S, _COOLING_SD, _DAMPING_SD = 0.02, 0.002, 0.02  # of ideal sensors; `sensor_errors` widens them
_UNLOADING_SD, _FALLING_READINGS = 0.5, 5  # of the force
_TABLE_SD = 0.01  # of rated deflection: the error of a deflection that is read from a pressure

Response = Callable[[Floats, Floats, Floats], None]
"""Given the gaps, fills its second argument with h and its third with dh/dg."""


class SensorModel(NamedTuple):
    """One channel as the smoother uses it."""

    station: int
    response: Response
    time_s: Floats
    value: Floats
    weight: Floats  # 1 / noise of each reading; zero for one that is left out
    ceiling: float = np.inf  # a reading from here up is only a lower bound
    recent_rise: Floats | float = 0.0  # z of `gauge_response`


def parameters(problem: EstimationProblem) -> dict[str, Parameter]:
    """A range sensor's zero error is part of the setback, whose prior `estimation.hulls` fills in."""
    sd = [(FIXED_SD, FIXED_SD, _LAG_SD_S) for _ in problem.ranges]
    sd += [(gauge.rest_sd, _GAIN_SD, _LAG_SD_S) for gauge in problem.gauges]
    return {
        "setback": Parameter(0.0, np.ones(len(problem.chainages_m)), max_step=np.inf),
        "sensor": Parameter(0.0, np.array(sd), max_step=np.inf),
        "cooling": Parameter(0.0, _COOLING_SD),
        "damping": Parameter(0.0, _DAMPING_SD, max_step=np.inf),
    }


def sensor_models(problem: EstimationProblem, *, linear: bool) -> list[SensorModel]:
    """One for each channel. The `linear` ones are cruder, but need no first guess of the motion."""
    of_gauge = _gauge_as_range if linear else _gauge
    return [
        *(_range(station, channel) for station, channel in enumerate(problem.ranges)),
        *(of_gauge(len(problem.ranges) + gauge.fender, gauge) for gauge in problem.gauges),
    ]


def _range(station: int, channel: RangeChannel) -> SensorModel:
    return SensorModel(station, _identity, channel.time_s, channel.value, channel.on_track / channel.noise)


def _gauge(station: int, gauge: GaugeChannel) -> SensorModel:
    rated_m = gauge.curve.type.rated_deflection_m
    curve = gauge.rise(SHARES * rated_m)[None]

    def response(gap_m: Floats, rise: Floats, slope: Floats) -> None:
        _follow_curve(curve, rated_m, gap_m, rise, slope)

    weight = np.full(len(gauge.value), 1 / gauge.noise)
    # A fender pushes less as it springs back, so its support then gives less than the table says.
    if gauge.compliance_m_kn and gauge.struck and not gauge.reads_pressure:
        falling = np.gradient(running_mean(gauge.deflection_m, _FALLING_READINGS)) < 0
        given_m = gauge.compliance_m_kn * gauge.curve.force_kn(gauge.deflection_m)
        weight = 1 / np.hypot(gauge.noise, falling * _UNLOADING_SD * given_m)
    recent = gauge_response.recent_rise(gauge)
    return SensorModel(station, response, gauge.time_s, gauge.value, weight, gauge.ceiling, recent)


def _gauge_as_range(station: int, gauge: GaugeChannel) -> SensorModel:
    """Each reading that clearly shows a load counts as a reading of the gap."""
    deflection_m, rated_m = gauge.deflection_m, gauge.curve.type.rated_deflection_m
    noise_m = deflection_m - gauge.deflection_at(gauge.rise(deflection_m) - gauge.noise)
    usable = (deflection_m > 0) & (gauge.value < gauge.ceiling)
    weight = usable / np.hypot(noise_m, _TABLE_SD * rated_m)
    return SensorModel(station, _identity, gauge.time_s, -deflection_m, weight)


def _identity(gap_m: Floats, value: Floats, slope: Floats) -> None:
    value[:], slope[:] = gap_m, 1.0


@kernel
def _follow_curve(curve: Floats, rated_m: float, gap_m: Floats, rise: Floats, slope: Floats) -> None:
    for row in range(len(gap_m)):
        rise[row], by_share = look_up(curve, 0, -gap_m[row] / rated_m) if gap_m[row] < 0 else (0.0, 0.0)
        slope[row] = by_share / -rated_m
