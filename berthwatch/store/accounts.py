"""Accounts and their passwords."""

import re
import secrets
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.user import Role, User
from berthwatch.store.connection import Connection

PASSWORD_LENGTHS = range(10, 257)

_NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")
_hasher = PasswordHasher()


def accounts(conn: Connection) -> list[User]:
    return [User(name, role) for name, role in conn.execute("SELECT name, role FROM accounts ORDER BY name")]


def find_account(conn: Connection, name: str) -> User:
    by_name = {user.name: user for user in accounts(conn)}
    if name.lower() not in by_name:
        raise InputError(f"no account {name!r}{suggestion(name, by_name)}")
    return by_name[name.lower()]


def add_account(conn: Connection, name: str, role: Role, password: str) -> User:
    name = name.lower()
    if not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is not an account name: use up to 64 letters, digits and . _ @ -")
    added = conn.execute(
        "INSERT INTO accounts (name, role, password_hash) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING",
        (name, role, _hash(password)),
    )
    if not added.rowcount:
        raise InputError(f"there is an account {name!r} already")
    return User(name, role)


def set_role(conn: Connection, name: str, role: Role) -> None:
    conn.execute("UPDATE accounts SET role = %s WHERE name = %s", (role, find_account(conn, name).name))


def set_password(conn: Connection, name: str, password: str) -> None:
    """Also signs the account out of every browser."""
    name = find_account(conn, name).name
    with conn.transaction():
        conn.execute("UPDATE accounts SET password_hash = %s WHERE name = %s", (_hash(password), name))
        conn.execute("DELETE FROM credentials WHERE account = %s AND kind = 'session'", (name,))


def remove_account(conn: Connection, name: str) -> None:
    """Its sessions, tokens and pilot links go with it. What it changed keeps its name."""
    conn.execute("DELETE FROM accounts WHERE name = %s", (find_account(conn, name).name,))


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


def _hash(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(f"a password needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters")
    return _hasher.hash(_as_bytes(password))


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in how they compose accents.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_bytes())
