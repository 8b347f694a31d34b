"""A table's rows, with cells read as text, numbers or times."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, tzinfo
from functools import cached_property
from itertools import islice
from math import isfinite, isnan, nan
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from berthwatch.files.tables import cells, missing, words
from berthwatch.files.tables.dialect import AmbiguousError, DecimalMark, Dialect
from berthwatch.files.tables.header import find_header
from berthwatch.files.tables.labels import column_key, stated_unit
from berthwatch.files.tables.matching import Wanted
from berthwatch.files.tables.measures import ColumnUnit, column_unit
from berthwatch.files.tables.rows import TextRow, TextTable
from berthwatch.files.tables.sources import Cell, TextSource, candidates
from berthwatch.files.tables.summary import ColumnUse, Warn, log_warning
from berthwatch.files.tables.text import MB
from berthwatch.files.tables.timing import TimeReader
from berthwatch.model import units
from berthwatch.model.errors import InputError
from berthwatch.model.record import explain, leaves

MAX_TABLE_BYTES = 500 * MB
R = TypeVar("R", bound=BaseModel)


_NUMBER_AND_UNIT = re.compile(r"([^a-zA-Z]*?\d(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*)")
_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.(\d\d?|\d{4,20}))?", re.ASCII)  # the same under either decimal mark


class Table(TextTable["Row"]):
    """A table whose cells can be read as numbers in their units, and as times."""

    def _new_row(self, number: int, row: list[Cell]) -> "Row":
        return Row(self, number, row)

    @cached_property
    def clock(self) -> TimeReader:
        """Reads each row's own time."""
        return TimeReader(self)

    @cached_property
    def given_codes(self) -> set[str | float]:
        """The user's codes for a missing value, as words and as numbers."""
        codes: set[str | float] = {code.lower() for code in self.dialect.missing or ()}
        for code in self.dialect.missing or ():
            with suppress(ValueError):
                codes.add(cells.to_number(code, "point"))
        return codes

    def unit(self, key: str, own: str, given: str | None = None, meaning: str | None = None) -> ColumnUnit:
        """The column's unit, which is entered in the summary."""
        if (key, own, given, meaning) not in self._cache:
            index = self.columns[key]
            found = column_unit(self, index, own, given or self.given_units.get(key))
            unit = "as each row says" if found.beside is not None else found.unit or units.SYMBOLS[own]
            use = ColumnUse(self.name(key), meaning or key, unit, units.SYMBOLS[own], source=found.source)
            self.summary.columns[index, use.meaning] = use
            if found.beside is not None:
                self.summary.columns[found.beside, "unit"] = ColumnUse(
                    self.header.names[found.beside], "unit"
                )
            self._cache[key, own, given, meaning] = found
        return self._cache[key, own, given, meaning]  # type: ignore[no-any-return]

    def decimal_mark(self, column: str) -> DecimalMark | None:
        """As the user says, or else as this column or the rest of the table proves."""
        return (
            self.dialect.decimal
            or self.cached(("mark", column), lambda: self._inferred_mark(column))
            or self.cached("mark", lambda: self._inferred_mark(None))
        )

    def _inferred_mark(self, column: str | None) -> DecimalMark | None:
        found: Counter[DecimalMark] = Counter()
        for row in islice(self.scan(), 5000):
            texts = (
                cells.to_text(t)
                for t in (row.cells if column is None else [row.cell(column)])
                if isinstance(t, str)
            )
            numbers = (
                split[1] if (split := _NUMBER_AND_UNIT.fullmatch(text)) and column else text for text in texts
            )
            found.update(filter(None, map(cells.decimal_mark_of, numbers)))
            if found.total() >= 1000:
                break
        return next(iter(found)) if len(found) == 1 else None


