"""The database role that Grafana reads with."""

from typing import NamedTuple

from psycopg import sql

from berthwatch.store.connection import Connection, lock, scalar

ROLE = "berthwatch_grafana"


class ReadOnlyRole(NamedTuple):
    """What a data source is set up with."""

    address: str
    database: str
    user: str
    password: str
    ssl_mode: str
    server_version: int


def grant_reader(conn: Connection, password: str) -> ReadOnlyRole:
    """Make the role if need be and set its password. It can read the views, and no table."""
    role = sql.Identifier(ROLE)
    # Hashed here, so that the password reaches no server log.
    hashed = conn.pgconn.encrypt_password(password.encode(), ROLE.encode(), b"scram-sha-256").decode()
    statements = """
        ALTER ROLE {role} LOGIN PASSWORD {hashed} CONNECTION LIMIT 20;
        ALTER ROLE {role} SET default_transaction_read_only = on;
        ALTER ROLE {role} SET statement_timeout = '30s';
        ALTER ROLE {role} SET jit = off;
        GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA research, grafana TO {role};
        GRANT SELECT ON ALL TABLES IN SCHEMA research, grafana TO {role};
        ALTER DEFAULT PRIVILEGES IN SCHEMA research, grafana GRANT SELECT ON TABLES TO {role}"""
    info = conn.info
    with conn.transaction():
        lock(conn, "reader")
        if not scalar(conn, "SELECT true FROM pg_roles WHERE rolname = %s", (ROLE,)):
            conn.execute(sql.SQL("CREATE ROLE {}").format(role))
        conn.execute(
            sql.SQL(statements).format(role=role, hashed=hashed, database=sql.Identifier(info.dbname))
        )
    host = f"[{info.host}]" if ":" in info.host else info.host
    asked = info.get_parameters().get("sslmode", "")
    ssl_mode = asked if asked.startswith("verify") else "require" if conn.pgconn.ssl_in_use else "disable"
    return ReadOnlyRole(
        f"{host}:{info.port}", info.dbname, ROLE, password, ssl_mode, info.server_version // 100
    )
