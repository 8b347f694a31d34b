"""Between the number that a device sends and a reading in Berthwatch's units."""

import math

from berthwatch.model.site import UNITS, Sensor
from berthwatch.model.tables.units import size_in
from berthwatch.sensors.device import NO_ECHO, FrameError

LARGEST = 1e9  # no instrument on a jetty reads this much


def unit_size(sensor: Sensor) -> float:
    if not sensor.unit:
        return 1.0
    return size_in(UNITS[sensor.measures].lower().replace("/", "_").lstrip("°"), sensor.unit)


def to_reading(sent: float, sensor: Sensor) -> float:
    lowest, highest = sensor.valid or (-math.inf, math.inf)
    if not lowest <= sent <= highest or sent in sensor.no_echo:
        return NO_ECHO
    value = (sent * sensor.scale + sensor.offset) * unit_size(sensor)
    if not abs(value) < LARGEST:
        raise FrameError("bad_number")
    # A vane is turned to north by its offset.
    return round(value % 360 if sensor.measures == "wind_direction" else value, 6)


def to_sent(reading: float, sensor: Sensor) -> float:
    if reading != reading:
        return next((value for value in sensor.no_echo if isinstance(value, float)), NO_ECHO)
    return (reading / unit_size(sensor) - sensor.offset) / sensor.scale
