"""Reading a TOML file into a record."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from berthwatch.model.errors import InputError
from berthwatch.model.record import explain
from berthwatch.model.tables import Dialect
from berthwatch.model.tables.text import read_text

R = TypeVar("R", bound=BaseModel)


def read_toml(path: Path, record: type[R], dialect: Dialect | None = None) -> R:
    """Validators that read a table find the file's `folder`, and the `dialect`, in their context."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # unseen, in text pasted from a web page
    try:
        return record.model_validate(tomllib.loads(text), context={"folder": path.parent, "dialect": dialect})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause, path, key) from None
