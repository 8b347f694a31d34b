"""Options that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from berthwatch.files.tables import Dialect

R = TypeVar("R", bound="BaseModel")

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
        help="Say how to read an ambiguous table: dates=day-first|month-first|year-first|unix, "
        "decimal=point|comma, repeated-hour=first|second|in-order, timezone=NAME, encoding=NAME, sheet=NAME, "
        "columns=NAME,NAME, missing=CODE,CODE|none, implausible=drop. May be repeated.",
    ),
]


def dialect(read_as: list[str] | None) -> "Dialect":
    from berthwatch.files.tables import Dialect

    return Dialect.parse(pairs("--read-as", read_as))


def pairs(option: str, words: list[str] | None) -> dict[str, str]:
    """The KEY=VALUE words of an option that may be repeated."""
    split = [word.rpartition("=") for word in words or []]
    for key, _, value in split:
        if not key:
            raise InputError(f"write KEY=VALUE, not {value!r}", option)
    return {key.strip(): value.strip() for key, _, value in split}


def from_options(record: type[R], options: Mapping[str, Any]) -> R:
    """A `record` made of the options that were given. An error names the option as the user wrote it."""
    from pydantic import ValidationError

    from berthwatch.model.record import explain

    try:
        return record.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause, place=key and "--" + key.replace("_", "-")) from None
