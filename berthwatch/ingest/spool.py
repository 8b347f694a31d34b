"""The collector's store of what the service has not yet acknowledged: one SQLite file."""

import contextlib
import hashlib
import logging
import os
import random
import shutil
import sqlite3
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from platformdirs import user_state_path

from berthwatch.ingest.protocol import SpoolHealth
from berthwatch.model.errors import BerthwatchError

VERSION = 1
DEFAULT_LIMIT_BYTES = 10 * 10**9
KEEP_FREE_BYTES = 32 * 10**6  # deleting needs room too
OVERFLOW_BYTES = 12 * 10**6  # held in memory while the disk takes no more
SYNC_PERIOD_S = 2.0  # what a power cut can take; a kill takes nothing
WARN_SHARE, WARN_DAYS = 0.25, 7
_ROW_BYTES = 50  # beside the body, with the index
_EMPTY_BYTES = 8 * 1024
# Version 1 of the file calls the table of records "parcels".
_SCHEMA = """
    CREATE TABLE {0}.parcels (id INTEGER PRIMARY KEY, berth TEXT, kind TEXT, readings INT, body BLOB);
    CREATE INDEX {0}.parcels_by_berth ON parcels (berth);
"""

log = logging.getLogger(__name__)


class SpoolRecord(NamedTuple):
    id: int
    berth: str
    kind: Literal["readings", "calls"]
    readings: int
    body: bytes  # JSON: a batch's `readings`, or a call report without its envelope


class RecordRange(NamedTuple):
    """All of a berth's records from one id to another."""

    berth: str
    first: int
    last: int


class Spool:
    """For one thread at a time. Once open it raises nothing: a disk fault shows in `health`."""

    def __init__(self, folder: Path, limit_bytes: int = DEFAULT_LIMIT_BYTES) -> None:
        self._folder, self._limit_bytes = folder, limit_bytes
        self._db = _open(folder)
        self._db.executescript("ATTACH ':memory:' AS overflow;" + _SCHEMA.format("overflow"))
        self.lane: int = self._one("SELECT lane FROM clock")
        self.last_id: int = self._one("SELECT coalesce(max(id), 0) FROM main.parcels")
        self.berths = {berth for (berth,) in self._db.execute("SELECT DISTINCT berth FROM main.parcels")}
        self._last_on_disk = self.last_id
        self._undeleted: list[RecordRange] = []
        self._write_error: str | None = None
        self._damage: str | None = None
        self._lost_readings = 0
        self._synced_s = time.monotonic()
        self._added_bytes = 0
        self._intake: deque[tuple[float, int]] = deque(maxlen=300)

    def close(self) -> None:
        if held := self._one("SELECT coalesce(sum(readings), 0) FROM overflow.parcels"):
            log.error("%d readings that the disk would not take are lost", held)
        self._db.close()

    def update(self, added: Sequence[SpoolRecord], delivered: Sequence[RecordRange], lane: int) -> None:
        """Keep new records, forget delivered ones, and remember the clock's `lane` (see `TimestampClock`)."""
        self._added_bytes += sum(len(record.body) + _ROW_BYTES for record in added)
        try:
            self._write_error = self._write(added, delivered, lane)
            self._undeleted = []
        except (sqlite3.Error, OSError) as error:
            self._write_error = f"the spool cannot be written: {error}"
            self._undeleted += [span for span in delivered if span.first <= self._last_on_disk]
        if self._write_error:
            self._hold(added)
            self._delete("overflow", delivered)
        elif added:
            self._last_on_disk = added[-1].id

    def oldest(self, span: RecordRange, max_bytes: int) -> list[SpoolRecord]:
        """The first records of the span that can share a message: one call, or readings up to a size."""
        records: list[SpoolRecord] = []
        with contextlib.closing(self._readable(span)) as readable:
            for record in readable:
                max_bytes -= len(record.body)
                if records and (max_bytes < 0 or "calls" in (record.kind, records[0].kind)):
                    break
                records.append(record)
        return records

    def may_hold(self, last_id: int) -> bool:
        """False if every record up to this one has been delivered."""
        each = (f"SELECT 1 FROM {schema}.parcels WHERE id <= ?1" for schema in ("main", "overflow"))
        try:
            return bool(self._one(f"SELECT EXISTS ({' UNION ALL '.join(each)})", (last_id,)))
        except sqlite3.Error:
            return True

    def health(self) -> SpoolHealth:
        """Call this about once a second: it also measures how fast the spool would fill."""
        used_bytes, limit_bytes = 0, self._limit_bytes
        with contextlib.suppress(sqlite3.Error, OSError):
            used_bytes = self._used_bytes("main")
            limit_bytes = used_bytes + max(0, self._room_bytes())
        return SpoolHealth(
            used_bytes=used_bytes,
            limit_bytes=limit_bytes,
            lost_readings=self._lost_readings,
            warning=self._warning(used_bytes, limit_bytes),
        )

    def _readable(self, span: RecordRange) -> Generator[SpoolRecord, None, None]:
        """A damaged record is passed over, so that it does not hold back those behind it."""
        within = "parcels WHERE berth = ?1 AND id BETWEEN ?2 AND ?3"
        query = f"SELECT * FROM main.{within} UNION ALL SELECT * FROM overflow.{within} ORDER BY id"
        berth, first, last = span
        while True:
            try:
                with contextlib.closing(self._db.execute(query, (berth, first, last))) as rows:
                    for record in map(SpoolRecord._make, rows):
                        first = record.id + 1
                        yield record
                return
            except sqlite3.Error as error:
                self._damage = f"part of the spool cannot be read: {error}"
            try:
                first = self._one(f"SELECT min(id) FROM main.{within}", (berth, first, last)) + 1
            except (sqlite3.Error, TypeError):
                return

    def _warning(self, used_bytes: int, limit_bytes: int) -> str | None:
        self._intake.append((time.monotonic(), self._added_bytes))
        (start_s, start_bytes), (now_s, now_bytes) = self._intake[0], self._intake[-1]
        daily_bytes = (now_bytes - start_bytes) / (now_s - start_s) * 86_400 if now_s > start_s + 60 else 0
        if self._write_error:
            consequence = (
                "are being lost unless they are stored at once"
                if self._is_overflowing()
                else "wait in memory"
            )
            return f"{self._write_error[:200]}; new readings {consequence}"
        if used_bytes > WARN_SHARE * limit_bytes:
            return f"the spool is {used_bytes / limit_bytes:.0%} full"
        if daily_bytes * WARN_DAYS > limit_bytes:
            return f"the spool has room for only {limit_bytes / daily_bytes:.0f} days of readings"
        return self._damage

    def _write(self, added: Sequence[SpoolRecord], delivered: Sequence[RecordRange], lane: int) -> str | None:
        """Gives the reason if there was no room for the new records."""
        with self._transaction():
            if lane != self.lane:
                self._db.execute("UPDATE clock SET lane = ?", (lane,))
            has_room = self._room_bytes() > (self._used_bytes("overflow") if self._write_error else 0)
            if has_room:
                if self._write_error:
                    self._db.execute("INSERT INTO main.parcels SELECT * FROM overflow.parcels")
                    self._db.execute("DELETE FROM overflow.parcels")
                self._db.executemany("INSERT INTO main.parcels VALUES (?, ?, ?, ?, ?)", added)
            self._delete("main", [*self._undeleted, *delivered])
        self.lane = lane
        if time.monotonic() > self._synced_s + SYNC_PERIOD_S:
            self._synced_s = time.monotonic()
            with contextlib.suppress(sqlite3.Error):  # the commit stands even so
                self._db.execute("PRAGMA main.wal_checkpoint")
        return None if has_room else "the spool is full"

    def _hold(self, added: Sequence[SpoolRecord]) -> None:
        for record in added:
            if self._is_overflowing():
                self._lost_readings += record.readings
            else:
                self._db.execute("INSERT INTO overflow.parcels VALUES (?, ?, ?, ?, ?)", record)

    def _delete(self, schema: str, spans: Sequence[RecordRange]) -> None:
        self._db.executemany(f"DELETE FROM {schema}.parcels WHERE berth = ? AND id BETWEEN ? AND ?", spans)

    def _is_overflowing(self) -> bool:
        return self._used_bytes("overflow") > OVERFLOW_BYTES

    def _room_bytes(self) -> int:
        free_bytes = shutil.disk_usage(self._folder).free - KEEP_FREE_BYTES
        return min(self._limit_bytes - self._used_bytes("main"), free_bytes)

    def _used_bytes(self, schema: str) -> int:
        pages = self._one(f"PRAGMA {schema}.page_count") - self._one(f"PRAGMA {schema}.freelist_count")
        return pages * self._one(f"PRAGMA {schema}.page_size")

    def _one(self, query: str, values: Sequence[object] = ()) -> int:
        return int(self._db.execute(query, values).fetchone()[0])

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN")
        with self._db:
            yield


