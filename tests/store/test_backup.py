import zipfile
from collections import Counter
from pathlib import Path

import pytest

from benchmarks.made_up import made_up_berthings
from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError
from berthwatch.service.folder import embedded_database
from berthwatch.simulation import draw, simulate
from berthwatch.store.accounts import add_account
from berthwatch.store.backup import back_up, restore
from berthwatch.store.berthings import latest_berthings, save_berthings
from berthwatch.store.calls import expect_call
from berthwatch.store.connection import connect
from berthwatch.store.intake import save_readings
from berthwatch.store.schema import MIGRATIONS, VERSION, applied, migrate
from berthwatch.store.set_aside import set_aside
from berthwatch.store.site_history import record_site


def contents(conn):
    tables = conn.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
    return {name: sorted(conn.execute(f"SELECT t::text FROM {name} AS t")) for (name,) in tables}


@pytest.fixture
def filled(conn, site):
    record_site(conn, site, "engineer")
    save_readings(conn, "ore-east", simulate(draw("lost-echoes", 1)).readings)
    save_berthings(conn, made_up_berthings(site, 20, "measured"))
    expect_call(conn, "ore-east", Call(vessel="Ærø\\N", pilot="Pilot One"), "controller")
    add_account(conn, "admin", "admin", "a long enough password")
    set_aside(conn, "topic", b"\0\xff", "cause")
    return conn


def backed_up(conn, path):
    with path.open("wb") as file:
        back_up(conn, file, str)
    return path


def test_a_restored_data_folder_equals_the_original(berthwatch, filled, database, site, tmp_path):
    (made,) = berthwatch.json("database", "backup", tmp_path / "backup", "--database", database)
    assert berthwatch.json("database", "restore", tmp_path / "backup", "--data", tmp_path / "new") == [made]
    assert (tmp_path / "backup").stat().st_mode & 0o077 == 0
    with embedded_database(tmp_path / "new", create=False) as url, connect(url) as restored:
        assert contents(restored) == contents(filled)
        assert made["rows"]["readings"] == len(contents(restored)["readings"]) > 1000
        # Ids go on from where they were, and what is derived by triggers still is.
        save_berthings(restored, made_up_berthings(site, 1, "simulated"))
        assert restored.execute("SELECT count(*), max(id) FROM research.berthings").fetchone() == (21, 21)
    assert "exists already" in berthwatch.error(
        "database", "backup", tmp_path / "backup", "--database", database
    )


def test_a_damaged_backup_restores_nothing_and_data_is_never_overwritten(filled, databases, tmp_path):
    whole = backed_up(filled, tmp_path / "whole").read_bytes()
    with zipfile.ZipFile(tmp_path / "whole") as archive:
        inside = archive.getinfo("readings.copy").header_offset + 2000
    with databases.empty() as url, connect(url) as empty:
        for damaged in (b"", whole[: len(whole) // 2], whole[:inside] + bytes(50) + whole[inside + 50 :]):
            (tmp_path / "damaged").write_bytes(damaged)
            with pytest.raises(BerthwatchError, match="nothing was restored"):
                restore(empty, tmp_path / "damaged", str)
            assert applied(empty) == set()
        restore(empty, tmp_path / "whole", str)
        assert contents(empty) == contents(filled)
        with pytest.raises(BerthwatchError, match="already holds"):
            restore(empty, tmp_path / "whole", str)


def test_an_older_backup_is_upgraded_and_a_newer_one_refused(databases, tmp_path, monkeypatch):
    with databases.empty() as old_url, databases.empty() as url, connect(old_url) as old, connect(url) as new:
        migrate(old, up_to=1)
        set_aside(old, "topic", b"payload", "cause")
        restore(new, backed_up(old, tmp_path / "old"), str)
        assert applied(new) == set(MIGRATIONS)
        assert contents(new)["set_aside"] == contents(old)["set_aside"]

        backed_up(new, tmp_path / "new")
        monkeypatch.setattr("berthwatch.store.schema.VERSION", VERSION - 1)
        with pytest.raises(BerthwatchError, match="from a newer Berthwatch"):
            restore(old, tmp_path / "new", str)


def test_a_backup_made_at_schema_5_opens_whole(databases):
    """Version 0.1.0 made it, of Saldanha's runs, three simulated berthings and a simulated log."""
    with databases.empty() as url, connect(url) as conn:
        manifest = restore(conn, Path(__file__).with_name("schema-5.backup"), str)
        counts = {name: len(rows) for name, rows in contents(conn).items()}
        assert (manifest.schema_version, max(applied(conn))) == (5, VERSION)
        assert {name: counts[name] for name in manifest.rows} == manifest.rows | {
            "schema_migrations": len(MIGRATIONS)
        }
        assert (counts["readings"], counts["calls"], counts["imports"]) == (60, 1, 0)
        berthings = [berthing for _, berthing in latest_berthings(conn, limit=100)]
        assert Counter(each.origin for each in berthings) == {"imported": 25, "simulated": 3}
