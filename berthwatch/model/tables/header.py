"""Finding a table's header among titles, notes and sheets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.tables.cells import to_text
from berthwatch.model.tables.sources import Line, SheetSource, Source
from berthwatch.model.tables.units import kinds_of, split_unit

SEARCHED_ROWS = 100
MAX_COLUMNS = 2000


def column_key(name: str) -> str:
    """A name without its case and punctuation: "Length (m)" and "length_m" are one column."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


@dataclass(frozen=True)
class Header:
    source: Source
    number: int
    names: list[str]  # as written
    keys: list[str]  # normalised, and renamed where asked
    units: dict[str, str]  # by key, where a name in other units stands for it: "Length (ft)" for length_m

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source.path, self.source.place(self.number))

    def lacking(self, names: Iterable[str]) -> list[str]:
        """Those of the user's own names that the file does not have."""
        written = {column_key(name) for name in self.names}
        return [name for name in names if column_key(name) not in written]

    def require_written(self, names: Iterable[str]) -> None:
        for name in self.lacking(names):
            raise self.error(f"no column {name!r} to map{suggestion(name, filter(None, self.names))}")


def find_header(
    path: Path,
    sources: list[Source],
    required: Collection[str],
    known: Collection[str],
    rename: Mapping[str, str],
) -> Header:
    wanted = {column_key(name): name for name in required}
    hoped_for = {*wanted, *map(column_key, known)}
    rename = {column_key(old): column_key(new) for old, new in rename.items()}

    def score(header: Header) -> tuple[int, int, int]:
        named = [key for key in header.keys if key and not key[0].isdigit()]
        return len(wanted.keys() & named), len(hoped_for & {*named}), len(named)

    best = [
        max((_as_header(source, line, rename, hoped_for) for line in lines), key=score)
        for source in sources
        if (lines := [line for line in source.head(SEARCHED_ROWS) if any(map(to_text, line[1]))])
    ]
    if not best:
        raise InputError("the file is empty", path)
    header = max(best, key=score)
    for key, name in wanted.items():
        if key not in header.keys:
            others = [
                other for other, k in zip(header.names, header.keys, strict=True) if k and k not in hoped_for
            ]
            raise header.error(f"no column {name!r}{suggestion(name, others[:20])}")
    enough = 0 if wanted else min(2, score(header)[1]) or 1  # a sheet of notes has none of our columns
    sheets = [
        each.source.sheet
        for each in best
        if isinstance(each.source, SheetSource) and score(each)[:2] >= (len(wanted), enough)
    ]
    if len(sheets) > 1:
        raise InputError(
            f"sheets {', '.join(map(repr, sheets))} all fit; choose with --read-as sheet=NAME", path
        )
    _check_names(header, hoped_for)
    return header


def _as_header(source: Source, line: Line, rename: Mapping[str, str], hoped_for: set[str]) -> Header:
    names = [to_text(cell) for cell in line[1][: MAX_COLUMNS + 1]]
    keys = [rename.get(key, key) for key in map(column_key, names)]
    units = {}
    for index, (stem, unit) in enumerate(map(split_unit, names)):
        if unit is None or unit.lower() == "in":  # "Draught (in)" is her draught on arrival
            continue
        if column_key(names[index]) in rename:
            units[keys[index]] = unit
        elif keys[index] not in hoped_for:
            ours = {column_key(f"{stem} {own}") for own in kinds_of(unit)}
            for key in (ours & hoped_for).difference(keys):
                keys[index], units[key] = key, unit
    return Header(source, line[0], names, keys, units)


def _check_names(header: Header, hoped_for: set[str]) -> None:
    if len(header.keys) > MAX_COLUMNS:
        raise header.error(f"more than the limit of {MAX_COLUMNS:,} columns")
    for key, count in Counter(header.keys).items():
        if count > 1 and key in hoped_for:
            raise header.error(f"column {key!r} stands {count} times")
    absent = hoped_for.difference(header.keys)
    for name, key in zip(header.names, header.keys, strict=True):
        if key not in hoped_for and (close := get_close_matches(key, absent, n=1, cutoff=0.88)):
            raise header.error(f"unknown column {name!r}; did you mean {close[0]!r}?")
