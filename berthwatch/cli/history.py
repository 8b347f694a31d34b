"""Commands for a port's history: the hand worksheet, and imports."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import CallOption, JsonOption, ReadAsOption, SiteOption, dialect, pairs
from berthwatch.cli.output import print_json, print_table, print_warning

if TYPE_CHECKING:
    from berthwatch.cli.import_report import ImportPreview
    from berthwatch.files.history import ColumnMapping
    from berthwatch.files.tables.summary import ReadSummary
    from berthwatch.model.site import Site
    from berthwatch.service.history import Imported, Importer

    Read = Callable[[], tuple[ImportPreview, Callable[[Importer], Imported]]]

commands = typer.Typer()
imports = typer.Typer(cls=FullHelpGroup, no_args_is_help=True, rich_markup_mode=None)
commands.add_typer(imports, name="import", help="Import a port's history. Importing twice changes nothing.")

TableArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.")]
MapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="THEIRS=OURS",
        help="The file's name for a column or sensor; THEIRS=- leaves it out. May be repeated.",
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
DryRunOption = Annotated[
    bool, typer.Option("--dry-run", help="Show how the file would be read, and store nothing.")
]
ReplaceOption = Annotated[
    list[int] | None,
    typer.Option(
        metavar="NUMBER", help="Undo this import in the same step, all or nothing. May be repeated."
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
    """Calculate added mass by the Saldanha study's hand method."""
    from berthwatch.files.tables import read_records
    from berthwatch.processing.worksheet import TraceReadings, work_out

    sheet = read_records(file, TraceReadings, dialect(read_as), print_warning)
    runs = [(run.run, work_out(run)._asdict()) for run in sheet]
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
    dry_run: DryRunOption = False,
    replace: ReplaceOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import a table of past berthings, a row for each."""
    from berthwatch.cli.import_report import preview_berthings
    from berthwatch.files.history import read_berthings
    from berthwatch.files.site import load_site
    from berthwatch.service.history import judged

    site, summaries = load_site(site_file), list["ReadSummary"]()
    past = read_berthings(file, site, _layout(file, berth, ships, columns, units, read_as, summaries))
    preview = preview_berthings(file, summaries, past, partial(judged, site))
    read = preview, lambda importer: importer.add_berthings(site, past, preview.summary)
    _import([lambda: read], site, dry_run, replace or [], data, database, as_json)


@imports.command()
def calls(
    file: TableArgument,
    site_file: SiteOption,
    berth: BerthOption = None,
    ships: ShipsOption = None,
    columns: MapOption = None,
    units: UnitOption = None,
    read_as: ReadAsOption = None,
    dry_run: DryRunOption = False,
    replace: ReplaceOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import a table of ships' calls, to go with imported readings."""
    from berthwatch.cli.import_report import preview_calls
    from berthwatch.files.history import read_calls
    from berthwatch.files.site import load_site

    site, summaries = load_site(site_file), list["ReadSummary"]()
    past = read_calls(file, site, _layout(file, berth, ships, columns, units, read_as, summaries))
    preview = preview_calls(file, summaries, past)
    read = preview, lambda importer: importer.add_calls(past, preview.summary)
    _import([lambda: read], site, dry_run, replace or [], data, database, as_json)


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
    dry_run: DryRunOption = False,
    replace: ReplaceOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import logger files, in long form or with a column per sensor.

    A running service finds the berthings in them by itself; otherwise run `berthwatch derive`.
    """
    from berthwatch.cli.import_report import Progress, preview_readings
    from berthwatch.files.recording import read_recording
    from berthwatch.files.site import load_site

    site, mapping, stated = load_site(site_file), pairs("--map", columns), pairs("--unit", units)

    def read(file: Path) -> "tuple[ImportPreview, Callable[[Importer], Imported]]":
        progress = Progress(f"{file}: rows read")
        recording, summary = read_recording(
            file, site, call, dialect(read_as), mapping, stated, history=True, progress=progress
        )
        return preview_readings(file, summary, recording), lambda importer: importer.add_recording(
            recording, summary
        )

    _import([partial(read, file) for file in files], site, dry_run, replace or [], data, database, as_json)


@imports.command("list")
def list_(data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """List the imports, oldest first."""
    from berthwatch.cli.import_report import print_imports
    from berthwatch.store.imports import list_imports

    with open_database(data, database) as conn:
        print_imports(list_imports(conn), as_json)


@imports.command()
def undo(
    numbers: Annotated[list[int], typer.Argument(metavar="NUMBER...", help="As `import list` shows them.")],
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Remove what these imports stored, in one transaction, and derive their berthings again."""
    from berthwatch.cli.import_report import Progress, print_undone
    from berthwatch.service.history import importing
    from berthwatch.service.processes import os_user

    with open_database(data, database) as conn:
        with importing(conn, os_user(), numbers, Progress("readings removed")) as importer:
            pass
        derived = importer.derive_again(None, Progress("berthings derived"))
    outcome = {
        "undone": [each.id for each in importer.undone],
        "removed": importer.removed,
        "derived": derived,
    }
    if as_json:
        print_json(outcome)
    else:
        print_undone("Undid", importer, derived)


def _import(
    files: Sequence["Read"],
    site: "Site",
    dry_run: bool,
    replace: list[int],
    data: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Each file is stored whole or not at all. With `replace`, so are all the files together."""
    from berthwatch.cli.import_report import Progress, print_preview, print_undone

    if dry_run:
        for read in files:
            print_preview(read()[0], None, as_json)
        return
    from berthwatch.service.history import importing
    from berthwatch.service.processes import os_user

    later = (read() for read in files)
    reads = chain([next(later)], later)  # a first file with a fault sets up no database
    with open_database(data, database, create=True) as conn:
        if not replace:
            for preview, store in reads:
                with importing(
                    conn, os_user(), progress=Progress(f"{preview.file}: readings processed")
                ) as importer:
                    imported = store(importer)
                print_preview(preview, imported, as_json)
            return
        with importing(conn, os_user(), replace, Progress("readings processed")) as importer:
            stored = [(preview, store(importer)) for preview, store in reads]
        derived = importer.derive_again(site, Progress("berthings derived"))
    for preview, imported in stored:
        print_preview(preview, imported, as_json, replaced=replace, derived=derived)
    if not as_json:
        print_undone("Replaced", importer, derived)


def _layout(
    file: Path,
    berth: str | None,
    ships: Path | None,
    columns: list[str] | None,
    units: list[str] | None,
    read_as: list[str] | None,
    summaries: list["ReadSummary"],
) -> "ColumnMapping":
    from berthwatch.cli.import_report import Progress
    from berthwatch.files.history import ColumnMapping

    options = dialect(read_as), pairs("--map", columns), pairs("--unit", units)
    return ColumnMapping(
        *options, berth, ships, print_warning, summaries.append, Progress(f"{file}: rows read")
    )
