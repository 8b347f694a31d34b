"""The delay from a byte at the port to its event at a screen, through the whole running service.

Each berth has ten sensors on ptys, each sending ten readings a second at its own moment, from a simulated
ship. Real collectors and a real `serve` do all their usual work, storing and analysing included. Half the
screens are pilots', and half are port control with one berth open.

The anemometer's value counts its readings. One has reached a screen with the first event that shows it or
a later one, so the wait for the next state is counted, and so is this program's own delay in reading.

With --takeover a second tracker shares the berths and is killed. The longest delay is then the takeover.
"""

import argparse
import re
import resource
import selectors
import socket
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.soak_edge import TICKS_PER_S, Traffic, port_of
from berthwatch.model.site import Site
from berthwatch.service.processes import Child
from berthwatch.service.worker import ROLES
from berthwatch.simulation.files import write_site
from tests.fixtures.instruments import Cable
from tests.fixtures.servers import Serve

TARGET_MS, TARGET_TAKEOVER_S = 150, 10
SLOTS = 20  # moments within a tick at which sensors send
SETTLE_S, DRAIN_S = (
    30.0,
    3.0,
)  # before and after the time measured; she is being tracked by the end of the first
COUNT = re.compile(rb'"wind_speed_m_s":([\d.]+),')
COUNTS_PER_M_S = 10_000


