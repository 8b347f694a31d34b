"""The service's status, read from the database, and so the same from any machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from berthwatch.store import timescale
from berthwatch.store.claims import count_workers, unclaimed
from berthwatch.store.connection import Connection, scalar
from berthwatch.store.schema import applied

CLAIMING_ROLES = ("writer", "tracker", "analyst")


@dataclass(frozen=True)
class BerthStatus:
    berth: str
    readings: int  # ever stored; retention does not lower it
    newest_reading: datetime | None
    berthings: int
    spans_waiting: int  # for the analyst
    spans_failing: int
    failure: str | None


@dataclass(frozen=True)
class Status:
    schema_version: int
    storage: timescale.Storage
    size_bytes: int
    messages_set_aside: int
    workers: dict[str, int]
    berths: list[BerthStatus]


def status(conn: Connection) -> Status:
    berths = conn.execute(
        """SELECT berth, coalesce(readings, 0), newest, coalesce(berthings, 0), coalesce(waiting, 0),
                  coalesce(failing, 0), failure
           FROM berth_totals
           FULL JOIN (SELECT berth, count(*) AS berthings FROM berthings GROUP BY berth) AS made USING (berth)
           FULL JOIN (SELECT berth, count(*) AS waiting, count(failure) AS failing, max(failure) AS failure
                      FROM marks GROUP BY berth) AS to_do USING (berth)
           ORDER BY berth"""
    ).fetchall()
    return Status(
        schema_version=max(applied(conn)),
        storage=timescale.storage(conn),
        size_bytes=scalar(conn, "SELECT pg_database_size(current_database())"),
        messages_set_aside=scalar(conn, "SELECT count(*) FROM set_aside"),
        workers={role: count_workers(conn, role) for role in CLAIMING_ROLES},
        berths=[BerthStatus(*row) for row in berths],
    )


def unattended(conn: Connection, berths: Sequence[str]) -> dict[str, int]:
    """For each role, how many of these berths no worker holds."""
    return {role: len(unclaimed(conn, role, berths)) for role in CLAIMING_ROLES}
