"""The settings that each berth has had, so that a changed site file never silently alters a past result."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from berthwatch.model.site import Berth, Site
from berthwatch.model.wiring import Wiring
from berthwatch.store.connection import Connection, lock, scalar


class SiteChange(NamedTuple):
    berth: str
    since: datetime
    changed_by: str
    digest: str
    differences: list[str]  # empty for a berth's first settings


def record_site(conn: Connection, site: Site, by: str) -> list[SiteChange]:
    """Put these settings in force from now, and say what they change."""
    changes = []
    with conn.transaction():
        lock(conn, "site")
        current = _in_force(conn)
        for berth in site.berths:
            old, new = current.get(berth.id), settings_of(site, berth)
            if old != new:
                since = _insert(conn, site, berth, by, in_force=True)
                changes.append(SiteChange(berth.id, since, by, site.digest(berth), _differences(old, new)))
    return changes


def remember_settings(conn: Connection, site: Site, berth: Berth, by: str) -> None:
    """Keep settings that past berthings are derived with, without putting them in force."""
    if settings_named(conn, berth.id, site.digest(berth)) is None:
        _insert(conn, site, berth, by, in_force=False)


def settings_named(conn: Connection, berth: str, digest: str | None) -> Site | None:
    """A site of this one berth, as it was."""
    query = "SELECT site FROM berth_settings WHERE berth = %s AND digest = %s ORDER BY id DESC LIMIT 1"
    settings = scalar(conn, query, (berth, digest))
    return None if settings is None else Site.model_validate(settings)


def sites_in_force(conn: Connection) -> dict[str, Site]:
    """For each berth ever served, a site of that berth alone."""
    return {berth: Site.model_validate(settings) for berth, settings in _in_force(conn).items()}


def digest_in_force(conn: Connection, berth: str, time: datetime) -> str | None:
    """For a time before the first record, such as that of an old recording, the present settings."""
    digest: str | None = scalar(
        conn,
        """SELECT digest FROM berth_settings WHERE berth = %s AND in_force
           ORDER BY since <= %s DESC, id DESC LIMIT 1""",
        (berth, time),
    )
    return digest


def site_in_force(conn: Connection, berth: str, time: datetime) -> Site | None:
    """As `digest_in_force`, with the settings that the digest leaves out."""
    settings = scalar(
        conn,
        """SELECT site FROM berth_settings WHERE berth = %s AND in_force
           ORDER BY since <= %s DESC, id DESC LIMIT 1""",
        (berth, time),
    )
    return None if settings is None else Site.model_validate(settings)


def site_changes(conn: Connection) -> Iterator[SiteChange]:
    """Oldest first."""
    before: dict[str, Any] = {}
    query = "SELECT berth, since, changed_by, digest, site FROM berth_settings WHERE in_force ORDER BY id"
    for berth, since, by, digest, settings in conn.execute(query).fetchall():
        yield SiteChange(berth, since, by, digest, _differences(before.get(berth), settings))
        before[berth] = settings


def _in_force(conn: Connection) -> dict[str, Any]:
    query = "SELECT DISTINCT ON (berth) berth, site FROM berth_settings WHERE in_force ORDER BY 1, id DESC"
    return dict(conn.execute(query).fetchall())


def _insert(conn: Connection, site: Site, berth: Berth, by: str, *, in_force: bool) -> datetime:
    since: datetime = scalar(
        conn,
        """INSERT INTO berth_settings (berth, digest, site, changed_by, in_force)
           VALUES (%s, %s, %s, %s, %s) RETURNING since""",
        (berth.id, site.digest(berth), json.dumps(settings_of(site, berth)), by, in_force),
    )
    return since


def settings_of(site: Site, berth: Berth) -> dict[str, Any]:
    """A site of this berth alone. Wiring and receivers are left out: they may hold secrets."""
    unwired: dict[str, Any] = {"ais": True, "sensors": {"__all__": set(Wiring.model_fields)}}
    types = {fender.type for fender in berth.fenders}
    types |= {rule.fender_type for rule in berth.limits.velocity if rule.fender_type}
    return {
        "name": site.name,
        "timezone": site.timezone,
        "fender_types": {
            name: site.fender_types[name].model_dump(mode="json", exclude_defaults=True) for name in types
        },
        "berths": [berth.model_dump(mode="json", exclude=unwired, exclude_defaults=True)],
    }


def _differences(old: dict[str, Any] | None, new: dict[str, Any]) -> list[str]:
    if old is None:
        return []
    before, after = (dict(_leaves("", {**each, "berths": None, **each["berths"][0]})) for each in (old, new))
    return [
        f"{key} changed"
        if isinstance(after.get(key), list)
        else f"{key}: {before.get(key, 'not set')} → {after.get(key, 'not set')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(f"{key}.{name}".lstrip("."), part)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, part in enumerate(value):
            yield from _leaves(f"{key}[{part.get('id', index)}]", part)
    else:
        yield key, value
