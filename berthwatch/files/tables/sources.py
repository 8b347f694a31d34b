"""The rows of a text file or a workbook, as numbered lists of cells."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path

from berthwatch.files.tables.dialect import Dialect
from berthwatch.files.tables.text import NAME_THE_ENCODING, open_bytes, read_lines, too_large
from berthwatch.model.errors import InputError, suggestion

Cell = str | float | datetime | date | time
Line = tuple[int, list[Cell]]

SEPARATORS = ",;\t|"
MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked; a full sheet of a million rows is about half of this

# A quoted cell, or a word with the brackets that follow it.
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^()\[\]]{0,80}[)\]])+|[(\[][^()\[\]]{0,80}[)\]]|\S+')
_TIME_GOES_ON = re.compile(
    r"(\d+[-/.]\w+[-/.]\d+ )?\d\d?:[\d:.]+( [AaPp][Mm])?( [A-Z]{1,5}| [+-]\d\d:?\d\d)?"
)


@dataclass(frozen=True)
class TextSource:
    path: Path
    encoding: str | None
    separator: str
    max_bytes: int

    def place(self, number: int) -> str:
        return f"line {number}"

    def text(self) -> Iterator[str]:
        return read_lines(self.path, self.encoding, self.max_bytes, NAME_THE_ENCODING)

    def head(self, count: int) -> list[Line]:
        """The first lines, split one by one, so that a stray quote in a title does not join later lines."""
        lines = (line[: csv.field_size_limit()] for line in islice(self.text(), count))
        return [
            (number, [*next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])])
            for number, line in enumerate(lines, start=1)
        ]

    def after(self, header: int) -> Iterator[Line]:
        lines = islice(self.text(), header, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        number = header + 1
        try:
            for cells in reader:
                if reader.line_num + header > number and any(cell.count("\n") > 20 for cell in cells):
                    raise csv.Error
                yield number, [*cells]
                number = header + reader.line_num + 1
        except csv.Error:
            raise InputError("a quote is opened and not closed", self.path, self.place(number)) from None


@dataclass(frozen=True)
class SpacedSource(TextSource):
    """Columns separated by any run of spaces. Such a table has no empty cells."""

    def head(self, count: int) -> list[Line]:
        return list(islice(self.after(0), count))

    def after(self, header: int) -> Iterator[Line]:
        for number, line in islice(enumerate(self.text(), start=1), header, None):
            words = _WORD.findall(line.removeprefix("# ").removeprefix("% "))
            yield number, [word.strip('"') for word in words]


def join_times(row: list[Cell], width: int) -> list[Cell]:
    """A spaced row in which a date, its clock and its zone stand under one name."""
    joined: list[Cell] = []
    for cell in row:
        too_many = len(row) - width > 0
        if too_many and joined and _TIME_GOES_ON.fullmatch(f"{joined[-1]} {cell}"):
            joined[-1], width = f"{joined[-1]} {cell}", width + 1
        else:
            joined.append(cell)
    return joined


@dataclass(frozen=True)
class SheetSource:
    path: Path
    sheet: str

    def place(self, number: int) -> str:
        return f"sheet {self.sheet!r}, row {number}"

    def head(self, count: int) -> list[Line]:
        return list(islice(self.after(0), count))

    def after(self, header: int) -> Iterator[Line]:
        for _, rows in _sheets(self.path, self.sheet):
            yield from islice(enumerate(rows, start=1), header, None)


Source = TextSource | SheetSource


def candidates(path: Path, dialect: Dialect, max_bytes: int) -> list[Source]:
    """Each way in which the file might hold a table: by each separator, or on each sheet."""
    with open_bytes(path, max_bytes) as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("an old or password-protected Excel file; save it as xlsx or CSV", path)
    if magic == b"PK\x03\x04":
        names = [name for name, _ in _sheets(path)]
        if dialect.sheet and dialect.sheet not in names:
            raise InputError(f"no sheet {dialect.sheet!r}{suggestion(dialect.sheet, names)}", path)
        return [SheetSource(path, name) for name in names if dialect.sheet in (None, name)]
    first = next(TextSource(path, dialect.encoding, ",", max_bytes).text(), "")
    declared = re.fullmatch(r'"?sep=([^\w\s"]|\t)"?\s*', first, re.IGNORECASE)
    if declared:
        return [TextSource(path, dialect.encoding, declared[1], max_bytes)]
    separated: list[Source] = [TextSource(path, dialect.encoding, each, max_bytes) for each in SEPARATORS]
    return [*separated, SpacedSource(path, dialect.encoding, " ", max_bytes)]


def _sheets(path: Path, only: str | None = None) -> Iterator[tuple[str, Iterator[list[Cell]]]]:
    import openpyxl

    def rows(name: str) -> Iterator[list[Cell]]:
        sheet = book[name]
        sheet.reset_dimensions()  # some writers state too few rows
        try:
            for row in sheet.iter_rows(values_only=True):
                yield [_cell(value) for value in row]
        except Exception as error:
            raise InputError(f"sheet {name!r} is damaged ({error})", path) from None

    with path.open("rb") as file:
        try:
            unpacked_bytes = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            if unpacked_bytes > MAX_WORKBOOK_BYTES:
                raise too_large(path, MAX_WORKBOOK_BYTES)
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except InputError:
            raise
        except Exception:  # a broken workbook raises whatever its zip or XML parser does
            raise InputError("not an xlsx workbook, or a damaged one", path) from None
        yield from (
            (sheet.title, rows(sheet.title)) for sheet in book.worksheets if only in (None, sheet.title)
        )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date | time):
        return value
    return "" if value is None else str(value)