class Row(TextRow):
    """A row of a `Table`. An absent column or an empty cell gives None."""

    __slots__ = ()
    table: Table

    def number(self, column: str, own: str | None = None) -> float | None:
        """In `own`, by default the unit that the column's name carries, if the table states another."""
        key = column_key(column)
        figure = self.figure(key, own or units.own_unit(column)) if key in self.table.columns else None
        return None if figure is None or isnan(figure[1]) else figure[1]

    def required_number(self, column: str) -> float:
        if (number := self.number(column)) is None:
            raise self.error(f"{column} is empty")
        return number

    def figure(
        self, key: str, own: str | None, given: str | None = None, meaning: str | None = None
    ) -> tuple[float, float] | None:
        """The number as written and in `own`. A blank is NaN. A missing-value code is counted, and None."""
        column = self.table.unit(key, own, given, meaning) if own else None
        number, unit = self.written(key, own)
        if number is None or number in self.table.given_codes:
            self.table.summary.leave_out(missing.CODES_LEFT_OUT, self.place)
            return None
        if own is None or column is None or isnan(number):
            if unit:
                raise self.error(f"{self.table.name(key)} {self.label(key)[:60]!r} is not a number")
            return number, number
        try:
            value = self._conversion(column, own, unit)(number)
        except InputError as error:
            raise self.error(f"{self.table.name(key)}: {error}") from None
        if not isfinite(value):
            raise self.error(f"{self.table.name(key)} {self.label(key)[:60]!r} is too large")
        return number, value

    def written(self, key: str, own: str | None) -> tuple[float | None, str | None]:
        """The cell's number and any unit in it. NaN is a blank, and None a word for a missing value."""
        cell = self.cell(key)
        if isinstance(cell, float):
            return cell, None
        text = cells.to_label(cell)
        if _PLAIN_NUMBER.fullmatch(text):
            return float(text), None
        word = text.lower()
        if word in cells.BLANKS:
            return nan, None
        if (
            word in missing.WORDS
            or word in self.table.given_codes
            or (own == "deg" and word in words.NO_DIRECTION)
        ):
            return None, None
        if spoken := _value_in_words(text, key, own):
            return spoken
        number, unit = text, None
        if (split := _NUMBER_AND_UNIT.fullmatch(text)) and units.is_unit(split[2]):
            number, unit = split.groups()
        try:
            return self._parse_number(key, number), unit
        except ValueError as error:
            self.text(key)
            hint = f"; if it marks a missing value, add --read-as missing={text}"
            hint = hint if re.fullmatch(r"#\S{1,9}|-?[A-Za-z]{1,9}", text) else ""
            raise self.error(f"{self.table.name(key)} {text[:60]!r} {error}{hint}") from None

    def time(self, column: str) -> datetime | None:
        """In UTC."""
        key = column_key(column)
        if key not in self.table.columns:
            return None
        return self.table.cached(("time", key), lambda: TimeReader(self.table, key)).read(self)

    def moment(self) -> datetime | None:
        """In UTC, from a `time` column, a `date` column, or columns of their parts."""
        return self.table.clock.read(self)

    def record(self, kind: type[R], defaults: Mapping[str, Any] | None = None, **given: Any) -> R:
        """A record whose fields are the columns of the same names, apart from those given.

        `defaults` fill the gaps. A missing-value code that its field does not allow is a gap.
        """
        values = {
            name: value
            for name, field in kind.model_fields.items()
            if name not in given and name in self.table.columns
            if (value := self._as(field.annotation, name)) is not None
        }
        codes = [name for name, value in values.items() if isinstance(value, float) and self._has_code(name)]
        while True:
            try:
                record = kind.model_validate({**(defaults or {}), **values, **given})
                break
            except ValidationError as error:
                key, cause = explain(error)
                if key not in codes or kind.model_fields[key].is_required():
                    raise self.error(f"{key} {cause}".strip()) from None
                self.table.summary.leave_out(missing.CODES_LEFT_OUT, self.place)
                codes.remove(key)
                del values[key]
        for key in codes:
            self._refuse_doubtful_code(key)
        return record

    def _has_code(self, key: str) -> bool:
        return self.written(key, units.own_unit(key))[0] in missing.CODES

    def _refuse_doubtful_code(self, key: str) -> None:
        """For one that its field allows. Ships are built to 9,999 t and 99,999 t, to keep under a rule."""
        own = units.own_unit(key)
        written = self.written(key, own)[0] or 0.0
        doubtful = abs(written) > missing.SMALLEST_CLEAR_CODE or written <= -missing.SMALLEST_CLEAR_CODE
        if doubtful and own != "t" and self.table.dialect.missing is None:
            cause = f"{self.table.name(key)} {written:.10g} may be a value, or a code for a missing one"
            raise self.error(f"{cause}; {missing.SAY_WHICH.format(written)}")

    def _as(self, annotation: Any, column: str) -> Any:
        kinds = leaves(annotation)
        if datetime in kinds:
            return self.time(column)
        if str not in kinds and (float in kinds or int in kinds):
            return self.number(column)
        text = self.text(column)
        if text and str not in kinds:
            if text.lower() in cells.BLANKS | missing.WORDS:
                return None
            return words.keyword(text, [kind for kind in kinds if isinstance(kind, str)])
        # A column of whole numbers with a gap in it comes out of many programs as 3.0, 4.0, ...
        return text and re.sub(r"^(\d+)\.0$", r"\1", text)

    def _conversion(self, column: ColumnUnit, own: str, in_cell: str | None) -> units.Conversion:
        if in_cell:
            return units.conversion(own, in_cell)
        if column.beside is None:
            return column.conversion
        beside = cells.to_label(self.cells[column.beside]) if column.beside < len(self.cells) else ""
        try:
            unit = self.table.cached(("unit", beside, own), lambda: stated_unit("", [beside], own))
        except InputError:
            if column.source != "given":
                raise
            unit = None
        if unit is None and column.unit is None and not beside:
            raise InputError(f"has no unit in column {self.table.header.names[column.beside]!r}")
        return units.conversion(own, unit) if unit else column.conversion

    def _parse_number(self, key: str, text: str) -> float:
        try:
            return cells.to_number(text, self.table.dialect.decimal)
        except AmbiguousError:
            source = self.table.header.source
            # Among commas or spaces, a point is the decimal mark unless something proves otherwise.
            usual = isinstance(source, TextSource) and source.separator in ", " and "," not in text
            return cells.to_number(text, self.table.decimal_mark(key) or ("point" if usual else None))


