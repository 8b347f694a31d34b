"""Bytes on disk for each reading, indexes included: as written, and compressed where TimescaleDB can.

The readings are of simulated ships, one after another. Their times get a millisecond of jitter, as a
collector's have, which costs more to store than a regular clock.
BERTHWATCH_TEST_DATABASE names another server, such as TimescaleDB.
"""

import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from berthwatch.model.readings import Series
from berthwatch.simulation import draw, simulate
from berthwatch.store import timescale
from berthwatch.store.connection import Connection, connect, scalar
from berthwatch.store.intake import save_readings
from tests.fixtures.servers import database_server

READINGS, SHIPS = 1_000_000, 10
JITTER_S = 0.001


def fill(conn: Connection) -> int:
    start = datetime(2026, 1, 1, tzinfo=UTC)
    ships = [simulate(replace(draw("laser", seed), start=start)) for seed in range(SHIPS)]
    rng, stored, later = np.random.default_rng(1), 0, timedelta()
    while stored < READINGS:
        ship = ships[rng.integers(SHIPS)]
        readings = {
            name: Series(time_s + later.total_seconds() + rng.uniform(0, JITTER_S, len(time_s)), value)
            for name, (time_s, value) in ship.readings.items()
        }
        stored += save_readings(conn, "berth", readings).new
        later += timedelta(seconds=ship.scenario.duration_s + 1)
    return stored


def main(conn: Connection) -> None:
    stored, storage = fill(conn), timescale.storage(conn)
    size = f"SELECT {'pg_total_relation_size' if storage == 'plain' else 'hypertable_size'}('readings')"
    written = scalar(conn, size)
    print(f"{stored:,} readings; readings table: {storage}")
    print(f"As written   {written / stored:6.1f} bytes a reading")
    if storage == "compressed hypertable":
        conn.execute("SELECT compress_chunk(chunk) FROM show_chunks('readings') AS chunk")
        compressed = scalar(conn, size)
        print(
            f"Compressed   {compressed / stored:6.1f} bytes a reading, {written / compressed:.1f} times less"
        )
    minute = scalar(conn, "SELECT pg_total_relation_size('reading_minutes') / count(*) FROM reading_minutes")
    print(f"The rollup   {minute:6.0f} bytes a minute for each sensor")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory(prefix="berthwatch-benchmark-") as folder,
        database_server(Path(folder)) as server,
        server.migrated() as url,
        connect(url) as conn,
    ):
        main(conn)
