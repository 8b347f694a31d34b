"""The soak on separate hosts, with cuts and delays between them as well as kills. It needs root and iproute2.

    python -m benchmarks.soak_hosts --faults 200      about half an hour

Two collectors, two sets of workers, the broker (with TLS and logins) and the database each have a network
namespace. Faults overlap. Afterwards every reading, berthing and alert is accounted for.
"""

import argparse
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from benchmarks.namespaces import SUBNET, Network
from benchmarks.soak import CATCH_UP_S, audit_readings, audit_results
from benchmarks.soak_edge import Traffic, port_of
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.logins import add_login
from berthwatch.service.network import LOOPBACK
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.processes import Child
from berthwatch.service.worker import ROLES
from berthwatch.simulation.files import write_site
from berthwatch.store.claims import unclaimed
from berthwatch.store.connection import OUTAGE, connect, scalar
from berthwatch.store.schema import migrate

EDGES, WORKERS, SERVERS = ("edge-0", "edge-1"), ("workers-0", "workers-1"), ("broker", "database")
KINDS = ("kill", "isolate", "cut", "delay")
LASTS_S = (2.0, 25.0)  # from shorter than any timeout to longer than all
CALM_S = 20.0  # before the first fault, and after the last has ended


class HostedPort:
    """Every part on its host, restarted as systemd would."""

    def __init__(self, folder: Path, berths: int, network: Network, stack: ExitStack) -> None:
        self.network, self.crashes = network, 0
        self.parts: list[tuple[str, Child, Callable[[], None]]] = []
        self._folder, self._stack, self._site = folder, stack, port_of(berths)
        write_site(folder / "site.toml", self._site)
        self._database = self._start_database()
        self._broker = self._start_broker()
        database = self._database.url.replace(LOOPBACK, network.addresses["database"])
        environment = {"BERTHWATCH_DATABASE": database, "BERTHWATCH_BROKER": self._broker.service_url}
        for host in WORKERS:
            for role in ROLES:
                self._add(
                    host, role, ["berthwatch", "worker", role, "--site", folder / "site.toml"], environment
                )

    def add_collectors(self) -> None:
        for number, host in enumerate(EDGES):
            berths = self._site.berths[number :: len(EDGES)]
            password = add_login(self._folder, host, [berth.id for berth in berths])
            url = f"mqtts://{host}@{self._broker.service_url.partition('@')[2]}"
            arguments = ["benchmarks.soak_edge", self._folder, str(number), str(len(EDGES)), url]
            self._broker.reload_logins()
            self._add(host, "collector", arguments, {"BERTHWATCH_BROKER_PASSWORD": password})

    def keep_running(self) -> None:
        for host, child, restart in self.parts:
            if not child.running and (child.process.returncode or host not in EDGES):
                self.crashes += child.process.returncode != -signal.SIGKILL
                with self.network.inside(host):
                    restart()

    def connect(self):
        with self.network.inside("database"):
            return connect(self._database.url)

    def is_attended(self) -> bool:
        with suppress(*OUTAGE), self.connect() as conn:
            return not unclaimed(conn, "tracker", [berth.id for berth in self._site.berths])
        return False

    def is_done(self) -> bool:
        if any(child.process.poll() != 0 for host, child, _ in self.parts if host in EDGES):
            return False
        with suppress(*OUTAGE), self.connect() as conn:
            return not scalar(conn, "SELECT count(*) FROM marks")
        return False

    def wait_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        end_s = time.monotonic() + seconds
        while not (met := condition()) and time.monotonic() < end_s:
            self.keep_running()
            time.sleep(0.3)
        return met

    def _add(self, host: str, name: str, arguments: list, environment: dict[str, str]) -> None:
        log = self._folder / f"{host}-{name}.log"
        child = Child(
            name, [sys.executable, "-m", *arguments], environment | {"OPENBLAS_NUM_THREADS": "1"}, log
        )
        with self.network.inside(host):
            child.start()
        self._stack.callback(child.kill)
        self.parts.append((host, child, child.start))

    def _start_database(self) -> EmbeddedDatabase:
        rules = self._folder / "pg_hba.conf"
        rules.write_text(
            "".join(f"host all all {net}/24 scram-sha-256\n" for net in (f"{SUBNET}.0", "127.0.0.0"))
        )
        server = EmbeddedDatabase(self._folder)
        with self.network.inside("database"):
            url = self._stack.enter_context(server.running(listen_addresses="*", hba_file=str(rules)))
            with connect(url) as conn:
                migrate(conn)
        self.parts.append(("database", server.child, server.restart))
        return server

    def _start_broker(self) -> EmbeddedBroker:
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
        command += " -out cert.pem -keyout key.pem"
        subprocess.run(command.split(), cwd=self._folder, check=True, capture_output=True)
        add_login(self._folder, EDGES[0], [self._site.berths[0].id])  # it will not listen without one
        tls = self._folder / "cert.pem", self._folder / "key.pem"
        server = EmbeddedBroker(self._folder, 8883, self.network.addresses["broker"], tls)
        with self.network.inside("broker"):
            self._stack.enter_context(server.running())
        self.parts.append(("broker", server.child, server.restart))
        return server


