"""Any device that sends a number on a line: alone, in a `column`, or where a `pattern` finds it.

With `scale` and `offset` this covers converters for 4-20 mA and for frequency gauges.
"""

import re
from typing import NamedTuple, get_args

from berthwatch.model.site import Measure, Sensor
from berthwatch.sensors.calibration import UNIT_WORD, in_sensor_unit, text_value, unit_by_letter
from berthwatch.sensors.device import NO_ECHO, TIME_PREFIX, Found, FrameError, TextFormat
from berthwatch.sensors.envelope import ENDING, Closing, Content, unwrap, wrap
from berthwatch.sensors.nmea import ALLOW_NO_CHECKSUM
from berthwatch.sensors.sources import MOST_SOURCES, Source

_BARE_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?")
_UNNAMED = Source()
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
# A sentence's name, or the letter that tells devices on one line apart. A maker's own sentence, which
# starts with P, may name its kind in the first field: $PLTIT,HV is a distance and $PLTIT,HT a height.
_NAME = re.compile(r"[$!](P\w+,[A-Z]{2,}(?=,)|\w+)|([A-Z])[,; ]")
_WORD_AFTER = re.compile(rf"""(?:[ \t]*[,;|][ \t]*"?|[ \t]*[(\[]?)({UNIT_WORD})(?![\w=:/])""")
_BRACKETS_BEFORE = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]] *[=:]? *$")


class _Place(NamedTuple):
    """Of the number in a line."""

    start: int
    end: int
    described_end: int  # of what the site file describes
    cells: int = 0


def _find(line: str, sensor: Sensor) -> _Place | None:
    if sensor.pattern:
        match = re.search(sensor.pattern, line)
        return _Place(*match.span(1), match.end()) if match and match[1] is not None else None
    time = TIME_PREFIX.match(line)
    if not sensor.column:
        return _Place(time.end() if time else 0, len(line), len(line))
    separator = sensor.separator or ","
    cell = r"\S+" if separator == " " else "(?:^|(?<={0}))[^{0}]*".format(re.escape(separator))
    spans = [match.span() for match in re.finditer(cell, line)]
    if len(spans) < sensor.column:
        raise FrameError("malformed")
    start, end = spans[sensor.column - 1]
    return _Place(time.end() if time and start < time.end() < end else start, end, end, len(spans))


def _name(content: Content) -> str:
    match = None if content.start is None else _NAME.match(content.line, content.start)
    return match[1] or match[2] if match else ""


class LineReader:
    """Reads one stream. Its earlier lines show how a whole one ends, and so which are cut short."""

    def __init__(self) -> None:
        self._closings: dict[str, Closing] = {}  # the strongest seen, by name; under "" the strongest of all
        self._cells, self._digits = 0, (0, 0)  # of the last line that had a number
        self._takes_bare_numbers: bool | None = None  # known from the first line on

    def __call__(self, frame: str, sensor: Sensor) -> Found:
        if self._takes_bare_numbers is None:
            self._takes_bare_numbers = not (sensor.pattern or sensor.column) and sensor.address is None
        if self._takes_bare_numbers and not self._closings.get("") and _BARE_NUMBER.fullmatch(frame):
            return NO_ECHO if frame in sensor.no_echo else {_UNNAMED: float(frame)}  # as most lines are
        return self._search(frame, sensor)

    def _search(self, frame: str, sensor: Sensor) -> Found:
        content = unwrap(frame, check=sensor.checksum != "ignored")
        line, name = content.line, _name(content)
        if sensor.address is not None and str(sensor.address) not in (name, name.partition(",")[0]):
            return None
        if sensor.checksum is None and content.closing < self._closings.get(name, Closing.NONE):
            raise FrameError("cut_short", f"other lines have a checksum or ETX; {ALLOW_NO_CHECKSUM}")
        if line in sensor.no_echo:
            return NO_ECHO
        if not line or not (place := _find(line, sensor)):
            return None
        value = self._value(content, place, sensor)
        if len(self._closings) < MOST_SOURCES:
            for key in ("", name):
                self._closings[key] = max(content.closing, self._closings.get(key, Closing.NONE))
        # A pattern chooses among kinds by itself, and a word in the number's own column is no kind.
        return {Source(name if (sensor.column or 0) > 2 else name.partition(",")[0]): value}

    def _value(self, content: Content, place: _Place, sensor: Sensor) -> float:
        text = content.line[place.start : place.end].strip()
        if text in sensor.no_echo or text.lower() == "nan":
            return NO_ECHO
        if _DECIMAL_COMMA.fullmatch(text) and sensor.separator:
            text = text.replace(",", ".")
        digits = len(text.partition(".")[2]), len(text)
        # The number ends a line that has lost its last cells, and has fewer digits than before.
        is_last = content.closing == Closing.NONE and place.end == len(content.line)
        if is_last and place.cells < self._cells and digits < self._digits:
            raise FrameError("cut_short")
        value = text_value(text, sensor)
        if value == value:
            self._cells, self._digits = place.cells, digits
            if text[-1] in "0123456789.":
                value = _in_adjacent_unit(value, content, place, sensor)
        return value


def _in_adjacent_unit(value: float, content: Content, place: _Place, sensor: Sensor) -> float:
    """Its unit may stand after the number, or in brackets before it. Any other word there is no unit."""
    label = _BRACKETS_BEFORE.search(content.line, 0, place.start)
    if label and (converted := in_sensor_unit(value, label[1], sensor)) is not None:
        return converted
    if not (word := _WORD_AFTER.match(content.line, place.end)):
        return value
    if word[1] in "'\"" and (word.start(1) > place.end or content.line[: place.start].count(word[1]) % 2):
        return value  # a quotation mark, not feet or inches
    unit: str | None = word[1]
    if len(word[1]) == 1 and word[1].isalpha():
        if word.end() <= place.described_end:
            return value
        unit = unit_by_letter(word[1], sensor, certain=content.start is not None)
    converted = None if unit is None else in_sensor_unit(value, unit, sensor)
    return value if converted is None else converted


def encode(value: float, sensor: Sensor) -> str:
    words = (word for word in sensor.no_echo if isinstance(word, str))
    text = f"{value:.4f}" if value == value else next(words, "nan")
    example = sensor.example or (sensor.separator or ",").join("0" * (sensor.column or 1))
    content = unwrap(example, check=False)
    line = content.line
    if (sensor.pattern and not sensor.example) or not (place := _find(line, sensor)):
        raise FrameError("malformed", "a pattern can be simulated only with an example line")
    return wrap(line[: place.start] + text + line[place.end :], example)


FORMATS = [
    TextFormat(
        name="line",
        summary="A number on a line, described in the site file",
        measures=get_args(Measure),
        keys=("pattern", "column", "separator", "example", "unit", "address", "source", "checksum"),
        decode=lambda frame, sensor: LineReader()(frame, sensor),
        stream_decode=LineReader,
        encode=encode,
        sentences=False,
        ending=ENDING,
    )
]
