"""Any device that sends a number on a line: alone, in a `column`, or where a `pattern` finds it.

With `scale` and `offset` this covers converters for 4-20 mA and for frequency gauges.
"""

import re
from typing import get_args

from berthwatch.model.site import Measure, Sensor
from berthwatch.sensors.device import NO_ECHO, FrameError, TextFormat, number

_TEXT = r"\t -~°µ²"
# Noise before a frame, or the STX and ETX around it. With a digit in it, it may be the damaged number.
_WRAPPED = re.compile(rf"(?:\D*?[^{_TEXT}])??([{_TEXT}]+)[\x00-\x1f]*")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")


def _find(line: str, sensor: Sensor) -> tuple[int, int] | None:
    """Where the number stands."""
    if sensor.pattern:
        match = re.search(sensor.pattern, line)
        return match.span(1) if match else None
    if not sensor.column:
        return 0, len(line)
    separator = re.escape(sensor.separator or ",")
    cell = r"\S+" if sensor.separator == " " else f"(?:^|(?<={separator}))[^{separator}]*"
    spans = [match.span() for match in re.finditer(cell, line)]
    if len(spans) < sensor.column:
        raise FrameError("malformed")
    return spans[sensor.column - 1]


def decode(frame: str, sensor: Sensor) -> float | None:
    if not (clean := _WRAPPED.fullmatch(frame.replace("Â", ""))):  # the unit signs, in UTF-8 as in Latin-1
        raise FrameError("noise")
    line = clean[1].strip(" ")
    if line in sensor.no_echo:
        return NO_ECHO
    if not line or not (span := _find(line, sensor)):
        return None
    text = line[span[0] : span[1]].strip()
    if not text or text in sensor.no_echo or text.lower() == "nan":
        return NO_ECHO
    return number(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) and sensor.separator else text)


def encode(value: float, sensor: Sensor) -> str:
    words = (word for word in sensor.no_echo if isinstance(word, str))
    text = f"{value:.4f}" if value == value else next(words, "nan")
    line = sensor.example or (sensor.separator or ",").join("0" * (sensor.column or 1))
    if (sensor.pattern and not sensor.example) or not (span := _find(line, sensor)):
        raise FrameError("a pattern can be simulated only with an example line")
    return line[: span[0]] + text + line[span[1] :]


FORMATS = [
    TextFormat(
        name="line",
        summary="A number on a line, described in the site file",
        measures=get_args(Measure),
        keys=("pattern", "column", "separator", "example", "unit"),
        decode=decode,
        encode=encode,
        sentences=False,
    )
]
