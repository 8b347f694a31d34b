"""Storing readings exactly once, in one transaction with their rollup and the analyst's pending spans."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import psycopg
from numpy.typing import NDArray

from berthwatch.model.readings import Readings
from berthwatch.store.connection import Connection
from berthwatch.store.pending_spans import SLOT_S
from berthwatch.store.readings import POSTGRES_EPOCH_US

ROW = np.dtype([("time", "i8"), ("value", "f8"), ("sensor", "i4")])
_MINUTE_US = 60_000_000
_DAY_US = 1440 * _MINUTE_US
_ROWS_PER_TRANSACTION = 500_000
_DAYS_PER_TRANSACTION = 50  # each day of a hypertable takes locks, of which a server has few

Rows = NDArray[np.void]


class Saved(NamedTuple):
    new: int
    # Readings that were not stored because the sensor already has another value at that time.
    conflicts: set[tuple[str, str, int, float | None]]  # berth, sensor, Unix microseconds, value


def save_readings(conn: Connection, berth: str, readings: Readings) -> Saved:
    """Saving the same readings again changes nothing. The analyst will find the berthings in them."""
    return save_batch(conn, [(berth, readings)])


def save_batch(conn: Connection, batch: Iterable[tuple[str, Readings]]) -> Saved:
    """Readings of many berths together. They may overlap one another, and come in any order."""
    parts = [((berth, name), series) for berth, readings in batch for name, series in readings.items()]
    if not parts:
        return Saved(0, set())
    ids = _sensor_ids(conn, {key for key, _ in parts})
    rows = np.empty(sum(len(series.value) for _, series in parts), ROW)
    rows["time"] = np.rint(np.concatenate([series.time_s for _, series in parts]) * 1e6)
    rows["value"] = np.concatenate([series.value for _, series in parts])
    rows["sensor"] = np.repeat([ids[key] for key, _ in parts], [len(series.value) for _, series in parts])

    names = {number: key for key, number in ids.items()}
    saved = Saved(0, set())
    for portion in _transactions(rows):
        with conn.transaction():
            new, refused = _insert(conn, portion)
            if len(new):
                _update_summaries(conn, new)
        conflicts = {
            (*names[sensor], time_us, None if math.isnan(value) else value)
            for time_us, value, sensor in refused.tolist()
        }
        saved = Saved(saved.new + len(new), saved.conflicts | conflicts)
    return saved


def copy_rows(conn: Connection, rows: Rows) -> None:
    """Binary COPY. Rows with and without a value each have a fixed width, so numpy can lay them out."""
    no_echo = np.isnan(rows["value"])
    with conn.cursor().copy("COPY readings (time, sensor, value) FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
        copy.write(_copy_bytes(rows[~no_echo], with_value=True))
        copy.write(_copy_bytes(rows[no_echo], with_value=False))
        copy.write(b"\xff\xff")


def _copy_bytes(rows: Rows, *, with_value: bool) -> bytes:
    columns = [(">i2", 3), (">i4", 8), (">i8", rows["time"] - POSTGRES_EPOCH_US)]
    columns += [(">i4", 4), (">i4", rows["sensor"])]
    columns += [(">i4", 8), (">f8", rows["value"])] if with_value else [(">i4", -1)]
    wire = np.empty(len(rows), ",".join(kind for kind, _ in columns))
    for index, (_, values) in enumerate(columns):
        wire[f"f{index}"] = values
    return wire.tobytes()


def _sensor_ids(conn: Connection, wanted: set[tuple[str, str]]) -> dict[tuple[str, str], int]:
    query = "SELECT berth, name, id FROM sensors WHERE berth = ANY(%s)"
    berths = list({berth for berth, _ in wanted})
    ids = {(berth, name): number for berth, name, number in conn.execute(query, (berths,))}
    if missing := sorted(wanted - ids.keys()):
        conn.cursor().executemany(
            "INSERT INTO sensors (berth, name) VALUES (%s, %s) ON CONFLICT DO NOTHING", missing
        )
        return _sensor_ids(conn, wanted)
    return ids


def _transactions(rows: Rows) -> Iterator[Rows]:
    days = rows["time"] // _DAY_US
    distinct = np.unique(days)
    for first in range(0, len(distinct), _DAYS_PER_TRANSACTION):
        some = rows[np.isin(days, distinct[first : first + _DAYS_PER_TRANSACTION])]
        yield from np.array_split(some, len(some) // _ROWS_PER_TRANSACTION + 1)


def _insert(conn: Connection, rows: Rows) -> tuple[Rows, Rows]:
    """The rows that were new, and those that contradict a stored reading."""
    stored = rows[:0]  # nearly every batch is wholly new, so the table is read only after a conflict
    while True:
        new, refused = _deduplicate(rows, stored)
        try:
            with conn.transaction():
                copy_rows(conn, new)
            return new, refused
        except psycopg.errors.UniqueViolation:
            stored = np.concatenate([stored, _stored_around(conn, new)])


def _deduplicate(rows: Rows, stored: Rows) -> tuple[Rows, Rows]:
    """A sensor's first value at a time stands. Gives the new rows in order, and those with another value."""
    both = np.concatenate([stored, rows])
    order = np.lexsort((both["time"], both["sensor"]))  # stable, so what is stored comes first
    both, arriving = both[order], order >= len(stored)
    first = np.r_[True, (np.diff(both["time"]) != 0) | (np.diff(both["sensor"]) != 0)]
    value = both["value"]
    standing = value[first][np.cumsum(first) - 1]
    agrees = (value == standing) | (np.isnan(value) & np.isnan(standing))
    return both[arriving & first], both[arriving & ~agrees]


