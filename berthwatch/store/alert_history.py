"""What the history of alerts adds to each: people's comments, and the berthing that it concerns."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel

from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.live import Alert
from berthwatch.model.results import Time
from berthwatch.store.connection import Connection

# As for the alerts that a berthing's report lists.
APPROACH, SETTLING = timedelta(minutes=30), timedelta(minutes=5)
LONGEST_STAY = timedelta(days=14)


class AlertComment(BaseModel):
    text: str
    written_by: str
    written_at: Time


class _Neighbour(NamedTuple):
    id: int
    start: datetime
    end: datetime
    vessel: str | None


def add_comment(conn: Connection, alert_id: str, text: str, by: str) -> None:
    query = "INSERT INTO alert_comments (alert, text, written_by) VALUES (%s, %s, %s)"
    conn.execute(query, [alert_id, text, by])


def comments_on(conn: Connection, alerts: Sequence[Alert]) -> dict[str, list[AlertComment]]:
    """By the alert's id, oldest first."""
    comments: dict[str, list[AlertComment]] = {}
    query = "SELECT alert, text, written_by, written_at FROM alert_comments WHERE alert = ANY(%s) ORDER BY id"
    for alert_id, text, by, at in conn.execute(query, [[alert.id for alert in alerts]]):
        comments.setdefault(alert_id, []).append(AlertComment(text=text, written_by=by, written_at=at))
    return comments


def berthings_concerned(conn: Connection, alerts: Sequence[Alert]) -> dict[str, int | None]:
    """By the alert's id: the berthing in whose approach, impacts or stay it was raised."""
    nearest = """(SELECT id, (result->>'start')::timestamptz, (result->>'end')::timestamptz,
                         result->'call'->>'vessel'
                  FROM berthings WHERE berth = alert.berth AND origin <> 'imported' AND {} LIMIT 1)"""
    rows = conn.execute(
        f"""SELECT before.*, after.*
            FROM unnest(%s::text[], %s::timestamptz[]) WITH ORDINALITY AS alert (berth, raised, number)
            LEFT JOIN LATERAL {nearest.format("time <= raised ORDER BY time DESC")} AS before ON true
            LEFT JOIN LATERAL {nearest.format("time > raised ORDER BY time")} AS after ON true
            ORDER BY number""",
        [[alert.berth for alert in alerts], [alert.raised for alert in alerts]],
    )
    return {
        alert.id: _concerned(alert, *(_Neighbour(*part) if part[0] else None for part in (row[:4], row[4:])))
        for alert, row in zip(alerts, rows, strict=True)
    }


def _concerned(alert: Alert, before: _Neighbour | None, after: _Neighbour | None) -> int | None:
    group = ALERT_KINDS[alert.kind].group
    if before and alert.raised <= before.end:
        return before.id
    if after and group != "moored":
        another = alert.vessel and after.vessel and alert.vessel != after.vessel
        if alert.raised >= after.start - (timedelta() if another or group == "contact" else APPROACH):
            return after.id
    if before:
        staying = group != "always" and alert.vessel is not None and alert.vessel == before.vessel
        if alert.raised <= before.end + (LONGEST_STAY if staying and group != "approach" else SETTLING):
            return before.id
    return None
