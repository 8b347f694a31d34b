"""Between the number that a device sends, in whatever unit, and a reading in Berthwatch's units."""

import math
import re
from functools import lru_cache

from berthwatch.model.quantities import UNITS, Measure
from berthwatch.model.site import Sensor
from berthwatch.model.units import Conversion, conversion, find_conversion, own_for
from berthwatch.sensors.device import NO_ECHO, NUMBER, FrameError, number

# What loggers send for "no value". Scaled from millimetres, they could pass for a reading.
MISSING_CODES = frozenset({-6999, -7999, -9999, -9999.9, -32767, -32768, -99999, 99999, 999999})
# These are true readings in millimetres, but codes in a stored unit, however wide the sensor's range.
UNSCALED_CODES = frozenset({6999, 7999, 9999, 9999.9, 9999.99, 9999.999})
# The units that a single letter after a number may stand for, by the unit that is stored.
_LETTERS: dict[str, dict[str, tuple[str, ...]]] = {
    "m": {"M": ("m",), "m": ("m",), "f": ("ft",), "F": ("ft", "fathom"), "Y": ("yd",)},
    "m/s": {"M": ("m/s",), "N": ("kn",), "K": ("km/h",), "P": ("mph",), "S": ("mph",), "F": ("ft/min",)},
    "kPa": {"B": ("bar",), "P": ("Pa",), "H": ("mbar",)},
    "°C": {"C": ("°C",), "F": ("°F",), "K": ("K",)},
}
UNIT_WORD = r"(?:deg |° )?[A-Za-z°][A-Za-z0-9°/²]*|['\"](?!\w)"
_WITH_UNIT = re.compile(rf"({NUMBER.pattern}) *(?![eE])[(\[]?({UNIT_WORD})[)\]]?")
_QUOTED = re.compile(r"""(["'])(.*)\1""")
_UNCHANGED = Conversion()
LARGEST_TRIM = 0.05  # a scale nearer to 1 than this corrects a gauge, and converts no unit


@lru_cache(maxsize=256)
def _known_unit(name: str, measure: Measure) -> Conversion | None:
    return find_conversion(own_for(UNITS[measure]), name)


def unit_of(sensor: Sensor) -> Conversion:
    """Raises an InputError if its `unit` is none of what it measures."""
    if not sensor.unit:
        return _UNCHANGED
    return _known_unit(sensor.unit, sensor.measures) or conversion(
        own_for(UNITS[sensor.measures]), sensor.unit
    )


def _is_scaled(sensor: Sensor) -> bool:
    """Then the site file says how the number becomes a reading, and its own unit is accounted for."""
    return abs(abs(sensor.scale) - 1) > LARGEST_TRIM


def in_sensor_unit(sent: float, unit_name: str, sensor: Sensor) -> float | None:
    """A number whose frame gives its unit, as if sent in the sensor's. None if that is no such unit."""
    if (given := _known_unit(unit_name, sensor.measures)) is None:
        return None
    own = unit_of(sensor)
    if sensor.measures == "pressure" and sensor.offset:  # which takes the atmosphere from an absolute gauge
        given = given._replace(offset=own.offset)
    if given == own or _is_scaled(sensor) or sent in MISSING_CODES or _is_no_echo(sent, sensor):
        return sent
    return (given(sent) - own.offset) / own.scale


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
    text = (quoted[2] if (quoted := _QUOTED.fullmatch(text)) else text).strip(" ")
    if not text or text in sensor.no_echo or text.lower() == "nan":
        return NO_ECHO
    if match := _WITH_UNIT.fullmatch(text):
        return in_stated_unit(float(match[1]), match[2], sensor)
    return number(text)


def _is_no_echo(sent: float, sensor: Sensor) -> bool:
    lowest, highest = sensor.valid or (-math.inf, math.inf)
    return not lowest <= sent <= highest or sent in sensor.no_echo


class Calibration:
    """Turns the numbers that one sensor sends into readings. `codes` are those that mean "no value"."""

    def __init__(self, sensor: Sensor, codes: frozenset[float] = MISSING_CODES) -> None:
        self._sensor, self._codes = sensor, codes
        self._names_no_echo = bool(sensor.valid or sensor.no_echo)
        self._scale, self._offset = sensor.scale, sensor.offset
        self._convert, self._quantity = unit_of(sensor), sensor.quantity

    def reading(self, sent: float) -> float:
        """(sent × scale + offset), converted to the stored unit.

        No echo is NaN. Raises `FrameError` for a missing-value code or an implausible value.
        """
        if sent != sent or (self._names_no_echo and _is_no_echo(sent, self._sensor)):
            return NO_ECHO
        if not math.isfinite(sent):
            raise FrameError("bad_number")
        quantity, value = self._quantity, round(self._convert(sent * self._scale + self._offset), 6)
        if sent in self._codes or value in UNSCALED_CODES:
            advice = "if it means that there is no echo, list it under no_echo"
            raise FrameError("implausible", f"{sent:.10g} is a missing-value code; {advice}")
        # A vane is turned to north by its offset, which may take a true direction beyond the range.
        if quantity.plausible(value) or (
            quantity.is_bearing and quantity.plausible(self._convert(sent * self._scale))
        ):
            return round(value % 360, 6) if quantity.is_bearing else value
        advice = "check unit and scale, list a code under no_echo, or widen plausible"
        raise FrameError("implausible", f"{quantity.objection(value)}: {advice}")


def to_sent(reading: float, sensor: Sensor) -> float:
    """The inverse of `Calibration.reading`."""
    if reading != reading:
        return next((value for value in sensor.no_echo if isinstance(value, float)), NO_ECHO)
    own = unit_of(sensor)
    return ((reading - own.offset) / own.scale - sensor.offset) / sensor.scale
