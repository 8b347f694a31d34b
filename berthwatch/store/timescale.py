"""TimescaleDB, where the server has it. The tables and the queries are the same without it."""

import logging
from typing import Literal

import psycopg

from berthwatch.store.connection import Connection, brief, lock, scalar

Storage = Literal["plain", "hypertable", "compressed hypertable"]

COMPRESS_AFTER = "2 days"

log = logging.getLogger(__name__)


def storage(conn: Connection) -> Storage:
    if scalar(conn, "SELECT to_regclass('timescaledb_information.hypertables')") is None:
        return "plain"
    compressed = scalar(
        conn,
        """SELECT compression_enabled FROM timescaledb_information.hypertables
           WHERE hypertable_name = 'readings' AND hypertable_schema = current_schema()""",
    )
    return "plain" if compressed is None else "compressed hypertable" if compressed else "hypertable"


def offered(conn: Connection) -> bool:
    """A setting of TimescaleDB's own shows that the server has loaded it, to any user."""
    query = """SELECT current_setting('timescaledb.disable_load', true) = 'off'
               FROM pg_available_extensions WHERE name = 'timescaledb'"""
    return bool(scalar(conn, query))


def adopt_if_new(conn: Connection) -> None:
    """Moving readings that are already stored locks them for long, so that is left to a command."""
    if not offered(conn):
        return
    if storage(conn) == "plain" and scalar(conn, "SELECT EXISTS (SELECT FROM readings)"):
        log.info("This server has TimescaleDB; `berthwatch database upgrade` moves the readings into it")
        return
    try:
        adopt(conn)
    except psycopg.errors.InsufficientPrivilege as error:
        log.warning("TimescaleDB is not used: %s", brief(error))


def adopt(conn: Connection) -> None:
    """Make `readings` a hypertable, with its rows, and compress it if the licence allows."""
    with conn.transaction():
        lock(conn, "migrate")
        conn.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
        if storage(conn) == "plain":
            conn.execute(
                """SELECT create_hypertable('readings', by_range('time', interval '1 day'),
                                            create_default_indexes => false, migrate_data => true)"""
            )
        if storage(conn) == "hypertable" and scalar(conn, "SHOW timescaledb.license") == "timescale":
            conn.execute(
                """ALTER TABLE readings SET (timescaledb.compress, timescaledb.compress_segmentby = 'sensor',
                                             timescaledb.compress_orderby = 'time')"""
            )
            conn.execute("SELECT add_compression_policy('readings', %s::interval)", (COMPRESS_AFTER,))