class Screen:
    def __init__(self, port: int, path: str, berth: int) -> None:
        self.berth = berth
        self.seen: list[tuple[int, float]] = []  # a count, and when
        self.link = socket.create_connection(("127.0.0.1", port))
        self.link.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
        self._unfinished = b""

    def read(self) -> None:
        if not (data := self.link.recv(1 << 18)):
            sys.exit("the service closed a screen's stream")
        events, _, self._unfinished = (self._unfinished + data).rpartition(b"\n\n")
        if (start := events.rfind(b"event: state")) >= 0 and (found := COUNT.search(events, start)):
            self.seen.append((round(float(found[1]) * COUNTS_PER_M_S), time.monotonic()))

    def delays_s(self, sent_s: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        counts, seen_s = np.array([*self.seen, (np.inf, np.inf)]).T
        return seen_s[np.searchsorted(np.maximum.accumulate(counts), ticks)] - sent_s[ticks, self.berth]


def wire(site: Site, folder: Path) -> tuple[Site, list[list[Cable]]]:
    cables = [[Cable(folder / sensor.id) for sensor in berth.sensors] for berth in site.berths]
    berths = []
    for berth, own in zip(site.berths, cables, strict=True):
        sensors = [
            sensor.model_copy(update={"port": cable.port, "format": "line"})
            for sensor, cable in zip(berth.sensors, own, strict=True)
        ]
        berths.append(berth.model_copy(update={"sensors": tuple(sensors)}))
    return site.model_copy(update={"berths": tuple(berths)}), cables


def play(traffic: Traffic, cables: list[list[Cable]], screens: list[Screen], ticks: range) -> np.ndarray:
    """Feed the ports and read the screens. Gives when each berth's count was written to its port, by tick."""
    slots = np.random.default_rng(1).integers(SLOTS, size=(len(cables), len(cables[0])))
    senders = [np.argwhere(slots == slot).tolist() for slot in range(SLOTS)]
    with selectors.DefaultSelector() as selector:
        for screen in screens:
            selector.register(screen.link, selectors.EVENT_READ, screen)
        sent_s, start_s = np.empty((len(ticks), len(cables))), time.monotonic()
        for row, tick in enumerate(ticks):
            values = [
                [*traffic.rows(berth, tick, tick + 1)[0, :-1].tolist(), tick / COUNTS_PER_M_S]
                for berth in range(len(cables))
            ]
            for slot, sending in enumerate(senders):
                due_s = start_s + (row + slot / SLOTS) / TICKS_PER_S
                while True:
                    for key, _ in selector.select(max(due_s - time.monotonic(), 0)):
                        key.data.read()
                    if time.monotonic() >= due_s:
                        break
                sent_s[row, slots[:, -1] == slot] = time.monotonic()
                for berth, sensor in sending:
                    cables[berth][sensor].write(b"%.4f\r\n" % values[berth][sensor])
    return sent_s


def cpu_s(service: Serve, collectors: list[Child]) -> dict[str, float]:
    parts = [(name, service.part(name)) for name in (*ROLES, "nats-server", "postgres")]
    parts += [("postgres", each) for each in service.part("postgres").children()]
    parts += [("collectors", psutil.Process(child.process.pid)) for child in collectors]
    used: dict[str, float] = defaultdict(float)
    for name, process in [*parts, ("this benchmark", psutil.Process())]:
        with suppress(psutil.NoSuchProcess):
            used[name] += sum(process.cpu_times()[:2])
    machine = psutil.cpu_times()
    used["all else"] = machine.user + machine.nice + machine.system - sum(used.values())
    used["taken by the host"] = getattr(machine, "steal", 0.0)
    return used


def measure(folder: Path, given: argparse.Namespace, stack: ExitStack) -> tuple[np.ndarray, dict[str, float]]:
    """The delays, and the cores that each part used."""
    site, cables = wire(port_of(given.berths), folder)
    write_site(folder / "site.toml", site)
    traffic, names = Traffic.plan(folder, given.berths, given.seconds), [berth.id for berth in site.berths]
    service = stack.enter_context(Serve(folder / "site.toml", folder / "data"))
    worker = [sys.executable, "-m", "berthwatch", "worker", "tracker", "--site", folder / "site.toml"]
    urls = {"BERTHWATCH_DATABASE": service.database, "BERTHWATCH_BROKER": service.broker}
    second = Child("second tracker", worker, urls, log=folder / "tracker.log")
    if given.takeover:
        second.start()
        stack.callback(second.stop)
    for name in names:
        service.wait_for(f"/api/v1/berths/{name}/state")
    collect = [sys.executable, "-m", "berthwatch", "collect", "--site", folder / "site.toml"]
    collectors = []
    for n in range(given.collectors):
        own = [f"--berth={name}" for name in names[n :: given.collectors]]
        command = [*collect, "--broker", service.broker, "--spool", folder / f"spool-{n}", *own]
        collectors.append(Child(f"collector {n}", command, log=folder / f"collector-{n}.log"))
        collectors[-1].start()
        stack.callback(collectors[-1].stop)
    paths = [f"/api/v1/berths/{name}/live" for name in names] + [
        f"/api/v1/live?berth={name}" for name in names
    ]
    screens = [Screen(service.port, paths[n % len(paths)], n % len(names)) for n in range(given.screens)]

    first, end = round(SETTLE_S * TICKS_PER_S), round((SETTLE_S + given.seconds) * TICKS_PER_S)
    settling_s = play(traffic, cables, screens, range(first))
    before, start_s = cpu_s(service, collectors), time.monotonic()
    if given.takeover and "The tracker holds" not in second.log.read_text():
        sys.exit(f"the second tracker took no berths:{second.log_tail()}")
    second.kill()
    measured_s = play(traffic, cables, screens, range(first, end + round(DRAIN_S * TICKS_PER_S)))
    lasted_s = time.monotonic() - start_s
    cores = {name: (used - before[name]) / lasted_s for name, used in cpu_s(service, collectors).items()}
    sent_s, ticks = np.vstack([settling_s, measured_s]), np.arange(first, end)
    return np.concatenate([screen.delays_s(sent_s, ticks) for screen in screens]), cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--berths", type=int, default=50)
    parser.add_argument("--screens", type=int, default=100)
    parser.add_argument("--collectors", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--takeover", action="store_true")
    given = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536), most_files))
    with tempfile.TemporaryDirectory(prefix="berthwatch-benchmark-") as scratch:
        Path(scratch).chmod(0o755)  # under root, the database runs as another user
        with redirect_stdout(None), ExitStack() as stack:
            delays_s, cores = measure(Path(scratch), given, stack)
    p50, p90, p99, most = np.percentile(1000 * delays_s, [50, 90, 99, 100], method="higher")
    print(f"{given.berths} berths at 100 readings/s each, {given.screens} screens, {given.seconds:g} s")
    print(
        f"{len(delays_s):,} delays: median {p50:.0f} ms, 90th percentile {p90:.0f} ms, longest {most:.0f} ms"
    )
    if given.takeover:
        print(f"Every berth was live again within {most / 1000:.1f} s (target {TARGET_TAKEOVER_S} s)")
        sys.exit(bool(most > 1000 * TARGET_TAKEOVER_S))
    print(f"99th percentile: {p99:.0f} ms (target {TARGET_MS} ms)")
    print(f"Cores used: {sum(cores.values()):.2f} of {psutil.cpu_count()}")
    for name, used in cores.items():
        print(f"  {name:18}{used:5.2f}")
    sys.exit(bool(p99 > TARGET_MS))


if __name__ == "__main__":
    main()
