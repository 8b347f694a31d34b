"""The names under which tables give a time or a part of one, and what else such a name says."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from berthwatch.files.tables import zones
from berthwatch.files.tables.dialect import DateOrder
from berthwatch.files.tables.labels import column_key, is_remark, label

STAMP = "timestamp"  # a date with its clock, which may serve as either
_NAMES = {
    "time": "time clock time_of_day hhmm hh_mm hh_mm_ss hhmmss",
    "date": "date",
    STAMP: "timestamp time_stamp datetime date_time date_and_time tmstamp ts epoch unix_time",
    "year": "year yr yy yyyy",
    "month": "month mo mon",
    "day": "day dy dd",
    "day_of_year": "day_of_year doy julian_day jday",
    "hour": "hour hr hh",
    "minute": "minute minutes min mn mi",
    "second": "second seconds sec secs ss",
    "millisecond": "millisecond milliseconds millis msec ms",
    "timezone": "timezone time_zone tz tz_cd utc_offset gmt_offset offset_utc tz_offset",
}
_KEYS = {name: key for key, names in _NAMES.items() for name in names.split()}
TIME_KEYS = tuple(key for key in _NAMES if key != STAMP)

_FORMAT = re.compile(
    r"(?<![a-z])(?:yyyy|yy|mmm|mm|dd|hh|mi|ss|fff|sss|yr|mo|dy|hr|mn)(?:[-/.:t ]?(?:yy|mm?|dd|hh|ss|f+|s+))*"
    r"(?![a-z])|\b[dmy][-/.][dmy][-/.][dmy]+\b|\b(?:iso[ -]?8601|iso|ts|unix|epoch|excel|24 ?h\w*|am/pm)\b",
    re.IGNORECASE,
)
_COUNTED = re.compile(
    r"s|secs?|seconds|ms|milliseconds|[uµμn]s|min|minutes|h|hrs|hours|d|days", re.IGNORECASE
)
_ORDERS: dict[str, DateOrder] = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


class TimeLabel(NamedTuple):
    zones: list[zones.Zone]
    order: DateOrder | None
    counted_in: str | None
    """The unit of a time that is a count, as in "Time (s)"."""
    unknown: list[str]


@lru_cache(maxsize=4096)
def time_key(name: str) -> str | None:
    """Which of `TIME_KEYS` a name stands for, or `STAMP`."""
    text = label(name).text
    if key := _KEYS.get(column_key(text)):
        return key
    stated, rest = zones.mentions(re.sub(r"(?i)(?<![a-z])(local|lt)(?![a-z])", " ", text.upper()))
    return _KEYS.get(column_key(_FORMAT.sub(" ", rest))) or (
        STAMP if stated and not column_key(rest) else None
    )


def time_keys(names: Sequence[str]) -> list[str | None]:
    """For a whole header, in which "MM" is a month after a year and a minute after an hour."""
    keys = [time_key(name) for name in names]
    for index, name in enumerate(names):
        if index and column_key(name) == "mm":
            keys[index] = "minute" if keys[index - 1] == "hour" else "month"
    return keys


def time_label(name: str, notes: Iterable[str]) -> TimeLabel:
    text, own_notes = label(name)
    stated, _ = zones.mentions(text.upper())
    if re.search(r"[ _](z|ut)$", text, re.IGNORECASE):
        stated += zones.mentions("UTC")[0]
    if offset := re.search(r"(?<=[ _])[+-]\d\d:?\d\d$|(?<=[ _])[A-Z]\w+/[\w/]+$", text):
        stated += filter(None, [zones.to_zone(offset[0])])
    counted_in, unknown, notes = None, [], [*own_notes, *notes]
    for note in notes:
        zone = zones.to_zone(note)
        found, rest = ([zone], "") if zone else zones.mentions(note)
        stated += found
        rest = _FORMAT.sub(" ", rest).strip(" ,")
        if _COUNTED.fullmatch(rest):
            counted_in = rest
        elif not is_remark(re.sub(r"(?i)\b(time|date|in|local)\b", "", rest)) or re.search(r"[+-]\d", rest):
            unknown.append(note)
    formats = " ".join(match[0] for each in (text, *notes) for match in _FORMAT.finditer(each)).lower()
    order = _ORDERS.get("".join(dict.fromkeys(re.findall("[dmy]", formats))))
    if re.search("unix|epoch", formats):
        order = "unix"
    return TimeLabel(
        [zone for zone in dict.fromkeys(stated) if zone != zones.LOCAL], order, counted_in, unknown
    )


def is_time_note(note: str) -> bool:
    """Whether a cell under the header gives a zone or a form of date."""
    return zones.to_zone(note) is not None or not _FORMAT.sub("", zones.mentions(note)[1]).strip()
