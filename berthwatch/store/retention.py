"""Dropping old readings. Those around a berthing are always kept, and so is the rollup for long plots."""

from datetime import datetime, timedelta

from berthwatch.store.connection import Connection, scalar
from berthwatch.store.readings import EARLIEST, first_reading

_STEP = timedelta(days=1)


def drop_old_readings(conn: Connection, berth: str, before: datetime, around: timedelta) -> int:
    """Keep what lies within `around` of a first touch. Gives the number dropped."""
    dropped, end = 0, EARLIEST
    while start := first_reading(conn, berth, end, before):
        end = min(start + _STEP, before)
        with conn.transaction():
            # One snapshot sees both late readings and their pending spans or neither, so all are analysed.
            conn.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            dropped += sum(_drop(conn, berth, *gap) for gap in _gaps(conn, berth, start, end, around))
    return dropped


def _gaps(
    conn: Connection, berth: str, start: datetime, end: datetime, around: timedelta
) -> list[tuple[datetime, datetime]]:
    rows = conn.execute(
        """WITH kept (span) AS (
               SELECT tstzrange(time - %(around)s, time + %(around)s) FROM berthings
               WHERE berth = %(berth)s AND time BETWEEN %(start)s - %(around)s AND %(end)s + %(around)s
               UNION ALL  -- what the analyst has yet to look at
               SELECT tstzrange(start_time - 2 * %(around)s, end_time + 2 * %(around)s) FROM marks
               WHERE berth = %(berth)s)
           SELECT lower(gap), upper(gap) FROM unnest(tstzmultirange(tstzrange(%(start)s, %(end)s))
               - (SELECT coalesce(range_agg(span), '{}') FROM kept)) AS gap""",
        {"berth": berth, "start": start, "end": end, "around": around},
    )
    return [(since, until) for since, until in rows]


def _drop(conn: Connection, berth: str, start: datetime, end: datetime) -> int:
    # A sensor named outright lets TimescaleDB drop whole compressed batches without unpacking them.
    query = "DELETE FROM readings WHERE sensor = %s AND time >= %s AND time < %s"
    sensors = scalar(conn, "SELECT array_agg(id) FROM sensors WHERE berth = %s", (berth,))
    return sum(conn.execute(query, (sensor, start, end), prepare=False).rowcount for sensor in sensors)
