"""Stored approach profiles. They outlive the readings that they were made from."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from berthwatch.processing.live.profile import Profile
from berthwatch.store.connection import Connection

# While a ship settles, her berthing is derived again every few seconds, and her approach stays the same.
SETTLED = timedelta(minutes=1)


def lacking_profile(conn: Connection, berths: Sequence[str], limit: int) -> list[tuple[int, datetime]]:
    """The id and `derived_at` of berthings whose profile is missing or out of date, newest first."""
    rows = conn.execute(
        """SELECT id, berthings.derived_at FROM berthings LEFT JOIN approach_profiles AS made ON berthing = id
           WHERE berth = ANY(%s) AND origin <> 'imported' AND (berthing IS NULL
               OR made.derived_at <> berthings.derived_at AND berthings.derived_at < now() - %s)
           ORDER BY time DESC LIMIT %s""",
        [list(berths), SETTLED, limit],
    )
    return [(number, derived_at) for number, derived_at in rows]


def save_profile(conn: Connection, berthing: int, derived_at: datetime, profile: Profile) -> None:
    """An empty profile never replaces another: the readings may have been dropped since."""
    conn.execute(
        """INSERT INTO approach_profiles AS old (berthing, derived_at, distances_m, speeds_m_s)
           SELECT id, %s, %s, %s FROM berthings WHERE id = %s FOR KEY SHARE
           ON CONFLICT (berthing) DO UPDATE SET derived_at = excluded.derived_at,
               distances_m = coalesce(nullif(excluded.distances_m, '{}'), old.distances_m),
               speeds_m_s = coalesce(nullif(excluded.speeds_m_s, '{}'), old.speeds_m_s)""",
        [derived_at, list(profile), list(profile.values()), berthing],
    )


def profiles_of(conn: Connection, berthings: Sequence[int]) -> dict[int, Profile]:
    query = "SELECT berthing, distances_m, speeds_m_s FROM approach_profiles WHERE berthing = ANY(%s)"
    rows = conn.execute(query, [list(berthings)])
    return {number: dict(zip(distances, speeds, strict=True)) for number, distances, speeds in rows}


def latest_profiles(conn: Connection, berth: str, origin: str, limit: int) -> list[Profile]:
    rows = conn.execute(
        """SELECT distances_m, speeds_m_s FROM berthings JOIN approach_profiles ON berthing = id
           WHERE berth = %s AND origin = %s AND distances_m <> '{}' ORDER BY time DESC LIMIT %s""",
        [berth, origin, limit],
    )
    return [dict(zip(distances, speeds, strict=True)) for distances, speeds in rows]
