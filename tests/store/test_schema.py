from concurrent.futures import ThreadPoolExecutor

from berthwatch.service.network import free_port
from berthwatch.store.connection import connect
from berthwatch.store.schema import MIGRATIONS, VERSION, applied, migrate


def test_workers_that_start_together_migrate_once(databases):
    with databases.empty() as url:

        def start(_):
            with connect(url) as conn:
                migrate(conn)
                return applied(conn)

        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(start, range(4))) == [set(MIGRATIONS)] * 4


def test_a_newer_schema_is_refused_by_every_way_in(berthwatch, conn, database, broker, site_file, tmp_path):
    conn.execute("INSERT INTO schema_migrations (version) VALUES (%s)", (VERSION + 1,))
    servers = ["--site", site_file, "--broker", broker]
    for command in (
        ["serve", *servers, "--data", tmp_path, "--port", free_port()],
        ["worker", "writer", *servers],
        ["database", "status"],
        ["database", "backup", tmp_path / "backup"],
    ):
        message = berthwatch.error(*command, "--database", database)
        assert f"schema version {VERSION + 1}, from a newer Berthwatch" in message
    assert not (tmp_path / "backup").exists()
