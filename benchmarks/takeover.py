"""Seconds until a second worker holds the berths of one that is killed, or that hangs.

To the database, a worker that hangs looks like one whose machine is cut off: it falls silent.
"""

import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.soak_edge import port_of
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.processes import Child
from berthwatch.simulation.files import write_site
from berthwatch.store.claims import count_workers, unclaimed
from berthwatch.store.connection import Connection, connect
from berthwatch.store.status import CLAIMING_ROLES
from tests.fixtures.servers import database_server, wait_until

SITE = port_of(50)
BERTHS = [berth.id for berth in SITE.berths]
SETTLE_S, TARGET_S = 3, 10


def takeover_s(conn: Connection, victim: Child, fate: signal.Signals) -> float:
    role = victim.name
    victim.start()
    wait_until(lambda: count_workers(conn, role) == 2, f"a second {role}")
    time.sleep(SETTLE_S)  # for the two to share the berths out
    start_s = time.monotonic()
    victim.send(fate)
    wait_until(lambda: count_workers(conn, role) == 1 and not unclaimed(conn, role, BERTHS), "the takeover")
    taken_s = time.monotonic() - start_s
    victim.kill()
    return taken_s


def main() -> bool:
    print(f"Seconds to take over {len(BERTHS) // 2} berths (target within {TARGET_S})")
    longest_s = 0.0
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="berthwatch-benchmark-")))
        write_site(folder / "site.toml", SITE)
        database = stack.enter_context(stack.enter_context(database_server(folder)).migrated())
        broker = stack.enter_context(EmbeddedBroker(folder, free_port()).running())
        servers = {"BERTHWATCH_DATABASE": database, "BERTHWATCH_BROKER": broker}
        conn = stack.enter_context(connect(database))
        for role in CLAIMING_ROLES:
            command = [sys.executable, "-m", "berthwatch", "worker", role, "--site", folder / "site.toml"]
            survivor, victim = (Child(role, command, servers, log=folder / "workers.log") for _ in "12")
            stack.callback(survivor.kill)
            stack.callback(victim.kill)
            survivor.start()
            killed_s, hung_s = (takeover_s(conn, victim, fate) for fate in (signal.SIGKILL, signal.SIGSTOP))
            survivor.stop()
            print(f"{role:8} killed {killed_s:4.1f}   hung {hung_s:4.1f}")
            longest_s = max(longest_s, killed_s, hung_s)
    return longest_s <= TARGET_S


if __name__ == "__main__":
    sys.exit(not main())
