"""Workers as processes of their own, on a shared database and broker."""

import asyncio
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.soak_edge import port_of
from berthwatch.files.recording import Recording
from berthwatch.files.site import load_site
from berthwatch.ingest.mqtt import Broker
from berthwatch.ingest.replay import replay
from berthwatch.service.processes import Child
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.files import write_site
from berthwatch.store.berthings import latest_berthings
from berthwatch.store.claims import count_workers, unclaimed
from berthwatch.store.connection import connect, scalar
from berthwatch.store.readings import count_readings
from tests.fixtures.servers import wait_until

START = datetime(2026, 4, 5, 12, tzinfo=UTC)
# The table that each role writes last, so that locking it catches a worker with all else done.
LAST_TABLE = {"writer": "marks", "analyst": "berthings"}


@pytest.fixture
def port(tmp_path):
    write_site(tmp_path / "site.toml", port_of(2))
    return load_site(tmp_path / "site.toml")


@pytest.fixture
def workers(port, database, broker, conn, tmp_path):
    """Two of each role."""
    servers = {"BERTHWATCH_DATABASE": database, "BERTHWATCH_BROKER": broker}
    command = [sys.executable, "-m", "berthwatch", "worker", "--site", tmp_path / "site.toml"]
    pairs = {role: [Child(role, [*command, role], servers) for _ in "12"] for role in LAST_TABLE}
    with ExitStack() as stack:
        for worker in (worker for pair in pairs.values() for worker in pair):
            stack.callback(worker.kill)
            worker.start()
        for role in pairs:
            wait_until(lambda role=role: count_workers(conn, role) == 2, f"both of the {role}s", 240)
        yield pairs


def at_each_berth(port, ship):
    return [
        Recording(berth.id, berth, {f"{name}-{n}": each for name, each in ship.readings.items()}, None)
        for n, berth in enumerate(port.berths)
    ]


def blocked(conn, role):
    query = """SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
               AND wait_event_type = 'Lock' AND starts_with(application_name, %s)"""
    return scalar(conn, query, (f"berthwatch {role}",))


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_worker_lost_in_mid_transaction_is_replaced_and_nothing_is_lost_or_doubled(
    fate, port, workers, conn, database, broker
):
    ships = [simulate(replace(draw("sonar", n), start=START + timedelta(days=n))) for n in (1, 2)]
    with ThreadPoolExecutor(1) as sender:
        for (role, table), ship in zip(LAST_TABLE.items(), ships, strict=True):
            with connect(database) as blocker, blocker.transaction():
                blocker.execute(f"LOCK {table} IN SHARE MODE")
                sending = sender.submit(asyncio.run, replay(at_each_berth(port, ship), Broker.parse(broker)))
                wait_until(lambda role=role: blocked(conn, role) == 2, f"both {role}s to be at work")
                workers[role][0].send(fate)
            sending.result(120)
            wait_until(lambda: not scalar(conn, "SELECT count(*) FROM marks"), "the analysts")
            assert (count_workers(conn, role), unclaimed(conn, role, ["berth-0", "berth-1"])) == (1, [])

    if fate == signal.SIGSTOP:  # they wake, find that their work was done, and take a share again
        for role, (hung, _) in workers.items():
            hung.send(signal.SIGCONT)
            wait_until(lambda role=role: count_workers(conn, role) == 2, f"the {role} to rejoin")
    found = sorted((each.berth, each.time.timestamp()) for _, each in latest_berthings(conn))
    touches = [pytest.approx(ship.impacts[0].time.timestamp(), abs=5) for ship in ships]
    assert found == [(berth.id, touch) for berth in port.berths for touch in touches]
    sent = 2 * sum(len(series.value) for ship in ships for series in ship.readings.values())
    assert count_readings(conn) == scalar(conn, "SELECT sum(readings) FROM berth_totals") == sent
