"""Importing a port's past berthings, calls and readings, and undoing an import."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import psycopg

from berthwatch.files.history import PastCall
from berthwatch.files.recording import Recording
from berthwatch.files.saldanha import saldanha_runs
from berthwatch.files.tables.summary import ReadSummary
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.results import Berthing, iso_time
from berthwatch.model.site import Site
from berthwatch.processing.design.added_mass import by_formula
from berthwatch.processing.limits import judge
from berthwatch.store import imports
from berthwatch.store.berthings import derived_between, save_berthings
from berthwatch.store.connection import Connection
from berthwatch.store.imported_readings import Conflicts, ReadingChanges, joined_spans
from berthwatch.store.imports import ImportSpan, Kind
from berthwatch.store.site_history import remember_settings, settings_named, sites_in_force

# How far a port's log may be from the first touch.
CALL_MARGIN = timedelta(hours=2)

Progress = Callable[[int], object]


class Imported(NamedTuple):
    number: int | None
    """None for an import that changed nothing, of which no record is kept."""
    new: int


def judged(site: Site, berthing: Berthing) -> Berthing:
    """A past berthing judged against the site's limits, with the formulas' added mass beside its own."""
    berth, call = site.berth(berthing.berth), berthing.call
    formulas = by_formula(call, berth.water_depth_m) if call else {}
    impacts = tuple(
        judge(site, berth, impact.model_copy(update={"added_mass_formulas": formulas}), call)
        for impact in berthing.impacts
    )
    return berthing.model_copy(update={"impacts": impacts, "site_digest": site.digest(berth)})


def saldanha_berthings(site: Site) -> list[Berthing]:
    """The study's 25 complete runs, at the site's first berth."""
    return [judged(site, run) for run in saldanha_runs(site.berths[0])]


def import_berthings(conn: Connection, site: Site, berthings: Iterable[Berthing]) -> int:
    """Berthings that come from no file, and so are not listed. How many were new or changed."""
    return save_berthings(conn, (judged(site, berthing) for berthing in berthings))


def import_saldanha(conn: Connection, site: Site) -> int:
    return import_berthings(conn, site, saldanha_runs(site.berths[0]))


@contextmanager
def importing(
    conn: Connection, by: str, undo: Sequence[int] = (), progress: Progress = lambda count: None
) -> Iterator["Importer"]:
    """One transaction, in which the imports of `undo` are undone and any others are stored."""
    try:
        with conn.transaction():
            imports.lock_imports(conn)
            importer = Importer(conn, by, undo, progress)
            yield importer
            importer.finish()
    except psycopg.errors.UniqueViolation:
        raise BerthwatchError(
            "the same readings arrived meanwhile; nothing was changed, so try again"
        ) from None
    except psycopg.errors.DeadlockDetected:
        raise BerthwatchError(
            "the database was changing the same readings meanwhile; nothing was changed, so try again"
        ) from None
    except psycopg.errors.OutOfMemory as error:
        if "max_locks_per_transaction" not in str(error):
            raise
        raise BerthwatchError(
            "the database cannot lock this many days at once; nothing was changed. Split the file, or raise "
            "the server's max_locks_per_transaction"
        ) from None


class Importer:
    def __init__(self, conn: Connection, by: str, undo: Sequence[int], progress: Progress) -> None:
        self._conn, self._by, self._readings = conn, by, ReadingChanges(conn, progress)
        self.undone = [imports.record_undoing(conn, number, by) for number in dict.fromkeys(undo)]
        self.removed = Counter(dict.fromkeys(("readings", "calls", "berthings"), 0))
        self._stored: list[int] = []
        self._changed: list[ImportSpan] = []
        for each in self.undone:
            self.removed["readings"] += self._readings.remove(each.id)
            self._changed += (calls := imports.remove_calls(conn, each.id))
            self.removed["calls"] += len(calls)

    def add_berthings(self, site: Site, berthings: Sequence[Berthing], summary: ReadSummary) -> Imported:
        def store(number: int) -> tuple[int, bool]:
            changed = imports.add_berthings(self._conn, number, [judged(site, each) for each in berthings])
            return changed, changed > 0

        return self._add("berthings", summary, len(berthings), [each.time for each in berthings], store)

    def add_calls(self, calls: Sequence[PastCall], summary: ReadSummary) -> Imported:
        def store(number: int) -> tuple[int, bool]:
            spans = list(_call_spans(calls))
            self._changed += [span for span, _ in spans]
            new = sum(imports.add_call(self._conn, number, span, past.call, self._by) for span, past in spans)
            return new, new > 0

        return self._add("calls", summary, len(calls), [past.time for past in calls], store)

    def add_recording(self, recording: Recording, summary: ReadSummary) -> Imported:
        """A reading that contradicts a stored one is an error."""
        berth, readings = recording.berth.id, recording.readings
        times = [
            datetime.fromtimestamp(t, UTC) for series in readings.values() for t in series.time_s[[0, -1]]
        ]

        def store(number: int) -> tuple[int, bool]:
            new, conflicts = self._readings.add(number, berth, readings)
            if conflicts:
                raise InputError(_contradiction(conflicts), summary.path)
            span, call = ImportSpan(berth, min(times), max(times)), recording.call
            return new, bool(call and imports.add_call(self._conn, number, span, call, self._by)) or new > 0

        return self._add(
            "readings", summary, sum(len(each.value) for each in readings.values()), times, store
        )

    def finish(self) -> None:
        # After the new rows are in, so that a berthing which both imports have keeps its id.
        for each in self.undone:
            self.removed["berthings"] += imports.remove_berthings(self._conn, each.id)
        spans, withdrawn = self._readings.finish()
        self._changed += spans
        self.removed["berthings"] += withdrawn
        if self._stored:
            imports.record_replacement(self._conn, [each.id for each in self.undone], self._stored[0])

    def derive_again(self, site: Site | None, progress: Progress = lambda count: None) -> Counter[str]:
        """Once the transaction has ended. If this is cut short, the running service does the rest."""
        totals = Counter(dict.fromkeys(("added", "changed", "removed"), 0))
        if not self._changed:
            return totals
        from berthwatch.service.derivation import LOOK_AHEAD, LOOK_BACK, derive, windows

        served = sites_in_force(self._conn)
        wider = [
            ImportSpan(berth, start - LOOK_AHEAD, end + LOOK_BACK) for berth, start, end in self._changed
        ]
        for berth, start, end in joined_spans(wider):
            settings = None if berth in served else self._settings(ImportSpan(berth, start, end), site)
            for window in windows(self._conn, berth, start, end) if berth in served or settings else ():
                changes = derive(self._conn, berth, *window, settings)
                totals.update({key: len(getattr(changes, key)) for key in totals})
                progress(totals.total())
        return totals

    def _settings(self, span: ImportSpan, site: Site | None) -> Site | None:
        """For a berth that was never served: those of its berthings, or else the site file's."""
        for _, berthing in derived_between(self._conn, *span):
            if found := settings_named(self._conn, span.berth, berthing.site_digest):
                return found
        berth = next((each for each in site.berths if each.id == span.berth), None) if site else None
        if site is None or berth is None:
            return None
        remember_settings(self._conn, site, berth, self._by)
        return site

    def _add(
        self,
        kind: Kind,
        summary: ReadSummary,
        rows: int,
        times: list[datetime],
        store: Callable[[int], tuple[int, bool]],
    ) -> Imported:
        """`store` gives how many rows were new, and whether anything changed."""
        for each in self.undone:
            if each.kind != kind:
                raise InputError(f"import {each.id} is of {each.kind}, so {kind} cannot replace it")
        columns, file = [use._asdict() for use in summary.uses], str(summary.path.resolve())
        earlier = [
            each.id for each in imports.list_imports(self._conn) if each.file == file and not each.undone_at
        ]
        with self._conn.transaction():
            number = imports.record_import(
                self._conn, kind, file, rows, (min(times), max(times)), columns, self._by
            )
            new, changed = store(number)
            if not changed and not self.undone:
                raise psycopg.Rollback
            self._stored.append(number)
            summary.remarks += [
                f"import {each} of this file still stands; `berthwatch import undo {each}` takes it back"
                for each in earlier[-1:]
            ]
            return Imported(number, new)
        return Imported(None, 0)


def _call_spans(calls: Sequence[PastCall]) -> Iterator[tuple[ImportSpan, PastCall]]:
    """Each call applies to a touch near its time, and never nearer to another call's."""
    for berth in sorted({past.berth.id for past in calls}):
        own = sorted((past for past in calls if past.berth.id == berth), key=lambda past: past.time)
        for index, past in enumerate(own):
            time = past.time
            start, end = time - CALL_MARGIN, time + CALL_MARGIN
            if index > 0:
                start = max(start, time - (time - own[index - 1].time) / 2 + timedelta(milliseconds=1))
            if index + 1 < len(own):
                end = min(end, time + (own[index + 1].time - time) / 2)
            yield ImportSpan(berth, start, end), past


def _contradiction(conflicts: Conflicts) -> str:
    cause = (
        f"{conflicts.readings:,} readings differ from those stored, the first of {conflicts.sensor} at "
        f"{iso_time(conflicts.first)}; nothing of this file was stored"
    )
    if not conflicts.imports:
        return f"{cause}. The stored ones came from no listed import, so they stay"
    return f"{cause}. To correct an import, add {' '.join(f'--replace {each}' for each in conflicts.imports)}"
