"""Errors whose message is written for the person who has to correct them."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class BerthwatchError(Exception):
    """Something the user can correct, such as a port in use. Commands print it without a traceback."""


class InputError(BerthwatchError, ValueError):
    """Bad input. The message names the file, the key or line, and the cause."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        super().__init__(": ".join(str(part) for part in (file, place, cause) if part))


class FieldError(InputError):
    """Bad input in one field of a form or request. `cause` goes on from the field's name."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause, place=field)
        self.field, self.cause = field, cause


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or else the choices."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"; did you mean {by_lower_case[close[0]]!r}?"
    return f"; choose from {', '.join(by_lower_case.values())}" if by_lower_case else ""
