"""Between the number that a device sends, in whatever unit, and a reading in Berthwatch's units."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from berthwatch.model.errors import InputError
from berthwatch.model.quantities import UNITS, Measure
from berthwatch.model.site import Sensor
from berthwatch.model.tables.units import size_in
from berthwatch.sensors.device import NO_ECHO, NUMBER, FrameError, number

# What loggers send for "no value". Scaled from millimetres, they could pass for a reading.
MISSING_CODES = frozenset({-6999, -7999, -9999, -9999.9, -32767, -32768, -99999, 99999, 999999})
NINES = frozenset({6999, 7999, 9999, 9999.9, 9999.99, 9999.999})  # unscaled, within a widened range
# The units that a single letter after a number may stand for, by the unit that is stored.
_LETTERS: dict[str, dict[str, tuple[str, ...]]] = {
    "m": {"M": ("m",), "m": ("m",), "f": ("ft",), "F": ("ft", "fathom"), "Y": ("yd",)},
    "m/s": {"M": ("m/s",), "N": ("kn",), "K": ("km/h",), "P": ("mph",), "S": ("mph",), "F": ("ft/min",)},
    "kPa": {"B": ("bar",), "P": ("Pa",), "H": ("mbar",)},
    "°C": {"C": ("°C",), "F": ("°F",), "K": ("K",)},
}
_WITH_UNIT = re.compile(rf"({NUMBER.pattern}) *([A-DF-Za-df-z°µ][A-Za-z°/²2 ]*)")


class Unit(NamedTuple):
    """A value in this unit is `value × size + origin` in the stored one."""

    size: float = 1.0
    origin: float = 0.0


_TEMPERATURES = {"c": Unit(), "f": Unit(5 / 9, -32 * 5 / 9), "k": Unit(1.0, -273.15)}


@lru_cache(maxsize=256)
def unit_named(name: str, measure: Measure) -> Unit:
    """Raises an InputError for what is no unit of this quantity."""
    if measure == "temperature" and (unit := _TEMPERATURES.get(name.lower().removeprefix("deg").strip("° "))):
        return unit
    return Unit(size_in(UNITS[measure].lower().replace("/", "_").lstrip("°"), name))


@lru_cache(maxsize=256)
def _known_unit(name: str, measure: Measure) -> Unit | None:
    try:
        return unit_named(name, measure)
    except InputError:
        return None


def unit_of(sensor: Sensor) -> Unit:
    return unit_named(sensor.unit, sensor.measures) if sensor.unit else Unit()


def _is_scaled(sensor: Sensor) -> bool:
    """Then the site file says how the number becomes a reading, and its own unit is accounted for."""
    return abs(sensor.scale) != 1


def in_sensor_unit(sent: float, unit_name: str, sensor: Sensor) -> float | None:
    """A number whose frame gives its unit, as if sent in the sensor's. None if that is no such unit."""
    if (given := _known_unit(unit_name, sensor.measures)) is None:
        return None
    own = unit_of(sensor)
    if given == own or _is_scaled(sensor) or sent in MISSING_CODES or _is_no_echo(sent, sensor):
        return sent
    return (sent * given.size + given.origin - own.origin) / own.size


def in_stated_unit(sent: float, unit_name: str, sensor: Sensor) -> float:
    """The same, where the text is surely a unit. One that is not known needs the site file's word for it."""
    if len(unit_name) == 1:
        unit_name = unit_by_letter(unit_name, sensor, certain=True) or unit_name
    if (converted := in_sensor_unit(sent, unit_name, sensor)) is not None:
        return converted
    if _is_scaled(sensor):
        return sent
    advice = (
        f"{unit_name[:20]!a} is no known unit of {sensor.measures}; check measures, or convert with scale"
    )
    raise FrameError("unknown_unit", advice)


def unit_by_letter(letter: str, sensor: Sensor, *, certain: bool) -> str | None:
    """The unit that a letter stands for. Unless `certain`, it may be a flag, and is refused, not obeyed."""
    names = _LETTERS.get(UNITS[sensor.measures], {}).get(letter, ())
    if not names or _is_scaled(sensor):
        return None
    if own := [name for name in names if _known_unit(name, sensor.measures) == unit_of(sensor)]:
        return own[0]
    if certain and len(names) == 1 and _known_unit(names[0], sensor.measures):
        return names[0]
    raise FrameError(
        "unknown_unit",
        f"the {letter!r} after the number may mean {' or '.join(names)}: set unit to say so, "
        "or if it is no unit, use a pattern that includes it",
    )


def text_value(text: str, sensor: Sensor) -> float:
    """A number that may bear its unit, such as "4.25" or "425 cm"."""
    text = text.strip(" \"'")
    if not text or text in sensor.no_echo or text.lower() == "nan":
        return NO_ECHO
    if match := _WITH_UNIT.fullmatch(text):
        return in_stated_unit(float(match[1]), match[2], sensor)
    return number(text)


def _is_no_echo(sent: float, sensor: Sensor) -> bool:
    lowest, highest = sensor.valid or (-math.inf, math.inf)
    return not lowest <= sent <= highest or sent in sensor.no_echo


def missing_value(sent: float) -> FrameError:
    advice = f"{sent:.10g} is a missing-value code; if it means that there is no echo, list it under no_echo"
    return FrameError("implausible", advice)


def to_reading(sent: float, sensor: Sensor, codes: frozenset[float] = MISSING_CODES) -> float:
    if _is_no_echo(sent, sensor):
        return NO_ECHO
    if not math.isfinite(sent):
        raise FrameError("bad_number")
    if sent in codes:
        raise missing_value(sent)
    size, origin = unit_of(sensor)
    value, quantity = round((sent * sensor.scale + sensor.offset) * size + origin, 6), sensor.quantity
    # A vane is turned to north by its offset, which may take a true direction beyond the range.
    is_direction = sensor.measures == "wind_direction"
    if value in NINES:
        raise missing_value(sent)
    if not (quantity.plausible(value) or (is_direction and quantity.plausible(sent * sensor.scale * size))):
        advice = "check unit and scale, list a code under no_echo, or widen plausible"
        raise FrameError("implausible", f"{quantity.objection(value)}: {advice}")
    return round(value % 360, 6) if is_direction else value


def to_sent(reading: float, sensor: Sensor) -> float:
    if reading != reading:
        return next((value for value in sensor.no_echo if isinstance(value, float)), NO_ECHO)
    size, origin = unit_of(sensor)
    return ((reading - origin) / size - sensor.offset) / sensor.scale
