"""Commands that maintain the stored data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.database import ChangedByOption, DatabaseOption, DataOption, open_database
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.store.backup import Manifest

commands = typer.Typer(
    cls=FullHelpGroup, help="Inspect, upgrade, back up and restore the database.", no_args_is_help=True
)


@commands.command()
def status(data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """Show what is stored, the running workers, and the readings that are not yet analysed."""
    import orjson

    from berthwatch.model.results import iso_time
    from berthwatch.store import status as stored

    with open_database(data, database) as conn:
        now = stored.status(conn)
    if as_json:
        print_json(orjson.loads(orjson.dumps(now)))
        return
    print(f"Schema {now.schema_version}, {now.size_bytes / 1e6:,.0f} MB; readings table: {now.storage}")
    print("Workers:", ", ".join(f"{role} {count}" for role, count in now.workers.items()))
    print(f"Messages set aside: {now.messages_set_aside:,}")
    print_table(
        ["Berth", "Readings", "Newest", "Berthings", "Spans to analyse", "Failure"],
        [
            [
                each.berth,
                f"{each.readings:,}",
                iso_time(each.newest_reading) if each.newest_reading else "–",
                f"{each.berthings:,}",
                f"{each.spans_waiting:,}",
                each.failure or "–",
            ]
            for each in now.berths
        ],
    )


@commands.command()
def upgrade(data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """Bring the schema up to date, and move the readings into TimescaleDB if the server has it."""
    from berthwatch.store import timescale
    from berthwatch.store.schema import VERSION

    with open_database(data, database, create=True) as conn:
        if timescale.offered(conn):
            with _copy_progress() as progress:
                progress("readings")
                timescale.adopt(conn)
        storage = timescale.storage(conn)
    if as_json:
        print_json({"schema_version": VERSION, "storage": storage})
    else:
        print(f"Schema {VERSION}; readings table: {storage}")


@commands.command()
def backup(
    file: Path, data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """Write everything in the database to a new FILE. The service may keep running."""
    from berthwatch.service.private_files import replacing
    from berthwatch.store.backup import back_up

    if file.exists():
        raise InputError("exists already; a backup never overwrites a file", file)
    with open_database(data, database, upgrade=False) as conn, _copy_progress() as progress:
        try:
            with replacing(file) as output:
                manifest = back_up(conn, output, progress)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file) from None
    _print_manifest("Backed up", manifest, as_json)


@commands.command()
def restore(
    file: Path, data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """Fill a new data folder, or an empty database, from a backup."""
    from berthwatch.store import backup as backups

    with open_database(data, database, create=True, upgrade=False) as conn, _copy_progress() as progress:
        manifest = backups.restore(conn, file, progress)
    _print_manifest("Restored", manifest, as_json)


@commands.command("set-aside")
def set_aside(data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """List the messages that could not be stored, with the cause. --json adds each payload, in base64."""
    from base64 import b64encode

    from berthwatch.model.results import iso_time
    from berthwatch.store.set_aside import list_set_aside

    rows = []
    with open_database(data, database) as conn:
        for message in list_set_aside(conn):
            line = {"received": iso_time(message.received), "topic": message.topic, "cause": message.cause}
            if as_json:
                print_json({**line, "payload": b64encode(message.payload).decode()})
            else:
                rows.append([repr(cell)[1:-1] if not cell.isprintable() else cell for cell in line.values()])
    if not as_json:
        print_table(["Received", "Topic", "Cause"], rows)


@commands.command("site-changes")
def site_changes(
    data: DataOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """List each change of a berth's settings, and who made it."""
    from berthwatch.model.results import iso_time
    from berthwatch.store import site_history

    with open_database(data, database) as conn:
        changes = list(site_history.site_changes(conn))
    if as_json:
        for change in changes:
            print_json({**change._asdict(), "since": iso_time(change.since)})
        return
    print_table(
        ["Since", "Berth", "By", "Digest", "Change"],
        [
            [iso_time(since), berth, by, digest, "\n".join(differences) or "first recorded"]
            for berth, since, by, digest, differences in changes
        ],
    )


def derive(
    berth: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this berth. May be repeated.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Only from this time on.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Only before this time.")] = None,
    site: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Use these settings, in place of those each berthing was made with."
        ),
    ] = None,
    changed_by: ChangedByOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Derive berthings and stays again from the stored readings. Ids stay, and replaced results are kept."""
    from rich.console import Console
    from rich.progress import track

    from berthwatch.files.site import load_site
    from berthwatch.service import derivation
    from berthwatch.service.processes import os_user
    from berthwatch.service.stay_derivation import derive_whole_stays

    loaded, console = load_site(site) if site else None, Console(stderr=True)
    with open_database(data, database) as conn:
        plan = derivation.plan(conn, berth or [], start, end, loaded, changed_by or os_user())
        totals = {name: dict.fromkeys(("added", "changed", "removed", "unchanged"), 0) for name in plan}
        work = [(name, *window) for name, windows in plan.items() for window in windows]
        for name, since, until in track(work, "Deriving", console=console):
            for key, stored in derivation.derive(conn, name, since, until, loaded)._asdict().items():
                totals[name][key] += len(stored)
        for name in track(plan, "Deriving stays", console=console):
            changed = derive_whole_stays(conn, name, plan[name], loaded)
            console.print(
                f"{name}: stays added, changed or removed: {changed}", markup=False, highlight=False
            )
    if as_json:
        for name, counts in totals.items():
            print_json({"berth": name, **counts})
    else:
        rows = [[name, *map(str, counts.values())] for name, counts in totals.items()]
        print_table(["Berth", "Added", "Changed", "Removed", "Unchanged"], rows)


@contextmanager
def _copy_progress() -> Iterator[Callable[[str], None]]:
    from rich.console import Console

    with Console(stderr=True).status("Starting") as spinner:
        yield lambda table: spinner.update(f"Copying {table}")


def _print_manifest(verb: str, manifest: "Manifest", as_json: bool) -> None:
    if as_json:
        print_json(manifest.model_dump(mode="json", include={"made", "schema_version", "rows"}))
    else:
        readings, berthings = manifest.rows["readings"], manifest.rows["berthings"]
        print(f"{verb} {readings:,} readings and {berthings:,} berthings, as of {manifest.made:%F %R} UTC")
