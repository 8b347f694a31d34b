"""The analyst's queue: spans of a berth's time in which something has changed. The table is `marks`."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from berthwatch.store.connection import Connection

SLOT_S = 300


class PendingSpan(NamedTuple):
    id: int
    version: int
    berth: str
    start: datetime
    end: datetime
    live: bool  # readings are still arriving for it, as they are made
    attempts: int
    due: datetime


def enqueue(conn: Connection, berth: str, start: datetime, end: datetime) -> None:
    """Ask for the berthings about this span to be derived again."""
    conn.execute("INSERT INTO marks (berth, start_time, end_time) VALUES (%s, %s, %s)", (berth, start, end))


def due(conn: Connection, berths: Sequence[str], live_within_s: float) -> list[PendingSpan]:
    """The spans that are due, by berth and time. One is live if it ends within `live_within_s` of now."""
    rows = conn.execute(
        """SELECT id, version, berth, start_time, end_time,
                  slot IS NOT NULL AND abs(extract(epoch FROM now() - end_time)) < %s, attempts, due
           FROM marks WHERE berth = ANY(%s) AND due <= now() ORDER BY berth, start_time""",
        (live_within_s, list(berths)),
    )
    return [PendingSpan(*row) for row in rows]


def attempt(conn: Connection, spans: Sequence[PendingSpan]) -> None:
    """Postpone spans with exponential backoff before the work, so one that crashes blocks no other."""
    for each in spans:  # one at a time, since the writer locks them in an order of its own
        conn.execute(
            """UPDATE marks SET attempts = attempts + 1,
                   due = now() + make_interval(secs => 2 ^ least(attempts + 1, 12)) WHERE id = %s""",
            (each.id,),
        )


def fail(conn: Connection, spans: Sequence[PendingSpan], cause: str) -> None:
    for each in spans:
        conn.execute("UPDATE marks SET failure = %s WHERE id = %s", (cause, each.id))


def postpone(conn: Connection, span: PendingSpan, wait_s: float) -> None:
    conn.execute(
        """UPDATE marks SET attempts = 0, failure = NULL, due = now() + make_interval(secs => %s)
           WHERE id = %s""",
        (wait_s, span.id),
    )


def clear(conn: Connection, spans: Sequence[PendingSpan], wait_s: float) -> None:
    """Delete finished spans. One that changed since it was read stays, and is due again after `wait_s`."""
    for each in spans:
        query = "DELETE FROM marks WHERE id = %s AND version = %s"
        if not conn.execute(query, (each.id, each.version)).rowcount:
            postpone(conn, each, wait_s)