def default_folder(site_file: Path, berth_ids: Sequence[str]) -> Path:
    """One for each site file, so that a trial's readings never go to another site's service."""
    key = "\n".join([str(site_file.resolve()), *sorted(berth_ids)])
    root = user_state_path("berthwatch", appauthor=False) / "spools"
    folder = root / hashlib.sha256(os.fsencode(key)).hexdigest()[:12]
    for other in root.glob("*/spool.sqlite"):
        if other.parent != folder and other.stat().st_size > _EMPTY_BYTES:
            log.warning("%s holds readings too; unless it is in use, send them with --spool", other.parent)
    return folder


def _open(folder: Path) -> sqlite3.Connection:
    path = folder / "spool.sqlite"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return _connect(path)
    except OSError as error:
        raise BerthwatchError(f"cannot keep a spool in {folder}: {error.strerror}") from None
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise BerthwatchError(f"another collector uses the spool in {folder}; give --spool DIR") from None
        if not error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise BerthwatchError(f"cannot keep a spool in {folder}: {error}") from None
    kept = f"damaged-{time.time_ns()}"
    log.error("The spool in %s is damaged. It is kept as %s.sqlite, and a new one is started", folder, kept)
    for file in folder.glob("spool.sqlite*"):
        file.rename(folder / file.name.replace("spool", kept))
    return _open(folder)


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False)
    try:
        # The exclusive lock keeps a second collector out, and ends with the process. Small pages
        # spare flash memory, since each of many small commits rewrites a few.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise BerthwatchError(f"{path} was written by a newer Berthwatch (spool version {version})")
        if version == 0:
            db.executescript(
                "PRAGMA page_size = 1024; PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; BEGIN;"
                f"{_SCHEMA.format('main')} CREATE TABLE clock AS SELECT {random.randrange(100)} AS lane;"
                f"PRAGMA user_version = {VERSION}; COMMIT;"
            )
        db.executescript("PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 8000;")
    except BaseException:
        db.close()
        raise
    return db
