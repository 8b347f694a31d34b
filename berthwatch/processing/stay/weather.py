"""The weather in each second of a stay, by the definitions in `model.stay_limits`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.model.stay_limits import (
    CRITERIA,
    GUST_S,
    HEIGHT_OVER_SD,
    SEA_MEAN_S,
    SURFACE_S,
    TROUGH_M,
    Criterion,
    WeatherLimit,
)
from berthwatch.processing.live.moored.weather import CALM_M_S, LEAST_STEADINESS
from berthwatch.processing.stay.signals import SECONDS, Mask, Signals, mean, running_mean


class WeatherSeries(NamedTuple):
    figures: dict[Criterion, Floats]
    from_deg: Floats

    def judge(self, limit: WeatherLimit) -> tuple[Mask, Mask]:
        """The seconds over the limit, and those in which it cannot be judged."""
        over, unknown = np.zeros(SECONDS, bool), np.zeros(SECONDS, bool)
        for key, allowed in limit.allowed.items():
            over |= (self.figures[key] > allowed) & limit.applies(key, self.from_deg)
            unknown |= np.isnan(self.figures[key])
        return over, unknown


def weather_series(signals: Signals) -> WeatherSeries:
    figures = {key: np.full(SECONDS, np.nan) for key in CRITERIA}
    for sensor in signals.berth.sensors:
        for key, values in _figures(signals, sensor):
            figures[key] = np.fmax(figures[key], values)
    from_deg = np.full(SECONDS, np.nan)
    for vane in signals.berth.sensors_of("wind_direction"):
        time_s, value = signals.values(vane)
        east, north = (
            running_mean(mean(Series(time_s, part(np.radians(value)))), signals.berth.mooring.wind_mean_s)
            for part in (np.sin, np.cos)
        )
        usable = np.isnan(from_deg) & (np.hypot(east, north) >= LEAST_STEADINESS)
        from_deg = np.where(
            usable & ~signals.frozen(vane, -np.inf), np.degrees(np.arctan2(east, north)) % 360, from_deg
        )
    return WeatherSeries(figures, from_deg)


def _figures(signals: Signals, sensor: Sensor) -> Iterator[tuple[Criterion, Floats]]:
    if all(sensor.measures != each.measure for each in CRITERIA.values()):
        return
    time_s, value = signals.values(sensor)
    match sensor.measures:
        case "wind_speed":
            speed_m_s = np.where(signals.frozen(sensor, CALM_M_S), np.nan, mean(Series(time_s, value)))
            yield "wind_m_s", running_mean(speed_m_s, signals.berth.mooring.wind_mean_s)
            yield "gust_m_s", running_mean(speed_m_s, GUST_S)
        case "current_speed":
            yield "current_m_s", running_mean(mean(Series(time_s, np.abs(value))), SEA_MEAN_S)
        case "swell" if (value < TROUGH_M).any():
            level_m, square_m2 = (running_mean(mean(Series(time_s, value**n)), SURFACE_S) for n in (1, 2))
            yield "swell_m", HEIGHT_OVER_SD * np.sqrt(np.maximum(square_m2 - level_m**2, 0))
        case "swell":
            yield "swell_m", running_mean(mean(Series(time_s, value)), SEA_MEAN_S)
