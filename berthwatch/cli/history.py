"""A port's past: the hand worksheet, and imports."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.options import CallOption, JsonOption, ReadAsOption, SiteOption, dialect, pairs
from berthwatch.cli.output import print_json, print_table, print_warning

if TYPE_CHECKING:
    from berthwatch.model.history import Layout

commands = typer.Typer()
imports = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
commands.add_typer(imports, name="import", help="Import a port's history. Importing twice changes nothing.")

TableArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.")]
MapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--map", metavar="THEIRS=OURS", help="The file's name for a column or sensor. May be repeated."
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="NAME=UNIT", help="The unit of a column or sensor, such as velocity_m_s=cm/s."
    ),
]
BerthOption = Annotated[
    str | None, typer.Option(metavar="ID", help="The berth, if the table has no such column.")
]
ShipsOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A table of ships' particulars, which fills gaps by the vessel's name."
    ),
]

_WORKSHEET_COLUMNS = {
    "angle_deg": ("angle °", ".2f"),
    "bow_velocity_m_s": ("bow m/s", ".3f"),
    "stern_velocity_m_s": ("stern m/s", ".3f"),
    "cg_velocity_m_s": ("CG m/s", ".3f"),
    "eccentricity": ("Ce", ".2f"),
    "representative_velocity_m_s": ("V m/s", ".3f"),
    "energy_kj": ("energy kJ", ".0f"),
    "added_mass": ("added mass", ".2f"),
}


@commands.command()
def worksheet(file: TableArgument, as_json: JsonOption = False, read_as: ReadAsOption = None) -> None:
    """Work out added mass by the Saldanha study's hand method."""
    from berthwatch.model.tables import read_records
    from berthwatch.processing.worksheet import TraceReadings, work_out

    runs = [(run.run, work_out(run)._asdict()) for run in read_records(file, TraceReadings, dialect(read_as))]
    if as_json:
        for run, working in runs:
            print_json({"run": int(run) if run.isdecimal() else run, **working})
        return
    print_table(
        ["run", *(heading for heading, _ in _WORKSHEET_COLUMNS.values())],
        (
            [
                run,
                *(
                    "–" if w[key] is None else format(w[key], form)
                    for key, (_, form) in _WORKSHEET_COLUMNS.items()
                ),
            ]
            for run, w in runs
        ),
    )


@imports.command()
def berthings(
    file: TableArgument,
    site_file: SiteOption,
    berth: BerthOption = None,
    ships: ShipsOption = None,
    columns: MapOption = None,
    units: UnitOption = None,
    read_as: ReadAsOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import a table of past berthings, a row for each."""
    from berthwatch.model.history import read_berthings
    from berthwatch.model.site import load_site
    from berthwatch.service.history import import_berthings

    site = load_site(site_file)
    found = read_berthings(file, site, _layout(berth, ships, columns, units, read_as))
    with open_database(data, database, create=True) as conn:
        changed = import_berthings(conn, site, found)
    _report(as_json, file, berthings=len(found), new_or_changed=changed)


@imports.command()
def calls(
    file: TableArgument,
    site_file: SiteOption,
    berth: BerthOption = None,
    ships: ShipsOption = None,
    columns: MapOption = None,
    units: UnitOption = None,
    read_as: ReadAsOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import which ship came when, to go with imported readings."""
    from berthwatch.model.history import read_calls
    from berthwatch.model.site import load_site
    from berthwatch.service.history import import_calls

    found = read_calls(file, load_site(site_file), _layout(berth, ships, columns, units, read_as))
    with open_database(data, database, create=True) as conn:
        import_calls(conn, found, getpass.getuser())
    _report(as_json, file, calls=len(found))


@imports.command()
def readings(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Logger files or recording folders.")
    ],
    site_file: SiteOption,
    call: CallOption = None,
    columns: MapOption = None,
    units: UnitOption = None,
    read_as: ReadAsOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import logger files, in long form or with a column per sensor.

    A running service finds the berthings in them by itself; otherwise run `berthwatch derive`.
    """
    from berthwatch.model.recording import load_recording
    from berthwatch.model.site import load_site
    from berthwatch.service.history import import_recording

    site, mapping, stated = load_site(site_file), pairs("--map", columns), pairs("--unit", units)
    with open_database(data, database, create=True) as conn:
        for file in files:
            recording = load_recording(file, site, call, dialect(read_as), columns=mapping, units=stated)
            count = sum(len(series.value) for series in recording.readings.values())
            _report(as_json, file, readings=count, new=import_recording(conn, recording, getpass.getuser()))


def _layout(
    berth: str | None,
    ships: Path | None,
    columns: list[str] | None,
    units: list[str] | None,
    read_as: list[str] | None,
) -> "Layout":
    from berthwatch.model.history import Layout

    return Layout(
        dialect(read_as), pairs("--map", columns), pairs("--unit", units), berth, ships, print_warning
    )


def _report(as_json: bool, file: Path, **counts: int) -> None:
    if as_json:
        print_json({"file": str(file), **counts})
    else:
        print(
            f"{file}: " + ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in counts.items())
        )
