"""The unit of a column's values, from wherever the table states it."""

import re
from typing import Any, NamedTuple

from berthwatch.files.tables.cells import BLANKS, to_label
from berthwatch.files.tables.labels import column_key, stated_unit, stem
from berthwatch.files.tables.matching import IGNORED, UNIT_NAMES
from berthwatch.files.tables.missing import WORDS
from berthwatch.files.tables.rows import TextTable
from berthwatch.files.tables.titles import unit_statements
from berthwatch.model import units
from berthwatch.model.errors import InputError

# Of a ship's size, "Draught (in)" is that on arrival. In inches it would be refused as too large.
_NEVER_IN_INCHES = ("draught_m", "length_m", "beam_m")


class ColumnUnit(NamedTuple):
    unit: str | None
    source: str
    """Where it was found, in words."""
    conversion: units.Conversion
    beside: int | None
    """A column that gives the unit of each row."""


def column_unit(table: TextTable[Any], index: int, own: str, given: str | None) -> ColumnUnit:
    """`given` is the unit that the user named. It overrides the header and the titles."""
    name = table.header.names[index]
    try:
        unit, source = (given, "given") if given else _from_header(table, index, own)
        beside = unit_column(table, index, own, stated=unit is not None)
        if unit is None and beside is None:
            unit, source = _from_titles(table, own)
        conversion = units.conversion(own, unit) if unit else units.Conversion()
    except InputError as error:
        remedy = "" if given else f". Write a known unit in the name, or import with --unit '{name}=UNIT'"
        raise table.header.error(f"{name}: {error}{remedy}") from None
    return ColumnUnit(unit, source if beside is None or given else "a column of units", conversion, beside)


def _from_header(table: TextTable[Any], index: int, own: str) -> tuple[str | None, str]:
    name, key, notes = table.header.names[index], table.header.keys[index], table.header.notes[index]
    if key in _NEVER_IN_INCHES:
        name = re.sub(r"(?i)[ _(\[]+in[)\]]?$", "", name)
    # Our own name for a column is not searched for a unit: "range-M" is the id of a sensor.
    ours = column_key(name) == key and re.fullmatch(r"[\w -]+", name) is not None
    if unit := stated_unit("" if ours else name, notes, own):
        return unit, "a row of units" if stated_unit("", notes, own) else "its name"
    return (units.SYMBOLS[own], "its name") if ours and units.own_unit(key) == own else (None, "assumed")


def unit_column(table: TextTable[Any], index: int, own: str | None, *, stated: bool = False) -> int | None:
    """The column of units that goes with this one. `stated` says that the header gives a unit too."""
    header, first = table.header, table.first.cells if table.first else []
    sample = [to_label(cell) for cell in first] + [""] * len(header.keys)
    named = stem(header.names[index], own)
    general = []
    for at, key in enumerate(header.keys):
        if key in (f"{named}_{word}" for word in UNIT_NAMES) or key in (
            f"{word}_{named}" for word in UNIT_NAMES
        ):
            return at
        if key in UNIT_NAMES:
            general.append(at)
    if index + 1 in general:
        return index + 1
    if index + 1 < len(header.keys) and _is_spare(table, index + 1):
        text = sample[index + 1]
        fits = units.find_conversion(own, text) if own else units.kinds_of(text)
        if fits and len(text) > 1 and (text.lower() not in BLANKS | WORDS or text == "mm"):
            return index + 1
    if len(general) != 1 or stated:
        return None
    unit = sample[general[0]]
    of_another = own and units.kinds_of(unit) and not units.find_conversion(own, unit)
    return None if of_another and header.keys[index] != "value" else general[0]


def _is_spare(table: TextTable[Any], index: int) -> bool:
    key = table.header.keys[index]
    return key not in table.wanted.expected and not key.startswith(IGNORED)


def _from_titles(table: TextTable[Any], own: str) -> tuple[str | None, str]:
    statements = list(unit_statements(table.header.titles, own))
    conversions = [units.find_conversion(own, each.unit) for each in statements]
    if all(each and units.same_size(each, units.Conversion()) for each in conversions):
        return None, "assumed"
    if len(set(conversions)) == 1 and (clear := [each for each in statements if each.clear]):
        return clear[0].unit, clear[0].title.place
    other = next(
        each for each, size in zip(statements, conversions, strict=True) if size != units.Conversion()
    )
    raise InputError(f"{other.title}, which may give this column's unit")
