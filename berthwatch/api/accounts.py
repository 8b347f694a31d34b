"""Managing accounts, passwords and API tokens."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Annotated, Self, get_args

from fastapi import APIRouter, HTTPException, Path, Request, Response
from pydantic import BaseModel, Field, SecretStr

from berthwatch.api.access import Admin, Viewer
from berthwatch.api.deps import Database, connection
from berthwatch.api.login import verify
from berthwatch.api.rendering import render
from berthwatch.model.errors import InputError
from berthwatch.model.record import Record, Text
from berthwatch.model.user import Role, User
from berthwatch.store import accounts, credentials
from berthwatch.store.connection import Connection, lock

router = APIRouter(tags=["accounts"])

CHANGES_SHOWN, CHANGES_LISTED = 50, 10_000


class Account(Record):
    name: Text
    role: Role


class NewAccount(Account):
    password: SecretStr


class RoleChange(Record):
    role: Role


class PasswordReset(Record):
    password: SecretStr


class ChangeOnRecord(BaseModel):
    time: datetime
    account: str
    change: accounts.Change
    role: Role = Field(description="That the account then had.")
    changed_by: str


class PasswordChange(Record):
    old: SecretStr
    new: SecretStr


class NewToken(Record):
    label: Text
    days: Annotated[float, Field(gt=0, le=3650)] | None = None


class Token(BaseModel):
    id: int
    kind: credentials.Kind
    account: str
    label: str
    expires: datetime | None
    secret: str | None = Field(None, description="Given once, when the token is made.")

    @classmethod
    def of(cls, credential: credentials.Credential, secret: str | None = None) -> Self:
        label = credential.berth or credential.label
        return cls(
            id=credential.id,
            kind=credential.kind,
            account=credential.account,
            label=label,
            expires=credential.expires_at,
            secret=secret,
        )


@contextmanager
def _changing(request: Request) -> Iterator[Connection]:
    """A connection for changing credentials. The cache is invalidated afterwards."""
    with connection(request) as conn:
        yield conn
    request.app.state.credential_cache.invalidate()


@contextmanager
def _administering(request: Request, user: User, name: str, refusal: str) -> Iterator[Connection]:
    """For changing another's account. One change is made at a time, so that an admin always remains."""
    if name.lower() == _own_name(user):
        raise HTTPException(409, refusal)
    with _changing(request) as conn, conn.transaction():
        lock(conn, "accounts")
        if user not in accounts.accounts(conn):
            raise HTTPException(403, "Your account has just been changed, and is no longer an admin's.")
        try:
            accounts.find_account(conn, name)
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        yield conn


def _own_name(user: User) -> str:
    if not user.signed_in:
        raise HTTPException(409, "This needs an account, and the service has none.")
    return user.name


def _owner_shown(user: User) -> str | None:
    return None if user.can("admin") else user.name


@router.get("/account", include_in_schema=False)
def account_page(request: Request, user: Viewer, conn: Database) -> Response:
    everyone = accounts.accounts(conn) if user.can("admin") else []
    return render(
        request,
        "account.html",
        user=user,
        tokens=list_tokens(user, conn),
        accounts=everyone,
        changes=accounts.account_changes(conn, CHANGES_SHOWN) if everyone else [],
        roles=get_args(Role),
    )


@router.put("/api/v1/password", status_code=204)
def change_password(request: Request, user: Viewer, change: PasswordChange) -> None:
    """Changes your own password, and signs you out of every browser."""
    if verify(request, _own_name(user), change.old.get_secret_value()) is None:
        raise HTTPException(403, "The old password is wrong.")
    with _changing(request) as conn:
        accounts.set_password(conn, user.name, change.new.get_secret_value(), user.name)


@router.get("/api/v1/tokens")
def list_tokens(user: Viewer, conn: Database) -> list[Token]:
    """Your API tokens and pilot links. An admin sees everyone's."""
    return [
        Token.of(each) for each in credentials.credentials(conn, _owner_shown(user)) if each.kind != "session"
    ]


@router.post("/api/v1/tokens", status_code=201)
def make_token(request: Request, user: Viewer, token: NewToken) -> Token:
    """An API token with your own role."""
    lasts = timedelta(days=token.days) if token.days else None
    with _changing(request) as conn:
        secret, credential = credentials.issue(conn, "token", _own_name(user), lasts, token.label)
    return Token.of(credential, secret)


@router.delete("/api/v1/tokens/{token}", status_code=204)
def revoke_token(request: Request, user: Viewer, token: Annotated[int, Path(ge=0, lt=2**62)]) -> None:
    """Revokes a token or a pilot link."""
    with _changing(request) as conn:
        if not credentials.revoke(conn, token, _owner_shown(user)):
            raise HTTPException(404, f"You have no token {token}.")


@router.get("/api/v1/accounts")
def list_accounts(_: Admin, conn: Database) -> list[Account]:
    return [Account(name=user.name, role=user.role) for user in accounts.accounts(conn)]


@router.post("/api/v1/accounts", status_code=201)
def add_account(request: Request, user: Admin, new: NewAccount) -> Account:
    """The first account is made on the command line, so that only the service's owner can lock it."""
    _own_name(user)
    with _changing(request) as conn:
        added = accounts.add_account(conn, new.name, new.role, new.password.get_secret_value(), user.name)
    return Account(name=added.name, role=added.role)


@router.delete("/api/v1/accounts/{name}", status_code=204)
def remove_account(request: Request, user: Admin, name: str) -> None:
    with _administering(request, user, name, "You cannot remove your own account.") as conn:
        accounts.remove_account(conn, name, user.name)


@router.put("/api/v1/accounts/{name}/role", status_code=204)
def change_role(request: Request, user: Admin, name: str, change: RoleChange) -> None:
    """It applies to the account's sessions and tokens within about two seconds."""
    with _administering(request, user, name, "You cannot change your own role. Ask another admin.") as conn:
        accounts.set_role(conn, name, change.role, user.name)


@router.put("/api/v1/accounts/{name}/password", status_code=204)
def reset_password(request: Request, user: Admin, name: str, reset: PasswordReset) -> None:
    """Signs that account out of every browser. Its API tokens stay."""
    with _administering(request, user, name, "To change your own password, give the old one.") as conn:
        accounts.set_password(conn, name, reset.password.get_secret_value(), user.name)


@router.get("/api/v1/account-changes")
def list_account_changes(_: Admin, conn: Database) -> list[ChangeOnRecord]:
    """Who added, changed or removed which account. Newest first, and at most 10,000."""
    return [ChangeOnRecord(**each._asdict()) for each in accounts.account_changes(conn, CHANGES_LISTED)]
