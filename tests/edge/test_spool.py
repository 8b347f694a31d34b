import contextlib
import sqlite3
import subprocess
import sys

import pytest

from berthwatch.ingest import spool as spooling
from berthwatch.ingest.spool import RecordRange, Spool, SpoolRecord, default_folder
from berthwatch.model.errors import BerthwatchError

ALL = RecordRange("a", 0, 10**9)


def parcels(ids, berth="a", kind="readings"):
    return [SpoolRecord(number, berth, kind, 10, b"x" * 1000) for number in ids]


def ids(spool, span=ALL, max_bytes=10**9):
    return [parcel.id for parcel in spool.oldest(span, max_bytes)]


def test_what_is_not_delivered_outlives_the_collector(tmp_path):
    with contextlib.closing(Spool(tmp_path)) as spool:
        spool.update(parcels([1, 2, 4, 6]) + parcels([3], "b"), [RecordRange("a", 2, 4)], lane=7)
    with contextlib.closing(Spool(tmp_path)) as spool:
        assert (ids(spool), spool.berths, spool.last_id, spool.lane) == ([1, 6], {"a", "b"}, 6, 7)


def test_readings_share_a_message_up_to_a_size_and_a_call_goes_alone(tmp_path):
    spool = Spool(tmp_path)
    spool.update(parcels([1, 2, 3]) + parcels([4], kind="calls") + parcels([5]), [], 0)
    assert [ids(spool, max_bytes=size) for size in (1, 2500, 9000)] == [[1], [1, 2], [1, 2, 3]]
    assert ids(spool, RecordRange("a", 4, 9)) == [4]


def test_it_warns_early_keeps_to_its_limit_and_counts_what_it_loses(tmp_path, monkeypatch):
    monkeypatch.setattr(spooling, "OVERFLOW_BYTES", 50_000)
    spool, warnings = Spool(tmp_path, limit_bytes=200_000), []
    for number in range(1, 301):
        spool.update(parcels([number]), [], 0)
        warnings.append(spool.health().warning)
    kept, health = ids(spool), spool.health()
    assert (warnings[20], warnings[60][:12]) == (None, "the spool is")
    assert "full; new readings are being lost" in health.warning
    assert kept == list(range(1, len(kept) + 1))
    assert health.lost_readings == 10 * (300 - len(kept)) > 0
    assert health.used_bytes < 205_000

    spool.update([], [RecordRange("a", 1, len(kept) - 5)], 0)
    spool.update(parcels([301]), [], 0)
    assert spool.health().warning is None
    spool.close()
    assert ids(Spool(tmp_path)) == [*kept[-5:], 301]


def test_it_warns_when_it_would_not_hold_seven_days(tmp_path, monkeypatch):
    spool, start_s = Spool(tmp_path, limit_bytes=10**7), spooling.time.monotonic()
    spool.health()
    spool.update(parcels([1, 2, 3]), [], 0)
    monkeypatch.setattr(spooling.time, "monotonic", lambda: start_s + 100)
    assert spool.health().warning == "the spool has room for only 4 days of readings"


def test_one_collector_to_a_spool(tmp_path):
    Spool(tmp_path).close()
    with contextlib.closing(Spool(tmp_path)):
        second = "import pathlib, sys, berthwatch.ingest.spool as s; s.Spool(pathlib.Path(sys.argv[1]))"
        done = subprocess.run([sys.executable, "-c", second, tmp_path], capture_output=True, text=True)
    assert "another collector uses the spool" in done.stderr


def test_a_newer_spool_is_refused_and_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "spool.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(BerthwatchError, match="newer Berthwatch"):
        Spool(tmp_path)


@pytest.mark.parametrize("start", [0, 200, 3100])
def test_a_damaged_spool_is_kept_and_stops_nothing(tmp_path, start):
    with contextlib.closing(Spool(tmp_path)) as spool:
        spool.update(parcels(range(1, 50)), [], 0)
    damaged = (tmp_path / "spool.sqlite").read_bytes()[:start].ljust(60_000, b"?")
    (tmp_path / "spool.sqlite").write_bytes(damaged)
    assert not Spool(tmp_path).may_hold(50)
    assert [file.read_bytes() for file in tmp_path.glob("damaged-*.sqlite")] == [damaged]


def test_each_site_has_its_own_spool_and_none_is_forgotten(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    first = default_folder(tmp_path / "one.toml", [])
    Spool(first).close()
    assert default_folder(tmp_path / "two.toml", []) != first == default_folder(tmp_path / "one.toml", [])
    assert not caplog.text
    with contextlib.closing(Spool(first)) as spool:
        spool.update(parcels(range(1, 9)), [], 0)
    default_folder(tmp_path / "two.toml", [])
    assert str(first) in caplog.text


def test_damage_in_the_middle_holds_back_nothing_behind_it(tmp_path):
    with contextlib.closing(Spool(tmp_path)) as spool:
        spool.update(
            [SpoolRecord(number, "a", "readings", 1, b"<%03d>" % number * 40) for number in range(1, 60)],
            [],
            0,
        )
    data = (tmp_path / "spool.sqlite").read_bytes()
    page = data.index(b"<030>") // 1024 * 1024
    (tmp_path / "spool.sqlite").write_bytes(data[:page] + bytes(1024) + data[page + 1024 :])
    spool = Spool(tmp_path)
    assert {*range(1, 25), *range(35, 60)} < set(ids(spool))
    assert "cannot be read" in spool.health().warning