class Faults:
    """A host has one fault of its network at a time."""

    def __init__(self, port: HostedPort, rng: random.Random) -> None:
        self.counts = Counter[str]()
        self._port, self._rng = port, rng
        self._standing: dict[str, tuple[float, ExitStack]] = {}

    def cause_one(self) -> None:
        network, rng = self._port.network, self._rng
        sound = [host for host in network.addresses if host not in self._standing]
        kind = KINDS[self.counts.total() % len(KINDS)] if sound else "kill"
        self.counts[kind] += 1
        if kind == "kill":
            host, child, _ = rng.choice([part for part in self._port.parts if part[1].running])
            child.kill()
            what = child.name
        else:
            host, lasts_s, stack = rng.choice(sound), rng.uniform(*LASTS_S), ExitStack()
            other = rng.choice(WORKERS if host in SERVERS else SERVERS if host in WORKERS else SERVERS[:1])
            faults = {
                "isolate": network.isolated(host),
                "cut": network.cut(host, other),
                "delay": network.delayed(host, rng.choice((200, 1000, 3000))),
            }
            stack.enter_context(faults[kind])
            self._standing[host] = time.monotonic() + lasts_s, stack
            what = f"{f'from {other} ' if kind == 'cut' else ''}for {lasts_s:.0f} s"
        print(f"{time.strftime('%X')} {self.counts.total():4}  {kind} {host} {what}", file=sys.stderr)

    def end_due(self) -> bool:
        """True once none stands."""
        for host in [host for host, (end_s, _) in self._standing.items() if time.monotonic() >= end_s]:
            self._standing.pop(host)[1].close()
        return not self._standing


def soak(port: HostedPort, faults: Faults, count: int, every_s: float) -> bool:
    """False if the service had not caught up in the end."""
    first_s = time.monotonic() + CALM_S
    for number in range(count):

        def is_due(due_s: float = first_s + number * every_s) -> bool:
            faults.end_due()
            return time.monotonic() >= due_s

        port.wait_until(is_due, CALM_S + every_s)
        faults.cause_one()
    port.wait_until(faults.end_due, 2 * LASTS_S[1])
    return port.wait_until(port.is_done, CATCH_UP_S)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--every", type=float, default=8, metavar="SECONDS", help="between faults")
    parser.add_argument("--berths", type=int, default=10, help="each of 100 readings/s; at least 2")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder, to keep the data and logs in")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the namespaces are removed
    with ExitStack() as stack:
        try:
            network = stack.enter_context(Network((*EDGES, *WORKERS, *SERVERS)).built())
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"cannot make network namespaces: {getattr(error, 'stderr', error)}")
        folder = given.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="soak-"))) / "port"
        folder.mkdir(parents=True)
        port = HostedPort(folder.absolute(), given.berths, network, stack)
        if not port.wait_until(port.is_attended, CATCH_UP_S):
            sys.exit("the workers did not start; see their logs with --keep")
        traffic = Traffic.plan(folder, given.berths, 2 * CALM_S + given.faults * given.every + LASTS_S[1])
        port.add_collectors()
        faults = Faults(port, random.Random(given.seed))
        caught_up = soak(port, faults, given.faults, given.every)
        with port.connect() as conn:
            wrong = {**audit_readings(conn, traffic), **audit_results(conn, traffic)}
            wrong |= {"crashes": port.crashes, "failures to catch up": int(not caught_up)}
            made = {
                name: scalar(conn, f"SELECT count(*) FROM {name}")
                for name in ("readings", "berthings", "alerts")
            }
    print(f"{faults.counts.total()} faults: {', '.join(f'{n} {kind}' for kind, n in faults.counts.items())}")
    print(f"delays were made by {'netem' if network.has_netem else 'a slow link, for want of netem'}")
    print(", ".join(f"{count:,} {name}" for name, count in made.items()), end="\n\n")
    for name, count in wrong.items():
        print(f"{name:32}{count:10,}   (target: 0)")
    sys.exit(any(wrong.values()))


if __name__ == "__main__":
    main()
