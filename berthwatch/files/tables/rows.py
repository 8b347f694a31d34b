"""A table's rows of data, with their cells as text. `table` adds numbers, units and times."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from datetime import tzinfo
from functools import cached_property
from typing import Any, Generic, TypeVar

from berthwatch.files.tables import cells
from berthwatch.files.tables.dialect import Dialect
from berthwatch.files.tables.header import Header
from berthwatch.files.tables.labels import column_key
from berthwatch.files.tables.matching import DISPLACED, IGNORED, Wanted
from berthwatch.files.tables.sources import Cell, Line, SpacedSource, join_times
from berthwatch.files.tables.summaries import SUMMARY_ROWS, without_summaries
from berthwatch.files.tables.summary import ColumnUse, ReadSummary
from berthwatch.files.tables.text import NAME_THE_ENCODING, UNDECODED
from berthwatch.model.errors import InputError

RowT = TypeVar("RowT", bound="TextRow")
T = TypeVar("T")

_RULES = "-–—=_"  # the characters of a horizontal rule
_ROWS_PER_REPORT = 20_000


class TextTable(ABC, Generic[RowT]):
    """Iterating gives the rows of data: no titles, units, blank rows, repeated headers or summaries."""

    def __init__(self, header: Header, wanted: Wanted, dialect: Dialect, zone: tzinfo | None) -> None:
        self.header, self.wanted, self.dialect = header, wanted, dialect
        self.path = header.source.path
        self.usual_zone = zone
        """For times of which neither the table nor the user says otherwise."""
        self.columns = {
            key or f"{DISPLACED}{index}": index for index, key in reversed([*enumerate(header.keys)])
        }
        self.summary = ReadSummary(self.path)
        self.progress: Callable[[int], object] = lambda rows: None
        """Called periodically with the number of rows read."""
        self.given_units: dict[str, str] = {}
        """The units that the user has given, by column key."""
        self._cache: dict[object, Any] = {}

    def __iter__(self) -> Iterator[RowT]:
        for count, ((number, row), summary) in enumerate(without_summaries(self._lines), start=1):
            if summary:
                self.summary.leave_out(SUMMARY_ROWS, self.header.source.place(number))
            else:
                yield self._row(number, row)
            if count % _ROWS_PER_REPORT == 0:
                self.progress(count)

    def scan(self) -> Iterator[RowT]:
        """The same rows, for a look ahead that does not change the summary."""
        return (self._row(*line) for line, summary in without_summaries(self._lines) if not summary)

    @cached_property
    def first(self) -> RowT | None:
        return next(self.scan(), None)

    def name(self, key: str) -> str:
        """As the file has it."""
        return self.header.names[self.columns[key]]

    def finish_summary(self) -> ReadSummary:
        """Once the rows are read: with the plain columns that were read, and those that were not."""
        used = {index for index, _ in self.summary.columns}
        self.summary.unread = []
        for index, (name, key) in enumerate(zip(self.header.names, self.header.keys, strict=True)):
            if index not in used and key in self.wanted.expected:
                self.summary.columns[index, key] = ColumnUse(name, key)
            elif index not in used and name and not key.startswith(IGNORED):
                self.summary.unread.append(name)
        return self.summary

    def cached(self, question: object, compute: Callable[[], T]) -> T:
        """The result of `compute`, kept under `question` because it scans many rows."""
        if question not in self._cache:
            self._cache[question] = compute()
        return self._cache[question]  # type: ignore[no-any-return]

    def _lines(self) -> Iterator[Line]:
        starts = {next(filter(None, row), "") for row in self.header.rows}
        for number, row in self.header.source.after(self.header.last_number):
            first = next(filter(None, map(cells.to_label, row)), None)
            if first is None or first.startswith("```"):
                continue
            if not first.strip(_RULES) and not any(cells.to_text(cell).strip(_RULES) for cell in row):
                continue
            if first not in starts or [*map(cells.to_label, row)] not in self.header.rows:
                yield number, row

    def _row(self, number: int, row: list[Cell]) -> RowT:
        width, source = len(self.header.keys), self.header.source
        if isinstance(source, SpacedSource) and len(row := join_times(row, width)) != width:
            cause = f"{len(row)} cells under {width} column names, so spaces do not show which is which"
            raise InputError(cause, self.path, source.place(number))
        if len(row) > width and any(map(cells.to_text, row[width:])):
            cause = f"{len(row)} cells under {width} column names; is a separator unquoted?"
            raise InputError(cause, self.path, source.place(number))
        return self._new_row(number, row)

    @abstractmethod
    def _new_row(self, number: int, row: list[Cell]) -> RowT: ...


class TextRow:
    """Columns are named in any spelling. An absent column or an empty cell gives None."""

    __slots__ = ("cells", "line", "table")

    def __init__(self, table: TextTable[Any], line: int, row: list[Cell]) -> None:
        self.table, self.line, self.cells = table, line, row

    @property
    def place(self) -> str:
        return self.table.header.source.place(self.line)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.table.path, self.place)

    def cell(self, column: str) -> Cell:
        columns = self.table.columns
        index = columns[column] if column in columns else columns.get(column_key(column), len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def label(self, column: str) -> str:
        """The cell's text for matching. Unlike `text`, it accepts undecodable bytes."""
        return cells.to_label(self.cell(column))

    def text(self, column: str) -> str | None:
        text = cells.to_text(self.cell(column))
        if not text.isascii() and UNDECODED.search(text):
            raise self.error(f"not UTF-8 text; {NAME_THE_ENCODING}")
        return text or None
