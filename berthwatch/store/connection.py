"""Connecting to PostgreSQL.

Connections commit each statement; work that must be atomic says `with conn.transaction()`.
"""

import zlib
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg_pool import ConnectionPool

from berthwatch.model.errors import BerthwatchError, InputError

Connection = psycopg.Connection[tuple[Any, ...]]
Pool = ConnectionPool[Connection]

# What an outage raises, on connecting (a pool's timeout too) or in mid-use. Trying again may succeed.
OUTAGE = (psycopg.OperationalError, psycopg.InterfaceError, psycopg.errors.IdleInTransactionSessionTimeout)

# A cut network must end in an error, not in silence. The URL may say otherwise.
_DEFAULTS = {
    "application_name": "berthwatch",
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "tcp_user_timeout": 15_000,
}


def connect(url: str) -> Connection:
    """Raises one of `OUTAGE` if the server cannot be reached."""
    conn = psycopg.connect(_conninfo(url), autocommit=True)
    _configure(conn)
    return conn


def open_pool(url: str, size: int = 8, wait_s: float = 2.0) -> Pool:
    """A pool that opens while the database is down, and reconnects. Close it, or use it in `with`."""
    return ConnectionPool(
        _conninfo(url),
        kwargs={"autocommit": True},
        configure=_configure,
        check=ConnectionPool.check_connection,
        min_size=0,
        max_size=size,
        timeout=wait_s,
        reconnect_timeout=wait_s,  # the pool's own back-off would grow to minutes
        open=True,
    )


def reach(url: str) -> Connection:
    """`connect`, for a command: a failure is a message for the user."""
    try:
        return connect(url)
    except OUTAGE as error:
        raise BerthwatchError(f"cannot reach the database: {brief(error)}") from None


def named(url: str, name: str) -> str:
    """The same database, with this name on each of its sessions."""
    return make_conninfo(_conninfo(url), application_name=name)


def refused(error: BaseException) -> bool:
    """Whether a server answered, and rejected the user, the password or the database's name.

    libpq gives no SQLSTATE for a failed connection, so this reads its message. A message in another
    language counts as an outage, and the caller tries again.
    """
    signs = ("authentication failed", "does not exist", "no password supplied", "pg_hba.conf")
    return any(sign in str(error) for sign in signs)


def brief(error: BaseException) -> str:
    """The first line of an error's message."""
    return str(error).strip().partition("\n")[0] or type(error).__name__


def lock_key(name: str) -> int:
    """One half of an advisory lock's key."""
    return zlib.crc32(name.encode()) >> 1


def lock(conn: Connection, purpose: str, name: str = "") -> None:
    """Wait for a named lock, and hold it to the end of the transaction."""
    conn.execute("SELECT pg_advisory_xact_lock(%s::int, %s::int)", (lock_key(purpose), lock_key(name)))


def scalar(conn: Connection, query: psycopg.abc.QueryNoTemplate, params: Any = None) -> Any:
    """The first column of the first row, or None without one."""
    row = conn.execute(query, params).fetchone()
    return row[0] if row else None


def _conninfo(url: str) -> str:
    try:
        return make_conninfo(**{**_DEFAULTS, **conninfo_to_dict(url)})  # type: ignore[arg-type]
    except psycopg.ProgrammingError:  # whose message would repeat the password
        raise InputError(
            "the database URL must look like postgresql://USER:PASSWORD@HOST:PORT/NAME"
        ) from None


def _configure(conn: Connection) -> None:
    conn.execute("SET TIME ZONE 'UTC'; SET jit = off")
    # Else TimescaleDB refuses a large batch of late readings, however often it is sent.
    conn.execute("SET timescaledb.max_tuples_decompressed_per_dml_transaction = 0")
