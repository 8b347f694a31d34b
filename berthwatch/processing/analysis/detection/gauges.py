"""A fender gauge's channel: its resting value, the loads that it shows, and its relief valve's openings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.processing.analysis.arrays import running_mean, spans
from berthwatch.processing.analysis.detection.channels import Channel
from berthwatch.processing.analysis.detection.cleaning import FEWEST_READINGS, noise_sd, usable
from berthwatch.processing.fenders import FenderCurve

_GAUGE_ERROR = 0.005  # of its span, as a standard deviation: half of a class 1 gauge's 1 %
# By judgement, checked by the cases overload, soft-fender and pressure-only of benchmarks.accuracy.
LOAD_SD, _REST_SD = 4, 2  # a load exceeds so many standard deviations of the noise, plus so many of the rest
_LIGHT_LOAD_SD, _LIGHT_LOAD_READINGS = 5, 9  # a light one shows in the mean of so many readings
_REST_GATE_SD = 3.5
RESTING_UNTIL_S, _CHANGING_FROM_S = -8, -5  # from the epoch
_VALVE_SHARE = 0.9  # of the pressure at rated deflection, from which a relief valve may open
_VENTED_SD, _VENTED_SHARE = 5, 0.02  # it has vented if the rest falls by so much noise plus this share
_SETTLING_READINGS = 3
# On a half sine, the mean speed between these shares of the peak is about 1 / 1.4 of the first.
_RISE_SHARES, _FIRST_OVER_MEAN = (0.5, 0.9), 1.4
_SHORTEST_RISE_S = 0.05


@dataclass(frozen=True, eq=False)
class GaugeChannel(Channel):
    """Its values are a fender's pressure in kPa or deflection in metres, less the resting value."""

    fender: int  # its index in the berth
    curve: FenderCurve
    rest: float
    rest_sd: float
    vented_s: float | None = None  # when the relief valve opened and left the fender with this curve
    compliance_m_kn: float = 0.0  # of its support. `curve` is then against the hull's travel

    @property
    def reads_pressure(self) -> bool:
        return self.sensor.measures == "pressure"

    def rise(self, deflection_m: Floats) -> Floats:
        """What it should read at these deflections."""
        if self.reads_pressure:
            return self.curve.pressure_kpa(deflection_m) - self.curve.resting_kpa
        return deflection_m - self.compliance_m_kn * self.curve.force_kn(deflection_m)

    def deflection_at(self, rise: Floats) -> Floats:
        """The inverse of `rise`."""
        if self.reads_pressure:
            return self.curve.deflection_at_pressure_m(rise + self.curve.resting_kpa)
        if not self.compliance_m_kn:
            return rise
        travel_m = np.append(self.curve.type.table.deflection_m, 3 * self.curve.type.rated_deflection_m)
        return np.asarray(np.interp(rise, np.maximum.accumulate(self.rise(travel_m)), travel_m))

    @cached_property
    def ceiling(self) -> float:
        """From here up a relief valve may hold the pressure, so a reading is only a lower bound."""
        if not self.reads_pressure or len(self.value) < 2:
            return np.inf
        top = float(np.minimum(self.value[:-1], self.value[1:]).max())
        rated = float(self.rise(np.array([self.curve.type.rated_deflection_m]))[0])
        return min(top - LOAD_SD * self.noise, rated) if top > _VALVE_SHARE * rated else np.inf

    @cached_property
    def deflection_m(self) -> Floats:
        """At each reading that clearly shows a load, and else zero. One reading alone may be an outlier."""
        high = self.value > LOAD_SD * self.noise + _REST_SD * self.rest_sd
        loaded = high & (np.append(high[1:], False) | np.append(False, high[:-1]))
        if loaded.any() or len(self.value) < _LIGHT_LOAD_READINGS:
            return np.where(loaded, self.deflection_at(self.value), 0.0)
        mean = running_mean(np.minimum(self.value, LOAD_SD * self.noise), _LIGHT_LOAD_READINGS)
        mean_sd = np.hypot(self.noise / np.sqrt(_LIGHT_LOAD_READINGS), self.rest_sd)
        return np.where(mean > _LIGHT_LOAD_SD * mean_sd, self.deflection_at(mean), 0.0)

    def unloaded(self) -> Self:
        """Without the readings that seemed to show a load."""
        quiet = self.deflection_m == 0
        return replace(self, time_s=self.time_s[quiet], value=self.value[quiet])

    @property
    def struck(self) -> bool:
        return bool(self.deflection_m.any())

    @property
    def speed_m_s(self) -> float:
        """Roughly how fast its fender was first pressed in."""
        if not self.struck:
            return 0.0
        peak = int(np.argmax(self.deflection_m))
        low_m, high_m = (share * self.deflection_m[peak] for share in _RISE_SHARES)
        first = max(np.flatnonzero(self.deflection_m[:peak] < low_m), default=0)
        last = first + int(np.argmax(self.deflection_m[first:] >= high_m))
        rise_m = self.deflection_m[last] - self.deflection_at(self.value[first : first + 1])[0]
        return float(
            _FIRST_OVER_MEAN * rise_m / max(self.time_s[last] - self.time_s[first], _SHORTEST_RISE_S)
        )


