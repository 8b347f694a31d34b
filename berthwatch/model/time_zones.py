"""Named time zones, and local times at a change of the clocks."""

from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from berthwatch.model.errors import InputError, suggestion


def time_zone(name: str) -> ZoneInfo:
    """The IANA zone of this name. Raises `InputError`, with the nearest known name."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, RecursionError):  # each part of a name is looked up as a package
        name = name[:60]
        hint = suggestion(name, sorted(available_timezones()))
        hint = hint if "did you mean" in hint else "; use a name such as 'Europe/Oslo'"
        raise InputError(f"no time zone {name!r}{hint}") from None


def instants(wall: datetime, zone: tzinfo) -> list[datetime]:
    """The UTC times at which the zone's clocks showed `wall`.

    There are two in the hour that is repeated in autumn, and none in the hour that is skipped in spring.
    """
    first = wall.replace(tzinfo=zone, fold=0).astimezone(UTC)
    second = wall.replace(tzinfo=zone, fold=1).astimezone(UTC)
    return [first] if first == second else [first, second] if first < second else []
