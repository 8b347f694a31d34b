"""Collectors' logins on the embedded broker."""

from typing import Annotated

import typer

from berthwatch.cli.database import DataOption
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import JsonOption, SiteOption
from berthwatch.cli.output import print_json, print_table

commands = typer.Typer(
    cls=FullHelpGroup, help="Manage the collectors' logins on the embedded broker.", no_args_is_help=True
)


@commands.command()
def add(
    name: str,
    site: SiteOption,
    berth: Annotated[
        list[str], typer.Option(metavar="ID", help="A berth it may report for. May be repeated.")
    ],
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a login, or replace one, and print its password. From then on the broker needs a login."""
    from berthwatch.files.site import load_site
    from berthwatch.ingest.mqtt import PASSWORD_VARIABLE
    from berthwatch.service.folder import default_folder
    from berthwatch.service.logins import add_login

    loaded = load_site(site)
    berths = [loaded.berth(each).id for each in berth]
    password = add_login(data or default_folder(), name, berths)
    if as_json:
        print_json({"name": name, "berths": berths, "password": password})
    else:
        print(f"The password of {name} is shown only this once. On the collector, set")
        print(f"  {PASSWORD_VARIABLE}={password}")
        print(f"and give --broker mqtts://{name}@HOST:PORT?ca=FILE")


@commands.command("list")
def list_logins(data: DataOption = None, as_json: JsonOption = False) -> None:
    """Show each login and its berths."""
    from berthwatch.service.folder import default_folder
    from berthwatch.service.logins import read_logins

    logins = read_logins(data or default_folder()) or ()
    if as_json:
        for login in logins:
            print_json({"name": login.name, "berths": login.berths})
    else:
        print_table(["Login", "Berths"], [(login.name, ", ".join(login.berths)) for login in logins])


@commands.command()
def remove(name: str, data: DataOption = None) -> None:
    """Revoke a login. A running service disconnects its collector at once."""
    from berthwatch.service.folder import default_folder
    from berthwatch.service.logins import remove_login

    remove_login(data or default_folder(), name)
