"""Adding and removing the readings of imports, inside the caller's one transaction.

The work goes a sensor and a day at a time, which is one chunk of a hypertable. A berth's totals, which the
live writer also updates, are touched only by `finish`, so that a long import does not block the writer.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.errors import BerthwatchError
from berthwatch.model.readings import Floats, Readings
from berthwatch.store.berthings import SAME_TOUCH, derived_between, replace_derived
from berthwatch.store.calls import enqueue_later_berthings
from berthwatch.store.connection import Connection, lock, scalar
from berthwatch.store.imports import ImportSpan
from berthwatch.store.intake import ROW, copy_rows
from berthwatch.store.pending_spans import enqueue
from berthwatch.store.readings import first_reading, load_readings

Times = NDArray[np.int64]  # Unix microseconds, rising

_EPOCH, _MICROSECOND = datetime.fromtimestamp(0, UTC), timedelta(microseconds=1)
_MINUTE_US = 60_000_000
_HOUR_US = 60 * _MINUTE_US
_DAY_US = 24 * _HOUR_US


class Conflicts(NamedTuple):
    """Readings for which their sensor already has another value."""

    readings: int
    sensor: str
    first: datetime
    imports: list[int]  # that stored the other values


class Added(NamedTuple):
    new: int
    conflicts: Conflicts | None


class _Sensor(NamedTuple):
    id: int
    berth: str
    name: str


class ReadingChanges:
    def __init__(self, conn: Connection, progress: Callable[[int], object]) -> None:
        """`progress` is told how many readings have been dealt with."""
        self._conn, self._progress, self._done = conn, progress, 0
        self._counts = Counter[str]()  # by berth
        self._hours: dict[str, set[int]] = defaultdict(set)
        self._removed_minutes: dict[str, list[Times]] = defaultdict(list)

    def add(self, number: int, berth: str, readings: Readings) -> Added:
        """If there are conflicts, the caller must roll back."""
        new, differing, firsts, owners = 0, 0, [], set[int]()
        for name, series in readings.items():
            sensor, time_us = self._sensor(berth, name), np.rint(series.time_s * 1e6).astype(np.int64)
            for day in _days(time_us):
                times, values = time_us[day], series.value[day]
                stored_us, stored = self._stored(sensor, times)
                known = np.isin(times, stored_us, assume_unique=True)
                old, given = stored[np.searchsorted(stored_us, times[known])], values[known]
                wrong = times[known][(old != given) & ~(np.isnan(old) & np.isnan(given))]
                claims = self._claims(sensor, times) if known.any() else {}
                if len(wrong):
                    differing += len(wrong)
                    firsts.append((int(wrong[0]), name))
                    owners |= {owner for owner, theirs in claims.items() if np.isin(wrong, theirs).any()}
                elif not differing:
                    self._insert(sensor, times[~known], values[~known])
                    self._claim(number, sensor, times[~known | np.isin(times, _joined(claims))])
                    new += int((~known).sum())
                self._report(len(times))
        if not differing:
            return Added(new, None)
        first_us, name = min(firsts)
        return Added(0, Conflicts(differing, name, _moment(first_us), sorted(owners)))

    def remove(self, number: int) -> int:
        """Those that no other import holds. How many they were."""
        days = self._conn.execute(
            """SELECT id, berth, name, day FROM imported_readings JOIN sensors ON id = sensor
               WHERE import = %s ORDER BY day, id""",
            (number,),
        ).fetchall()
        removed = 0
        for *names, day in days:
            sensor = _Sensor(*names)
            claims = self._claims(sensor, np.array([day * _DAY_US]))
            own = claims.pop(number)
            if len(times := np.setdiff1d(own, _joined(claims))):
                removed += self._delete(sensor, times)
            self._report(len(own))
        self._conn.execute("DELETE FROM imported_readings WHERE import = %s", (number,))
        return removed

    def finish(self) -> tuple[list[ImportSpan], int]:
        """Gives the spans that changed, and how many berthings were withdrawn with their readings."""
        spans, withdrawn = [], 0
        for berth in sorted(self._hours):
            withdrawn += self._withdraw_orphans(berth)
            for hour in sorted(self._hours[berth]):
                spans.append(ImportSpan(berth, _moment(hour * _HOUR_US), _moment((hour + 1) * _HOUR_US)))
            for span in joined_spans([span for span in spans if span.berth == berth], timedelta(hours=3)):
                enqueue(self._conn, *span)
        for berth in sorted(self._hours):
            self._conn.execute(
                """INSERT INTO berth_totals AS old (berth, readings, newest)
                   SELECT %(berth)s, %(count)s,
                       max((SELECT time FROM readings WHERE sensor = sensors.id ORDER BY time DESC LIMIT 1))
                   FROM sensors WHERE berth = %(berth)s
                   ON CONFLICT (berth) DO UPDATE
                   SET readings = old.readings + excluded.readings, newest = excluded.newest""",
                {"berth": berth, "count": self._counts[berth]},
            )
        return spans, withdrawn

    def _sensor(self, berth: str, name: str) -> _Sensor:
        find = "SELECT id FROM sensors WHERE berth = %s AND name = %s"
        if scalar(self._conn, find, (berth, name)) is None:
            self._conn.execute(
                "INSERT INTO sensors (berth, name) VALUES (%s, %s) ON CONFLICT DO NOTHING", (berth, name)
            )
        return _Sensor(scalar(self._conn, find, (berth, name)), berth, name)

    def _stored(self, sensor: _Sensor, times: Times) -> tuple[Times, Floats]:
        """From the first to the last of these times."""
        span = _moment(times[0]), _moment(times[-1] + 1)
        # This deletes nothing, but takes the chunk's write lock. Reading first and writing later would
        # deadlock with a compression that starts in between.
        self._conn.execute("DELETE FROM readings WHERE sensor = -1 AND time = %s", (span[0],), prepare=False)
        series = load_readings(self._conn, sensor.berth, *span, [sensor.name]).get(sensor.name)
        time_s, values = series or (np.empty(0), np.empty(0))
        return np.rint(time_s * 1e6).astype(np.int64), values

    def _claims(self, sensor: _Sensor, times: Times) -> dict[int, Times]:
        """What each import holds of the day of these times."""
        query = "SELECT import, times FROM imported_readings WHERE sensor = %s AND day = %s"
        rows = self._conn.execute(query, (sensor.id, int(times[0] // _DAY_US)), binary=True)
        return {number: np.cumsum(np.frombuffer(zlib.decompress(steps), "<i8")) for number, steps in rows}

    def _claim(self, number: int, sensor: _Sensor, times: Times) -> None:
        if len(times):
            steps = zlib.compress(np.diff(times, prepend=0).astype("<i8").tobytes(), 1)
            self._conn.execute(
                "INSERT INTO imported_readings (import, sensor, day, times) VALUES (%s, %s, %s, %b)",
                (number, sensor.id, int(times[0] // _DAY_US), steps),
            )

    def _insert(self, sensor: _Sensor, times: Times, values: Floats) -> None:
        if len(times):
            rows = np.empty(len(times), ROW)
            rows["time"], rows["value"], rows["sensor"] = times, values, sensor.id
            copy_rows(self._conn, rows)
            self._changed(sensor, times, len(times))

    def _delete(self, sensor: _Sensor, times: Times) -> int:
        stored_us, _ = self._stored(sensor, times)
        ours = np.isin(stored_us, times, assume_unique=True)
        # A plain span lets TimescaleDB drop whole compressed batches without unpacking them.
        query = "DELETE FROM readings WHERE sensor = %s AND time >= %s AND time <= %s"
        params: list[object] = [sensor.id, _moment(times[0]), _moment(times[-1])]
        if not ours.all():
            query += " AND time = ANY(%s::timestamptz[])"
            stamps = np.datetime_as_string(stored_us[ours].astype("datetime64[us]"), timezone="UTC")
            params.append("{" + ",".join(stamps.tolist()) + "}")
        count = self._conn.execute(query, params, prepare=False).rowcount
        if count > ours.sum():
            raise BerthwatchError(
                "other readings arrived for the same span; nothing was changed, so try again"
            )
        self._changed(sensor, times, -count)
        self._removed_minutes[sensor.berth].append(np.unique(times // _MINUTE_US))
        return count

    def _changed(self, sensor: _Sensor, times: Times, count: int) -> None:
        """The rollup of each minute touched is calculated again."""
        self._counts[sensor.berth] += count
        self._hours[sensor.berth].update(np.unique(times // _HOUR_US).tolist())
        minutes = np.unique(times // _MINUTE_US) * _MINUTE_US
        params = {
            "sensor": sensor.id,
            "minutes": [_moment(each) for each in minutes.tolist()],
            "start": _moment(minutes[0]),
            "end": _moment(minutes[-1] + _MINUTE_US),
        }
        self._conn.execute(
            "DELETE FROM reading_minutes WHERE sensor = %(sensor)s AND minute = ANY(%(minutes)b)", params
        )
        self._conn.execute(
            """INSERT INTO reading_minutes
               SELECT * FROM (
                   SELECT date_bin('1 minute', time, 'epoch') AS minute, sensor, count(value),
                          coalesce(sum(value), 0), min(value), max(value)
                   FROM readings WHERE sensor = %(sensor)s AND time >= %(start)s AND time < %(end)s
                   GROUP BY 1, 2 OFFSET 0) AS whole
               WHERE minute = ANY(%(minutes)b) ON CONFLICT DO NOTHING""",
            params,
            prepare=False,
        )

    def _withdraw_orphans(self, berth: str) -> int:
        """Deriving leaves alone a berthing that has no readings, so one that has just lost them goes here."""
        if not self._removed_minutes[berth]:
            return 0
        lock(self._conn, "derive", berth)
        minutes = np.unique(np.concatenate(self._removed_minutes[berth]))
        start, end = (_moment(each * _MINUTE_US) for each in (minutes[0], minutes[-1] + 1))
        orphans = []
        for stored in derived_between(self._conn, berth, start - SAME_TOUCH, end + SAME_TOUCH):
            touch = stored.berthing.time
            lost_some = (np.abs(minutes - touch.timestamp() // 60) <= SAME_TOUCH.total_seconds() / 60).any()
            left = first_reading(self._conn, berth, touch - SAME_TOUCH, touch + SAME_TOUCH)
            if lost_some and left is None and stored.berthing.reference is None:
                orphans.append(stored)
        replace_derived(self._conn, orphans, [])
        for stored in orphans:
            enqueue_later_berthings(self._conn, berth, stored.berthing.time)
        return len(orphans)

    def _report(self, count: int) -> None:
        self._done += count
        self._progress(self._done)


def joined_spans(spans: list[ImportSpan], longest: timedelta = timedelta.max) -> list[ImportSpan]:
    """In order, with those that touch made one."""
    joined: list[ImportSpan] = []
    for span in sorted(spans):
        last = joined[-1] if joined else None
        if last and last.berth == span.berth and span.start <= last.end and span.end - last.start <= longest:
            joined[-1] = last._replace(end=max(last.end, span.end))
        else:
            joined.append(span)
    return joined


def _days(time_us: Times) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(time_us // _DAY_US)) + 1).tolist(), len(time_us)]
    return (slice(start, end) for start, end in pairwise(edges) if end > start)


def _joined(claims: dict[int, Times]) -> Times:
    return np.concatenate([np.empty(0, np.int64), *claims.values()])


def _moment(time_us: int | np.int64) -> datetime:
    return _EPOCH + int(time_us) * _MICROSECOND
