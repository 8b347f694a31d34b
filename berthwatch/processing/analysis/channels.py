"""One sensor's readings around an arrival, with what they show of the sensor itself."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.processing.analysis.runs import Flags, running_mean, spans
from berthwatch.processing.fenders import FenderCurve

_LEAST_NOISE = {"range": 0.003, "deflection": 0.0005, "pressure": 0.03}
_FEWEST_READINGS = 5
_GAUGE_ERROR = 0.005  # of its span, as a standard deviation
_STUCK_READINGS, _STUCK_S = 8, 10.0


@dataclass(frozen=True, eq=False)
class Channel:
    sensor: Sensor
    time_s: Floats
    value: Floats
    noise: float

    def between(self, first_s: float, last_s: float) -> Self:
        inside = (self.time_s >= first_s) & (self.time_s <= last_s)
        return replace(self, time_s=self.time_s[inside], value=self.value[inside])


@dataclass(frozen=True, eq=False)
class Beam(Channel):
    """Its values are distances from the fender line, false echoes and all."""

    track: Series  # of the hull, a second at a time

    @cached_property
    def on_track(self) -> Flags:
        return np.abs(self.value - np.interp(self.time_s, *self.track)) < 0.08 + 4 * self.noise


@dataclass(frozen=True, eq=False)
class Gauge(Channel):
    """Its values are a fender's pressure or deflection, less the resting value."""

    fender: int
    curve: FenderCurve
    rest: float
    rest_sd: float
    vented_s: float | None = None  # when the relief valve let out the air that this curve lacks

    @property
    def reads_pressure(self) -> bool:
        return self.sensor.measures == "pressure"

    def rise(self, deflection_m: Floats) -> Floats:
        """What it should read at these deflections."""
        if self.reads_pressure:
            return self.curve.pressure_kpa(deflection_m) - self.curve.resting_kpa
        return deflection_m

    def deflection_at(self, rise: Floats) -> Floats:
        return (
            self.curve.deflection_at_pressure_m(rise + self.curve.resting_kpa)
            if self.reads_pressure
            else rise
        )

    @cached_property
    def ceiling(self) -> float:
        """From here up a relief valve may hold the pressure, so a reading is only a lower bound."""
        if not self.reads_pressure or len(self.value) < 2:
            return np.inf
        top = float(np.minimum(self.value[:-1], self.value[1:]).max())
        rated = float(self.rise(np.array([self.curve.type.rated_deflection_m]))[0])
        return min(top - 4 * self.noise, rated) if top > 0.9 * rated else np.inf

    @cached_property
    def deflection_m(self) -> Floats:
        """At each reading that plainly shows a load, and else zero. One reading alone may be a glitch."""
        high = self.value > 4 * self.noise + 2 * self.rest_sd
        loaded = high & (np.append(high[1:], False) | np.append(False, high[:-1]))
        deflection_m = np.where(loaded, self.deflection_at(self.value), 0.0)
        if loaded.any() or len(self.value) < 9:
            return deflection_m
        # A light touch shows only in the mean of many readings.
        smooth = running_mean(np.minimum(self.value, 4 * self.noise), 9)
        return np.where(smooth > 5 * np.hypot(self.noise / 3, self.rest_sd), self.deflection_at(smooth), 0.0)

    def unloaded(self) -> Self:
        """Without the readings that seemed to show a load."""
        quiet = self.deflection_m == 0
        return replace(self, time_s=self.time_s[quiet], value=self.value[quiet])

    @property
    def struck(self) -> bool:
        return bool(self.deflection_m.any())

    @property
    def speed_m_s(self) -> float:
        """Roughly how fast its fender was pressed in, from the time between half the peak and near it."""
        if not self.struck:
            return 0.0
        peak = int(np.argmax(self.deflection_m))
        depth_m = self.deflection_m[peak]
        first = max(np.flatnonzero(self.deflection_m[:peak] < 0.5 * depth_m), default=0)
        last = first + int(np.argmax(self.deflection_m[first:] >= 0.9 * depth_m))
        rise_m = self.deflection_m[last] - self.deflection_at(self.value[first : first + 1])[0]
        return float(1.4 * rise_m / max(self.time_s[last] - self.time_s[first], 0.05))


def beam_of(sensor: Sensor, series: Series, track: Series) -> Beam | None:
    """None for a sensor that does not see her."""
    time_s, range_m = _usable(series)
    distance_m = range_m - (sensor.zero_m or 0)
    near = np.abs(distance_m - np.interp(time_s, *track)) < 0.3
    if near.sum() < _FEWEST_READINGS:
        return None
    return Beam(sensor, time_s, distance_m, _noise(sensor, time_s[near], distance_m[near]), track)


