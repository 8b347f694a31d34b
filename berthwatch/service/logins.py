"""Collectors' logins on the embedded broker. Only a hash of each password is kept."""

import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.record import Id, Record, explain
from berthwatch.service.private_files import write_private

FILE_NAME = "collectors.json"
SERVICE_USER = "berthwatch.service"  # not an id, so no collector can take the name


class Login(Record):
    name: Id
    berths: tuple[Id, ...]
    password_hash: str


class _File(Record):
    version: Literal[1] = 1
    logins: tuple[Login, ...]


def read_logins(folder: Path) -> tuple[Login, ...] | None:
    """None if none was ever made. Removing the last does not open the broker to all."""
    try:
        return _File.model_validate_json((folder / FILE_NAME).read_bytes()).logins
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", folder / FILE_NAME) from None
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause[:200], folder / FILE_NAME, key) from None


def add_login(folder: Path, name: str, berths: Sequence[str]) -> str:
    """The new password. A login of the same name is replaced."""
    import bcrypt

    password = secrets.token_urlsafe(24)
    # The password is random and long, so a cheap hash is safe, and spares the broker at each connection.
    hashed = bcrypt.hashpw(password.encode(), bcrypt.gensalt(6, b"2a")).decode()
    try:
        login = Login(name=name, berths=tuple(berths), password_hash=hashed)
    except ValidationError as error:
        raise InputError(explain(error)[1]) from None
    _write(folder, [each for each in read_logins(folder) or () if each.name != name] + [login])
    return password


def remove_login(folder: Path, name: str) -> None:
    logins = {login.name: login for login in read_logins(folder) or ()}
    if name not in logins:
        raise InputError(f"there is no collector login {name!r}{suggestion(name, logins)}")
    _write(folder, [login for login in logins.values() if login.name != name])


def _write(folder: Path, logins: Sequence[Login]) -> None:
    try:
        folder.mkdir(0o711, parents=True, exist_ok=True)
        write_private(folder / FILE_NAME, _File(logins=tuple(logins)).model_dump_json(indent=2))
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", folder / FILE_NAME) from None
