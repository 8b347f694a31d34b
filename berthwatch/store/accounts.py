"""Accounts and their passwords."""

import re
import secrets
import unicodedata
from datetime import datetime
from functools import cache
from typing import Literal, NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from berthwatch.model.errors import FieldError, InputError, suggestion
from berthwatch.model.user import Role, User
from berthwatch.store.connection import Connection

PASSWORD_LENGTHS = range(10, 257)
COMMAND_LINE = "the command line"  # it has spaces, so no account can have this name

_NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")
_hasher = PasswordHasher()

Change = Literal["added", "role", "password", "removed"]


class AccountChange(NamedTuple):
    time: datetime
    account: str
    change: Change
    role: Role
    changed_by: str


def accounts(conn: Connection) -> list[User]:
    return [User(name, role) for name, role in conn.execute("SELECT name, role FROM accounts ORDER BY name")]


def find_account(conn: Connection, name: str) -> User:
    by_name = {user.name: user for user in accounts(conn)}
    if name.lower() not in by_name:
        raise InputError(f"no account {name!r}{suggestion(name, by_name)}")
    return by_name[name.lower()]


def add_account(conn: Connection, name: str, role: Role, password: str, by: str = COMMAND_LINE) -> User:
    name = name.lower()
    if not _NAME.fullmatch(name):
        raise FieldError("name", f"may have up to 64 letters, digits and . _ @ -, so it cannot be {name!r}")
    with conn.transaction():
        added = conn.execute(
            "INSERT INTO accounts (name, role, password_hash) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING",
            (name, role, _hash(password)),
        )
        if not added.rowcount:
            raise FieldError("name", f"is taken: there is an account {name!r} already")
        _record(conn, User(name, role), "added", by)
    return User(name, role)


def set_role(conn: Connection, name: str, role: Role, by: str = COMMAND_LINE) -> None:
    """The account's pilot links end if the new role may not make them."""
    before = find_account(conn, name)
    after = User(before.name, role)
    if after == before:
        return
    with conn.transaction():
        conn.execute("UPDATE accounts SET role = %s WHERE name = %s", (role, after.name))
        if not after.can("pilot"):
            conn.execute("DELETE FROM credentials WHERE account = %s AND kind = 'link'", (after.name,))
        _record(conn, after, "role", by)


def set_password(conn: Connection, name: str, password: str, by: str = COMMAND_LINE) -> None:
    """Also signs the account out of every browser."""
    user = find_account(conn, name)
    with conn.transaction():
        conn.execute("UPDATE accounts SET password_hash = %s WHERE name = %s", (_hash(password), user.name))
        conn.execute("DELETE FROM credentials WHERE account = %s AND kind = 'session'", (user.name,))
        _record(conn, user, "password", by)


def remove_account(conn: Connection, name: str, by: str = COMMAND_LINE) -> None:
    """Its sessions, tokens and pilot links go with it. What it changed keeps its name."""
    user = find_account(conn, name)
    with conn.transaction():
        conn.execute("DELETE FROM accounts WHERE name = %s", (user.name,))
        _record(conn, user, "removed", by)


def account_changes(conn: Connection, limit: int) -> list[AccountChange]:
    """Newest first."""
    query = "SELECT time, account, change, role, changed_by FROM account_changes ORDER BY id DESC LIMIT %s"
    return [AccountChange(*row) for row in conn.execute(query, (limit,))]


def check_password(conn: Connection, name: str, password: str) -> User | None:
    """Takes as long for an unknown name as for a wrong password, so that names cannot be probed."""
    name = name.strip().lower()
    query = "SELECT role, password_hash FROM accounts WHERE name = %s"
    row = conn.execute(query, (name,)).fetchone() if _NAME.fullmatch(name) else None
    try:
        _hasher.verify(row[1] if row else _decoy_hash(), _as_bytes(password))
    except VerificationError:
        return None
    return User(name, row[0]) if row else None


def _record(conn: Connection, user: User, change: Change, by: str) -> None:
    conn.execute(
        "INSERT INTO account_changes (account, change, role, changed_by) VALUES (%s, %s, %s, %s)",
        (user.name, change, user.role, by),
    )


def _hash(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise FieldError("password", f"needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters")
    return _hasher.hash(_as_bytes(password))


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in how they compose accents.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_bytes())
