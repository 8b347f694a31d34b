"""Finding a table's header among titles, notes and sheets, and the rows of units that belong to it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from berthwatch.files.tables.cells import BLANKS, is_figure, to_label
from berthwatch.files.tables.labels import STATISTICS, column_key, label, notes_in
from berthwatch.files.tables.matching import IGNORED, Wanted, has_time
from berthwatch.files.tables.sources import (
    Line,
    SheetSource,
    Source,
    SpacedSource,
    TextSource,
    join_times,
)
from berthwatch.files.tables.text import NAME_THE_ENCODING
from berthwatch.files.tables.time_names import is_time_note
from berthwatch.files.tables.titles import Title
from berthwatch.model import units
from berthwatch.model.errors import InputError, suggestion

SEARCHED_ROWS = 100
MAX_COLUMNS = 2000
_MOST_ROWS_OF_NOTES = 4


@dataclass
class Header:
    source: Source
    number: int
    names: list[str]  # as written
    keys: list[str]  # normalised, and ours where the column is one of ours
    notes: list[list[str]] = field(default_factory=list)  # for each column, from rows of units
    rows: list[list[str]] = field(default_factory=list)  # those of the header, which may be repeated
    last_number: int = 0
    titles: list[Title] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source.path, self.source.place(self.number))

    def absent(self, cause: str) -> InputError:
        """The error for a missing column, with its other possible causes."""
        if any(map(is_figure, self.names[:1])) or sum(map(is_figure, self.names)) > len(self.names) / 2:
            return self.error("there is no header; name the columns in order with --read-as columns=time,…")
        undecoded = any("\ufffd" in name for name in self.names)
        return self.error(
            f"{cause}. The header is not UTF-8 text; {NAME_THE_ENCODING}" if undecoded else cause
        )

    def lacking(self, names: Iterable[str]) -> list[str]:
        """Those of the user's own names that the file does not have."""
        return [name for name in names if not Wanted.named(name, self.names)]

    def require_written(self, names: Iterable[str]) -> None:
        for name in self.lacking(names):
            raise self.absent(f"no column {name!r} to map{suggestion(name, filter(None, self.names))}")


def find_header(path: Path, sources: list[Source], wanted: Wanted, given: Sequence[str] | None) -> Header:
    """`given` are the names of the columns of a table that has no header."""
    heads = {source: lines for source in sources if (lines := _filled(source.head(SEARCHED_ROWS)))}
    if not heads:
        raise InputError("the file is empty", path)
    if given:
        header = _supplied(path, heads, list(given))
    else:
        header = _best(path, heads, wanted)
        _read_notes(header)
    if len(header.names) > MAX_COLUMNS:
        raise header.error(f"more than the limit of {MAX_COLUMNS:,} columns")
    _read_titles(header, heads[header.source], given is not None)
    try:
        header.keys = wanted.keys(header.names, header.notes)
    except InputError as error:
        raise header.error(str(error)) from None
    _check_names(header, wanted)
    return header


def _filled(lines: list[Line]) -> list[tuple[int, list[str]]]:
    texts = ((number, [to_label(cell) for cell in cells[: MAX_COLUMNS + 1]]) for number, cells in lines)
    return [line for line in texts if any(line[1])]


Heads = dict[Source, list[tuple[int, list[str]]]]


def _best(path: Path, heads: Heads, wanted: Wanted) -> Header:
    def score(header: Header) -> tuple[int, int, bool, int]:
        named = [key for key in header.keys if key and not key[0].isdigit()]
        required = sum(key in named or (key == "time" and has_time(named)) for key in wanted.required)
        return (
            required,
            len(wanted.expected & {*named}),
            not isinstance(header.source, SpacedSource),
            len(named),
        )

    best = []
    for source, lines in heads.items():
        fitting = _spaced_headers(lines) if isinstance(source, SpacedSource) else lines
        if headers := [Header(source, number, names, wanted.keys(names)) for number, names in fitting]:
            best.append(max(headers, key=score))
    header = max(best, key=score)
    if not any(score(header)[:2]):
        return _first_row_of_table(heads) or header
    enough = 0 if wanted.required else min(2, score(header)[1]) or 1  # a sheet of notes has none of ours
    sheets = [
        each.source.sheet
        for each in best
        if isinstance(each.source, SheetSource) and score(each)[:2] >= (len(wanted.required), enough)
    ]
    if len(sheets) > 1:
        cause = f"sheets {', '.join(map(repr, sheets))} all fit; choose with --read-as sheet=NAME"
        raise InputError(cause, path)
    return header


