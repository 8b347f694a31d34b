"""How a command finds the database, whether or not the service is running."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from berthwatch.store.connection import Connection

DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="DIR",
        envvar="BERTHWATCH_DATA",
        help="The folder of the embedded database and broker. By default, your user's data folder.",
    ),
]
DatabaseOption = Annotated[
    str | None,
    typer.Option(
        "--database",
        metavar="URL",
        envvar="BERTHWATCH_DATABASE",
        help="A PostgreSQL database, in place of the embedded one.",
    ),
]
ChangedByOption = Annotated[
    str | None,
    typer.Option(
        "--changed-by",
        metavar="NAME",
        help="Who is recorded as changing the site file. By default, your user.",
    ),
]


@contextmanager
def open_database(
    data: Path | None, database: str | None, *, create: bool = False, upgrade: bool = True
) -> Iterator["Connection"]:
    """A connection to the migrated database. With `create`, a new data folder is set up, not refused."""
    import psycopg

    from berthwatch.model.errors import BerthwatchError
    from berthwatch.service.folder import default_folder, embedded_database
    from berthwatch.store.connection import brief, reach
    from berthwatch.store.schema import migrate

    server = nullcontext(database) if database else embedded_database(data or default_folder(), create=create)
    try:
        with server as url, reach(url) as conn:
            if upgrade:
                migrate(conn)
            yield conn
    except (psycopg.OperationalError, psycopg.errors.InsufficientPrivilege) as error:
        raise BerthwatchError(f"the database failed: {brief(error)}") from None
