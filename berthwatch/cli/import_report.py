"""What an import tells the person who runs it: how each column is read, the first rows, and progress."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from berthwatch.cli.output import print_json, print_table, print_warning
from berthwatch.files.history import Figures, PastCall
from berthwatch.files.recording import Recording
from berthwatch.files.tables.summary import ReadSummary
from berthwatch.model.results import Berthing, iso_time

if TYPE_CHECKING:
    from berthwatch.service.history import Imported, Importer
    from berthwatch.store.imports import Import

FIRST_ROWS = 5
_QUIET_S = 2.0  # between two lines of progress
_LARGE = 100_000  # rows, from which progress is shown however quick the work is
_NEW = {"readings": "new", "berthings": "new_or_changed", "calls": "new"}


class Progress:
    """Prints a count on standard error now and then. A small file prints none."""

    def __init__(self, what: str) -> None:
        self._what, self._due, self._shown = what, time.monotonic() + _QUIET_S, False

    def __call__(self, count: int) -> None:
        if time.monotonic() >= self._due or (count >= _LARGE and not self._shown):
            print(f"{self._what}: {count:,}", file=sys.stderr, flush=True)
            self._due, self._shown = time.monotonic() + _QUIET_S, True


class Found(NamedTuple):
    """What a file holds."""

    file: Path
    kind: str
    rows: int
    span: tuple[datetime, datetime]
    first_rows: list[dict[str, Any]]
    accounts: list[ReadSummary]  # the file's own is the last

    @property
    def account(self) -> ReadSummary:
        return self.accounts[-1]


def found_readings(file: Path, account: ReadSummary, recording: Recording) -> Found:
    """The first rows are the first readings of each sensor."""
    readings = recording.readings
    each = max(1, min(FIRST_ROWS, 4 * FIRST_ROWS // len(readings)))
    units = {sensor.id: sensor.quantity.unit for sensor in recording.berth.sensors}
    firsts = sorted(
        (float(time_s), name, float(value))
        for name, series in readings.items()
        for time_s, value in zip(series.time_s[:each], series.value[:each], strict=True)
    )
    rows = [
        {
            "time": iso_time(_at(time_s)),
            "sensor": name,
            "value": None if isnan(value) else value,
            "unit": units[name],
        }
        for time_s, name, value in firsts
    ]
    span = _at(firsts[0][0]), _at(max(series.time_s[-1] for series in readings.values()))
    return Found(
        file, "readings", sum(len(series.value) for series in readings.values()), span, rows, [account]
    )


def found_berthings(
    file: Path,
    accounts: list[ReadSummary],
    berthings: Sequence[Berthing],
    judged: Callable[[Berthing], Berthing],
) -> Found:
    rows = []
    for berthing in map(judged, berthings[:FIRST_ROWS]):
        impact = berthing.impacts[0]
        figures = {name: figure.value for name in Figures.model_fields if (figure := getattr(impact, name))}
        parts = (
            each.model_dump(mode="json", exclude_defaults=True)
            for each in (berthing.call, berthing.weather)
            if each
        )
        rows.append(
            {"time": iso_time(berthing.time), "berth": berthing.berth}
            | ({"fender": impact.fender} if impact.fender else {})
            | figures
            | {key: value for part in parts for key, value in part.items()}
            | {"verdict": berthing.verdict}
        )
    return Found(file, "berthings", len(berthings), (berthings[0].time, berthings[-1].time), rows, accounts)


def found_calls(file: Path, accounts: list[ReadSummary], calls: Sequence[PastCall]) -> Found:
    rows = [
        {"time": iso_time(moment), "berth": berth.id} | call.model_dump(mode="json", exclude_defaults=True)
        for berth, moment, call in calls[:FIRST_ROWS]
    ]
    return Found(file, "calls", len(calls), (calls[0].time, calls[-1].time), rows, accounts)


def print_found(found: Found, imported: "Imported | None", as_json: bool, **more: Any) -> None:
    """`imported` is None for a dry run. `more` goes into the JSON."""
    counts = {found.kind: found.rows} | ({_NEW[found.kind]: imported.new} if imported else {})
    start, end = map(iso_time, found.span)
    if as_json:
        print_json(
            {
                "file": str(found.file),
                **counts,
                "import": imported and imported.number,
                "dry_run": not imported,
            }
            | {"from": start, "to": end, "columns": [use._asdict() for use in found.account.uses]}
            | {"not_read": found.account.unread, "left_out": found.account.left_out}
            | {"first_rows": found.first_rows, **more}
        )
    else:
        _print_reading(found)
        said = ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in counts.items())
        print(f"{found.file}: {said}\nFrom {start} to {end}. {_outcome(imported)}", flush=True)
    for warning in (warning for account in found.accounts for warning in account.warnings()):
        print_warning(warning)
    if found.kind != "calls" and found.span[1] > datetime.now(UTC):
        print_warning(f"{found.file}: runs to {end}, which is in the future; check its dates and its zone")


def print_undone(verb: str, importer: "Importer", derived: Counter[str]) -> None:
    numbers = ", ".join(str(each.id) for each in importer.undone)
    removed = ", ".join(f"{count:,} {what}" for what, count in importer.removed.items() if count)
    print(f"{verb} import {numbers}: took back {removed or 'nothing that another import does not hold'}.")
    if derived.total():
        print(
            "Berthings derived again: "
            + ", ".join(f"{count:,} {how}" for how, count in derived.items())
            + "."
        )


def print_imports(imports: Sequence["Import"], as_json: bool) -> None:
    if as_json:
        for each in imports:
            print_json(
                {key: iso_time(v) if isinstance(v, datetime) else v for key, v in each._asdict().items()}
            )
    elif not imports:
        print("No imports are on record.")
    else:
        print_table(
            ["Number", "Imported (UTC)", "By", "File", "Rows", "Of", "From", "To", "State"],
            (
                [
                    *(
                        str(each.id),
                        f"{each.imported_at:%F %R}",
                        each.imported_by,
                        each.file,
                        f"{each.rows:,}",
                    ),
                    *(each.kind, f"{each.start_time:%F}", f"{each.end_time:%F}", _state(each)),
                ]
                for each in imports
            ),
        )


def _state(record: "Import") -> str:
    if record.undone_at is None:
        return "stored"
    return f"replaced by {record.replaced_by}" if record.replaced_by else f"undone {record.undone_at:%F}"


def _outcome(imported: "Imported | None") -> str:
    if imported is None:
        return "This is a dry run: nothing was stored."
    if imported.number is None:
        return "All of it was stored already."
    return f"This is import {imported.number}; `berthwatch import undo {imported.number}` takes it back."


def _print_reading(found: Found) -> None:
    for account in found.accounts:
        print(f"Columns of {account.path}:")
        print_table(
            ["Column", "Meaning", "Unit or zone", "Stored in", "From"],
            (
                [
                    use.column,
                    use.meaning,
                    use.unit or use.zone or "",
                    use.stored_as or ("UTC" if use.zone else ""),
                    use.source or "",
                ]
                for use in account.uses
            ),
        )
    print("First rows, as stored:")
    keys = list(dict.fromkeys(key for row in found.first_rows for key in row))
    blank = "no echo" if found.kind == "readings" else ""
    cells = [[_cell(row.get(key), blank) for key in keys] for row in found.first_rows]
    if found.kind == "readings":
        print_table(keys, cells)
    else:  # a berthing has too many columns for a terminal's width
        print_table(["", *(f"row {n + 1}" for n in range(len(cells)))], [*zip(keys, *cells, strict=True)])


def _cell(value: object, blank: str) -> str:
    return blank if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _at(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)