def _spaced_headers(lines: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Any title has spaces, so a spaced header must stand just above a row of figures that fits it."""
    fitting = []
    for index, (number, names) in enumerate(lines):
        below = (row for _, row in lines[index + 1 : index + 2 + _MOST_ROWS_OF_NOTES] if _has_figures(row))
        row = join_times([*next(below, [])], len(names))
        if len(names) > 1 and len(row) == len(names) and not re.search(r"[;|]|,[^\d ]", " ".join(names)):
            fitting.append((number, names))
    return fitting


def _has_figures(row: list[str]) -> bool:
    return any(is_figure(cell) and not units.is_unit(cell) for cell in row)


def _first_row_of_table(heads: Heads) -> Header | None:
    """Where no line has a name that we know: the first of the lines that are as wide as the last."""
    source = max(heads, key=lambda each: sum(map(is_figure, heads[each][-1][1])))
    width = len(heads[source][-1][1])
    for number, names in heads[source]:
        if len(names) == width > 1 and names[0]:
            return Header(source, number, names, [])
    return None


def _supplied(path: Path, heads: Heads, names: list[str]) -> Header:
    found = []
    for source, lines in heads.items():
        for number, row in lines:
            cells = join_times([*row], len(names)) if isinstance(source, SpacedSource) else row
            fits = len(cells) >= len(names) and not any(cells[len(names) :])
            if fits and not row[0].startswith("#") and 2 * sum(map(is_figure, row)) >= min(len(names), 3):
                found.append(Header(source, number, names, [], [[] for _ in names], last_number=number - 1))
                break
    if not found:
        raise InputError(f"no row of data has the {len(names)} columns that --read-as columns names", path)
    return found[0]


def _read_notes(header: Header) -> None:
    """Rows of units, and a logger's other rows, between the names and the data."""
    header.notes, header.rows, header.last_number = [[] for _ in header.names], [header.names], header.number
    passed: list[list[str]] = []
    for number, row in _filled(list(islice(header.source.after(header.number), 2 * _MOST_ROWS_OF_NOTES))):
        if _has_figures(row) or row == header.names or len(passed) == _MOST_ROWS_OF_NOTES:
            break
        passed.append(row)
        if _is_row_of_notes(row):
            if isinstance(header.source, SpacedSource) and len(row) != len(header.names):
                cause = f"cannot tell which columns {' '.join(row)!r} belong to; give each column one word"
                raise InputError(cause, header.source.path, header.source.place(number))
            for each in passed:
                _add_notes(header, each, described=each is not row)
            header.rows, header.last_number, passed = header.rows + passed, number, []


def _is_row_of_notes(row: list[str]) -> bool:
    """A ship named "M" or "Max", with empty cells, is a row of data."""
    notes = [notes_in(cell) if cell.lower() not in BLANKS else [] for cell in row]
    if len(row) > 1 and not any(notes[1:]) and notes[0] and not is_time_note(notes[0][0]):
        return (len(notes[0][0]) > 1 or notes[0][0].islower()) and units.is_unit(notes[0][0])
    bracketed = any(label(cell).notes and not label(cell).text for cell in row)
    return bracketed or any(
        units.is_unit(note) or is_time_note(note) or note.lower() in STATISTICS | {"unit", "units"}
        for cell in notes
        for note in cell
    )


def _add_notes(header: Header, row: list[str], described: bool = False) -> None:
    """In a row that only describes the columns, the words outside brackets are not notes."""
    for notes, cell in zip(header.notes, row, strict=False):
        if cell.lower() not in BLANKS and column_key(cell) not in ("unit", "units"):
            notes += label(cell).notes if described else notes_in(cell)


def _read_titles(header: Header, lines: list[tuple[int, list[str]]], supplied: bool) -> None:
    above = [(number, row) for number, row in lines if number < header.number]
    if above and not supplied and len(row := above[-1][1]) == len(header.names) > 1:
        notes = [note for cell in row if column_key(cell) not in ("unit", "units") for note in notes_in(cell)]
        if any(row[1:]) and notes and all(units.is_unit(note) or is_time_note(note) for note in notes):
            _add_notes(header, above.pop()[1])
    if isinstance(header.source, TextSource):
        texts = list(islice(header.source.text(), header.number - 1))
        above = [(number, [to_label(texts[number - 1].replace("\t", ";"))]) for number, _ in above]
    header.titles = [
        Title(header.source.place(number), ";".join(filter(None, row)).strip(",;")[:1000])
        for number, row in above
    ]


def _check_names(header: Header, wanted: Wanted) -> None:
    for key, name in wanted.required.items():
        if key not in header.keys and not (key == "time" and has_time(header.keys)):
            pairs = zip(header.names, header.keys, strict=True)
            others = [other for other, its in pairs if its and its not in wanted.expected]
            raise header.absent(f"no column {name!r}{suggestion(name, others[:20])}")
    for key, count in Counter(header.keys).items():
        if count > 1 and key in wanted.expected:
            raise header.error(f"column {key!r} stands {count} times")
    absent = wanted.checked.difference(header.keys)
    for name, key in zip(header.names, header.keys, strict=True):
        unknown = key not in wanted.expected and not key.startswith(IGNORED)
        if unknown and (close := get_close_matches(key, absent, n=1, cutoff=0.88)):
            raise header.error(f"unknown column {name!r}; did you mean {close[0]!r}?")
