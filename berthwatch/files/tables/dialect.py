"""The choices that settle what a table leaves ambiguous."""

import io
from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import ValidationError, field_validator

from berthwatch.files.tables.zones import fixed_zone
from berthwatch.model.errors import InputError
from berthwatch.model.record import Record, explain
from berthwatch.model.time_zones import time_zone

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first", "unix"]


class AmbiguousError(ValueError):
    """A cell with two readings, which the rest of its table or an option may settle."""


class Dialect(Record):
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    timezone: str | None = None
    repeated_hour: Literal["first", "second", "in-order"] | None = None
    columns: tuple[str, ...] | None = None
    """The names of the columns, for a table with no header."""
    missing: tuple[str, ...] | None = None
    """The table's codes for a missing value. With this, no other value that can be true is taken for one."""
    implausible: Literal["drop"] | None = None

    @property
    def zone(self) -> tzinfo | None:
        return (fixed_zone(self.timezone) or ZoneInfo(self.timezone)) if self.timezone else None

    @classmethod
    def parse(cls, options: Mapping[str, str]) -> Self:
        """From the KEY=VALUE words of `--read-as`."""
        try:
            return cls.model_validate({key.replace("-", "_"): value for key, value in options.items()})
        except ValidationError as error:
            key, cause = explain(error)
            raise InputError(cause, "--read-as", key) from None

    @field_validator("columns", "missing", mode="before")
    @classmethod
    def _split_list(cls, words: Any) -> Any:
        return [word.strip() for word in words.split(",")] if isinstance(words, str) else words

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"no encoding {name!r}; use a name such as cp1252") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        return name if not name or fixed_zone(name) else time_zone(name).key
