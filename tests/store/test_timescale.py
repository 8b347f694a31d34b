"""What differs on TimescaleDB. Point BERTHWATCH_TEST_DATABASE at such a server to run all of these."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from berthwatch.model.readings import Series
from berthwatch.model.results import Berthing
from berthwatch.store import pending_spans, timescale
from berthwatch.store.backup import back_up, restore
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import connect, scalar
from berthwatch.store.intake import save_readings
from berthwatch.store.readings import EARLIEST, LATEST, bucket_readings, count_readings, load_readings
from berthwatch.store.retention import drop_old_readings
from berthwatch.store.schema import migrate

START = datetime(2025, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)


def ramp(seconds):
    return {"range": Series(START.timestamp() + seconds, seconds / 1000)}


def stored_seconds(conn):
    return load_readings(conn, "a", EARLIEST, LATEST)["range"].time_s - START.timestamp()


def compress(conn):
    """Run the policy now; nothing happens where there is no compression."""
    if timescale.storage(conn) == "compressed hypertable":
        query = "SELECT job_id FROM timescaledb_information.jobs WHERE hypertable_name = 'readings'"
        conn.execute("CALL run_job(%s)", (scalar(conn, query),))
        assert scalar(conn, "SELECT bool_and(is_compressed) FROM timescaledb_information.chunks")


def test_a_plain_database_moves_to_timescaledb_with_its_readings(berthwatch, databases):
    with databases.empty() as url, connect(url) as conn:
        if not timescale.offered(conn):
            pytest.skip("this server has no TimescaleDB")
        migrate(conn)
        seconds = np.arange(0, 3 * 86400, 60.0)
        save_readings(conn, "a", ramp(seconds))
        timescale.adopt_if_new(conn)
        assert timescale.storage(conn) == "plain"

        (result,) = berthwatch.json("database", "upgrade", "--database", url)
        np.testing.assert_array_equal(stored_seconds(conn), seconds)
        apache = scalar(conn, "SHOW timescaledb.license") == "apache"
        assert result["storage"] == ("hypertable" if apache else "compressed hypertable")
        assert scalar(conn, "SELECT count(*) FROM show_chunks('readings')") == 3
        policies = "SELECT count(*) FROM timescaledb_information.jobs WHERE hypertable_name = 'readings'"
        assert berthwatch.json("database", "upgrade", "--database", url) == [result]
        assert scalar(conn, policies) == (0 if apache else 1)
        assert scalar(conn, "SELECT count(*) FROM research.readings") == len(seconds)


def test_late_and_repeated_readings_land_once_among_old_ones(conn):
    seconds = np.arange(0, 60_000, 0.25)  # more than TimescaleDB unpacks in one transaction by default
    save_readings(conn, "a", ramp(seconds[::2]))
    compress(conn)
    assert save_readings(conn, "a", ramp(seconds[1:1000:2])) == (500, set())
    assert save_readings(conn, "a", ramp(seconds[::61])).conflicts == set()
    assert save_readings(
        conn, "a", {"range": Series(ramp(seconds[:1])["range"].time_s, np.ones(1))}
    ).conflicts
    compress(conn)
    expected = np.unique(np.r_[seconds[::2], seconds[1:1000:2], seconds[::61]])
    np.testing.assert_array_equal(stored_seconds(conn), expected)


def test_a_backup_of_compressed_readings_is_restored_whole(conn, databases, tmp_path):
    seconds = np.arange(0, 2 * 86400, 10.0)
    save_readings(conn, "a", ramp(seconds[::2]))
    compress(conn)
    save_readings(conn, "a", ramp(seconds[1::2]))
    with (tmp_path / "backup").open("wb") as file:
        back_up(conn, file, str)
    with databases.empty() as url, connect(url) as restored:
        restore(restored, tmp_path / "backup", str)
        assert timescale.storage(restored) == timescale.storage(conn)
        compress(restored)
        np.testing.assert_array_equal(stored_seconds(restored), seconds)


def test_one_batch_may_span_years(conn):
    assert save_readings(conn, "a", ramp(np.arange(120.0) * 86400 * 30)).new == count_readings(conn) == 120


def test_retention_keeps_berthings_unanalysed_readings_and_long_plots(conn):
    seconds = np.arange(0, 4 * 86400, 10.0)
    save_readings(conn, "a", ramp(seconds))
    save_readings(conn, "b", ramp(seconds[:5]))
    compress(conn)
    before = START + 72 * HOUR
    assert drop_old_readings(conn, "a", before, HOUR) == 0  # the analyst has yet to look

    conn.execute("DELETE FROM marks")
    touch = START + 24.5 * HOUR
    save_berthings(conn, [Berthing(berth="a", time=touch, start=touch, end=touch, impacts=(), method="test")])
    pending_spans.enqueue(conn, "a", START + 50 * HOUR, START + 51 * HOUR)
    hours = seconds / 3600
    kept = ((hours >= 23.5) & (hours < 25.5)) | ((hours >= 48) & (hours < 53)) | (hours >= 72)
    assert drop_old_readings(conn, "a", before, HOUR) == (~kept).sum()
    np.testing.assert_array_equal(stored_seconds(conn), seconds[kept])
    assert count_readings(conn, "b") == 5
    assert len(bucket_readings(conn, "a", "range", START, before, 72).mean) == 72
