"""A table's rows, with cells read as text, numbers or times."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from berthwatch.model.errors import InputError
from berthwatch.model.record import explain, leaves
from berthwatch.model.tables import cells, times, units
from berthwatch.model.tables.dialect import AmbiguousError, DecimalMark, Dialect
from berthwatch.model.tables.header import Header, column_key, find_header
from berthwatch.model.tables.sources import Cell, TextSource, candidates
from berthwatch.model.tables.text import MB

MAX_TABLE_BYTES = 500 * MB
R = TypeVar("R", bound=BaseModel)
T = TypeVar("T")

_SUMMARIES = {"total", "totals", "grand total", "sum", "average", "mean"}
_RULES = "-–—=_"
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].*)")
_key = lru_cache(maxsize=4096)(column_key)


class Table:
    """Iterating gives the rows of data: no titles, units, blank rows, repeated headers or totals."""

    def __init__(self, header: Header, dialect: Dialect, stated_units: Mapping[str, str]) -> None:
        self.header = header
        self.path = header.source.path
        self.dialect = dialect
        self.columns = {key: index for index, key in reversed([*enumerate(header.keys)]) if key}
        self.units = dict(header.units)
        """By column: from the caller, or else from a row of units under the header, or else its name."""
        self.last_header_line = header.number
        self._proofs: dict[tuple[object, str | None], Any] = {}
        self._latest: dict[str, datetime] = {}
        self._read_units()
        self.units |= {column_key(column): unit for column, unit in stated_units.items()}

    def __iter__(self) -> Iterator["Row"]:
        width, names = len(self.header.keys), self.header.names
        for number, row in self.header.source.after(self.last_header_line):
            first = next(filter(None, map(cells.to_text, row)), None)
            if first is None or first.lower().rstrip(":") in _SUMMARIES or first.startswith("```"):
                continue
            if not first.strip(_RULES) and not any(cells.to_text(cell).strip(_RULES) for cell in row):
                continue
            if first in names and [*map(cells.to_text, row)] == names:
                continue
            if len(row) > width and any(map(cells.to_text, row[width:])):
                cause = f"{len(row)} cells under {width} column names; is a separator unquoted?"
                raise InputError(cause, self.path, self.header.source.place(number))
            yield Row(self, number, row)

    def decimal_mark(self, column: str) -> DecimalMark | None:
        """As the user says, or else as this column, the rest of the table or its separator proves."""
        return (
            self.dialect.decimal
            or self._proved(cells.decimal_mark_of, column)
            or self._proved(cells.decimal_mark_of)
        )

    def _proved(self, proof: Callable[[str], T | None], column: str | None = None) -> T | None:
        if (proof, column) not in self._proofs:
            found: Counter[T | None] = Counter()
            # The thirteenth of the month can lie a long way down a log; a decimal mark shows at once.
            for row in islice(self, 5000 if proof is cells.decimal_mark_of else None):
                texts = row.cells if column is None else [row.cell(column)]
                found.update(filter(None, (proof(cells.to_text(t)) for t in texts if isinstance(t, str))))
                if found.total() >= 1000:
                    break
            self._proofs[proof, column] = next(iter(found)) if len(found) == 1 else None
        return self._proofs[proof, column]  # type: ignore[no-any-return]

    def _read_units(self) -> None:
        for number, row in islice(self.header.source.after(self.header.number), 1):
            written = [unicodedata.normalize("NFKC", cells.to_text(cell)).strip("[]()") for cell in row]
            found = {
                key: text for key, text in zip(self.header.keys, written, strict=False) if units.is_unit(text)
            }
            if found and not any(re.match(r"[-+.]?\d", text) for text in written):
                self.units, self.last_header_line = self.units | found, number

    def _instant(self, column: str, wall: datetime) -> datetime:
        zone, choice = self.dialect.zone, self.dialect.repeated_hour
        if zone is None:
            raise ValueError("has no offset; name its zone with --read-as timezone=NAME")
        moments = times.instants(wall, zone)
        if not moments:
            raise ValueError(f"was skipped when {zone} changed its clocks; see --read-as timezone=NAME")
        if len(moments) == 2 and choice is None:
            raise ValueError(
                f"came twice when {zone} changed its clocks; "
                "say which with --read-as repeated-hour=first, second or in-order"
            )
        latest = self._latest.get(column, moments[0])
        # Sensors in one log are a little out of step, so only a long step back is the clock change.
        stepped_back = choice == "in-order" and (latest - moments[0]).total_seconds() > 30
        self._latest[column] = moments[-1 if choice == "second" or stepped_back else 0]
        return self._latest[column]


class Row:
    """Columns are named in any spelling. An absent column or an empty cell gives None."""

    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, row: list[Cell]) -> None:
        self.table, self.line, self.cells = table, line, row

    @property
    def place(self) -> str:
        return self.table.header.source.place(self.line)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.table.path, self.place)

    def cell(self, column: str) -> Cell:
        index = self.table.columns.get(_key(column), len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, column: str) -> str | None:
        return cells.to_text(self.cell(column)) or None

    def number(self, column: str, own: str | None = None) -> float | None:
        """In `own`, by default the unit that the column's name carries, if the table states another."""
        cell, key = self.cell(column), _key(column)
        text = cells.to_text(cell)
        if text.lower() in cells.BLANKS:
            return None
        own, unit = own or units.own_unit(key), self.table.units.get(key)
        if own and (split := _NUMBER_AND_UNIT.fullmatch(text)) and units.is_unit(split[2]):
            text, unit = split.groups()
        try:
            number = cell if isinstance(cell, float) else self._parse_number(key, text)
            return number * units.size_in(own, unit) if own and unit else number
        except InputError as error:
            raise self.error(f"{self._name(column)}: {error}") from None
        except ValueError as error:
            raise self.error(f"{self._name(column)} {text[:60]!r} {error}") from None

    def required_number(self, column: str) -> float:
        if (number := self.number(column)) is None:
            raise self.error(f"{column} is empty")
        return number

    def time(self, column: str, clock_column: str | None = None) -> datetime | None:
        """In UTC. `clock_column` holds the time of day, where `column` has the date alone."""
        text, key = self.text(column), _key(column)
        if text is None:
            return None
        if clock_column and (clock := self.text(clock_column)):
            text = f"{text.removesuffix('T00:00:00')} {clock}"
        try:
            try:
                time = times.to_time(text, self.table.dialect.dates)
            except AmbiguousError:
                time = times.to_time(text, self.table._proved(times.date_order_of, key))
            return time.astimezone(UTC) if time.tzinfo else self.table._instant(key, time)
        except ValueError as error:
            raise self.error(f"{self._name(column)} {text[:60]!r} {error}") from None

    def moment(self) -> datetime | None:
        """From a `time` column, a `date` column, or the two together."""
        if "date" in self.table.columns and ":" in (self.text("time") or ":")[:3]:
            return self.time("date", "time")
        return self.time("time")

    def record(self, kind: type[R], **given: Any) -> R:
        """A record whose fields are the columns of the same names, apart from those given."""
        values = {
            name: value
            for name, field in kind.model_fields.items()
            if name not in given and (value := self._as(field.annotation, name)) is not None
        }
        try:
            return kind.model_validate(values | given)
        except ValidationError as error:
            raise self.error(" ".join(explain(error)).strip()) from None

    def _as(self, annotation: Any, column: str) -> Any:
        kinds = leaves(annotation)
        if datetime in kinds:
            return self.time(column)
        if str not in kinds and (float in kinds or int in kinds):
            return self.number(column)
        text = self.text(column)
        # A column of whole numbers with a gap in it comes out of many programs as 3.0, 4.0, ...
        return text and re.sub(r"^(\d+)\.0$", r"\1", text)

    def _name(self, column: str) -> str:
        """As the file has it."""
        return self.table.header.names[self.table.columns[_key(column)]]

    def _parse_number(self, key: str, text: str) -> float:
        try:
            return cells.to_number(text, self.table.dialect.decimal)
        except AmbiguousError:
            source = self.table.header.source
            # Where the comma separates cells, a point is the decimal mark unless something proves otherwise.
            usual = isinstance(source, TextSource) and source.separator == "," and "," not in text
            return cells.to_number(text, self.table.decimal_mark(key) or ("point" if usual else None))


@contextmanager
def open_table(
    path: str | Path,
    required: Collection[str] = (),
    known: Collection[str] = (),
    dialect: Dialect | None = None,
    *,
    rename: Mapping[str, str] | None = None,
    stated_units: Mapping[str, str] | None = None,
    max_bytes: int = MAX_TABLE_BYTES,
) -> Iterator[Table]:
    """`known` are the optional columns: a near miss of one is an error, and other columns are ignored."""
    path, dialect = Path(path), dialect or Dialect()
    header = find_header(path, candidates(path, dialect, max_bytes), required, known, rename or {})
    yield Table(header, dialect, stated_units or {})


def read_records(path: str | Path, kind: type[R], dialect: Dialect | None = None) -> list[R]:
    """A record for each row; a field without a default is a required column."""
    required = [name for name, field in kind.model_fields.items() if field.is_required()]
    with open_table(path, required, kind.model_fields, dialect) as table:
        records = [row.record(kind) for row in table]
    if not records:
        raise InputError("no rows under the header", path)
    return records
