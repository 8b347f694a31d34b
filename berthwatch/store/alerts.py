"""Alerts, kept for ever, and the trackers' handovers."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from psycopg.rows import class_row

from berthwatch.model.live import Alert
from berthwatch.store.connection import Connection, scalar

COLUMNS = ", ".join(Alert.model_fields)
SELECT = f"SELECT {COLUMNS} FROM alerts"


def _merged(column: str) -> str:
    # An acknowledgement belongs to the level at which it was given, and the first one stands.
    return f"""{column} = CASE
        WHEN old.level = excluded.level THEN coalesce(old.{column}, excluded.{column})
        WHEN excluded.level = 'alarm' THEN excluded.{column} ELSE old.{column} END"""


def _graver(column: str) -> str:
    return f"""{column} = CASE WHEN old.level = 'alarm' AND excluded.level = 'caution'
        THEN old.{column} ELSE excluded.{column} END"""


SAVE = f"""
    INSERT INTO alerts AS old ({COLUMNS}) VALUES ({", ".join(f"%({name})s" for name in Alert.model_fields)})
    ON CONFLICT (id) DO UPDATE SET
        {", ".join(map(_graver, ("level", "subject", "message", "value", "allowed")))},
        {_merged("acknowledged")}, {_merged("acknowledged_by")},
        cleared = coalesce(old.cleared, excluded.cleared)
"""


def save_alerts(conn: Connection, alerts: Iterable[Alert]) -> None:
    """Saving twice, or an older copy after a newer, never eases, reopens or unacknowledges an alert."""
    with conn.transaction(), conn.cursor() as cursor:
        cursor.executemany(SAVE, [dict(alert) for alert in alerts])


def get_alert(conn: Connection, alert_id: str) -> Alert | None:
    return next(iter(_select(conn, "WHERE id = %s", [alert_id])), None)


def acknowledge_alert(conn: Connection, alert_id: str, user: str, time: datetime) -> Alert | None:
    """The alert as it then stands, or None if there is no such alert. The first acknowledgement stands."""
    with conn.transaction():
        conn.execute(
            "UPDATE alerts SET acknowledged = %s, acknowledged_by = %s"
            " WHERE id = %s AND acknowledged IS NULL",
            [time, user, alert_id],
        )
        return get_alert(conn, alert_id)


def list_alerts(
    conn: Connection,
    *,
    berth: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    open_only: bool = False,
    after: str | None = None,
    limit: int = 100,
) -> list[Alert]:
    """Newest first. `after` is the id of the last alert of the page before."""
    filters = {
        "berth = %s": berth,
        "raised >= %s": start,
        "raised < %s": end,
        "(raised, id) < (SELECT raised, id FROM alerts WHERE id = %s)": after,
    }
    given = {clause: value for clause, value in filters.items() if value is not None}
    where = " AND ".join([*given, "cleared IS NULL" if open_only else "true"])
    return _select(conn, f"WHERE {where} ORDER BY raised DESC, id DESC LIMIT %s", [*given.values(), limit])


def current_alerts(conn: Connection, berths: Sequence[str], since: datetime) -> list[Alert]:
    """Those that are open, or were raised since then."""
    where = "WHERE berth = ANY(%s) AND (cleared IS NULL OR raised >= %s) ORDER BY raised"
    return _select(conn, where, [list(berths), since])


def save_handovers(conn: Connection, handovers: Mapping[str, str]) -> None:
    with conn.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO handovers VALUES (%s, %s)"
            " ON CONFLICT (berth) DO UPDATE SET handover = excluded.handover",
            handovers.items(),
        )


def get_handover(conn: Connection, berth: str) -> str | None:
    handover: str | None = scalar(conn, "SELECT handover FROM handovers WHERE berth = %s", [berth])
    return handover


def _select(conn: Connection, tail: str, values: Sequence[object]) -> list[Alert]:
    with conn.cursor(row_factory=class_row(Alert)) as cursor:
        return cursor.execute(f"{SELECT} {tail}", values).fetchall()
