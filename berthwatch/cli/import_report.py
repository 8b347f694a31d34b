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
_PROGRESS_EVERY_S = 2.0  # between two lines of progress
_LARGE = 100_000  # rows, from which progress is shown however quick the work is
_NEW = {"readings": "new", "berthings": "new_or_changed", "calls": "new"}


class Progress:
    """Prints a count on standard error now and then. A small file prints none."""

    def __init__(self, what: str) -> None:
        self._what, self._due, self._shown = what, time.monotonic() + _PROGRESS_EVERY_S, False

    def __call__(self, count: int) -> None:
        if time.monotonic() >= self._due or (count >= _LARGE and not self._shown):
            print(f"{self._what}: {count:,}", file=sys.stderr, flush=True)
            self._due, self._shown = time.monotonic() + _PROGRESS_EVERY_S, True


class ImportPreview(NamedTuple):
    """What a file holds."""

    file: Path
    kind: str
    rows: int
    span: tuple[datetime, datetime]
    first_rows: list[dict[str, Any]]
    summaries: list[ReadSummary]  # the file's own is the last

    @property
    def summary(self) -> ReadSummary:
        return self.summaries[-1]


def preview_readings(file: Path, summary: ReadSummary, recording: Recording) -> ImportPreview:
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
    return ImportPreview(
        file, "readings", sum(len(series.value) for series in readings.values()), span, rows, [summary]
    )


def preview_berthings(
    file: Path,
    summaries: list[ReadSummary],
    berthings: Sequence[Berthing],
    judged: Callable[[Berthing], Berthing],
) -> ImportPreview:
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
    return ImportPreview(
        file, "berthings", len(berthings), (berthings[0].time, berthings[-1].time), rows, summaries
    )


def preview_calls(file: Path, summaries: list[ReadSummary], calls: Sequence[PastCall]) -> ImportPreview:
    rows = [
        {"time": iso_time(moment), "berth": berth.id} | call.model_dump(mode="json", exclude_defaults=True)
        for berth, moment, call in calls[:FIRST_ROWS]
    ]
    return ImportPreview(file, "calls", len(calls), (calls[0].time, calls[-1].time), rows, summaries)


def print_preview(preview: ImportPreview, imported: "Imported | None", as_json: bool, **more: Any) -> None:
    """`imported` is None for a dry run. `more` goes into the JSON."""
    counts = {preview.kind: preview.rows} | ({_NEW[preview.kind]: imported.new} if imported else {})
    start, end = map(iso_time, preview.span)
    if as_json:
        print_json(
            {
                "file": str(preview.file),
                **counts,
                "import": imported and imported.number,
                "dry_run": not imported,
            }
            | {"from": start, "to": end, "columns": [use._asdict() for use in preview.summary.uses]}
            | {"not_read": preview.summary.unread, "left_out": preview.summary.left_out}
            | {"first_rows": preview.first_rows, **more}
        )
    else:
        _print_reading(preview)
        said = ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in counts.items())
        print(f"{preview.file}: {said}\nFrom {start} to {end}. {_outcome(imported)}", flush=True)
    for warning in (warning for summary in preview.summaries for warning in summary.warnings()):
        print_warning(warning)
    if preview.kind != "calls" and preview.span[1] > datetime.now(UTC):
        print_warning(f"{preview.file}: runs to {end}, which is in the future; check its dates and its zone")


def print_undone(verb: str, importer: "Importer", derived: Counter[str]) -> None:
    numbers = ", ".join(str(each.id) for each in importer.undone)
    removed = ", ".join(f"{count:,} {what}" for what, count in importer.removed.items() if count)
    print(f"{verb} import {numbers}: removed {removed or 'nothing that another import does not hold'}.")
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
    return f"This is import {imported.number}; `berthwatch import undo {imported.number}` removes it."


def _print_reading(preview: ImportPreview) -> None:
    for summary in preview.summaries:
        print(f"Columns of {summary.path}:")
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
                for use in summary.uses
            ),
        )
    print("First rows, as stored:")
    keys = list(dict.fromkeys(key for row in preview.first_rows for key in row))
    blank = "no echo" if preview.kind == "readings" else ""
    cells = [[_cell(row.get(key), blank) for key in keys] for row in preview.first_rows]
    if preview.kind == "readings":
        print_table(keys, cells)
    else:  # a berthing has too many columns for a terminal's width
        print_table(["", *(f"row {n + 1}" for n in range(len(cells)))], [*zip(keys, *cells, strict=True)])


def _cell(value: object, blank: str) -> str:
    return blank if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _at(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)