def gauges_of(sensor: Sensor, series: Series, fender: int, fender_type: FenderType) -> list[Gauge]:
    """None for a sensor that is silent or stuck as she comes in, and one more each time its fender vents."""
    time_s, value = _usable(series)
    if len(value) < _FEWEST_READINGS or len(np.unique(value[time_s > -5])) < 2:
        return []
    noise, before = _noise(sensor, time_s, value), value[time_s < -8]
    if len(before) < _FEWEST_READINGS:
        before = np.sort(value)[: max(len(value) // 3, _FEWEST_READINGS)]
    rest, rest_sd = _level(before, float(np.median(before)), noise)
    gauges: list[Gauge] = []
    vented_s = None
    while True:
        curve = FenderCurve(
            fender_type, _inflation_kpa(fender_type, rest) if sensor.measures == "pressure" else None
        )
        gauge = Gauge(sensor, time_s, value - rest, noise, fender, curve, rest, rest_sd, vented_s)
        blow = _first_blow_off(gauge)
        if blow is None:
            return [*gauges, gauge]
        lowest = running_mean(value[blow:], 3).min()
        if abs(lowest - rest) < 5 * noise + 0.02 * rest:
            return [*gauges, gauge]  # the valve let out nothing to speak of
        gauges.append(gauge.between(-np.inf, time_s[blow - 1]))
        if lowest > rest:
            return gauges  # it never comes to rest, so there is no telling how much air is left
        time_s, value, vented_s = time_s[blow:], value[blow:], float(time_s[blow - 1])
        settled = value[: max(_next_rise(value, lowest + 0.5 * gauge.ceiling), 3)]
        rest, rest_sd = _level(settled, running_mean(settled, 3).min() + noise, noise)
        rest_sd = max(rest_sd, noise / 2)


def _inflation_kpa(fender_type: FenderType, reading_kpa: float) -> float:
    """A small difference from the rated pressure is as likely the gauge's own error as the air's."""
    table_kpa = fender_type.table.pressure_kpa or (reading_kpa,)
    most_kpa = _GAUGE_ERROR * table_kpa[-1]
    return reading_kpa - float(np.clip((reading_kpa - table_kpa[0]) / 2, -most_kpa, most_kpa))


def _first_blow_off(gauge: Gauge) -> int | None:
    """The reading after the first spell at the relief valve's pressure, if enough readings follow."""
    rated_kpa = max(gauge.curve.type.table.pressure_kpa or [np.inf])
    held = (gauge.value >= gauge.ceiling) & (gauge.value + gauge.curve.resting_kpa > 0.9 * rated_kpa)
    ends = [after for first, after in spans(held) if first > 0 and after + _FEWEST_READINGS <= len(held)]
    return ends[0] if ends and gauge.reads_pressure else None


def _next_rise(value: Floats, level: float) -> int:
    return next((first for first, _ in spans(value > level) if first > 0), len(value))


def _level(values: Floats, roughly: float, noise: float) -> tuple[float, float]:
    """The mean of the values near a level, and its standard error."""
    near = values[np.abs(values - roughly) <= 3.5 * noise]
    return (float(near.mean()), noise / len(near) ** 0.5) if len(near) else (roughly, noise)


def _usable(series: Series) -> Series:
    """Without the readings that say nothing: no echo, and those of a sensor that has stuck."""
    time_s, valid = _unbunched(series.time_s), np.isfinite(series.value)
    time_s, value = time_s[valid], series.value[valid]
    repeats, alive = np.diff(value) == 0, np.ones(len(value), np.bool_)
    for first, last in spans(repeats) if repeats.sum() >= _STUCK_READINGS else ():
        lasting = last - first >= _STUCK_READINGS and time_s[last] - time_s[first] >= _STUCK_S
        # A coarse sensor repeats itself in any case.
        if lasting and (last - first == len(repeats) or (first >= 10 and repeats[:first].mean() < 0.4)):
            alive[first + 1 : last + 1] = False
    return Series(time_s[alive], value[alive])


def _unbunched(time_s: Floats) -> Floats:
    """A serial adapter may hold readings back and hand them over together: spread them out again."""
    steps_s = np.diff(time_s)
    if len(steps_s) < _FEWEST_READINGS or np.median(steps_s) > 0.2 * np.quantile(steps_s, 0.95):
        return time_s
    lasts = np.append(np.flatnonzero(steps_s > 0.5 * np.quantile(steps_s, 0.95)), len(steps_s))
    period_s = np.median(np.diff(time_s[lasts]) / np.diff(lasts))
    rows = np.arange(len(time_s))
    own_last = lasts[np.searchsorted(lasts, rows)]
    spread_s = time_s[own_last] - (own_last - rows + 0.5) * period_s
    # Each bunch's last reading is up to a period old, which the bunches around it even out.
    early_s = running_mean(spread_s - rows * period_s, 15) + rows * period_s
    return np.sort(np.where(np.abs(early_s - spread_s) < period_s, early_s, spread_s))


def _noise(sensor: Sensor, time_s: Floats, value: Floats) -> float:
    """From how far each reading lies off the line between its neighbours."""
    share = (time_s[1:-1] - time_s[:-2]) / np.maximum(time_s[2:] - time_s[:-2], 1e-6)
    off = value[1:-1] - value[:-2] - share * (value[2:] - value[:-2])
    scatter = np.quantile(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2), 0.6) / 0.8416
    steps = np.diff(np.unique(value))
    rounding = np.min(steps) / np.sqrt(12) if len(steps) > 3 else 0.0
    return float(max(scatter, rounding, _LEAST_NOISE[sensor.measures]))
