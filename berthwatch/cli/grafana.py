"""Installing the Grafana dashboards."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.store.connection import Connection
    from berthwatch.store.read_only_role import ReadOnlyRole

commands = typer.Typer(
    cls=FullHelpGroup,
    help="Install the Grafana dashboards and their read-only data source.",
    no_args_is_help=True,
)

AddressOption = Annotated[
    str | None,
    typer.Option("--database-address", metavar="HOST:PORT", help="As Grafana sees it, if that differs."),
]


@commands.command()
def push(
    url: Annotated[str, typer.Argument(help="Grafana's address. The login is GRAFANA_TOKEN, or in the URL.")],
    data: DataOption = None,
    database: DatabaseOption = None,
    address: AddressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Create or update the dashboards through Grafana's API."""
    import secrets

    from berthwatch.dashboards.grafana import install

    password = os.environ.get(install.PASSWORD_VARIABLE) or secrets.token_urlsafe(24)
    with open_database(data, database) as conn:
        pushed = install.push(url, os.environ.get("GRAFANA_TOKEN"), lambda: _reader(conn, password, address))
    if as_json:
        for title, link in pushed.items():
            print_json({"dashboard": title, "url": link})
    else:
        print_table(["Dashboard", "Address"], pushed.items())


@commands.command()
def provision(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Grafana's provisioning folder.")],
    data: DataOption = None,
    database: DatabaseOption = None,
    address: AddressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the dashboards as provisioning files."""
    from berthwatch.dashboards.grafana.install import PASSWORD_VARIABLE, write_provisioning

    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise InputError(f"set {PASSWORD_VARIABLE} to a new password, both here and where Grafana runs")
    with open_database(data, database) as conn:
        reader = _reader(conn, password, address)
    for path in write_provisioning(folder, reader):
        if as_json:
            print_json({"file": str(path)})
        else:
            print(path)


def _reader(conn: "Connection", password: str, address: str | None) -> "ReadOnlyRole":
    from berthwatch.store.read_only_role import grant_reader

    reader = grant_reader(conn, password)
    return reader._replace(address=address or reader.address)
