"""Run a port for a long while, kill its processes at random, and account for every reading.

    python -m benchmarks.soak                          50 berths at 100 readings/s each, for 20 minutes
    python -m benchmarks.soak --load 10 --minutes 3    500 berths

In the first half any process may be killed. A restart would hide a leak, so in the second half only the
broker and the database are, and memory is compared between its second and last quarters.
"""

import argparse
import itertools
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from math import inf
from pathlib import Path

import numpy as np
import psutil

from benchmarks.soak_edge import TICKS_PER_S, Traffic, port_of
from benchmarks.soak_watch import LiveWatch
from berthwatch.service.network import free_port, listening
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.processes import Child
from berthwatch.service.worker import ROLES
from berthwatch.simulation.files import write_site
from berthwatch.store.connection import OUTAGE, Connection, connect, scalar

BERTHS, COLLECTORS = 50, 2
SERVERS = ("postgres", "nats-server")
SAMPLE_S = 2.0
CATCH_UP_S = 600.0
SEEN_BEFORE_S, SEEN_AFTER_S = 60.0, 30.0  # a touch nearer the ends of the run may go unmeasured
MOST_GROWTH, MOST_GROWTH_MB = 0.1, 10.0  # flat is within either


class Port:
    """A real `serve`, and collectors that are restarted as systemd would."""

    def __init__(self, folder: Path, berths: int) -> None:
        write_site(folder / "site.toml", port_of(berths))
        self.database, self.port, mqtt_port = EmbeddedDatabase(folder / "data"), free_port(), free_port()
        options = ["--site", folder / "site.toml", "--data", folder / "data", f"--port={self.port}"]
        serve = [sys.executable, "-m", "berthwatch", "serve", *options, f"--mqtt-port={mqtt_port}"]
        embedded = {"BERTHWATCH_DATABASE": "", "BERTHWATCH_BROKER": ""}
        self.service = Child("serve", serve, embedded, log=folder / "serve.log")
        self.broker = f"mqtt://127.0.0.1:{mqtt_port}"
        edge = [sys.executable, "-m", "benchmarks.soak_edge", folder]
        self.collectors = [
            Child(f"collector {n}", [*edge, str(n), str(COLLECTORS), self.broker]) for n in range(COLLECTORS)
        ]

    def start(self) -> None:
        self.service.start()
        while not listening(self.port):
            if not self.service.running:
                sys.exit(f"the service did not start:{self.service.log_tail()}")
            time.sleep(0.2)

    def keep_collecting(self) -> bool:
        """False once every collector has delivered all and ended."""
        for child in self.collectors:
            if child.process is None or (child.process.poll() or 0) < 0:
                child.start()
        return any(child.running for child in self.collectors)

    def parts(self) -> dict[str, psutil.Process]:
        parts = {child.name: psutil.Process(child.process.pid) for child in self.collectors if child.running}
        parts["serve"] = psutil.Process(self.service.process.pid)
        for process in parts["serve"].children():
            with suppress(psutil.Error):
                words = {process.name(), *process.cmdline()}
                parts |= dict.fromkeys(words.intersection((*ROLES, *SERVERS)), process)
        return parts

    def stored(self) -> int | None:
        with suppress(*OUTAGE), connect(self.database.url) as conn:
            return int(scalar(conn, "SELECT coalesce(sum(readings), 0) FROM berth_totals"))
        return None


class Meter:
    """Memory and processor time of each part, with its children, across restarts."""

    def __init__(self) -> None:
        self.memory_mb: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.cpu_s: dict[str, dict[int, float]] = defaultdict(dict)
        self.behind_s: list[float] = []

    def sample(self, parts: dict[str, psutil.Process], progress: float) -> None:
        for name, process in parts.items():
            with suppress(psutil.Error):
                family = [process, *(process.children() if name == "postgres" else ())]
                # Shared memory is left out: the database's buffers fill up to a set size.
                memory = [member.memory_info() for member in family]
                own_mb = sum(each.rss - getattr(each, "shared", 0) for each in memory) / 1e6
                self.memory_mb[name].append((progress, own_mb))
                self.cpu_s[name] |= {member.pid: sum(member.cpu_times()[:2]) for member in family}

    def median_mb(self, name: str, start: float, end: float) -> float:
        return float(
            np.median([mb for progress, mb in self.memory_mb[name] if start <= progress < end] or np.nan)
        )


