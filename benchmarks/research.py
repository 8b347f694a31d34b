"""Queries, statistics, a long plot and exports, through the API of a real service with 100,000 berthings.

Each baseline does the same job without the typed tables or the rollup: from the stored JSON, or raw readings.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import orjson
import psutil
from rich.progress import track

from benchmarks.made_up import made_up_berthings
from berthwatch.files.site import load_site
from berthwatch.model.bundled import SALDANHA
from berthwatch.model.readings import Series
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import Connection, connect
from berthwatch.store.intake import save_readings
from berthwatch.store.readings import load_readings
from berthwatch.store.schema import migrate

BERTHINGS = 100_000
DAYS = 30
START = datetime(2025, 6, 1, tzinfo=UTC)
END = START + timedelta(days=DAYS)
MONTH = f"from={START:%FT%TZ}&to={END:%FT%TZ}"
PAGES = {
    "berth, loading and size": "berthings?berth=ore-east&loading=laden&min_displacement_t=200000",
    "pilot, fender and wind": "berthings?pilot=Pilot+C&fender=C9&min_wind_speed_m_s=10",
    "nine years back": "berthings?to=2017-01-01&exceeded=any",
    "that matches nothing": "berthings?vessel=Flying+Dutchman",
    "searched for a ship": "berthings?search=made-up+123",
    "of impacts over a limit": "impacts?exceeded=energy&loading=laden",
}


def fill(conn: Connection) -> None:
    migrate(conn)
    berthings = made_up_berthings(load_site(SALDANHA / "site.toml"), BERTHINGS)
    save_berthings(conn, track(berthings, "Storing berthings", BERTHINGS, transient=True))
    rng = np.random.default_rng(1)
    for day in track(range(DAYS), "Storing readings", transient=True):
        time_s = START.timestamp() + day * 86_400 + np.arange(86_400.0)
        pressure_kpa = 75 + 3 * np.sin(time_s * 2 * np.pi / 86_400) + rng.normal(0, 0.1, len(time_s))
        save_readings(conn, "ore-east", {"pressure-C8": Series(time_s, pressure_kpa.round(2))})
    conn.execute("VACUUM ANALYZE")


@contextmanager
def api(database: str, broker: str) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    port = free_port()
    command = [sys.executable, "-m", "berthwatch", "worker", "api", "--site", str(SALDANHA / "site.toml")]
    command += ["--database", database, "--broker", broker, "--port", str(port)]
    patient = httpx.HTTPTransport(retries=8)  # until it listens
    with (
        subprocess.Popen(command, stderr=subprocess.DEVNULL) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=300, transport=patient) as http,
    ):
        try:
            yield http, psutil.Process(process.pid)
        finally:
            process.terminate()


def seconds(job: Callable[[], object], runs: int = 1) -> float:
    def once() -> float:
        started = time.perf_counter()
        job()
        return time.perf_counter() - started

    return statistics.median(once() for _ in range(runs))


def fetch_s(http: httpx.Client, path: str, until: str | None) -> float:
    """The time to the end of the answer, or to the first `until` in it."""
    started, reached = time.perf_counter(), None
    with http.stream("GET", path) as response:
        for piece in response.raise_for_status().iter_bytes():
            if until and not reached and until.encode() in piece:
                reached = time.perf_counter()
    return (reached or time.perf_counter()) - started


def show(
    name: str,
    http: httpx.Client,
    path: str,
    target_s: float,
    baseline_s: float,
    runs: int,
    until: str | None = None,
) -> None:
    first_s = fetch_s(http, path, until)
    took_s = statistics.median(fetch_s(http, path, until) for _ in range(runs))
    print(
        f"{name:<34} {1000 * took_s:6.0f} ms (first {1000 * first_s:5.0f})  target {target_s:3g} s  "
        f"{'met' if took_s < target_s else 'MISSED':<6}  baseline {1000 * baseline_s:5.0f} ms, "
        f"{baseline_s / took_s:.1f} times as long"
    )


def show_export(http: httpx.Client, process: psutil.Process, path: str) -> None:
    before = peak = process.memory_info().rss
    size, started = 0, time.perf_counter()
    with http.stream("GET", f"/api/v1/{path}") as response:
        for piece in response.raise_for_status().iter_bytes():
            size, peak = size + len(piece), max(peak, process.memory_info().rss)
    took_s, grown_mb = time.perf_counter() - started, (peak - before) / 1e6
    print(
        f"{path:<34} {took_s:6.1f} s   {size / 1e6:5.0f} MB sent; the API's memory grew by {grown_mb:.0f} MB"
    )


def measure(conn: Connection, http: httpx.Client, process: psutil.Process) -> None:
    def scan_results() -> None:
        conn.execute("SELECT id FROM berthings WHERE result->'call'->>'vessel' ILIKE '%Flying Dutchman%'")

    def parse_results() -> None:
        for (result,) in conn.cursor().stream("SELECT result::text FROM berthings"):
            orjson.loads(result)

    scan_s, parse_s = seconds(scan_results, 3), seconds(parse_results)
    raw_s = seconds(lambda: load_readings(conn, "ore-east", START, END))
    print(
        f"{BERTHINGS:,} made-up berthings, and {DAYS} days of one sensor at 1 Hz. Medians of warm requests."
    )
    for name, path in PAGES.items():
        show(f"page {name}", http, f"/api/v1/{path}", 0.1, scan_s, 15)
    show("statistics", http, "/api/v1/statistics?origin=simulated", 2, parse_s, 3)
    show("statistics page, to its first plot", http, "/statistics?origin=simulated", 2, parse_s, 3, "</svg>")
    show("statistics page, with all plots", http, "/statistics?origin=simulated", 2, parse_s, 3)
    show("plot of a month", http, f"/api/v1/readings.svg?sensor=pressure-C8&{MONTH}", 1, raw_s, 5)
    for path in ("csv", "parquet", "xlsx"):
        show_export(http, process, f"exports/berthings.{path}")
    show_export(http, process, "berths/ore-east/readings.csv")


def main() -> None:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        broker = EmbeddedBroker(Path(other), free_port())
        with EmbeddedDatabase(Path(one)).running(fsync="off") as url, broker.running(), connect(url) as conn:
            fill(conn)
            with api(url, broker.url) as (http, process):
                measure(conn, http, process)


if __name__ == "__main__":
    main()
