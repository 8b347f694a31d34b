"""The choices that settle what a table leaves ambiguous."""

import io
from collections.abc import Mapping
from typing import Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError, field_validator

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.record import Record, explain

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]


class AmbiguousError(ValueError):
    """A cell with two readings, which the rest of its table or an option may settle."""


class Dialect(Record):
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    timezone: str | None = None
    repeated_hour: Literal["first", "second", "in-order"] | None = None

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    @classmethod
    def parse(cls, options: Mapping[str, str]) -> Self:
        """From the KEY=VALUE words of `--read-as`."""
        try:
            return cls.model_validate({key.replace("-", "_"): value for key, value in options.items()})
        except ValidationError as error:
            key, cause = explain(error)
            raise InputError(cause, "--read-as", key) from None

    def in_zone(self, timezone: str) -> Self:
        """This dialect, with a zone for times without an offset unless it names one already."""
        return self if self.timezone else self.model_copy(update={"timezone": timezone})

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=name or "utf-8")
        except LookupError:
            raise ValueError(f"no encoding {name!r}; use a name such as cp1252") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        return name and time_zone(name).key


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, sorted(available_timezones()))
        hint = hint if "did you mean" in hint else "; use a name such as 'Europe/Oslo'"
        raise InputError(f"no time zone {name!r}{hint}") from None
