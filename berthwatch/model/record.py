"""The base of every record: it is immutable, and refuses non-finite numbers and unknown keys."""

import unicodedata
from functools import cache
from types import NoneType
from typing import Annotated, Any, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from berthwatch.model.errors import suggestion


def _printable(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("must not contain control characters")
    return " ".join(unicodedata.normalize("NFC", text).split())


# Ids go unescaped into topics, URLs and file names, so their alphabet is narrow.
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Text = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Positive = Annotated[float, Field(gt=0)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys_and_types(cls, data: Any) -> Any:
        """Refuses an unknown key, and true or false for a number. Takes a keyword in any letter case."""
        if not isinstance(data, dict) or cls.model_config.get("extra") != "forbid":
            return data
        fields = _fields_by_key(cls)
        for key, value in data.items():
            if key not in fields:
                raise ValueError(f"unknown key {key!r}{suggestion(str(key), fields)}")
            if isinstance(value, bool) and fields[key] <= {float, int, NoneType}:
                raise ValueError(f"{key}: should be a number, not {str(value).lower()}")
            if isinstance(value, str) and value not in fields[key] and value.lower() in fields[key]:
                data = data | {key: value.lower()}
        return data


@cache
def _fields_by_key(record: type[Record]) -> dict[str, set[Any]]:
    return {field.alias or name: {*leaves(field.annotation)} for name, field in record.model_fields.items()}


def leaves(annotation: Any) -> list[Any]:
    """The types and literal values inside an annotation."""
    parts = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
    return [leaf for part in parts for leaf in leaves(part)] or [annotation]


def explain(error: ValidationError) -> tuple[str, str]:
    """The first thing wrong with a record: its key, such as `berths[0].limits`, and the cause."""
    first = error.errors(include_url=False)[0]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
    given = first["input"]
    match first["type"]:
        case "missing":
            return key, "is missing"
        case "value_error":
            return key, str(first["ctx"]["error"])
        case "string_pattern_mismatch":
            return key, f"{given!r} is not an id: use up to 64 letters, digits, '-' and '_'"
    cause = first["msg"].removeprefix("Input ").replace("a valid tuple", "a list")
    return key, cause if isinstance(given, dict | list) else f"{cause}, not {given!r}"