def gauge_channels(sensor: Sensor, series: Series, fender: int, kind: FenderType) -> list[GaugeChannel]:
    """None for a sensor that is silent or stuck as she comes in, and one more each time its fender vents."""
    time_s, value = usable(series)
    if len(value) < FEWEST_READINGS or len(np.unique(value[time_s > _CHANGING_FROM_S])) < 2:
        return []
    noise, before = noise_sd(sensor, time_s, value), value[time_s < RESTING_UNTIL_S]
    if len(before) < FEWEST_READINGS:  # the lowest third stands in
        before = np.sort(value)[: max(len(value) // 3, FEWEST_READINGS)]
    rest, rest_sd = _level(before, float(np.median(before)), noise)
    gauges: list[GaugeChannel] = []
    vented_s = None
    while True:
        curve = FenderCurve(kind, _inflation_kpa(kind, rest) if sensor.measures == "pressure" else None)
        gauge = GaugeChannel(sensor, time_s, value - rest, noise, fender, curve, rest, rest_sd, vented_s)
        closed = _valve_closing(gauge)
        if closed is None:
            return [*gauges, gauge]
        lowest = running_mean(value[closed:], _SETTLING_READINGS).min()
        if abs(lowest - rest) < _VENTED_SD * noise + _VENTED_SHARE * rest:
            return [*gauges, gauge]
        gauges.append(gauge.between(-np.inf, time_s[closed - 1]))
        if lowest > rest:
            return gauges  # it never comes to rest, so the air that is left is unknown
        time_s, value, vented_s = time_s[closed:], value[closed:], float(time_s[closed - 1])
        settled = value[: max(_next_rise(value, lowest + gauge.ceiling / 2), _SETTLING_READINGS)]
        rest, rest_sd = _level(settled, running_mean(settled, _SETTLING_READINGS).min() + noise, noise)
        rest_sd = max(rest_sd, noise / 2)


def _inflation_kpa(kind: FenderType, reading_kpa: float) -> float:
    """Half of a small difference from the rated pressure is put down to the gauge's own error."""
    table_kpa = kind.table.pressure_kpa or (reading_kpa,)
    most_kpa = _GAUGE_ERROR * table_kpa[-1]
    return reading_kpa - float(np.clip((reading_kpa - table_kpa[0]) / 2, -most_kpa, most_kpa))


def _valve_closing(gauge: GaugeChannel) -> int | None:
    """The reading after the first run at the relief valve's pressure, if enough readings follow."""
    rated_kpa = max(gauge.curve.type.table.pressure_kpa or [np.inf])
    held = (gauge.value >= gauge.ceiling) & (gauge.value + gauge.curve.resting_kpa > _VALVE_SHARE * rated_kpa)
    ends = [after for first, after in spans(held) if first > 0 and after + FEWEST_READINGS <= len(held)]
    return ends[0] if ends and gauge.reads_pressure else None


def _next_rise(value: Floats, level: float) -> int:
    return next((first for first, _ in spans(value > level) if first > 0), len(value))


def _level(values: Floats, roughly: float, noise: float) -> tuple[float, float]:
    """The mean of the values near a level, and its standard error."""
    near = values[np.abs(values - roughly) <= _REST_GATE_SD * noise]
    return (float(near.mean()), noise / len(near) ** 0.5) if len(near) else (roughly, noise)