def run(port: Port, traffic: Traffic, kill_every_s: float, seed: int) -> tuple[Meter, Counter[str]]:
    meter, kills, rng = Meter(), Counter[str](), random.Random(seed)
    victims = [*ROLES, *SERVERS, *(child.name for child in port.collectors)]
    turns = itertools.cycle(rng.sample(victims, len(victims)))
    rate, next_kill_s = (
        traffic.berths * traffic.values.shape[1] * TICKS_PER_S,
        time.monotonic() + kill_every_s,
    )
    while (progress := traffic.ticks_due() / traffic.ticks) < 1:
        port.keep_collecting()
        parts = port.parts()
        meter.sample(parts, progress)
        if (stored := port.stored()) is not None:
            meter.behind_s.append(traffic.ticks_due() / TICKS_PER_S - stored / rate)
        if time.monotonic() > next_kill_s:
            victim = next(turns) if progress < 0.5 else rng.choice(SERVERS)
            with suppress(KeyError, psutil.NoSuchProcess):
                parts[victim].kill()
                kills[victim] += 1
                print(f"{progress:4.0%}  killed {victim}", file=sys.stderr)
            next_kill_s = time.monotonic() + kill_every_s * rng.uniform(0.5, 1.5) * (
                1 if progress < 0.5 else 4
            )
        time.sleep(SAMPLE_S)
    return meter, kills


def catch_up(port: Port) -> tuple[float, float]:
    """Seconds until the spools were empty, and until the analyst had nothing left to do."""

    def analysing() -> bool:
        with suppress(*OUTAGE), connect(port.database.url) as conn:
            return bool(scalar(conn, "SELECT count(*) FROM marks"))
        return True

    start_s, taken_s = time.monotonic(), []
    for busy in (port.keep_collecting, analysing):
        while (unfinished := busy()) and time.monotonic() < start_s + CATCH_UP_S:
            time.sleep(0.5)
        taken_s.append(np.inf if unfinished else time.monotonic() - start_s)
    return taken_s[0], taken_s[1]


def audit_readings(conn: Connection, traffic: Traffic) -> Counter[str]:
    faults = Counter[str]()
    for index, berth in enumerate(port_of(traffic.berths).berths):
        for sensor, sent in zip(berth.sensors, traffic.rows(index, 0, traffic.ticks).T, strict=True):
            number = scalar(conn, "SELECT id FROM sensors WHERE name = %s", (sensor.id,))
            query = "SELECT count(*), count(value), coalesce(sum(value), 0) FROM readings WHERE sensor = %s"
            rows, values, total = conn.execute(query, (number,)).fetchone()
            query = "SELECT coalesce(sum(count), 0) FROM reading_minutes WHERE sensor = %s"
            faults["readings lost"] += max(len(sent) - rows, 0)
            faults["readings doubled"] += max(rows - len(sent), 0) + abs(
                scalar(conn, query, (number,)) - values
            )
            faults["sensors with a wrong sum"] += not np.isclose(total, np.nansum(sent), rtol=0, atol=1e-4)
    faults["messages set aside"] = scalar(conn, "SELECT count(*) FROM set_aside")
    return faults


