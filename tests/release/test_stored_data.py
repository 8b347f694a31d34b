"""What release 0.1.0 wrote opens whole. `write.py` made these files, which must never be changed."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from berthwatch.files.site import load_site
from berthwatch.ingest import writer
from berthwatch.ingest.forwarder import Forwarder
from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.ingest.spool import Spool
from berthwatch.model.settings import Settings
from berthwatch.service.folder import embedded_database
from berthwatch.service.live.handover import newest
from berthwatch.service.programs import POSTGRES_VARIABLE
from berthwatch.service.worker import prepare
from berthwatch.store.backup import restore
from berthwatch.store.connection import connect, scalar
from berthwatch.store.handovers import get_handover
from berthwatch.store.schema import VERSION, applied
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running
from tests.release.write import PASSWORD, SPOOLED

HERE = Path(__file__).parent
SITE = load_site(HERE / "site" / "site.toml")
SERVED = json.loads(gzip.decompress((HERE / "served.json.gz").read_bytes()))


def as_in(old, new):
    """`new` less the keys that have been added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_in(old[key], new[key]) for key in old}
    if isinstance(old, list) and isinstance(new, list):
        return [as_in(*pair) for pair in zip(old, new, strict=True)]
    return new


def check_whole(url, broker, make_api, caplog):
    settings = Settings(SITE, url, broker)
    assert prepare(settings, "engineer", check_accounts=True) is None
    assert "have changed" not in caplog.text  # the site file means what it meant
    with connect(url) as conn:
        assert max(applied(conn)) == VERSION
        assert newest("ore-east", get_handover(conn, "ore-east")).memory.alerts
    api = make_api(settings)
    assert api.get("/api/v1/berthings").status_code == 401
    api.post("/login", data={"name": "harbour.master", "password": PASSWORD}, follow_redirects=False)
    for path, count in (("/berthings", 26), ("/alerts", 1)):
        assert len(SERVED[path]) >= count
        assert as_in(SERVED[path], api.get(f"/api/v1{path}").json()["items"]) == SERVED[path]
    assert api.get("/api/v1/berths/ore-east/readings.csv").text == SERVED["readings"]


def test_the_database_in_a_data_folder_of_postgresql_18(tmp_path, broker, make_api, caplog, monkeypatch):
    with monkeypatch.context() as release:
        release.setenv(POSTGRES_VARIABLE, "wheel")
        with embedded_database(tmp_path, create=True) as url, connect(url) as conn:
            conn.execute(gzip.decompress((HERE / "database.sql.gz").read_bytes()))
    assert [path.name for path in tmp_path.glob("postgres-*")] == ["postgres-18"]
    monkeypatch.delenv(POSTGRES_VARIABLE, raising=False)
    with embedded_database(tmp_path, create=False) as url:
        check_whole(url, broker, make_api, caplog)


def test_the_backup(databases, broker, make_api, caplog):
    with databases.empty() as url:
        with connect(url) as conn:
            manifest = restore(conn, HERE / "backup.zip", str)
            counts = {table: scalar(conn, f"SELECT count(*) FROM {table}") for table in manifest.rows}
            assert manifest.schema_version == 5
            assert counts == manifest.rows | {"schema_migrations": len(applied(conn))}
        check_whole(url, broker, make_api, caplog)


def test_the_spool(settings, conn, tmp_path):
    shutil.copy(HERE / "spool.sqlite", tmp_path)
    forwarder = Forwarder(Spool(tmp_path), ())
    with (
        running(writer.run(settings)),
        running(stay_connected(Broker.parse(settings.broker), "test", forwarder.deliver)),
    ):
        wait_until(lambda: forwarder.stored_readings == len(SPOOLED))
    forwarder.close()
    stored = conn.execute(
        """SELECT name, (extract(epoch FROM time) * 1e6)::bigint, value
           FROM readings JOIN sensors ON sensors.id = sensor"""
    )
    assert set(stored) == {
        (name, time_us, value if value == value else None) for name, time_us, value in SPOOLED
    }
    assert "Ærø" in scalar(conn, "SELECT calls::text FROM calls")


@pytest.mark.parametrize(("folder", "sensors"), [("site", 9), ("starter", 3)])
def test_the_site_files(folder, sensors):
    (berth,) = load_site(HERE / folder / "site.toml").berths
    assert len(berth.sensors) == sensors
