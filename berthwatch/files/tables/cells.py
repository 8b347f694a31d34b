"""Text and numbers as people write them in cells. Faults are ValueErrors that follow the cell's text."""

import math
import re
import unicodedata
from datetime import date, time

from berthwatch.files.tables.dialect import AmbiguousError, DecimalMark
from berthwatch.files.tables.sources import Cell
from berthwatch.files.tables.text import UNDECODED

BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")
# The signs of units stand at the same bytes in the Western and Central European code pages.
_SIGNS = {0xDC00 + ord(sign): sign for sign in "°º²³µ·"}
_FIGURE = re.compile(r"[-+−]?[.,]?\d")
# Quotes that the CSV reader leaves: a database's, a word processor's, and a spreadsheet's ="007".
_QUOTED_FIGURE = re.compile(r"(?:=\"|['‘“])((?:[-+−]?[.,]?\d[^'\"’”]*|NAN|NaN)?)['\"’”]")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_WHOLE = re.compile(r"[+-]?\d+([eE][+-]?\d+)?", re.ASCII)
_BY_MARK: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(\d+\.\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d+)?", re.ASCII),
    "comma": re.compile(r"[+-]?(\d+,\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)([eE][+-]?\d+)?", re.ASCII),
}


def to_text(cell: Cell) -> str:
    """The text of a cell, without invisible characters or surrounding space."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, date | time):
        return cell.isoformat()
    if not (cell.isascii() and cell.isprintable()):
        cell = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    cell = cell.strip()
    quoted = cell and cell[0] in "='‘“" and _QUOTED_FIGURE.fullmatch(cell)
    return quoted[1] if quoted else cell


def to_label(cell: Cell) -> str:
    """A name, a unit or a title, which may be in a code page that nobody has named."""
    text = to_text(cell)
    return text if text.isascii() else UNDECODED.sub("\ufffd", text.translate(_SIGNS))


def is_figure(text: str) -> bool:
    """Whether a cell starts as a number or a date does."""
    return bool(_FIGURE.match(text))


def _tidy(text: str) -> str:
    return _SPACED_THOUSANDS.sub("", unicodedata.normalize("NFKC", text).replace("−", "-"))


def decimal_mark_of(text: str) -> DecimalMark | None:
    """The mark that this text proves, as "2,5" does and "2,500" does not."""
    text = _tidy(text)
    marks = [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def to_number(text: str, mark: DecimalMark | None) -> float:
    """`mark` is needed only for a text such as "1,234", which is a number either way."""
    text = _tidy(text)
    marks = [each for each, pattern in _BY_MARK.items() if pattern.fullmatch(text)]
    if len(marks) == 2 and mark is None:
        raise AmbiguousError(
            "may hold a decimal or a thousands mark; say which with --read-as decimal=point or decimal=comma"
        )
    if not marks and not _WHOLE.fullmatch(text):
        raise ValueError("is not a number")
    if (mark if len(marks) == 2 else next(iter(marks), "point")) == "comma":
        number = float(text.replace(".", "").replace(",", "."))
    else:
        number = float(text.replace(",", ""))
    if not math.isfinite(number):
        raise ValueError("is too large")
    return number
