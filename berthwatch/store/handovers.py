"""The state that each berth's tracker saves, so that another tracker can take over."""

from collections.abc import Mapping

from berthwatch.store.connection import Connection, scalar


def save_handovers(conn: Connection, handovers: Mapping[str, str]) -> None:
    with conn.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO handovers VALUES (%s, %s)"
            " ON CONFLICT (berth) DO UPDATE SET handover = excluded.handover",
            handovers.items(),
        )


def get_handover(conn: Connection, berth: str) -> str | None:
    handover: str | None = scalar(conn, "SELECT handover FROM handovers WHERE berth = %s", [berth])
    return handover
