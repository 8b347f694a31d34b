"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from berthwatch.model.tables import Dialect

SiteOption = Annotated[Path, typer.Option("--site", metavar="FILE", help="The site file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object per line.")]
RecordingsArgument = Annotated[
    list[Path], typer.Argument(metavar="RECORDING...", help="Recording folders, or bare readings files.")
]
CallOption = Annotated[
    Path | None, typer.Option("--call", metavar="FILE", help="The call, in place of the recording's own.")
]
ReadAsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read-as",
        metavar="KEY=VALUE",
        help="Settle what a table leaves ambiguous: dates=day-first|month-first, decimal=point|comma, "
        "repeated-hour=first|second, timezone=NAME, encoding=NAME, sheet=NAME. May be repeated.",
    ),
]


def dialect(read_as: list[str] | None) -> "Dialect":
    from berthwatch.model.tables import Dialect

    return Dialect.parse(read_as or [])
