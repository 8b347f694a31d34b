"""Sensors taken out of service: by whom, why and for how long. A sensor's spans never overlap."""

from collections.abc import Sequence
from datetime import datetime

from berthwatch.model.live import OutOfService
from berthwatch.model.readings import Series
from berthwatch.store.connection import Connection, lock
from berthwatch.store.readings import load_readings


def take_out_of_service(conn: Connection, berth: str, span: OutOfService) -> None:
    """A span that is in force ends where this one starts."""
    with conn.transaction():
        lock(conn, "out of service", berth)
        return_to_service(conn, berth, span.sensor, span.by, span.since)
        conn.execute(
            """INSERT INTO sensors_out_of_service (berth, sensor, start_time, end_time, reason, taken_by)
               VALUES (%s, %s, %s, %s, %s, %s)
               ON CONFLICT (berth, sensor, start_time) DO UPDATE SET end_time = excluded.end_time,
                   reason = excluded.reason, taken_by = excluded.taken_by, ended_by = NULL""",
            (berth, span.sensor, span.since, span.until, span.reason, span.by),
        )


def return_to_service(conn: Connection, berth: str, sensor: str, by: str, time: datetime) -> None:
    conn.execute(
        """UPDATE sensors_out_of_service SET end_time = greatest(start_time, %(time)s), ended_by = %(by)s
           WHERE berth = %(berth)s AND sensor = %(sensor)s AND end_time > %(time)s""",
        {"berth": berth, "sensor": sensor, "by": by, "time": time},
    )


def spans_between(
    conn: Connection, berths: Sequence[str], start: datetime, end: datetime
) -> dict[str, list[OutOfService]]:
    """Each berth's spans that are in force at some time from `start` to `end`, oldest first."""
    rows = conn.execute(
        """SELECT berth, sensor, taken_by, reason, start_time, end_time FROM sensors_out_of_service
           WHERE berth = ANY(%s) AND end_time > greatest(start_time, %s) AND start_time <= %s
           ORDER BY start_time, sensor""",
        (list(berths), start, end),
    )
    spans: dict[str, list[OutOfService]] = {berth: [] for berth in berths}
    for berth, sensor, by, reason, since, until in rows:
        spans[berth].append(OutOfService(sensor=sensor, by=by, reason=reason, since=since, until=until))
    return spans


def readings_in_service(
    conn: Connection, berth: str, start: datetime, end: datetime, sensors: Sequence[str] | None = None
) -> dict[str, Series]:
    """As `load_readings`, less those that a sensor gave while it was out of service."""
    readings = load_readings(conn, berth, start, end, sensors)
    for span in spans_between(conn, [berth], start, end)[berth]:
        if series := readings.get(span.sensor):
            kept = (series.time_s < span.since.timestamp()) | (series.time_s >= span.until.timestamp())
            readings[span.sensor] = Series(series.time_s[kept], series.value[kept])
    return {name: series for name, series in readings.items() if len(series.value)}