def _stored_around(conn: Connection, rows: Rows) -> Rows:
    """Asked for in stretches, since a compressed chunk is unpacked anew for each single row."""
    firsts, ends = _minutes(rows)
    blocks = conn.execute(
        """SELECT (SELECT string_agg(timestamptz_send(time) || float8send(coalesce(value, 'NaN'))
                                     || int4send(sensor), '')
                   FROM readings
                   WHERE sensor = id AND time >= to_timestamp(since) AND time < to_timestamp(upto))
           FROM unnest(%s::int[], %s::float8[], %s::float8[]) AS stretch (id, since, upto)""",
        # In whole seconds, which a float holds exactly.
        _arrays(rows["sensor"][firsts], rows["time"][firsts] // 10**6, rows["time"][ends - 1] // 10**6 + 1),
        binary=True,
    )
    found = np.frombuffer(b"".join(block for (block,) in blocks if block), ROW.newbyteorder(">")).astype(ROW)
    found["time"] += POSTGRES_EPOCH_US
    return found


def _minutes(rows: Rows) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each sensor's each minute starts and ends, in rows that are in order of sensor and time."""
    changes = (np.diff(rows["time"] // _MINUTE_US) != 0) | (np.diff(rows["sensor"]) != 0)
    firsts = np.flatnonzero(np.r_[True, changes])
    return firsts, np.r_[firsts[1:], len(rows)]


def _arrays(*columns: NDArray[Any]) -> list[str]:
    """As PostgreSQL array literals, which is many times faster than psycopg's adaptation of lists."""
    return ["{" + str(column.tolist())[1:-1] + "}" for column in columns]


def _update_summaries(conn: Connection, rows: Rows) -> None:
    """`rows` are new, and in order of sensor and time."""
    time, value, sensor = rows["time"], rows["value"], rows["sensor"]
    firsts, ends = _minutes(rows)
    with np.errstate(over="ignore"):
        columns = [sensor[firsts], time[firsts], time[ends - 1], ends - firsts]
        columns += [np.add.reduceat(~np.isnan(value), firsts), np.add.reduceat(np.nan_to_num(value), firsts)]
        columns += [np.fmin.reduceat(value, firsts), np.fmax.reduceat(value, firsts)]
    conn.execute(_UPDATE_SUMMARIES, _arrays(*columns))


_UPDATE_SUMMARIES = f"""
WITH arrived AS (
    SELECT berth, given.*, timestamptz 'epoch' + first_us * interval '1 microsecond' AS first,
           timestamptz 'epoch' + last_us * interval '1 microsecond' AS last
    FROM unnest(%s::int[], %s::bigint[], %s::bigint[], %s::int[], %s::int[], %s::float8[], %s::float8[],
                %s::float8[]) AS given (sensor, first_us, last_us, rows, count, total, lowest, highest)
    JOIN sensors ON sensors.id = sensor
), minutes AS (
    INSERT INTO reading_minutes AS old
    SELECT date_trunc('minute', first), sensor, count, total, nullif(lowest, 'NaN'), nullif(highest, 'NaN')
    FROM arrived
    ON CONFLICT (sensor, minute) DO UPDATE SET
        count = old.count + excluded.count, total = old.total + excluded.total,
        lowest = least(old.lowest, excluded.lowest), highest = greatest(old.highest, excluded.highest)
), totals AS (
    INSERT INTO berth_totals AS old (berth, readings, newest)
    SELECT berth, sum(rows), max(last) FROM arrived GROUP BY berth ORDER BY berth
    ON CONFLICT (berth) DO UPDATE SET
        readings = old.readings + excluded.readings, newest = greatest(old.newest, excluded.newest)
)
INSERT INTO marks AS old (berth, slot, start_time, end_time)
SELECT berth, first_us / {SLOT_S * 1_000_000}, min(first), max(last) FROM arrived GROUP BY 1, 2 ORDER BY 1, 2
ON CONFLICT (berth, slot) DO UPDATE SET
    start_time = least(old.start_time, excluded.start_time),
    end_time = greatest(old.end_time, excluded.end_time), version = excluded.version
"""
