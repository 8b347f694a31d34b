from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berthwatch.model.readings import Series
from berthwatch.store.intake import save_batch, save_readings
from berthwatch.store.readings import (
    EARLIEST,
    LATEST,
    bucket_readings,
    count_readings,
    load_readings,
    stream_readings,
)
from berthwatch.store.set_aside import list_set_aside, set_aside

START = datetime(2026, 4, 5, 13, 0, tzinfo=UTC)


def series(seconds, values):
    time_us = round(START.timestamp() * 1e6) + np.rint(np.array(seconds, float) * 1e6).astype(np.int64)
    return Series(time_us / 1e6, np.array(values, float))


def test_readings_come_back_to_the_last_bit(conn):
    given = series([0.000001, 1.234567, 2], [0.1 + 0.2, np.nan, -7e-300])
    assert save_readings(conn, "a", {"range": given}) == (3, set())
    np.testing.assert_array_equal(load_readings(conn, "a", EARLIEST, LATEST)["range"], given)
    assert conn.execute("SELECT count(*) FROM readings WHERE value IS NULL").fetchone() == (1,)


def test_a_span_holds_its_start_but_not_its_end(conn):
    save_readings(conn, "a", {"range": series([0, 1, 2], [5, 6, 7]), "tide": series([1], [2])})
    save_readings(conn, "b", {"other": series([1], [9])})
    found = load_readings(conn, "a", START + timedelta(seconds=1), START + timedelta(seconds=2))
    assert {name: each.value.tolist() for name, each in found.items()} == {"range": [6], "tide": [2]}
    assert list(load_readings(conn, "a", EARLIEST, LATEST, ["tide"])) == ["tide"]


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.lists(st.sets(st.integers(0, 200), min_size=1), min_size=1, max_size=3), min_size=1, max_size=4
    )
)
def test_repeated_and_reordered_readings_are_stored_and_rolled_up_once(conn, batches):
    conn.execute("TRUNCATE readings, reading_minutes, berth_totals")
    new = 0
    for batch in batches:
        saved = save_batch(conn, [("a", {"range": series(sorted(part), sorted(part))}) for part in batch])
        assert saved.conflicts == set()
        new += saved.new
    seconds = sorted({second for batch in batches for part in batch for second in part})
    assert load_readings(conn, "a", EARLIEST, LATEST)["range"].value.tolist() == seconds
    assert new == count_readings(conn) == len(seconds)
    rollup = conn.execute("SELECT sum(count), sum(total), min(lowest), max(highest) FROM reading_minutes")
    assert rollup.fetchone() == (len(seconds), sum(seconds), seconds[0], seconds[-1])
    assert conn.execute("SELECT readings FROM berth_totals").fetchone() == (len(seconds),)


def test_another_value_for_the_same_moment_is_reported_and_the_first_stands(conn):
    save_readings(conn, "a", {"range": series([0, 1], [5, np.nan])})
    saved = save_readings(conn, "a", {"range": series([0, 1, 2], [6, np.nan, 7])})
    assert saved == (1, {("a", "range", START.timestamp() * 1e6, 6)})
    np.testing.assert_array_equal(load_readings(conn, "a", EARLIEST, LATEST)["range"].value, [5, np.nan, 7])


def test_a_contradiction_within_one_batch_is_reported_too(conn):
    batch = [("a", {"range": series([0], [value])}) for value in (5, np.nan, 5)]
    assert save_batch(conn, batch) == (1, {("a", "range", START.timestamp() * 1e6, None)})
    assert load_readings(conn, "a", EARLIEST, LATEST)["range"].value.tolist() == [5]


def test_repeats_are_known_in_any_century(conn):
    given = {"range": series([-3.9e9 - 0.5, -1.8e9 + 0.000001, 59.999999, 60, 5.4e9 + 0.25], range(5))}
    assert [save_readings(conn, "a", given) for _ in "12"] == [(5, set()), (0, set())]


def test_streaming_skips_gaps_of_years(conn):
    seconds = [-1e9, 0, 1799, 1800, 1e8]
    save_readings(conn, "a", {"range": series(seconds, range(5))})
    chunks = [chunk["range"].value.tolist() for chunk in stream_readings(conn, "a")]
    assert chunks == [[0], [1, 2], [3], [4]]


@pytest.mark.parametrize("hours", [1, 24])
def test_buckets_keep_a_single_spike(conn, hours):
    values = np.ones(hours * 3600)
    values[1000], values[2000] = 9, np.nan
    save_readings(conn, "a", {"range": series(np.arange(len(values)), values)})
    buckets = bucket_readings(conn, "a", "range", START, START + timedelta(hours=hours), 12)
    assert buckets.time_s.tolist() == [START.timestamp() + index * hours * 300 for index in range(12)]
    assert (buckets.low.min(), buckets.high.max()) == (1, 9)
    assert buckets.mean.max() == pytest.approx(1 + 8 / (hours * 300), rel=1e-6)


def test_a_message_is_set_aside_once_and_the_oldest_are_deleted(conn, monkeypatch):
    monkeypatch.setattr("berthwatch.store.set_aside.SET_ASIDE_LIMIT", 2)
    assert [set_aside(conn, "topic", payload, "a \0 cause") for payload in (b"1", b"1", b"2", b"\xff")] == [
        True,
        False,
        True,
        True,
    ]
    assert [message.payload for message in list_set_aside(conn)] == [b"2", b"\xff"]
