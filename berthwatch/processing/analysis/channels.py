"""One sensor's readings around an arrival, with what they show of the sensor itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.analysis.echoes import Flags
from berthwatch.processing.fenders import FenderCurve

_LEAST_NOISE = {"range": 0.003, "deflection": 0.0005, "pressure": 0.03}
_FEWEST_READINGS = 5


@dataclass(frozen=True)
class Channel:
    """A beam's distances from the fender line, or a gauge's rise above its resting value."""

    sensor: Sensor
    time_s: Floats
    value: Floats
    trusted: Flags
    noise: float
    fender: int = -1
    curve: FenderCurve | None = None
    rest_sd: float = 1e-6

    def between(self, first_s: float, last_s: float) -> "Channel":
        inside = (self.time_s >= first_s) & (self.time_s <= last_s)
        return replace(
            self, time_s=self.time_s[inside], value=self.value[inside], trusted=self.trusted[inside]
        )

    def rise(self, deflection_m: Floats) -> Floats:
        """What a gauge should read at these deflections."""
        if self.curve and self.sensor.measures == "pressure":
            return self.curve.pressure_kpa(deflection_m) - self.curve.resting_kpa
        return deflection_m

    @cached_property
    def ceiling(self) -> float:
        """From here up, a relief valve may be holding the pressure, so a reading is only a lower bound."""
        if self.curve is None or self.sensor.measures != "pressure" or len(self.value) < 3:
            return np.inf
        top = float(np.minimum(self.value[:-1], self.value[1:]).max())
        rated = self.rise(np.array([self.curve.type.rated_deflection_m]))[0]
        return top - 4 * self.noise if top > 0.9 * rated else np.inf

    @cached_property
    def loaded(self) -> Flags:
        """The readings that plainly show a load. One alone may be a glitch."""
        high = self.value > 4 * self.noise + 2 * self.rest_sd
        return high & (np.append(high[1:], False) | np.append(False, high[:-1]))

    @property
    def struck(self) -> bool:
        return bool(self.loaded.any())

    @cached_property
    def deflection_m(self) -> Floats:
        """At each reading that shows a load, and else zero."""
        return np.where(self.loaded, self.deflection_at(self.value), 0.0)

    def deflection_at(self, rise: Floats) -> Floats:
        if self.curve and self.sensor.measures == "pressure":
            return self.curve.deflection_at_pressure_m(rise + self.curve.resting_kpa)
        return rise

    @property
    def speed_m_s(self) -> float:
        """Roughly the fastest that its fender was pressed in: from a half to nine tenths of the peak."""
        if not self.struck:
            return 0.0
        peak = int(np.argmax(self.deflection_m))
        depth_m = self.deflection_m[peak]
        first = max(np.flatnonzero(self.deflection_m[:peak] < 0.5 * depth_m), default=0)
        last = first + int(np.argmax(self.deflection_m[first:] >= 0.85 * depth_m))
        rise_m = self.deflection_m[last] - self.deflection_at(self.value[first : first + 1])[0]
        return float(1.3 * rise_m / max(self.time_s[last] - self.time_s[first], 1e-3))


def beam_channel(sensor: Sensor, series: Series, grid_s: Floats, track_m: Floats) -> Channel | None:
    echoed = np.isfinite(series.value)
    time_s, distance_m = series.time_s[echoed], series.value[echoed] - (sensor.zero_m or 0)
    off_m = np.abs(distance_m - np.interp(time_s, grid_s, track_m))
    if (off_m < 0.3).sum() < _FEWEST_READINGS:
        return None
    noise = _noise(sensor, time_s[off_m < 0.3], distance_m[off_m < 0.3])
    return Channel(sensor, time_s, distance_m, off_m < 0.08 + 4 * noise, noise)


def gauge_channel(site: Site, berth: Berth, sensor: Sensor, series: Series) -> Channel | None:
    """None for a gauge that is silent or stuck as she comes in."""
    valid = np.isfinite(series.value)
    time_s, value = series.time_s[valid], series.value[valid]
    if (time_s > -5).sum() < 2 or len(value) < _FEWEST_READINGS or np.ptp(value[time_s > -5]) == 0:
        return None
    before = value[time_s < -8]
    if len(before) < _FEWEST_READINGS:
        before = np.sort(value)[: max(len(value) // 3, _FEWEST_READINGS)]
    noise, rest = _noise(sensor, time_s, value), float(np.median(before))
    resting = before[np.abs(before - rest) <= 4 * noise]
    rest = float(resting.mean()) if len(resting) else rest
    fender = berth.fender(sensor.fender or "")
    curve = FenderCurve(site.type_of(fender), rest if sensor.measures == "pressure" else None)
    rest_sd = noise * max(len(resting), 1) ** -0.5
    trusted = np.ones(len(value), np.bool_)
    return Channel(sensor, time_s, value - rest, trusted, noise, berth.fenders.index(fender), curve, rest_sd)


def _noise(sensor: Sensor, time_s: Floats, value: Floats) -> float:
    """From how far each reading lies off the line between its neighbours."""
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    off = value[1:-1] - value[:-2] - share * (value[2:] - value[:-2])
    scatter = np.quantile(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2), 0.6) / 0.8416
    steps = np.diff(np.unique(value))
    rounding = np.min(steps) / np.sqrt(12) if len(steps) > 3 else 0.0
    return float(max(scatter, rounding, _LEAST_NOISE[sensor.measures]))
