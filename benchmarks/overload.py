"""One tracker with far more berths than it can watch: are approaching ships still live, and is memory flat?

    python -m benchmarks.overload --berths 500

Each berth sends 100 readings/s. Ships approach five, and a sixth comes halfway through. The rest are vacant.
"""

import argparse
import asyncio
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import orjson
import psutil

from benchmarks.soak_edge import TICKS_PER_S, port_of
from benchmarks.soak_watch import is_shed, reading_age_s
from berthwatch.ingest.live_protocol import state_topic
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.ingest.protocol import topic
from berthwatch.model.site import Berth, Site
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.processes import Child
from berthwatch.simulation.files import write_site

START_M, SPEED_M_S = 150.0, 0.2
REPORT_S = 10


def message(berth: Berth, now_s: float, distance_m: float | None, noise: float) -> bytes:
    def value(sensor):
        if sensor.measures == "range":
            return distance_m and sensor.zero_m + distance_m + 0.01 * noise
        return (78.0 if sensor.measures == "pressure" else 5.0) + 0.1 * noise

    time_us = [int(now_s * 1e6)]
    readings = {sensor.id: {"time_us": time_us, "value": [value(sensor)]} for sensor in berth.sensors}
    return orjson.dumps({"sender": "benchmark", "id": 1, "readings": readings})


async def send(link: Connection, site: Site, comes_s: dict[str, float]) -> None:
    rng = np.random.default_rng(1)
    while True:
        now_s, noise = time.time(), float(rng.normal())
        for berth in site.berths:
            since_s = now_s - comes_s.get(berth.id, np.inf)
            distance_m = START_M - SPEED_M_S * since_s if since_s >= 0 else None
            link.post(topic(berth.id, "readings"), message(berth, now_s, distance_m, noise))
        await asyncio.sleep(now_s + 1 / TICKS_PER_S - time.time())


async def measure(site: Site, broker: Broker, parts: list[Child], seconds: int) -> None:
    async with Connection(broker, "sensors") as sensors, Connection(broker, "screens") as screens:
        await screens.listen(state_topic("+"))
        states = {}
        while len(states) < len(site.berths):
            states |= {name.split("/")[2]: payload for name, payload in await screens.receive()}
        start_s = time.time()
        comes_s = {berth.id: start_s for berth in site.berths[-5:]} | {
            site.berths[-6].id: start_s + seconds / 2
        }
        sending = asyncio.create_task(send(sensors, site, comes_s))
        print("    s   shed  ships live  reading's age, median and 99 %, s   MB: tracker  broker")
        for end_s in range(REPORT_S, seconds + 1, REPORT_S):
            ages_s = []
            while time.time() < start_s + end_s:
                for name, payload in await screens.receive():
                    states[berth := name.split("/")[2]] = payload
                    if berth in comes_s and (state := orjson.loads(payload))["phase"] == "approaching":
                        ages_s += [age_s] if (age_s := reading_age_s(state)) < np.inf else []
            shed = sum(map(is_shed, states.values()))
            live = sum(b'"phase":"approaching"' in states.get(berth, b"") for berth in comes_s)
            come = sum(at_s < time.time() - 1 for at_s in comes_s.values())
            median_s, slow_s = np.percentile(ages_s or [np.nan], [50, 99])
            memory = "".join(
                f"{psutil.Process(each.process.pid).memory_info().rss / 1e6:8.0f}" for each in parts
            )
            print(
                f"{end_s:5}{shed:7}{live:7} of {come}{median_s:26.2f}{slow_s:9.2f}      {memory}", flush=True
            )
        sending.cancel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--berths", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=120)
    given = parser.parse_args()
    with ExitStack() as stack:
        folder, site = Path(stack.enter_context(tempfile.TemporaryDirectory())), port_of(given.berths)
        write_site(folder / "site.toml", site)
        broker = EmbeddedBroker(folder, free_port())
        servers = {
            "BERTHWATCH_BROKER": stack.enter_context(broker.running()),
            "BERTHWATCH_DATABASE": stack.enter_context(EmbeddedDatabase(folder).running()),
        }
        command = [sys.executable, "-m", "berthwatch", "worker", "tracker", "--site", folder / "site.toml"]
        tracker = Child("tracker", command, servers)
        tracker.start()
        stack.callback(tracker.kill)
        asyncio.run(measure(site, Broker.parse(broker.url), [tracker, broker.child], given.seconds))


if __name__ == "__main__":
    main()
