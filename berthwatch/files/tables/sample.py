"""One column of any table, as values in one unit."""

from collections.abc import Callable
from math import isnan
from pathlib import Path
from typing import NamedTuple

from berthwatch.files.tables import missing
from berthwatch.files.tables.cells import to_label
from berthwatch.files.tables.dialect import Dialect
from berthwatch.files.tables.labels import column_key, label
from berthwatch.files.tables.measures import unit_column
from berthwatch.files.tables.summaries import SUMMARY_ROWS, is_total
from berthwatch.files.tables.summary import ReadSummary
from berthwatch.files.tables.table import Row, Table, open_table
from berthwatch.model import units
from berthwatch.model.errors import InputError

# How many times the largest ordinary value a code must be, to be asked about and to be left out.
_DOUBTFUL, _CLEAR = 2, 50


class Value(NamedTuple):
    place: str
    value: float
    written: float


class ColumnSample(NamedTuple):
    values: list[Value]
    unit: str | None
    summary: ReadSummary


def read_sample(
    path: Path, column: str, dialect: Dialect, unwanted: Callable[[Row], str | None]
) -> ColumnSample:
    """In the unit that a name such as `velocity_m_s` asks for, or else in the column's own.

    `unwanted` gives the reason to leave a row out.
    """
    key, values, last = column_key(column), [], None
    with open_table(path, [column], [column], dialect) as table:
        reader = _OneUnit(table, key, _asked_unit(column))
        for row in table:
            figure = reader.figure(row)
            if figure is None:
                continue
            if reason := "empty" if isnan(figure[1]) else unwanted(row):
                table.summary.leave_out(reason, row.place)
            else:
                values.append(Value(row.place, figure[1], figure[0]))
                last = row
    if last and _is_unlabelled_total(last, key, values):
        table.summary.leave_out(SUMMARY_ROWS, values.pop().place)
    return ColumnSample(_without_codes(table, key, values), reader.unit, table.summary)


def _asked_unit(column: str) -> str | None:
    """`speed_cm_s` ends in "_s", but is no time."""
    own = units.own_unit(column) if column == column_key(column) else None
    return None if own == "s" and units.kinds_of("/".join(column.split("_")[-2:])) else own


class _OneUnit:
    def __init__(self, table: Table, key: str, own: str | None) -> None:
        self._key, self._own = key, own
        index = table.columns[key]
        notes = [*label(table.name(key)).notes, *table.header.notes[index]]
        self.unit = units.SYMBOLS[self._own] if self._own else next(filter(units.is_unit, notes), None)
        self._beside = unit_column(table, index, None)

    def figure(self, row: Row) -> tuple[float, float] | None:
        if self._own:
            return row.figure(self._key, self._own)
        number, unit = row.written(self._key, None)
        if number is None or number in row.table.given_codes:
            row.table.summary.leave_out(missing.CODES_LEFT_OUT, row.place)
            return None
        if unit is None and self._beside is not None and self._beside < len(row.cells):
            unit = to_label(row.cells[self._beside])
        if not unit or isnan(number):
            return number, number
        self.unit = self.unit or unit
        return number, number if unit == self.unit else self._converted(row, number, unit, self.unit)

    def _converted(self, row: Row, number: float, unit: str, target: str) -> float:
        for own in units.kinds_of(target):
            if given := units.find_conversion(own, unit):
                scale, offset = units.conversion(own, target)
                return (given(number) - offset) / scale
        raise row.error(f"{row.table.name(self._key)}: cannot turn {unit!r} into {target!r}, its unit so far")


def _is_unlabelled_total(last: Row, key: str, values: list[Value]) -> bool:
    """A last row with no label where the first row has one, which holds the sum of the others."""
    first = last.table.first
    filled = [sum(bool(to_label(cell)) for cell in row.cells) for row in (last, first or last)]
    return filled[0] < filled[1] and is_total(last.label(key), [each.written for each in values[:-1]])


def _without_codes(table: Table, key: str, values: list[Value]) -> list[Value]:
    ordinary = [each.written for each in values if each.written not in missing.CODES]
    if table.dialect.missing is not None or not ordinary:
        return values
    largest, any_negative, kept = max(map(abs, ordinary)), min(ordinary) < 0, []
    for each in values:
        size = abs(each.written)
        if each.written not in missing.CODES or (
            size <= _DOUBTFUL * largest and (each.written > 0 or any_negative)
        ):
            kept.append(each)
        elif size > _CLEAR * largest or (each.written < 0 and not any_negative):
            table.summary.leave_out(missing.CODES_LEFT_OUT, each.place)
        else:
            cause = f"{table.name(key)} {each.written:.10g} may be a value, or a code for a missing one"
            raise InputError(f"{cause}; {missing.SAY_WHICH.format(each.written)}", table.path, each.place)
    return kept
