"""Backups that move freely between the embedded database, plain PostgreSQL and TimescaleDB.

A backup is a zip file: a manifest, and each table as binary COPY, all from one snapshot.
"""

import zipfile
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from graphlib import TopologicalSorter
from pathlib import Path
from typing import IO

import psycopg
from psycopg import sql
from pydantic import BaseModel, ValidationError

from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.store import timescale
from berthwatch.store.connection import Connection, brief, lock, scalar
from berthwatch.store.schema import applied, migrate, refuse_newer

FORMAT = 1
_MANIFEST = "manifest.json"
_BLOCK_BYTES = 1 << 20


class Manifest(BaseModel):
    format: int
    schema_version: int
    made: datetime
    rows: dict[str, int]  # by table
    sequences: dict[str, int]


def back_up(conn: Connection, file: IO[bytes], progress: Callable[[str], object]) -> Manifest:
    """Safe while the service runs. `progress` is told each table's name."""
    with conn.transaction(), zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        conn.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        if not (versions := applied(conn)):
            raise BerthwatchError("the database holds nothing of Berthwatch's")
        refuse_newer(max(versions))
        rows = {}
        for table in _tables(conn):
            progress(table)
            with archive.open(f"{table}.copy", "w", force_zip64=True) as entry:
                rows[table] = _copy_out(conn, table, entry)
        sequences = conn.execute(
            """SELECT sequencename, last_value FROM pg_sequences
               WHERE schemaname = current_schema() AND last_value IS NOT NULL"""
        ).fetchall()
        manifest = Manifest(
            format=FORMAT,
            schema_version=max(versions),
            made=datetime.now(UTC),
            rows=rows,
            sequences=dict(sequences),
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
    return manifest


def restore(conn: Connection, path: Path, progress: Callable[[str], object]) -> Manifest:
    """Into a database that holds no readings or berthings. All or nothing."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            if manifest.format > FORMAT:
                raise InputError("was made by a newer Berthwatch; upgrade to restore it", path)
            refuse_newer(manifest.schema_version, str(path))
            with conn.transaction():
                _prepare_empty_database(conn, manifest.schema_version)
                _load(conn, archive, manifest, progress)
                migrate(conn)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise InputError("is not a whole Berthwatch backup; nothing was restored", path) from None
    except (psycopg.DataError, psycopg.IntegrityError) as error:
        raise InputError(f"is damaged ({brief(error)}); nothing was restored", path) from None
    conn.execute("ANALYZE")
    return manifest


def _prepare_empty_database(conn: Connection, version: int) -> None:
    lock(conn, "migrate")
    if max(applied(conn), default=0) > version:
        raise BerthwatchError("the backup is of an older release, so it needs a database that was never used")
    migrate(conn, version)
    if scalar(conn, "SELECT EXISTS (SELECT FROM sensors) OR EXISTS (SELECT FROM berthings)"):
        raise BerthwatchError("the database already holds readings or berthings; restore into a new one")
    timescale.adopt_if_new(conn)


def _load(
    conn: Connection, archive: zipfile.ZipFile, manifest: Manifest, progress: Callable[[str], object]
) -> None:
    tables = [table for table in _tables(conn) if table in manifest.rows]
    conn.execute(sql.SQL("TRUNCATE {}").format(sql.SQL(", ").join(map(sql.Identifier, tables))))
    # What our triggers would derive is in the backup already.
    triggered = conn.execute(
        """SELECT DISTINCT relname FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
           WHERE NOT tgisinternal AND relname = ANY(%s) AND relname <> 'readings'""",
        (tables,),
    ).fetchall()
    for (table,) in triggered:
        conn.execute(_for_table("ALTER TABLE {} DISABLE TRIGGER USER", table))
    for table in tables:
        progress(table)
        statement = _for_table("COPY {} FROM STDIN (FORMAT binary)", table)
        with archive.open(f"{table}.copy") as entry, conn.cursor().copy(statement) as copy:
            while block := entry.read(_BLOCK_BYTES):
                copy.write(block)
    for (table,) in triggered:
        conn.execute(_for_table("ALTER TABLE {} ENABLE TRIGGER USER", table))
    for name, value in manifest.sequences.items():
        conn.execute("SELECT setval(to_regclass(quote_ident(%s)), %s)", (name, value))


def _copy_out(conn: Connection, table: str, entry: IO[bytes]) -> int:
    cursor, block = conn.cursor(), bytearray()
    with cursor.copy(_for_table("COPY (SELECT * FROM {}) TO STDOUT (FORMAT binary)", table)) as copy:
        for row in copy:
            block += row
            if len(block) > _BLOCK_BYTES:
                entry.write(block)
                block.clear()
    entry.write(block)
    return cursor.rowcount


def _tables(conn: Connection) -> list[str]:
    """Each after those that it refers to."""
    rows = conn.execute(
        """SELECT relname, array(SELECT relname::text FROM pg_constraint
                                 JOIN pg_class ON pg_class.oid = confrelid
                                 WHERE conrelid = own.oid AND confrelid <> own.oid)
           FROM pg_class AS own
           WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace
             AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = own.oid AND deptype = 'e')
           ORDER BY relname"""
    )
    return list(TopologicalSorter(dict(rows.fetchall())).static_order())


def _for_table(statement: str, table: str) -> sql.Composed:
    return sql.SQL(statement).format(sql.Identifier(table))