def _value_in_words(text: str, key: str, own: str | None) -> tuple[float, str] | None:
    """A value in everyday words, and its unit."""
    if own == "deg" and key != "angle_deg" and (bearing := words.bearing_deg(text)) is not None:
        return bearing, "deg"
    if own == "m" and (inches := words.inches(text)) is not None:
        return inches, "in"
    return (0.0, "m/s") if own == "m_s" and text.lower() == "calm" else None


@contextmanager
def open_table(
    path: str | Path,
    required: Collection[str] = (),
    known: Collection[str] = (),
    dialect: Dialect | None = None,
    *,
    rename: Mapping[str, str] | None = None,
    aliases: Mapping[str, str] | None = None,
    measured: Mapping[str, str] | None = None,
    zone: tzinfo | None = None,
    max_bytes: int = MAX_TABLE_BYTES,
) -> Iterator[Table]:
    """`known` are the optional columns: a near miss of one is an error, and other columns are ignored.

    `zone` is that of times of which nothing says otherwise. See `Wanted` for `aliases` and `measured`.
    """
    path, dialect = Path(path), dialect or Dialect()
    wanted = Wanted(required, known, rename or {}, aliases or {}, measured or {})
    header = find_header(path, candidates(path, dialect, max_bytes), wanted, dialect.columns)
    yield Table(header, wanted, dialect, zone)


def read_records(
    path: str | Path, kind: type[R], dialect: Dialect | None = None, warn: Warn = log_warning
) -> list[R]:
    """A record for each row; a field without a default is a required column."""
    required = [name for name, field in kind.model_fields.items() if field.is_required()]
    with open_table(path, required, kind.model_fields, dialect) as table:
        records = [row.record(kind) for row in table]
        refuse_unread_quantities(table)
    if not records:
        raise InputError("no rows under the header", path)
    for warning in table.summary.warnings():
        warn(warning)
    return records


def refuse_unread_quantities(table: Table) -> None:
    """For a table that is read with no word of its unread columns: a bare "Energy" is not passed over."""
    for key in sorted(table.wanted.checked - table.columns.keys()):
        for index in table.wanted.fitting(key, table.header.names):
            if table.header.keys[index] not in table.wanted.expected:
                name, own = table.header.names[index], units.own_unit(key)
                unit = f", as in '{name} ({units.SYMBOLS[own]})'" if own else ""
                raise table.header.error(f"column {name!r} may be {key}; name it so, or give its unit{unit}")
