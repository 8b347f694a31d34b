"""The valid credentials, held in memory so that screens stay signed in through a database outage."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass

import psycopg

from berthwatch.store.accounts import accounts
from berthwatch.store.connection import Connection
from berthwatch.store.credentials import Credential, credentials, hash_secret

FRESH_S = 1.0  # how long a revoked secret may still work
READ_TIMEOUT_S = 3.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CredentialSet:
    has_accounts: bool
    by_hash: dict[bytes, Credential]

    def find(self, secret: str) -> Credential | None:
        credential = self.by_hash.get(hash_secret(secret))
        return None if credential is None or credential.expired else credential


class CredentialCache:
    def __init__(self, connect: Callable[[], AbstractContextManager[Connection]]) -> None:
        self._connect = connect
        self._keys: CredentialSet | None = None
        self._read_at = float("-inf")
        self._reading: asyncio.Future[None] | None = None
        self._outage = False
        self._reader = ThreadPoolExecutor(1, "credentials")  # one thread, so reads finish in order

    async def keys(self, max_age_s: float = FRESH_S) -> CredentialSet | None:
        """The last that could be read; None if the database has never answered.

        Only the requests that meet the start of an outage wait for it.
        """
        reading = self._refresh(max_age_s)
        if reading and not (self._outage and self._keys):
            _, late = await asyncio.wait([reading], timeout=READ_TIMEOUT_S)
            self._outage |= bool(late)
        return self._keys

    def latest(self) -> CredentialSet | None:
        """The same without waiting, for the live path."""
        self._refresh(FRESH_S)
        return self._keys

    def invalidate(self) -> None:
        """After a change made through this process, so that the next request sees it."""
        self._read_at = float("-inf")
        self._reading = None

    def _refresh(self, max_age_s: float) -> asyncio.Future[None] | None:
        if time.monotonic() - self._read_at < max_age_s:
            return None
        if self._reading is None or self._reading.done():
            self._reading = asyncio.wrap_future(self._reader.submit(self._read))
        return self._reading

    def _read(self) -> None:
        started = time.monotonic()
        try:
            with self._connect() as conn:
                self._keys = CredentialSet(
                    bool(accounts(conn)), {c.secret_hash: c for c in credentials(conn)}
                )
            self._outage = False
        except psycopg.Error as error:
            if not self._outage:
                log.warning("cannot read the accounts; the last known ones stay valid: %s", error)
            self._outage = True
        self._read_at = started
