"""The command that imports expected calls."""

from datetime import datetime
from typing import Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.history import BerthOption, MapOption, TableArgument, UnitOption
from berthwatch.cli.options import JsonOption, ReadAsOption, SiteOption, dialect, pairs
from berthwatch.cli.output import print_json, print_table, print_warning

DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")]


def expected(
    file: TableArgument,
    site_file: SiteOption,
    berth: BerthOption = None,
    columns: MapOption = None,
    units: UnitOption = None,
    read_as: ReadAsOption = None,
    dry_run: DryRunOption = False,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import a table of expected calls into port control's list."""
    from berthwatch.files.expected_calls import read_expected_calls
    from berthwatch.files.history import ColumnMapping
    from berthwatch.files.site import load_site
    from berthwatch.service.processes import os_user
    from berthwatch.store.call_list import import_calls

    site = load_site(site_file)
    options = dialect(read_as), pairs("--map", columns), pairs("--unit", units)
    rows = read_expected_calls(file, site, ColumnMapping(*options, berth, warn=print_warning))
    with open_database(data, database, create=True) as conn:
        result = import_calls(conn, rows, os_user(), site.zone, dry_run=dry_run)
    for warning in result.warnings:
        print_warning(warning)
    if as_json:
        print_json(result.model_dump(mode="json"))
        return

    def local(time: datetime | None) -> str:
        return f"{time.astimezone(site.zone):%Y-%m-%d %H:%M}" if time else "–"

    changes = [("added", each) for each in result.added] + [("changed", each) for each in result.changed]
    if changes:
        print_table(
            ["call", "vessel", "berth", "arrival", "departure"],
            (
                [what, each.call.vessel or "", each.berth, local(each.arrival), local(each.call.departure)]
                for what, each in changes
            ),
        )
    counts = f"{len(result.added)} added, {len(result.changed)} changed, {result.unchanged} unchanged"
    print(f"{counts}. Nothing was stored." if dry_run else f"{counts}.")
