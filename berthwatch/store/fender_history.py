"""What has happened to each fender: its loads, overloads, resting pressure and leaks."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from psycopg.rows import class_row, dict_row

from berthwatch.model.inspections import Overload
from berthwatch.model.results import Origin
from berthwatch.model.site import Berth, Site
from berthwatch.store.connection import Connection, scalar

# By judgement.
POSSIBLE_OVERLOAD_SHARE = 0.9  # of rated energy, since a fender's table is good to 10 %
SAME_EVENT = timedelta(minutes=2)  # a live alarm this near an impact is of that impact
OLD_HISTORY = timedelta(days=365)  # an overload that was this old when it was imported makes nothing due


class PastLoad(NamedTuple):
    time: datetime
    berthing: int
    ship: str | None
    origin: Origin
    doubtful: bool
    overloaded: bool
    energy_kj: float | None
    energy_share: float | None
    deflection_m: float | None
    force_kn: float | None
    resting_pressure_kpa: float | None


class Leak(NamedTuple):
    raised: datetime
    cleared: datetime | None
    message: str
    simulated: bool


def loads_on(
    conn: Connection, berth: str, fender: str, start: datetime, end: datetime, limit: int
) -> list[PastLoad]:
    """Newest first. An energy that is known only for the whole impact stands for its first fender's."""
    query = """
        SELECT load.time, id AS berthing, coalesce(vessel, reference) AS ship, origin, load.doubtful,
            load.exceeded && '{energy, deflection}' AS overloaded, load.energy_kj, load.energy_share,
            load.deflection_m, force_kn, resting_pressure_kpa
        FROM berthing_facts JOIN (
            SELECT berthing_id, fender, time, doubtful, exceeded, energy_kj, energy_share, deflection_m,
                force_kn, resting_pressure_kpa
            FROM fender_facts
            UNION ALL
            SELECT berthing_id, fender, time, doubtful, exceeded, energy_kj, NULL, NULL, NULL, NULL
            FROM impact_facts AS i
            WHERE NOT EXISTS (
                SELECT FROM fender_facts WHERE berthing_id = i.berthing_id AND number = i.number
            )
        ) AS load ON berthing_id = id
        WHERE berth = %s AND load.fender = %s AND load.time >= %s AND load.time < %s
        ORDER BY load.time DESC LIMIT %s"""
    cursor = conn.cursor(row_factory=class_row(PastLoad))
    return cursor.execute(query, (berth, fender, start, end, limit)).fetchall()


def first_berthing(conn: Connection, berth: str) -> datetime | None:
    first: datetime | None = scalar(conn, "SELECT min(time) FROM berthing_facts WHERE berth = %s", (berth,))
    return first


def overloads_at(conn: Connection, site: Site, berth: Berth) -> defaultdict[str, list[Overload]]:
    """By fender, newest first. Simulated ones count only at a simulated berth.

    A live alarm counts even where the analysis found no overload, and it is the only record of one that
    happens after the berthing.
    """
    query = """
        WITH suspect AS MATERIALIZED (
            SELECT id, vessel FROM berthing_facts AS facts
            WHERE berth = %(berth)s AND exceeded || undecided && %(ratings)s::text[]
              AND CASE origin WHEN 'measured' THEN true WHEN 'simulated' THEN %(simulated)s
                  ELSE time > (SELECT derived_at FROM berthings WHERE id = facts.id) - %(old)s END
        ), analysed AS (
            SELECT fender, time, id AS berthing, vessel, energy_share,
                CASE WHEN exceeded && %(ratings)s::text[] THEN 'measured' ELSE 'possible' END AS evidence
            FROM suspect JOIN fender_facts ON berthing_id = id
            WHERE exceeded && %(ratings)s::text[] OR energy_share >= %(possible)s
            UNION ALL
            SELECT name, time, id, vessel, NULL,
                CASE WHEN NOT exceeded && %(ratings)s::text[] THEN 'possible'
                     WHEN fender IS NULL THEN 'unknown_fender' ELSE 'measured' END
            FROM suspect JOIN impact_facts AS i ON berthing_id = id
            JOIN unnest(%(fenders)s::text[], %(rated_kj)s::float8[]) AS rated (name, kj)
                ON name = coalesce(fender, name)
            WHERE (exceeded && %(ratings)s::text[] OR energy_kj >= %(possible)s * kj)
              AND NOT EXISTS (SELECT FROM fender_facts WHERE berthing_id = id AND number = i.number)
        )
        SELECT * FROM analysed
        UNION
        SELECT subject, raised, NULL, vessel, NULL, 'live_alarm' FROM alerts
        WHERE berth = %(berth)s AND kind = ANY (%(ratings)s) AND level = 'alarm'
          AND (%(simulated)s OR NOT simulated)
          AND NOT EXISTS (
              SELECT FROM analysed
              WHERE fender = subject AND raised BETWEEN time - %(near)s AND time + %(near)s
          )
        ORDER BY time DESC"""
    values = {
        "berth": berth.id,
        "simulated": berth.simulated,
        "fenders": [fender.id for fender in berth.fenders],
        "rated_kj": [site.type_of(fender).rated_energy_kj for fender in berth.fenders],
        "ratings": ["energy", "deflection"],
        "possible": POSSIBLE_OVERLOAD_SHARE,
        "near": SAME_EVENT,
        "old": OLD_HISTORY,
    }
    by_fender = defaultdict(list)
    for row in conn.cursor(row_factory=dict_row).execute(query, values):
        fender = row.pop("fender")
        by_fender[fender].append(Overload(**row))
    return by_fender


def leaks_at(conn: Connection, berth: str) -> defaultdict[str, list[Leak]]:
    """The alerts of a loss of air by fender, newest first."""
    rows = conn.execute(
        """SELECT subject, raised, cleared, message, simulated FROM alerts
           WHERE berth = %s AND kind IN ('leak', 'soft_fender') ORDER BY raised DESC""",
        (berth,),
    )
    by_fender = defaultdict(list)
    for fender, *leak in rows:
        by_fender[fender].append(Leak(*leak))
    return by_fender


def lowest_pressures(
    conn: Connection, berth: str, sensor: str, start: datetime, end: datetime, width: timedelta
) -> list[tuple[datetime, float]]:
    """The lowest one-minute mean of each interval, with its time. Minutes out of service are left out.

    A ship can only raise a fender's pressure, so this is its resting pressure unless it was always loaded.
    """
    query = """
        SELECT to_timestamp(lowest[2]), lowest[1] FROM (
            SELECT min(ARRAY[total / count, date_part('epoch', minute)]) AS lowest FROM reading_minutes
            WHERE sensor = (SELECT id FROM sensors WHERE berth = %(berth)s AND name = %(sensor)s)
              AND minute >= %(start)s AND minute < %(end)s AND count > 0
              AND NOT EXISTS (
                  SELECT FROM sensors_out_of_service AS span
                  WHERE span.berth = %(berth)s AND span.sensor = %(sensor)s
                    AND minute + '1 minute' > start_time AND minute < end_time
              )
            GROUP BY date_bin(%(width)s, minute, %(start)s)
        ) AS intervals ORDER BY 1"""
    values = {"berth": berth, "sensor": sensor, "start": start, "end": end, "width": width}
    return [(time, kpa) for time, kpa in conn.execute(query, values, prepare=False)]
