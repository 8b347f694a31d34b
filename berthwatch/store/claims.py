"""Distributing a site's berths among the workers of one role.

A claim is an advisory lock. The database frees it at once when its worker dies, and after `SILENCE_S`
when the worker hangs or its machine is cut off. Whoever takes over ends that worker's open transactions,
whose locks would block it (fencing).
"""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from berthwatch.store.connection import OUTAGE, Connection, brief, connect, lock_key, named, scalar

HEARTBEAT_S = 0.5
SILENCE_S = 6
# After an outage every claim is free. Each worker gets this long to take back its own.
GRACE_S = 3.0

log = logging.getLogger(__name__)


class Claims:
    """`held` are the berths to work on now. They are kept through a database outage.

    A worker that starts during an outage holds every berth, with `confirmed` false until it can ask.
    """

    def __init__(self, url: str, role: str, berths: Sequence[str]) -> None:
        self.held: frozenset[str] = frozenset()
        self.confirmed = False
        self._url, self._role, self._berths = url, role, berths
        self._conn: Connection | None = None
        self._locked: set[str] = set()
        self._ever_confirmed = False
        self._grace_ends = 0.0
        self._change = asyncio.Event()

    async def changes(self) -> AsyncIterator[frozenset[str]]:
        """The berths held now, and again whenever they differ."""
        while True:
            change = self._change
            yield self.held
            await change.wait()

    async def _renew(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            held = await asyncio.to_thread(self._heartbeat)
            if held != self.held:
                log.info("The %s holds %d of %d berths", self._role, len(held), len(self._berths))
                self.held = held
                self._change.set()
                self._change = asyncio.Event()
            await asyncio.sleep(HEARTBEAT_S)

    def _heartbeat(self) -> frozenset[str]:
        try:
            held = self._rebalance(self._conn or self._join())
        except OUTAGE as error:
            if self.confirmed:
                log.warning("The %s cannot renew its claims: %s", self._role, brief(error))
            self._close()
            self.confirmed = False
            return self.held if self._ever_confirmed else frozenset(self._berths)
        self.confirmed = self._ever_confirmed = True
        return held

    def _join(self) -> Connection:
        self._conn = conn = connect(self._url)
        conn.execute(f"SET idle_session_timeout = '{SILENCE_S}s'")
        conn.execute("SELECT pg_advisory_lock_shared(%s::int, 0)", (_members(self._role),))
        self._locked = {berth for berth in self.held if self._try("pg_try_advisory_lock", berth)}
        self._grace_ends = time.monotonic() + GRACE_S if self._ever_confirmed else 0.0
        return conn

    def _rebalance(self, conn: Connection) -> frozenset[str]:
        for berth in self._locked - self.held:  # given up a heartbeat ago, so the work on them has stopped
            self._try("pg_advisory_unlock", berth)
            self._locked.remove(berth)
        share = math.ceil(len(self._berths) / max(count_workers(conn, self._role), 1))
        if len(self._locked) < share and time.monotonic() >= self._grace_ends:
            for berth in unclaimed(conn, self._role, self._berths):
                if len(self._locked) < share and self._try("pg_try_advisory_lock", berth):
                    self._locked.add(berth)
        if self._locked - self.held:
            _fence(conn, self._role)
        return frozenset(sorted(self._locked)[:share])

    def _try(self, function: str, berth: str) -> bool:
        assert self._conn is not None
        keys = (lock_key(self._role), lock_key(berth))
        return bool(scalar(self._conn, f"SELECT {function}(%s::int, %s::int)", keys))

    def _close(self) -> None:
        if self._conn is not None:
            self._conn.close()
        self._conn = None


@asynccontextmanager
async def claim_berths(url: str, role: str, berths: Sequence[str]) -> AsyncIterator[Claims]:
    """Take a fair share of the berths for as long as the block runs."""
    claims, stop = Claims(url, role, berths), asyncio.Event()
    renewing = asyncio.create_task(claims._renew(stop))
    try:
        yield claims
    finally:
        stop.set()  # not cancelled, since its thread may be using the connection
        renewing.add_done_callback(lambda _: claims._close())
        await asyncio.shield(renewing)


def worker_url(url: str, role: str) -> str:
    """For all the sessions of one worker, so that the others of its role can tell which are whose."""
    return named(url, f"berthwatch {role} {secrets.token_hex(4)}")


def count_workers(conn: Connection, role: str) -> int:
    return len(_locks(conn, _members(role)))


def unclaimed(conn: Connection, role: str, berths: Sequence[str]) -> list[str]:
    """The berths that no worker of this role holds."""
    taken = set(_locks(conn, lock_key(role)))
    return [berth for berth in berths if lock_key(berth) not in taken]


def _fence(conn: Connection, role: str) -> None:
    conn.execute(
        """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
           WHERE datname = current_database() AND usename = current_user AND xact_start IS NOT NULL
             AND starts_with(application_name, %s) AND application_name NOT IN (
                 SELECT application_name FROM pg_stat_activity JOIN pg_locks USING (pid)
                 WHERE locktype = 'advisory' AND classid = %s)""",
        (f"berthwatch {role} ", _members(role)),
    )


def _members(role: str) -> int:
    return lock_key(f"workers of {role}")


def _locks(conn: Connection, key: int) -> list[int]:
    rows = conn.execute(
        """SELECT objid FROM pg_locks
           WHERE locktype = 'advisory' AND granted AND objsubid = 2 AND classid = %s
             AND database = (SELECT oid FROM pg_database WHERE datname = current_database())""",
        (key,),
    )
    return [name for (name,) in rows]
