"""The collector's memory with a day's backlog, and the size of that backlog.

A real collector reads nine ptys at 10 Hz, with AIS and Modbus loaded, and delivers to a real service.
The day is spooled as the collector would have written it, in parcels of 30 ms.
"""

import contextlib
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import orjson
import psutil

from berthwatch.ingest.spool import DEFAULT_LIMIT_BYTES, Spool, SpoolRecord
from berthwatch.store.connection import connect
from tests.fixtures.instruments import Cable, sensor, write_site
from tests.fixtures.servers import Serve

SENSORS = [f"pressure-C{number}" for number in range(6, 15)]
RATE_HZ, PARCELS_A_PERIOD, DAY_S = 10, 3, 86_400
DAY_READINGS = len(SENSORS) * RATE_HZ * DAY_S
IDLE_S, LONGEST_DRAIN_S = 8, 60
TARGET_MB, TARGET_DAYS = 80, 7


def day_of_parcels(start_us: int) -> Iterator[list[SpoolRecord]]:
    values = [[round(random.gauss(60, 0.3), 3)] for _ in range(997)]
    parcels = []
    for step in range(DAY_S * RATE_HZ * PARCELS_A_PERIOD):
        time_us = [start_us + step * 10**6 // (RATE_HZ * PARCELS_A_PERIOD)]
        names = SENSORS[step % PARCELS_A_PERIOD :: PARCELS_A_PERIOD]
        body = orjson.dumps({name: {"time_us": time_us, "value": values[step % 997]} for name in names})
        parcels.append(SpoolRecord(step + 1, "quay", "readings", len(names), body))
        if len(parcels) == 50_000:
            yield parcels
            parcels = []
    yield parcels


@contextlib.contextmanager
def collecting(site_file: Path, broker: str, spool: Path) -> Iterator[psutil.Process]:
    command = [sys.executable, "-m", "berthwatch", "collect", "--site", site_file, "--broker", broker]
    with subprocess.Popen([*command, "--spool", spool], stderr=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def feed(cables: list[Cable], seconds: float) -> None:
    for _ in range(round(seconds * RATE_HZ)):
        for cable in cables:
            cable.write(b"%.3f\r\n" % random.gauss(60, 0.3))
        time.sleep(1 / RATE_HZ)


def stored(service: Serve) -> int:
    with connect(service.database) as conn:
        return int(conn.execute("SELECT coalesce(sum(readings), 0) FROM berth_totals").fetchall()[0][0])


def main(folder: Path) -> bool:
    *cables, bus, ais = (Cable(folder / f"tty{number}") for number in range(len(SENSORS) + 2))
    gauges = [
        sensor("line", "pressure", id=name, port=cable.port)
        for name, cable in zip(SENSORS, cables, strict=True)
    ]
    receiver = f'[berths.ais]\nport = "{ais.port}"\nlatitude_deg = 0\nlongitude_deg = 0\nbearing_deg = 0'
    site_file = write_site(folder, *gauges, sensor("keller", "pressure", port=bus.port), more=receiver)
    with contextlib.closing(Spool(folder / "day")) as spool:
        for parcels in day_of_parcels(time.time_ns() // 1000 - (DAY_S + 60) * 10**6):
            spool.update(parcels, [], 0)
        day_bytes = spool.health().used_bytes

    with contextlib.redirect_stdout(None), Serve(site_file, folder / "data") as service:
        with collecting(site_file, service.broker, folder / "empty") as collector:
            feed(cables, IDLE_S)
            idle_mb = peak_mb(collector)
        before, start_s = stored(service), time.monotonic()
        with collecting(site_file, service.broker, folder / "day") as collector:
            while (
                count := stored(service) - before
            ) < DAY_READINGS and time.monotonic() < start_s + LONGEST_DRAIN_S:
                feed(cables, 1)
            backlog_mb, cpu_s = peak_mb(collector), sum(collector.cpu_times()[:2])
            drain_s = time.monotonic() - start_s

    days = DEFAULT_LIMIT_BYTES / day_bytes
    print(
        f"A day at {len(SENSORS) * RATE_HZ} readings/s: {DAY_READINGS:,} readings in {day_bytes / 1e6:.0f} MB"
    )
    print(f"The default spool holds {days:.0f} such days (target at least {TARGET_DAYS})")
    print(f"Peak memory delivering it: {backlog_mb:.1f} MB (target under {TARGET_MB})")
    print(f"With an empty spool: {idle_mb:.1f} MB, so the backlog costs {backlog_mb / idle_mb:.2f} times")
    print(
        f"Stored {min(count / DAY_READINGS, 1):.0%} of it in {drain_s:.0f} s: "
        f"{count / drain_s:,.0f} readings/s, for {cpu_s / count * 1e6:.1f} µs of the collector's CPU each"
    )
    return backlog_mb < TARGET_MB and days >= TARGET_DAYS


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="berthwatch-benchmark-") as scratch:
        Path(scratch).chmod(0o755)  # under root, the database runs as another user
        sys.exit(not main(Path(scratch)))
