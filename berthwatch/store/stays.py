"""Stored stays, and the checkpoints from which their derivation goes on. A stay keeps its id."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from psycopg.sql import SQL

from berthwatch.model.site import Site
from berthwatch.model.stay_record import StayRecord, StaySelection
from berthwatch.store import query
from berthwatch.store.connection import Connection, scalar
from berthwatch.store.site_history import settings_of

# A stay's berthing first touches within the one time of its start, and ends no more than the other before it.
# The view `stay_facts` has the same rule.
SAME_ARRIVAL, SOONER = timedelta(minutes=15), timedelta(minutes=3)

_COLUMNS = "id, result::text, berthing_id"


class StoredStay(NamedTuple):
    id: int
    stay: StayRecord
    berthing_id: int | None


def get_stay(conn: Connection, stay_id: int) -> StoredStay | None:
    return next(iter(_select(conn, "id = %s", [stay_id])), None)


def stay_of_berthing(conn: Connection, berthing_id: int, berth: str, touch: datetime) -> StoredStay | None:
    where = "berth = %s AND start_time BETWEEN %s AND %s AND berthing_id = %s"
    span = touch - SAME_ARRIVAL, touch + SAME_ARRIVAL
    return next(iter(_select(conn, where, [berth, *span, berthing_id])), None)


def stays_between(conn: Connection, berth: str, start: datetime, end: datetime) -> list[StoredStay]:
    """Those that have some part in this span, oldest first."""
    where = "berth = %s AND end_time > %s AND start_time < %s ORDER BY start_time"
    return _select(conn, where, [berth, start, end])


def stays_page(
    conn: Connection, selection: StaySelection, limit: int, cursor: str | None = None
) -> query.Page[StoredStay]:
    """Newest first."""
    columns = SQL("time, id, berthing_id, (SELECT result::text FROM stays AS s WHERE s.id = v.id)")
    chosen = query.select("stays", columns, selection.as_selection(), names=False)
    rows = conn.execute(SQL("{}").format(query.paged("stays", chosen, limit + 1, cursor))).fetchall()
    items = [StoredStay(number, _record(result), berthing) for _, number, berthing, result in rows[:limit]]
    last = {"time": items[-1].stay.start, "id": items[-1].id} if len(rows) > limit else None
    return query.Page(items, query.cursor_after("stays", last) if last else None)


def site_of_stay(conn: Connection, berth: str, start: datetime) -> Site | None:
    """The settings of the stored stay that starts at about this time."""
    settings = scalar(
        conn,
        """SELECT site FROM stays WHERE berth = %(berth)s AND end_time > %(start)s
               AND start_time < %(start)s + %(same)s ORDER BY start_time LIMIT 1""",
        {"berth": berth, "start": start, "same": timedelta(minutes=1)},
    )
    return None if settings is None else Site.model_validate(settings)


def replace_stays(
    conn: Connection, stored: Sequence[StoredStay], found: Sequence[tuple[StayRecord, Site]]
) -> int:
    """Replace `stored` with `found`, each with the settings that made it. Counts those that differ."""
    unmatched, changes = list(stored), 0
    for stay, site in found:
        old = next((o for o in unmatched if o.stay.start < stay.end and stay.start < o.stay.end), None)
        if old:
            unmatched.remove(old)
        changes += _save(conn, old, stay, site)
    for old in unmatched:
        _keep_superseded(conn, old.id)
        conn.execute("DELETE FROM stays WHERE id = %s", (old.id,))
    return changes + len(unmatched)


def checkpoint_at(conn: Connection, berth: str, time: datetime) -> StayRecord | None:
    """The stay that was open at this time, as it then stood."""
    result = scalar(
        conn,
        """SELECT nullif(result, 'null')::text FROM stay_checkpoints WHERE berth = %s AND time <= %s
           ORDER BY time DESC LIMIT 1""",
        (berth, time),
    )
    return None if result is None else _record(result)


def replace_checkpoints(
    conn: Connection, berth: str, start: datetime, end: datetime, new: Mapping[datetime, StayRecord | None]
) -> None:
    """Those after `start`, up to `end`. None says that no stay is open from then on."""
    conn.execute(
        "DELETE FROM stay_checkpoints WHERE berth = %s AND time > %s AND time <= %s", (berth, start, end)
    )
    conn.cursor().executemany(
        "INSERT INTO stay_checkpoints VALUES (%s, %s, %s::jsonb)",
        [(berth, time, stay.model_dump_json() if stay else "null") for time, stay in new.items()],
    )


def note_dropped(conn: Connection, berth: str, before: datetime) -> None:
    """The berth's readings before this time are about to be dropped."""
    conn.execute(
        """UPDATE stays SET dropped_before = least(end_time, %(before)s)
           WHERE berth = %(berth)s AND start_time < %(before)s
             AND coalesce(dropped_before, '-infinity') < least(end_time, %(before)s)""",
        {"berth": berth, "before": before},
    )


def dropped_spans(conn: Connection, berth: str, after: datetime) -> list[tuple[datetime, datetime]]:
    """The parts of stays whose readings are gone, that end after this time. Oldest first."""
    rows = conn.execute(
        """SELECT start_time, dropped_before FROM stays WHERE berth = %(berth)s
           AND end_time > %(after)s AND dropped_before > %(after)s ORDER BY 1""",
        {"berth": berth, "after": after},
    )
    return [(start, end) for start, end in rows]


def _save(conn: Connection, old: StoredStay | None, stay: StayRecord, site: Site) -> int:
    settings = settings_of(site, site.berth(stay.berth))
    values = [stay.start, stay.end, stay.verdict, stay.exceeded, stay.model_dump_json(), json.dumps(settings)]
    columns = "(start_time, end_time, verdict, exceeded, result, site"
    if old is None:
        conn.execute(
            f"INSERT INTO stays {columns}, berth) VALUES (%s, %s, %s, %s, %s, %s, %s)", [*values, stay.berth]
        )
        return 1
    same_site = scalar(conn, "SELECT site FROM stays WHERE id = %s", (old.id,)) == settings
    if same_site and old.stay == stay:
        return 0
    if not same_site or (old.stay.call, old.stay.method) != (stay.call, stay.method):
        _keep_superseded(conn, old.id)
    conn.execute(
        f"UPDATE stays SET {columns}, derived_at) = (%s, %s, %s, %s, %s, %s, now()) WHERE id = %s",
        [*values, old.id],
    )
    return 1


def _keep_superseded(conn: Connection, stay_id: int) -> None:
    conn.execute(
        "INSERT INTO superseded_stays (stay, result) SELECT id, result FROM stays WHERE id = %s", (stay_id,)
    )


def _select(conn: Connection, where: str, params: Sequence[Any]) -> list[StoredStay]:
    rows = conn.execute(f"SELECT {_COLUMNS} FROM stay_facts WHERE {where}", params)
    return [StoredStay(number, _record(result), berthing) for number, result, berthing in rows]


def _record(result: str) -> StayRecord:
    return StayRecord.model_validate_json(result)
