"""Reading back stored readings. Spans run from `start` up to, but not at, `end`."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.store.connection import Connection, scalar

EARLIEST = datetime(1, 1, 2, tzinfo=UTC)
LATEST = datetime(9999, 1, 1, tzinfo=UTC)
POSTGRES_EPOCH_US = 946_684_800_000_000

_PACKED = np.dtype([("time", ">i8"), ("value", ">f8")])
_CHUNK = timedelta(minutes=30)


class Buckets(NamedTuple):
    """Rising times, each the start of a bucket `width_s` long. A bucket without a value is left out."""

    time_s: Floats
    low: Floats
    mean: Floats
    high: Floats
    width_s: float


def load_readings(
    conn: Connection, berth: str, start: datetime, end: datetime, sensors: Sequence[str] | None = None
) -> dict[str, Series]:
    # Each sensor comes back as one block of bytes, which is many times quicker than a row per reading.
    rows = conn.execute(
        """SELECT name, (SELECT string_agg(timestamptz_send(time) || float8send(coalesce(value, 'NaN')), '')
                         FROM readings WHERE sensor = sensors.id AND time >= %(start)s AND time < %(end)s)
           FROM sensors WHERE berth = %(berth)s AND (%(only)s::text[] IS NULL OR name = ANY(%(only)s))
           ORDER BY name""",
        {"berth": berth, "start": start, "end": end, "only": None if sensors is None else list(sensors)},
        binary=True,
        prepare=False,  # a plan made for these times skips the other chunks of a hypertable
    )
    return {name: _unpack(block) for name, block in rows if block}


def stream_readings(
    conn: Connection,
    berth: str,
    start: datetime | None = None,
    end: datetime | None = None,
    sensors: Sequence[str] | None = None,
) -> Iterator[Readings]:
    """Any span in bounded memory: half an hour at a time, in time order, skipping the gaps."""
    start, end = start or EARLIEST, end or LATEST
    while first := first_reading(conn, berth, start, end):
        start = min(first + _CHUNK, end)
        if readings := load_readings(conn, berth, first, start, sensors):
            yield readings


def first_reading(conn: Connection, berth: str, start: datetime, end: datetime) -> datetime | None:
    query = """SELECT min((SELECT time FROM readings WHERE sensor = sensors.id AND time >= %s AND time < %s
                           ORDER BY time LIMIT 1))
               FROM sensors WHERE berth = %s"""
    first: datetime | None = scalar(conn, query, (start, end, berth))
    return first


def count_readings(conn: Connection, berth: str | None = None) -> int:
    """A true count of rows, so not for a hot path."""
    query = "SELECT count(*) FROM readings JOIN sensors ON id = sensor WHERE berth = coalesce(%s, berth)"
    return int(scalar(conn, query, (berth,)))


def bucket_readings(
    conn: Connection,
    berth: str,
    sensor: str,
    start: datetime,
    end: datetime,
    buckets: int = 1000,
    *,
    by_minute: bool = False,
) -> Buckets:
    """About this many buckets for a plot. A span of over six hours is served from whole minutes."""
    span_s = (end - start).total_seconds()
    width_s = max(span_s / buckets, 0.001)
    source = "SELECT time, sensor, 1, value, value, value FROM readings WHERE value IS NOT NULL"
    if by_minute or span_s > 6 * 3600:
        width_s = 60.0 * math.ceil(width_s / 60)
        start = start.replace(second=0, microsecond=0)
        source = "SELECT minute, sensor, count, total, lowest, highest FROM reading_minutes WHERE count > 0"
    rows = conn.execute(
        f"""SELECT date_part('epoch', date_bin(%(width)s, time, %(start)s)),
                   min(lowest), sum(total) / sum(count), max(highest)
            FROM ({source}) AS source (time, sensor, count, total, lowest, highest)
            WHERE sensor = (SELECT id FROM sensors WHERE berth = %(berth)s AND name = %(sensor)s)
              AND time >= %(start)s AND time < %(end)s
            GROUP BY 1 ORDER BY 1""",
        {"width": timedelta(seconds=width_s), "berth": berth, "sensor": sensor, "start": start, "end": end},
        prepare=False,
    ).fetchall()
    time_s, low, mean, high = np.array(rows, dtype=np.float64).reshape(-1, 4).T
    return Buckets(time_s, low, mean, high, width_s)


def _unpack(block: bytes) -> Series:
    rows = np.frombuffer(block, _PACKED)
    time_us = rows["time"] + POSTGRES_EPOCH_US
    order = np.argsort(time_us, kind="stable")
    return Series(time_us[order] / 1e6, rows["value"][order].astype(np.float64))
