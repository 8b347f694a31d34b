"""Time zones as tables state them: in a cell, in a column's name or in a title."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

LOCAL = "local"

Zone = tzinfo | str
"""A zone, or else `LOCAL`, or words such as "EST" that do not fix an offset by themselves."""

# Abbreviations that have one meaning in the world, in hours ahead of UTC.
_HOURS = {
    **{"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2},
    **{"HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "MDT": -6, "PDT": -7, "AKDT": -8, "AKST": -9, "HST": -10},
}
_OTHERS = "EST CST CDT MST PST AST ADT NST NDT BST IST GST MSK WAT EAT ICT WIB BRT CLT ACST ACDT LST LDT TAI"
_ABBREVIATION = "|".join([*_HOURS, *_OTHERS.split()])
_OFFSET = (
    r"(?P<sign>[-+−–]) ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)(?::00)?|[.,](?P<tenths>[05]))?(?: ?h\w*)?"
)
_UTC = r"utc|gmt|zulu|(?:coordinated )?universal time(?: coordinated)?|greenwich mean time"
_REGION = (
    r"(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+"
)
_SPOKEN = (
    r"(?:standard|daylight|saving|savings|summer|winter|normal|eastern|central|mountain|pacific|atlantic"
    r"|european|ship'?s?|solar|gps) time|daylight saving|(?:sommer|winter|normal)(?:zeit|tid)"
)
_FIXED = re.compile(rf"(?:{_UTC}|ut|z)? ?(?:{_OFFSET})?", re.IGNORECASE)
_MENTION = re.compile(
    rf"(?<![^\W_])(?:{_REGION}|(?i:(?:{_UTC})(?: ?{_OFFSET})?|{_SPOKEN})|{_ABBREVIATION})(?![^\W_])"
)
_LOCAL = re.compile(r"(lt|loc|local|lokal|locale)( ?(time|tid|zeit))?|ortszeit", re.IGNORECASE)
_LARGEST_OFFSET = timedelta(hours=14)


def fixed_zone(text: str) -> tzinfo | None:
    """The zone of "UTC", "GMT-05:00" or "+0200"."""
    match = _FIXED.fullmatch(text.strip())
    if not (match and match[0]) or int(match["minutes"] or 0) > 59:
        return None
    hours = float(f"{match['hours'] or 0}.{match['tenths'] or 0}")
    offset = timedelta(hours=hours, minutes=int(match["minutes"] or 0))
    return timezone(offset if match["sign"] == "+" else -offset) if offset <= _LARGEST_OFFSET else None


@lru_cache(maxsize=256)
def to_zone(text: str) -> Zone | None:
    """The zone that is the whole of this text."""
    if re.fullmatch(_REGION, text):
        try:
            return ZoneInfo(text)
        except (KeyError, ValueError, OSError, RecursionError):
            return text
    if _LOCAL.fullmatch(text):
        return LOCAL
    if re.fullmatch(f"{_ABBREVIATION}|{_SPOKEN}", text, re.IGNORECASE):
        return text
    return fixed_zone(text)


def mentions(text: str) -> tuple[list[Zone], str]:
    """The zones that stand among other words, and those other words."""
    found = [to_zone(match[0]) or match[0] for match in _MENTION.finditer(text)]
    return list(dict.fromkeys(found)), _MENTION.sub(" ", text)


def abbreviated(text: str) -> tzinfo | None:
    """Only for an abbreviation beside each time. Above a whole column, "CET" often covers summer too."""
    hours = _HOURS.get(text.upper())
    return None if hours is None else timezone(timedelta(hours=hours))
