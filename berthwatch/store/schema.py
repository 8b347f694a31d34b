"""Bringing a database up to this release's schema."""

from pathlib import Path

from berthwatch.model.errors import BerthwatchError
from berthwatch.store.connection import Connection, lock, scalar
from berthwatch.store.data_steps import DATA_STEPS

MIGRATIONS = {int(path.name[:4]): path for path in sorted(Path(__file__).parent.glob("migrations/*.sql"))}
VERSION = max(MIGRATIONS)


def applied(conn: Connection) -> set[int]:
    if scalar(conn, "SELECT to_regclass('schema_migrations')") is None:
        return set()
    return {version for (version,) in conn.execute("SELECT version FROM schema_migrations")}


def refuse_newer(version: int, what: str = "the database") -> None:
    if version > VERSION:
        raise BerthwatchError(
            f"{what} has schema version {version}, from a newer Berthwatch; this one knows up to {VERSION}. "
            "Upgrade Berthwatch; nothing was changed"
        )


def migrate(conn: Connection, up_to: int = VERSION) -> None:
    """All or nothing, and safe when many workers start at once."""
    if not _missing(conn, up_to):
        return
    with conn.transaction():
        lock(conn, "migrate")
        conn.execute(
            "CREATE TABLE IF NOT EXISTS schema_migrations"
            " (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())"
        )
        for version in _missing(conn, up_to):
            conn.execute(MIGRATIONS[version].read_bytes())
            if step := DATA_STEPS.get(version):
                step(conn)
            conn.execute("INSERT INTO schema_migrations (version) VALUES (%s)", (version,))


def _missing(conn: Connection, up_to: int) -> list[int]:
    done = applied(conn)
    refuse_newer(max(done, default=0))
    return [version for version in MIGRATIONS if version <= up_to and version not in done]
