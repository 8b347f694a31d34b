"""Stored alerts, which are never deleted."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from psycopg.rows import class_row

from berthwatch.model.alert_detail import with_detail_apart
from berthwatch.model.live import Alert
from berthwatch.store.connection import Connection

COLUMNS = ", ".join(Alert.model_fields)
SELECT = f"SELECT {COLUMNS} FROM alerts"
UNACKNOWLEDGED = "needs_acknowledgement AND acknowledged IS NULL"
MOST_UNACKNOWLEDGED = 500  # in one answer to a tracker, which asks again for the rest


def _merged(column: str) -> str:
    # An acknowledgement belongs to the level at which it was given, and the first one stands.
    return f"""{column} = CASE
        WHEN old.level = excluded.level THEN coalesce(old.{column}, excluded.{column})
        WHEN excluded.level = 'alarm' THEN excluded.{column} ELSE old.{column} END"""


def _of_higher_level(column: str) -> str:
    return f"""{column} = CASE WHEN old.level = 'alarm' AND excluded.level = 'caution'
        THEN old.{column} ELSE excluded.{column} END"""


SAVE = f"""
    INSERT INTO alerts AS old ({COLUMNS}) VALUES ({", ".join(f"%({name})s" for name in Alert.model_fields)})
    ON CONFLICT (id) DO UPDATE SET
        {", ".join(map(_of_higher_level, ("level", "subject", "message", "detail", "value", "allowed")))},
        {_merged("acknowledged")}, {_merged("acknowledged_by")},
        cleared = CASE  -- an equipment alert opens again with each repeat
            WHEN old.repeats = excluded.repeats THEN coalesce(old.cleared, excluded.cleared)
            WHEN old.repeats < excluded.repeats THEN excluded.cleared ELSE old.cleared END,
        repeats = greatest(old.repeats, excluded.repeats),
        needs_acknowledgement = old.needs_acknowledgement OR old.repeats < excluded.repeats
"""


def save_alerts(conn: Connection, alerts: Iterable[Alert]) -> None:
    """Saving twice, or an older copy after a newer, never lowers, reopens or unacknowledges an alert."""
    with conn.transaction(), conn.cursor() as cursor:
        cursor.executemany(SAVE, [dict(alert) for alert in alerts])


def get_alert(conn: Connection, alert_id: str) -> Alert | None:
    return next(iter(_select(conn, "WHERE id = %s", [alert_id])), None)


def acknowledge_alert(conn: Connection, alert_id: str, user: str, time: datetime) -> Alert | None:
    """The alert as it then stands, or None if there is no such alert."""
    return next(iter(acknowledge_alerts(conn, [alert_id], user, time)), None)


def acknowledge_alerts(conn: Connection, ids: Collection[str], user: str, time: datetime) -> list[Alert]:
    """Those of them that are stored, as they then stand. An alert's first acknowledgement stands."""
    with conn.transaction():
        conn.execute(
            "UPDATE alerts SET acknowledged = %s, acknowledged_by = %s"
            " WHERE id = ANY(%s) AND acknowledged IS NULL",
            [time, user, list(ids)],
        )
        return _select(conn, "WHERE id = ANY(%s)", [list(ids)])


def list_alerts(
    conn: Connection,
    *,
    berth: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    level: str | None = None,
    kind: str | None = None,
    open_only: bool = False,
    unacknowledged_only: bool = False,
    acknowledged_only: bool = False,
    after: str | None = None,
    limit: int = 100,
) -> list[Alert]:
    """Newest first. `after` is the id of the last alert of the page before."""
    filters = {
        "berth = %s": berth,
        "raised >= %s": start,
        "raised < %s": end,
        "level = %s": level,
        "kind = %s": kind,
        "(raised, id) < (SELECT raised, id FROM alerts WHERE id = %s)": after,
    }
    given = {clause: value for clause, value in filters.items() if value is not None}
    statuses = {"true": True, "cleared IS NULL": open_only, UNACKNOWLEDGED: unacknowledged_only}
    statuses["acknowledged IS NOT NULL"] = acknowledged_only
    where = " AND ".join([*given, *(clause for clause, wanted in statuses.items() if wanted)])
    return _select(conn, f"WHERE {where} ORDER BY raised DESC, id DESC LIMIT %s", [*given.values(), limit])


def current_alerts(
    conn: Connection, berths: Sequence[str], since: datetime, held: Collection[str] = ()
) -> list[Alert]:
    """What a tracker must know, oldest first. It already holds the unacknowledged alerts with ids in `held`.

    That is: alerts that are open or were raised since then, those of `held` that have been acknowledged,
    and the unacknowledged ones that it lacks.
    """
    where = f"""WHERE id IN (
        SELECT id FROM alerts WHERE berth = ANY(%s) AND (cleared IS NULL OR raised >= %s)
        UNION ALL SELECT id FROM alerts WHERE id = ANY(%s) AND acknowledged IS NOT NULL
        UNION ALL (SELECT id FROM alerts WHERE berth = ANY(%s) AND {UNACKNOWLEDGED} AND id <> ALL(%s)
                   ORDER BY level = 'alarm' DESC, raised DESC LIMIT {MOST_UNACKNOWLEDGED})
    ) ORDER BY raised"""
    return _select(conn, where, [list(berths), since, list(held), list(berths), list(held)])


def _select(conn: Connection, tail: str, values: Sequence[object]) -> list[Alert]:
    with conn.cursor(row_factory=class_row(Alert)) as cursor:
        return [with_detail_apart(alert) for alert in cursor.execute(f"{SELECT} {tail}", values)]