def audit_results(conn: Connection, traffic: Traffic) -> Counter[str]:
    faults, last_s = Counter[str](), traffic.ticks / TICKS_PER_S - SEEN_AFTER_S
    for index in range(traffic.berths):
        query = "SELECT date_part('epoch', time) - %s FROM berthings WHERE berth = %s"
        found_s = np.array(conn.execute(query, (traffic.start_us / 1e6, f"berth-{index}")).fetchall())
        true_s = traffic.touches_s(index)
        matches = (np.abs(found_s.reshape(-1, 1) - true_s) < 10).sum(axis=0)
        faults["berthings lost"] += int((matches[(true_s > SEEN_BEFORE_S) & (true_s < last_s)] == 0).sum())
        # If her first touch was before the readings begin, a later one may rightly stand for it.
        excused = bool((found_s < traffic.alongside_until_s(index)).any())
        faults["berthings doubled or invented"] += len(found_s) - int((matches > 0).sum()) - excused
    faults["alerts doubled"] = scalar(
        conn,
        """SELECT count(*) FROM alerts a JOIN alerts b USING (berth, kind)
           WHERE a.id < b.id AND a.subject IS NOT DISTINCT FROM b.subject
             AND tstzrange(a.raised, a.cleared) && tstzrange(b.raised, b.cleared)""",
    )
    return faults


def crashes(port: Port) -> int:
    """The kills are signals, so a part that ended with a status did so by itself."""
    return port.service.log.read_text().count("ended with status")


def report_parts(meter: Meter, kills: Counter[str], seconds: float) -> int:
    """How many of them grew."""
    print(f"\nOn {psutil.cpu_count()} cores. Memory's target: growth within 10 % or 10 MB.")
    print(f"{'':14}{'kills':>6}{'cores':>7}{'MB before':>11}{'MB after':>10}")
    grown = 0
    for name in sorted(meter.cpu_s):
        before, after = meter.median_mb(name, 5 / 8, 6 / 8), meter.median_mb(name, 7 / 8, 1)
        flat = after - before <= max(MOST_GROWTH * before, MOST_GROWTH_MB)
        grown += not flat
        cores = sum(meter.cpu_s[name].values()) / seconds
        verdict = "flat" if flat else "NOT FLAT"
        print(f"{name:14}{kills[name]:6}{cores:7.2f}{before:11.0f}{after:10.0f}   {verdict}")
    return grown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--load", type=float, default=1, help=f"times {BERTHS} berths")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-kills", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder, to keep the data and logs in")
    given = parser.parse_args()
    seconds, berths = 60 * given.minutes, max(round(BERTHS * given.load), COLLECTORS)
    with ExitStack() as stack:
        folder = given.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="soak-"))) / "port"
        folder.mkdir(parents=True)
        port = Port(folder, berths)
        for child in (port.service, *port.collectors):
            stack.callback(child.stop)
        port.start()
        traffic = Traffic.plan(folder, berths, seconds)
        watch = LiveWatch(port.broker, traffic)
        meter, kills = run(port, traffic, inf if given.no_kills else min(seconds / 20, 30), given.seed)
        delivered_s, analysed_s = catch_up(port)
        with connect(port.database.url) as conn:
            faults = {**audit_readings(conn, traffic), **audit_results(conn, traffic)}
            faults["crashes"] = crashes(port)
            made = [scalar(conn, f"SELECT count(*) FROM {table}") for table in ("berthings", "alerts")]
    readings, behind_s = berths * traffic.values.shape[1] * traffic.ticks, meter.behind_s
    print(f"{berths} berths at {readings / seconds:,.0f} readings/s for {given.minutes:g} minutes")
    print(f"{readings:,} readings, {made[0]} berthings, {made[1]} alerts, {kills.total()} kills")
    print(f"storage was behind by {np.median(behind_s):.1f} s at the median, {max(behind_s):.0f} s at most")
    print(watch.report())
    print(f"after the last reading, all was stored in {delivered_s:.0f} s, analysed in {analysed_s:.0f} s\n")
    for name, count in faults.items():
        print(f"{name:32}{count:10,}   (target: 0)")
    sys.exit(bool(report_parts(meter, kills, seconds) or any(faults.values())))


if __name__ == "__main__":
    main()
