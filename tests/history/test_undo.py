"""Listing, undoing and replacing imports. On TimescaleDB, each step meets compressed chunks."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import sleep

import numpy as np
import pytest
from psycopg.errors import DuplicateObject

from berthwatch.files.history import Figures, PastCall, past_berthing
from berthwatch.files.recording import Recording, write_recording
from berthwatch.files.tables.summary import ReadSummary
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Series
from berthwatch.model.results import Weather
from berthwatch.service.history import import_berthings, importing
from berthwatch.simulation import draw, simulate
from berthwatch.store import pending_spans, timescale
from berthwatch.store.backup import back_up, restore
from berthwatch.store.berthings import latest_berthings
from berthwatch.store.calls import call_at
from berthwatch.store.connection import connect, scalar
from berthwatch.store.imports import list_imports
from berthwatch.store.intake import save_readings
from berthwatch.store.readings import EARLIEST, LATEST, load_readings
from berthwatch.store.schema import migrate

START = datetime(2024, 2, 13, 23, tzinfo=UTC)
BERTH, SENSOR = "ore-east", "range-C8"


def compress(conn):
    if timescale.storage(conn) == "compressed hypertable":
        query = "SELECT compress_chunk(chunk, true) FROM show_chunks('readings') AS chunk"
        with suppress(DuplicateObject):  # the server's own policy came first
            conn.execute(query)
        conn.execute(query)
        assert scalar(conn, "SELECT bool_and(is_compressed) IS NOT false FROM timescaledb_information.chunks")


def ramp(seconds, scale=1.0):
    seconds = np.asarray(seconds, float)
    return {
        SENSOR: Series(START.timestamp() + seconds, np.where(seconds % 70, scale * seconds / 100, np.nan))
    }


def state(conn):
    """All that is stored of the readings, with their rollup and totals."""
    return [
        conn.execute(query).fetchall()
        for query in (
            "SELECT time, value FROM readings ORDER BY 1",
            "SELECT minute, count, round(total::numeric, 6), lowest, highest FROM reading_minutes ORDER BY 1",
            "SELECT readings, newest FROM berth_totals WHERE readings <> 0",
        )
    ]


@pytest.fixture
def add(conn, site):
    def add(readings, replace=(), call=None):
        with importing(conn, "engineer", replace) as importer:
            imported = importer.add_recording(
                Recording("log", site.berths[0], readings, call), ReadSummary(Path("log"))
            )
        compress(conn)
        return imported

    return add


def undo(conn, *numbers):
    with importing(conn, "engineer", numbers) as importer:
        pass
    compress(conn)
    return importer


def test_an_import_stores_what_the_live_path_would(add, conn, databases):
    readings = ramp(np.arange(0, 7200, 10))
    assert add(readings) == (1, 720)
    with databases.migrated() as url, connect(url) as other:
        save_readings(other, BERTH, readings)
        assert state(conn) == state(other)
    due = pending_spans.due(conn, [BERTH], 0)
    assert (due[0].start, due[-1].end) == (START, START + timedelta(hours=2))


def test_undoing_leaves_what_came_by_other_means(add, conn):
    save_readings(conn, BERTH, ramp(np.arange(3000, 5000, 15)))
    before = state(conn)
    number, new = add(ramp(np.arange(0, 7200, 10)))
    assert undo(conn, number).removed["readings"] == new == 720 - 67
    assert state(conn) == before
    with pytest.raises(InputError, match="already undone"):
        undo(conn, number)


@pytest.mark.parametrize("seed", range(3))
def test_what_stands_is_what_the_standing_imports_hold(add, conn, seed):
    random, standing = np.random.default_rng(seed), {}
    for _ in range(12):
        seconds = np.unique(random.integers(0, 720, 200)) * 10
        taken = [int(each) for each in random.permutation([*standing])[: random.integers(0, 2)]]
        if taken and random.random() < 0.5:
            undo(conn, *taken)
        elif number := add(ramp(seconds), taken).number:
            standing[number] = set(seconds.tolist())
        standing = {number: own for number, own in standing.items() if number not in taken}
        expected = sorted(set().union(*standing.values()))
        assert [(time - START).total_seconds() for time, _ in state(conn)[0]] == expected
        assert scalar(conn, "SELECT readings FROM berth_totals") == len(expected)


def test_a_corrected_file_stores_nothing_until_it_replaces_the_wrong_one(add, conn):
    add(ramp(np.arange(10, 7200, 10), scale=10))
    before, corrected = state(conn), ramp(np.arange(-3600, 7200, 10))
    with pytest.raises(InputError, match=r"nothing of this file was stored.*--replace 1"):
        add(corrected)
    assert (state(conn), len(list_imports(conn))) == (before, 1)

    number = add(corrected, [1]).number
    np.testing.assert_array_equal(load_readings(conn, BERTH, EARLIEST, LATEST)[SENSOR], corrected[SENSOR])
    assert [each.replaced_by for each in list_imports(conn)] == [number, None]


def test_a_replacement_that_fails_leaves_the_old_import(add, conn):
    save_readings(conn, BERTH, ramp([7220], scale=3))
    add(ramp(np.arange(0, 7200, 10), scale=10))
    before = state(conn)
    with pytest.raises(InputError, match="came from no listed import"):
        add(ramp(np.arange(0, 7300, 10)), [1])
    with pytest.raises(InputError, match="there is no import 9"):
        undo(conn, 1, 9)
    assert (state(conn), list_imports(conn)[0].undone_at) == (before, None)


def test_compression_waits_for_an_import(conn, database, site):
    if timescale.storage(conn) != "compressed hypertable":
        pytest.skip("this server does not compress readings")
    conn.execute(
        "SELECT delete_job(job_id) FROM timescaledb_information.jobs WHERE hypertable_name = 'readings'"
    )
    known = ramp(np.arange(0, 600, 10))
    save_readings(conn, BERTH, known)
    conn.execute("SELECT decompress_chunk(chunk, true) FROM show_chunks('readings') AS chunk")
    with ThreadPoolExecutor(1) as pool, connect(database) as other:
        compressions, blockers = [], f"SELECT pg_blocking_pids({other.info.backend_pid})"

        def start_compressing(count):
            """After the first sensor, which the import has only read."""
            if not compressions:
                compressions.append(pool.submit(compress, other))
                while not (scalar(conn, blockers) or compressions[0].done()):
                    sleep(0.01)

        recording = Recording("log", site.berths[0], known | {"range-C11": known[SENSOR]}, None)
        with importing(conn, "engineer", progress=start_compressing) as importer:
            assert importer.add_recording(recording, ReadSummary(Path("log"))).new == 60
        compressions[0].result()


def test_berthings_go_back_to_what_they_were(conn, site):
    def past(reference, velocity_m_s):
        figures = Figures(velocity_m_s=velocity_m_s)
        details = {"reference": reference, "fender": None, "flags": (), "doubtful": False}
        return past_berthing(site.berths[0], START, Call(), figures, Weather(), **details)

    def add(speeds, replace=()):
        with importing(conn, "engineer", replace) as importer:
            return importer.add_berthings(
                site, [past(*each) for each in speeds.items()], ReadSummary(Path("log"))
            )

    def speeds():
        return {each.reference: each.impacts[0].velocity_m_s.value for _, each in latest_berthings(conn)}

    import_berthings(conn, site, [past("old", 0.01)])
    first = add({"old": 0.02, "a": 0.03, "b": 0.04}).number
    second = add({"old": 0.05, "b": 0.04, "c": 0.06}).number
    assert add({"c": 0.06}) == (None, 0)
    undo(conn, first)
    assert speeds() == {"old": 0.05, "b": 0.04, "c": 0.06}

    ids = {each.reference: number for number, each in latest_berthings(conn)}
    third = add({"c": 0.2}, [second]).number
    assert speeds() == {"old": 0.01, "c": 0.2}
    assert {each.reference: (number, each.verdict) for number, each in latest_berthings(conn)}["c"] == (
        ids["c"],
        "exceeded",
    )
    undo(conn, third)
    assert speeds() == {"old": 0.01}
    assert scalar(conn, "SELECT count(*) FROM research.berthings") == 1


def test_a_call_stays_while_an_import_holds_it(conn, site):
    calls = [PastCall(site.berths[0], START + timedelta(days=day), Call(vessel=f"V{day}")) for day in (0, 1)]
    for some in (calls[:1], calls):
        with importing(conn, "engineer") as importer:
            importer.add_calls(some, ReadSummary(Path("calls")))
    undo(conn, 1)
    assert [call_at(conn, BERTH, past.time) for past in calls] == [past.call for past in calls]
    undo(conn, 2)
    assert [call_at(conn, BERTH, past.time) for past in calls] == [None, None]


def test_a_backup_carries_imports_that_can_still_be_undone(add, conn, databases, tmp_path):
    add(ramp(np.arange(0, 7200, 10)), call=Call(vessel="A"))
    with (tmp_path / "backup").open("wb") as file:
        back_up(conn, file, str)
    with databases.empty() as url, connect(url) as restored:
        restore(restored, tmp_path / "backup", str)
        assert list_imports(restored) == list_imports(conn)
        assert undo(restored, 1).removed == {"readings": 720, "calls": 1, "berthings": 0}
        assert state(restored) == [[], [], []]


def test_readings_of_schema_5_stay_whatever_is_undone(databases, site):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, 5)
        save_readings(conn, BERTH, ramp(np.arange(0, 600, 10)))
        before = state(conn)
        migrate(conn)
        with importing(conn, "engineer") as importer:
            recording = Recording("log", site.berths[0], ramp(np.arange(0, 900, 10)), None)
            assert importer.add_recording(recording, ReadSummary(Path("log"))) == (1, 30)
        undo(conn, 1)
        assert state(conn) == before


def test_the_commands_derive_the_berthings_again(berthwatch, conn, database, site_file, tmp_path):
    def run(*words):
        lines = berthwatch.json("import", *words, "--database", database)
        compress(conn)
        return lines

    readings = simulate(draw("lost-echoes", 1)).readings
    late = {name: Series(series.time_s + 7200, series.value) for name, series in readings.items()}
    write_recording(tmp_path / "wrong", late)
    write_recording(tmp_path / "right", readings)
    run("readings", tmp_path / "wrong", "--site", site_file)
    berthwatch.json("derive", "--site", site_file, "--database", database)
    [(_, wrong)] = latest_berthings(conn)

    [replaced] = run("readings", tmp_path / "right", "--site", site_file, "--replace", 1)
    [(_, right)] = latest_berthings(conn)
    assert (replaced["import"], replaced["derived"]["added"]) == (2, 1)
    assert (wrong.time - right.time).total_seconds() == pytest.approx(7200, abs=0.1)

    assert run("undo", 2)[0]["removed"]["berthings"] == 1
    assert latest_berthings(conn) == []
    assert [(each["id"], each["replaced_by"], bool(each["undone_at"])) for each in run("list")] == [
        (1, 2, True),
        (2, None, True),
    ]
