"""Dates and times as people write them. Faults are ValueErrors that follow the cell's text."""

import calendar
import re
import unicodedata
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from berthwatch.model.tables.dialect import AmbiguousError, DateOrder

YEARS = range(1900, 2200)

_ENGLISH = "january february march april may june july august september october november december".split()
_DAY = (
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ])\.? ?(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
)
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_DAY}(?:[-/. ]|[.,] )(?P<c>\d{{1,4}})(?!\d)"
)
_CLOCK = re.compile(
    r"(?:t|,? +|_)(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?:utc|gmt|(?:utc|gmt)?(?P<offset>z|[+-]\d\d(?::?\d\d)?))?"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  # a spreadsheet's times have no zone
_NOT_A_TIME = "is not a date or time; write it like 2026-04-05T13:55:00+02:00"


def date_order_of(text: str) -> DateOrder | None:
    """The order that this text proves, as "31/01/2024" does and "02/01/2024" does not."""
    match = _DATE.match(text.lower())
    if not (match and match["a"].isdigit() and match["b"].isdigit()) or len(match["a"]) > 2:
        return None
    return "day-first" if int(match["a"]) > 12 else "month-first" if int(match["b"]) > 12 else None


def to_time(text: str, order: DateOrder | None) -> datetime:
    """The time as written: naive unless the text has an offset."""
    if re.fullmatch(r"\d{5}([.,]\d*)?|\d{9,10}([.,]\d*)?|\d{12,13}", text):
        time = _from_count(float(text.replace(",", ".")))
    else:
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            time = _from_words(unicodedata.normalize("NFKC", text).lower(), order)
    if time.year not in YEARS:
        raise ValueError(f"lies outside the years {YEARS[0]} to {YEARS[-1]}")
    return time


def instants(wall: datetime, zone: ZoneInfo) -> list[datetime]:
    """When the zone's clocks showed this: twice in autumn's repeated hour, never in spring's gap."""
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first] if first == second else [first, second] if first < second else []


def _from_count(count: float) -> datetime:
    if count < 1e5:
        return _SPREADSHEET_EPOCH + timedelta(milliseconds=round(count * 86_400_000))
    return datetime.fromtimestamp(count if count < 1e11 else count / 1000, UTC)


def _from_words(text: str, order: DateOrder | None) -> datetime:
    date = _DATE.match(text)
    if date is None:
        raise ValueError(_NOT_A_TIME)
    year, month, day = _year_month_day(date, order or date_order_of(text))
    if not (1 <= month <= 12 and year >= 1 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise ValueError("is not a day of the calendar")
    try:
        return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}{_iso_clock(text[date.end() :])}")
    except ValueError:
        raise ValueError(_NOT_A_TIME) from None


def _year_month_day(date: re.Match[str], order: DateOrder | None) -> tuple[int, int, int]:
    a, b, c = date["a"], date["b"], date["c"]
    if a.isdigit() and len(a) == 4:
        return int(a), _month(b), int(c)
    if len(c) not in (2, 4) or not (a.isdigit() or b.isdigit()):
        raise ValueError(_NOT_A_TIME)
    year = int(c) + (0 if len(c) == 4 else 2000 if int(c) < 60 else 1900)
    if not a.isdigit() or (order == "month-first" and b.isdigit()):
        return year, _month(a), int(b)
    # Nobody writes the month first with dots.
    if order is None and b.isdigit() and date["mark"] != "." and int(a) != int(b):
        raise AmbiguousError(
            "may have the day or the month first; say which with --read-as dates=day-first or month-first"
        )
    return year, _month(b), int(a)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_ENGLISH, start=1):
        if name.startswith(text):
            return number
    raise ValueError(_NOT_A_TIME)


def _iso_clock(text: str) -> str:
    if not text:
        return ""
    clock = _CLOCK.fullmatch(text)
    if clock is None or (clock["half"] and not 1 <= int(clock["hour"]) <= 12):
        raise ValueError
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    offset = clock["offset"] or ("z" if text.endswith(("utc", "gmt")) else "")
    return f"T{hour:02}:{clock['minute']}:{clock['second'] or '00'}.{clock['fraction'] or 0}{offset.upper()}"
