"""Dates and times as people write them. Faults are ValueErrors that follow the cell's text."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from berthwatch.files.tables.dialect import AmbiguousError, DateOrder
from berthwatch.files.tables.zones import fixed_zone

YEARS = range(1900, 2200)
FAR_AHEAD = timedelta(days=366)  # no table of what has happened holds a date this far in the future

_ENGLISH = "january february march april may june july august september october november december".split()
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
_ISO = re.compile(
    r"\d{4}-(\d\d-\d\d|W\d\d-\d)([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-](0\d|1[0-4]):[0-5]\d)?)?",
    re.ASCII,
)
_DAY = (
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ])\.? ?(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
)
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_DAY}(?:[-/. ]|[.,] )(?P<c>\d{{1,4}})(?![\d:])", re.ASCII
)
_COMPACT_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?=$|[t _-])", re.ASCII)
_MONTH_IN_LETTERS = re.compile(r"^(\d\d?)([a-z]{3})(\d{4}|\d\d)(?!\d):?", re.ASCII)
_CLOCK = re.compile(
    r"(?:t|,? +(?:at |- )?|_)(?:(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d))?|(?P<hhmm>\d{4}))"
    r"(?:(?(hhmm)|[:.])(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|hrs?|h|uhr)? ?(?P<zone>[a-z+-].*)?",
    re.ASCII,
)
_COUNT = re.compile(r"(\d+)(?:[.,](\d*))?", re.ASCII)
_UNIX_PER_SECOND = {9: 1, 10: 1, 12: 10**3, 13: 10**3, 16: 10**6, 19: 10**9}  # by the number of digits
_EPOCH = datetime.fromtimestamp(0, UTC)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  # a spreadsheet's times have no zone
_NOT_A_TIME = "is not a date or time; write it like 2026-04-05T13:55:00+02:00"
_NOT_A_DAY = "is not a day of the calendar"
# Of two readings of a column, one is chosen if the other spreads its dates this many times wider.
_WIDER = 20


def to_time(text: str, order: DateOrder | None) -> datetime:
    """The time as written: naive unless the text has an offset."""
    if _ISO.fullmatch(text):
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            raise ValueError(_NOT_A_DAY) from None
    elif count := _COUNT.fullmatch(text):
        time = _from_digits(count[1], count[2] or "", order)
    else:
        time = _from_words(_plain(text), order)
    if time.year not in YEARS:
        raise ValueError(f"lies outside the years {YEARS[0]} to {YEARS[-1]}")
    return time


def has_clock(text: str) -> bool:
    """Whether a date comes with its time of day. A workbook gives a bare date as one at "T00:00:00"."""
    if count := _COUNT.fullmatch(text):
        return len(count[1]) > 8 or bool((count[2] or "").strip("0"))
    text = _plain(text.removesuffix("T00:00:00"))
    day = _COMPACT_DATE.match(text) or _DATE.match(text)
    return day is None or day.end() < len(text)


def order_of(texts: Iterable[str]) -> DateOrder | None:
    """The order that a column proves, as "31/01/2024" does and "02/01/2024" does not."""
    readings: dict[DateOrder, set[date]] = {order: set() for order in _ORDERS}
    day_first_is_usual = False
    last_day = "\n"
    for text in texts:
        if text.startswith(last_day):  # most rows of a log have the date of the row before
            continue
        if len(text) == 10 and text.isascii() and text.isdigit() and not _compact(text, 2):
            return "unix"
        match = _DATE.match(_plain(text))
        if match is None or len(match["a"]) > 2:
            continue
        last_day = f"{match[0]} "
        day_first_is_usual = match["mark"] == "." or not match["b"].isdigit()
        days = {order: day for order in readings if (day := _day(match.group("a", "b", "c"), order))}
        if days:
            readings = {order: readings[order] for order in days}
            for order, day in days.items():
                readings[order].add(day)
        if len(readings) == 1:
            return next(iter(readings))
    return _likeliest(readings, day_first_is_usual) if all(readings.values()) else None


def _likeliest(readings: dict[DateOrder, set[date]], day_first_is_usual: bool) -> DateOrder | None:
    """Where more than one order gives real dates throughout."""
    if day_first_is_usual and "day-first" in readings:
        readings.pop("month-first", None)
    year_first = readings.pop("year-first", None)
    if len(readings) > 1 and readings["day-first"] != readings["month-first"]:
        return None
    order, year_last = next(iter(readings.items()))
    latest = (datetime.now(UTC) + FAR_AHEAD).date()
    if year_first is None or year_first == year_last:
        return order
    spread, rival = ((max(days) - min(days)).days for days in (year_last, year_first))
    if max(year_last) > latest or spread > _WIDER * rival:
        return None
    return order if day_first_is_usual or max(year_first) > latest or rival > _WIDER * spread else None


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower()
    if joined := _MONTH_IN_LETTERS.match(text):
        text = " ".join([*joined.groups(), text[joined.end() :]])
    return text.strip()


def _from_digits(whole: str, fraction: str, order: DateOrder | None) -> datetime:
    """A spreadsheet's count of days, a date and clock with no marks, or Unix time."""
    if len(whole) == 5:
        return _SPREADSHEET_EPOCH + timedelta(milliseconds=round(float(f"{whole}.{fraction}") * 86_400_000))
    part = float(f"0.{fraction}")
    if order != "unix" and (not part or len(whole) == 14):
        # Unix time reaches these ten digits only in 2032.
        if (time := _compact(whole, 4)) and (len(whole) != 10 or time.year > _EPOCH.year):
            return time + timedelta(seconds=part)
        if time := _compact(whole, 2):
            if order == "year-first":
                return time
            raise AmbiguousError(
                "may start with a two-digit year; say with --read-as dates=year-first or unix"
            )
        if len(whole) == 12:
            raise ValueError(f"{_NOT_A_TIME}. For Unix milliseconds before 2001, add --read-as dates=unix")
    if len(whole) not in _UNIX_PER_SECOND:
        raise ValueError(_NOT_A_TIME)
    per_second = _UNIX_PER_SECOND[len(whole)]
    return _EPOCH + timedelta(microseconds=int(whole) * 10**6 // per_second + part * 10**6 / per_second)


def _compact(digits: str, year_digits: int) -> datetime | None:
    """Year, month and day, then perhaps hour, minute and second, with nothing between them."""
    if len(digits) - year_digits not in (4, 6, 8, 10):
        return None
    year = full_year(digits[:year_digits])
    month, day, *clock = (int(digits[at : at + 2]) for at in range(year_digits, len(digits), 2))
    try:
        return _at(date(year, month, day), *clock) if year in YEARS else None
    except ValueError:
        return None


def _at(day: date, hour: int = 0, minute: int = 0, second: int = 0) -> datetime:
    """24:00 is the midnight that ends the day."""
    if hour == 24 and minute == second == 0:
        day, hour = day + timedelta(days=1), 0
    return datetime(day.year, day.month, day.day, hour, minute, second)  # noqa: DTZ001


def _from_words(text: str, order: DateOrder | None) -> datetime:
    match = _COMPACT_DATE.match(text) or _DATE.match(text)
    if match is None:
        raise ValueError(_NOT_A_TIME)
    day = (
        _date(*match.groups())
        if match.re is _COMPACT_DATE
        else _day_in_order(match.group("a", "b", "c"), order)
    )
    if day is None:
        raise ValueError(_NOT_A_DAY)
    try:
        return _with_clock(day, text[match.end() :])
    except (ValueError, OverflowError):
        raise ValueError(_NOT_A_TIME) from None


@lru_cache(maxsize=256)
def _day_in_order(parts: tuple[str, ...], order: DateOrder | None) -> date | None:
    a, b, c = parts
    if not a.isdigit():
        return _date(c, a, b)
    if len(a) == 4:
        return _date(a, b, c)
    if len(c) == 4 and not b.isdigit():
        return _date(c, b, a)
    days = {each: day for each in _ORDERS if (day := _day(parts, each))}
    if order and days and order not in days:
        raise ValueError(f"{_NOT_A_DAY} when read {order}, like the rest of its column")
    if order or not days:
        return days.get(order) if order else None
    # The column's order decides, even for an unambiguous date, since another date may contradict it.
    if "year-first" in days:
        raise AmbiguousError(f"may have the year first; say which with --read-as dates={' or '.join(days)}")
    raise AmbiguousError(
        f"may have the day or the month first; say which with --read-as dates={' or '.join(days)}"
    )


def _day(parts: tuple[str, ...], order: DateOrder) -> date | None:
    a, b, c = parts
    if order == "year-first":
        return _date(a, b, c) if len(c) <= 2 else None
    return _date(c, b, a) if order == "day-first" else _date(c, a, b)


def _date(year: str, month: str, day: str) -> date | None:
    names = (number for number, name in enumerate(_ENGLISH, start=1) if name.startswith(month))
    try:
        number = int(month) if month.isdigit() else next(names, 0)
        return date(full_year(year), number, int(day)) if len(year) in (2, 4) else None
    except ValueError:
        return None


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 60 else 1900)


def _with_clock(day: date, text: str) -> datetime:
    if not text:
        return _at(day)
    clock = _CLOCK.fullmatch(text)
    if clock is None or (clock["second"] and not (clock["minute"] or clock["hhmm"])):
        raise ValueError
    hour, minute = divmod(int(clock["hhmm"]), 100) if clock["hhmm"] else (int(clock["hour"]), 0)
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = fixed_zone(clock["zone"]) if clock["zone"] else None
    # "13-55" is no hour with an offset.
    if clock["zone"] and (
        zone is None or (clock["zone"][0] == "-" and not (clock["minute"] or clock["hhmm"]))
    ):
        raise ValueError
    time = _at(day, hour, int(clock["minute"] or minute), int(clock["second"] or 0))
    return time.replace(microsecond=int((clock["fraction"] or "").ljust(6, "0")[:6]), tzinfo=zone)
