"""Reading a TOML file into a record."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from berthwatch.files.fender_table import load_fender_table
from berthwatch.files.tables import Dialect
from berthwatch.files.tables.text import read_text
from berthwatch.model.errors import InputError
from berthwatch.model.record import explain

R = TypeVar("R", bound=BaseModel)

MAX_DEPTH = 30
# The parser's work grows with the square of a dotted key's length, so such a key is refused beforehand.
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}""",
    re.MULTILINE,
)


def read_toml(path: Path, record: type[R], dialect: Dialect | None = None) -> R:
    """Read the file at `path` as a `record`, or raise `InputError`.

    `dialect` applies to the tables that the file names. Validators that read such a table find what they
    need in their context.
    """
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # unseen, in text pasted from a web page
    content = _parse(path, text)
    context = {
        "folder": path.parent,
        "dialect": dialect,
        "read_fender_table": lambda name: load_fender_table(path.parent / name, dialect),
    }
    try:
        return record.model_validate(content, context=context)
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause, path, key) from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    too_deep = InputError(f"lists or tables are nested more than {MAX_DEPTH} deep", path)
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:  # a whole number of thousands of digits raises no TOMLDecodeError
        raise InputError(f"not valid TOML: {str(error).partition('; use sys.')[0]}", path) from None
    level: list[Any] = [content]
    for _ in range(MAX_DEPTH):
        nested = (each.values() if isinstance(each, dict) else each for each in level)
        level = [part for parts in nested for part in parts if isinstance(part, dict | list)]
    if level:
        raise too_deep
    return content
