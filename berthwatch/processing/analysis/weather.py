"""The weather at a berthing."""

import numpy as np

from berthwatch.model.readings import Readings
from berthwatch.model.results import Weather
from berthwatch.model.site import Berth

_AVERAGING_S = 600.0  # the ten minutes over which wind is reported (WMO-No. 8)


def weather_at(berth: Berth, readings: Readings, touch_s: float) -> Weather:
    """Means over the ten minutes before the touch, from the first sensor of each kind that has any."""
    means: dict[str, float] = {}
    for sensor in berth.sensors:
        if (key := sensor.quantity.weather_key) is None or sensor.id not in readings:
            continue
        values = readings[sensor.id].between(touch_s - _AVERAGING_S, touch_s).value
        values = values[np.isfinite(values)]
        if not len(values):
            continue
        mean = round(float(values.mean()), 2)
        if sensor.quantity.is_bearing:  # the circular mean: the direction of the sum of unit vectors
            mean = round(float(np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)), 1) % 360
        means.setdefault(key, mean)
    return Weather(**means)
