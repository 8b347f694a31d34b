"""Browser sessions, API tokens and pilot links: random secrets, of which only a hash is kept."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from psycopg.rows import class_row

from berthwatch.model.user import Role, User
from berthwatch.store.connection import Connection

Kind = Literal["session", "token", "link"]
CREW_LABEL = "crew"  # marks a link as the crew's; a pilot's has no label


@dataclass(frozen=True)
class Credential:
    id: int
    kind: Kind
    secret_hash: bytes
    account: str
    role: Role
    label: str
    berth: str | None
    created_at: datetime
    expires_at: datetime | None

    @property
    def user(self) -> User:
        if self.kind == "link":
            crew = self.label == CREW_LABEL
            name = f"{'crew' if crew else 'pilot'} link from {self.account}"
            return User(name, "viewer", signed_in=False, only_berth=self.berth, is_crew=crew)
        return User(self.account, self.role)

    @property
    def expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= datetime.now(UTC)


def hash_secret(secret: str) -> bytes:
    """A fast hash is enough: 256 random bits cannot be guessed at any speed."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def issue(
    conn: Connection,
    kind: Kind,
    account: str,
    lasts: timedelta | None,
    label: str = "",
    berth: str | None = None,
) -> tuple[str, Credential]:
    """The secret, which can never be had again, and its record."""
    secret = f"bw_{secrets.token_urlsafe(32)}"
    conn.execute("DELETE FROM credentials WHERE expires_at < now()")
    conn.execute(
        "INSERT INTO credentials (kind, secret_hash, account, label, berth, expires_at)"
        " VALUES (%s, %s, %s, %s, %s, now() + %s::interval)",
        (kind, hash_secret(secret), account, label, berth, lasts),
    )
    return secret, next(c for c in credentials(conn, account) if c.secret_hash == hash_secret(secret))


def credentials(conn: Connection, account: str | None = None) -> list[Credential]:
    """Those that have not expired: one account's, or everyone's."""
    query = """
        SELECT id, kind, secret_hash, account, role, label, berth, c.created_at, expires_at
        FROM credentials c JOIN accounts ON name = account
        WHERE coalesce(expires_at > now(), true) AND account = coalesce(%s, account) ORDER BY id
    """
    return conn.cursor(row_factory=class_row(Credential)).execute(query, (account,)).fetchall()


def revoke(conn: Connection, credential_id: int, account: str | None = None) -> bool:
    """False if there is no such credential, or it is not this account's."""
    query = "DELETE FROM credentials WHERE id = %s AND account = coalesce(%s, account)"
    return bool(conn.execute(query, (credential_id, account)).rowcount)
