"""Accounts and API tokens."""

import sys
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError
from berthwatch.model.user import Role

commands = typer.Typer()
users = typer.Typer(cls=FullHelpGroup, no_args_is_help=True, rich_markup_mode=None)
tokens = typer.Typer(cls=FullHelpGroup, no_args_is_help=True, rich_markup_mode=None)
commands.add_typer(users, name="users", help="Manage accounts. Once there is one, everybody must sign in.")
commands.add_typer(tokens, name="tokens", help="Manage API tokens and pilot links.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.")]


def _new_password() -> str:
    """Never an argument, which other users and the shell's history could read."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


@users.command("add")
def add_user(
    name: Name,
    role: Annotated[Role, typer.Option()],
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Add an account. The password is asked for, or read from standard input."""
    from berthwatch.store.accounts import add_account

    password = _new_password()
    with open_database(data, database, create=True) as conn:
        user = add_account(conn, name, role, password)
    print(f"Added {user.name} as {user.role}.")


@users.command("list")
def list_users(data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """List the accounts."""
    from berthwatch.store.accounts import accounts

    with open_database(data, database) as conn:
        _show([{"name": user.name, "role": user.role} for user in accounts(conn)], as_json, "accounts")


@users.command("password")
def change_password(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Set an account's password, and sign it out of every browser."""
    from berthwatch.store.accounts import set_password

    password = _new_password()
    with open_database(data, database) as conn:
        set_password(conn, name, password)
    print(f"Changed the password of {name}.")


@users.command("role")
def change_role(
    name: Name,
    role: Annotated[Role, typer.Argument()],
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Give an account another role."""
    from berthwatch.store.accounts import set_role

    with open_database(data, database) as conn:
        set_role(conn, name, role)
    print(f"{name} is now {role}.")


@users.command("remove")
def remove_user(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Remove an account, with its tokens and links."""
    from berthwatch.store.accounts import remove_account

    with open_database(data, database) as conn:
        remove_account(conn, name)
    print(f"Removed {name}.")


@tokens.command("add")
def add_token(
    name: Name,
    label: Annotated[str, typer.Option(help="What the token is for.")] = "",
    days: Annotated[int | None, typer.Option(min=1, max=3650, help="Without this it never expires.")] = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Print a new API token with the account's role. It cannot be shown again."""
    from berthwatch.store.accounts import find_account
    from berthwatch.store.credentials import issue

    with open_database(data, database) as conn:
        print(
            issue(conn, "token", find_account(conn, name).name, timedelta(days) if days else None, label)[0]
        )


@tokens.command("list")
def list_tokens(
    data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """List the tokens, pilot links and browser sessions that are valid."""
    from berthwatch.store.credentials import credentials

    with open_database(data, database) as conn:
        rows = [
            {
                "id": each.id,
                "kind": each.kind,
                "account": each.account,
                "label": each.berth or each.label,
                "expires": each.expires_at and each.expires_at.isoformat(timespec="seconds"),
            }
            for each in credentials(conn)
        ]
    _show(rows, as_json, "tokens")


@tokens.command("revoke")
def revoke_token(
    number: Annotated[int, typer.Argument(metavar="ID", min=0, max=2**62, help="As `tokens list` shows it.")],
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Revoke a token, a pilot link or a browser session."""
    from berthwatch.store.credentials import revoke

    with open_database(data, database) as conn:
        if not revoke(conn, number):
            raise InputError(f"there is no token {number}")
    print(f"Revoked {number}.")


def _show(rows: Sequence[Mapping[str, object]], as_json: bool, what: str) -> None:
    if as_json:
        for row in rows:
            print_json(row)
    elif rows:
        print_table(list(rows[0]), ([str(value or "–") for value in row.values()] for row in rows))
    else:
        print(f"There are no {what}.")
