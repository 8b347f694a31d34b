"""One role of the service as a process, under `serve` or on a machine of its own."""

import asyncio
import gc
import importlib
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psycopg

from berthwatch.model.errors import BerthwatchError
from berthwatch.model.settings import Settings, is_loopback
from berthwatch.store import timescale
from berthwatch.store.accounts import accounts
from berthwatch.store.claims import worker_url
from berthwatch.store.connection import OUTAGE, Connection, brief, connect, refused
from berthwatch.store.schema import migrate
from berthwatch.store.site_history import record_site

ROLES = {
    "writer": "berthwatch.ingest.writer",
    "tracker": "berthwatch.service.tracker",
    "analyst": "berthwatch.service.analyst",
    "api": "berthwatch.service.watchdog",
}
MODBUS = "modbus"  # a role that runs only when asked for, and never uses the database
WITHOUT_DATABASE = ("tracker", "api")  # the pilot's display does not wait for it
EXIT_TIMEOUT_S = 2.5
# How long a thread at slow work may keep the event loop waiting, at each of the loop's system calls.
THREAD_SLICE_S = 0.0002
NICENESS = {"writer": 8, "analyst": 12}  # their work can wait, and the pilot's cannot

log = logging.getLogger(__name__)


def run_worker(role: str, settings: Settings, changed_by: str) -> None:
    """Until SIGTERM or Ctrl-C."""
    if role in NICENESS:
        _lower_priority(NICENESS[role])
    sys.setswitchinterval(THREAD_SLICE_S)
    with suppress(asyncio.CancelledError):
        asyncio.run(_run(role, settings, changed_by))


def prepare(settings: Settings, changed_by: str | None, *, check_accounts: bool) -> str | None:
    """Migrate the database, and record the site if `changed_by` is given.

    Gives None, or the reason why the database cannot be reached.
    """
    try:
        with connect(settings.database) as conn:
            migrate(conn)
            timescale.adopt_if_new(conn)
            if check_accounts:
                _require_accounts(conn, settings, warn=changed_by is None)  # the API says it, once
            for change in record_site(conn, settings.site, changed_by) if changed_by else ():
                if change.differences:
                    log.warning(
                        "The settings of %s have changed (%s). Past berthings keep theirs",
                        change.berth,
                        "; ".join(change.differences),
                    )
    except psycopg.Error as error:
        if refused(error) or not isinstance(error, OUTAGE):
            raise BerthwatchError(f"cannot use the database: {brief(error)}") from None
        return brief(error)
    return None


async def _run(role: str, settings: Settings, changed_by: str) -> None:
    main, loop = asyncio.current_task(), asyncio.get_running_loop()
    assert main is not None
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, _stop, main)

    if role == MODBUS:
        await importlib.import_module("berthwatch.service.modbus").run(settings)
        return
    run = importlib.import_module(ROLES[role]).run
    gc.freeze()  # else each full collection pauses the live path to go through all that was imported
    tried = asyncio.Event()
    try:
        async with asyncio.TaskGroup() as tasks:
            ready = tasks.create_task(_get_ready(role, settings, changed_by, tried))
            await (tried.wait() if role in WITHOUT_DATABASE else ready)
            await run(replace(settings, database=worker_url(settings.database, role)))
    except* BerthwatchError as errors:
        raise errors.exceptions[0] from None


async def _get_ready(role: str, settings: Settings, changed_by: str, tried: asyncio.Event) -> None:
    by = changed_by if role == "analyst" else None
    while cause := await asyncio.to_thread(prepare, settings, by, check_accounts=role == "api"):
        if not tried.is_set():
            log.warning("No connection to the database: %s; trying again", cause)
        tried.set()
        await asyncio.sleep(1)
    tried.set()


def _lower_priority(niceness: int) -> None:
    """Call it before any thread starts, since on Linux each thread has its own niceness."""
    os.nice(niceness)
    if os.getsid(0) == os.getpid():  # Linux may share the cores out by session first: see sched(7)
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(niceness))


def _stop(main: asyncio.Task[None]) -> None:
    main.cancel()
    # A thread cannot be cancelled. Every role is safe to kill, so none is waited on for long.
    deadline = threading.Timer(EXIT_TIMEOUT_S, os._exit, [0])
    deadline.daemon = True
    deadline.start()


def _require_accounts(conn: Connection, settings: Settings, *, warn: bool) -> None:
    if accounts(conn):
        return
    if not settings.is_local:
        where = "behind a proxy" if is_loopback(settings.host) else f"on {settings.host}"
        raise BerthwatchError(
            f"refusing to listen {where} without accounts, since anyone could then change anything; "
            "add one with `berthwatch users add NAME --role admin`"
        )
    if warn:
        log.warning(
            "There are no accounts, so anyone who can reach port %d, also through a proxy or a tunnel, is an "
            "administrator. Add one with `berthwatch users add NAME --role admin`",
            settings.port,
        )
