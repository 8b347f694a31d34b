"""Readings a second from MQTT to committed rows, beside bare COPY and a simple bridge into the same table.

A real writer, the embedded broker and PostgreSQL with fsync on share the machine with the sender. Each way
is timed in turn, on an emptied table, and the median of the rounds is shown.
BERTHWATCH_TEST_DATABASE names another server, such as TimescaleDB.
"""

import asyncio
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import orjson

from benchmarks.soak_edge import TICK_US, port_of
from berthwatch.ingest import mqtt, protocol
from berthwatch.ingest.forwarder import WINDOW
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.processes import Child
from berthwatch.simulation.files import write_site
from berthwatch.store import timescale
from berthwatch.store.claims import unclaimed
from berthwatch.store.connection import Connection, connect, scalar
from berthwatch.store.intake import ROW, copy_rows
from tests.fixtures.servers import database_server, wait_until

SITE = port_of(50)
SENSORS = sum(len(berth.sensors) for berth in SITE.berths)
START_US = 1_775_397_600_000_000
ROUNDS = 3
BACKLOG_TICKS, BACKLOG_TICKS_A_MESSAGE = 1600, 800  # about as large as the collector makes them
FRESH_TICKS, FRESH_WINDOW = 300, 5000  # a message holds one reading of each of a berth's ten sensors
BRIDGE_TICKS = 40
TARGET_PER_S, TARGET_OF_COPY = 50_000, 0.25

Message = tuple[str, bytes]


def messages(kind: protocol.Kind, ticks: int, ticks_a_message: int) -> list[Message]:
    rng, made = np.random.default_rng(1), []
    for first in range(0, ticks, ticks_a_message):
        time_us = (START_US + np.arange(first, first + ticks_a_message) * TICK_US).tolist()
        for berth in SITE.berths:
            readings = {
                sensor.id: {"time_us": time_us, "value": rng.normal(60, 1, len(time_us)).round(3).tolist()}
                for sensor in berth.sensors
            }
            payload = orjson.dumps({"sender": "benchmark", "id": len(made), "readings": readings})
            made.append((protocol.topic(berth.id, kind), payload))
    return made


def bare_rows(ticks: int) -> np.ndarray:
    """In the index's order, which is the quickest to load."""
    rows = np.empty(SENSORS * ticks, ROW)
    rows["sensor"], tick = np.divmod(np.arange(len(rows)), ticks)
    rows["time"], rows["value"] = START_US + tick * TICK_US, np.random.default_rng(1).normal(60, 1, len(rows))
    return rows


async def through_the_writer(broker: mqtt.Broker, sending: list[Message], window: int) -> None:
    """Until every message is acknowledged, with at most `window` unanswered."""
    async with asyncio.timeout(600), mqtt.Connection(broker, "benchmark") as link:
        await link.listen(protocol.ack_topic("+", "benchmark"))
        sent = answered = 0
        while answered < len(sending):
            for topic, payload in sending[sent : answered + window]:
                link.post(topic, payload)
                sent += 1
            answered += sum(len(orjson.loads(ack)["stored"]) for _, ack in await link.receive())


async def through_a_bridge(broker: mqtt.Broker, sending: list[Message], conn: Connection) -> None:
    """One INSERT and one commit for each message, with no checks, rollup or acknowledgement."""
    insert = "INSERT INTO readings (time, value, sensor) VALUES " + ", ".join(
        ["(to_timestamp(%s), %s, %s)"] * len(SITE.berths[0].sensors)
    )
    ids: dict[str, int] = {}
    async with asyncio.timeout(600), mqtt.Connection(broker, "bridge") as link:
        await link.listen("bridge")
        for _, payload in sending:
            link.post("bridge", payload)
        stored = 0
        while stored < len(sending):
            for _, payload in await link.receive():
                values = []
                for sensor, column in orjson.loads(payload)["readings"].items():
                    values += column["time_us"][0] / 1e6, column["value"][0], ids.setdefault(sensor, len(ids))
                conn.execute(insert, values)
                stored += 1


def rate_per_s(conn: Connection, ticks: int, store: Callable[[], object]) -> float:
    conn.execute("TRUNCATE readings, reading_minutes, berth_totals, marks")
    start_s = time.perf_counter()
    store()
    taken_s = time.perf_counter() - start_s
    assert scalar(conn, "SELECT count(*) FROM readings") == SENSORS * ticks
    return SENSORS * ticks / taken_s


def measure(conn: Connection, broker: mqtt.Broker) -> list[list[float]]:
    """For each round: the rates of the backlog, bare COPY, fresh messages and the bridge."""
    backlog = messages("backlog", BACKLOG_TICKS, BACKLOG_TICKS_A_MESSAGE)
    fresh, bridged = (messages("readings", ticks, 1) for ticks in (FRESH_TICKS, BRIDGE_TICKS))
    ways = [
        (BACKLOG_TICKS, lambda: asyncio.run(through_the_writer(broker, backlog, WINDOW))),
        (BACKLOG_TICKS, partial(copy_rows, conn, bare_rows(BACKLOG_TICKS))),
        (FRESH_TICKS, lambda: asyncio.run(through_the_writer(broker, fresh, FRESH_WINDOW))),
        (BRIDGE_TICKS, lambda: asyncio.run(through_a_bridge(broker, bridged, conn))),
    ]
    return [[rate_per_s(conn, *way) for way in ways] for _ in range(ROUNDS)]


def main() -> bool:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="berthwatch-benchmark-")))
        write_site(folder / "site.toml", SITE)
        database = stack.enter_context(stack.enter_context(database_server(folder)).migrated())
        broker = stack.enter_context(EmbeddedBroker(folder, free_port()).running())
        command = [sys.executable, "-m", "berthwatch", "worker", "writer", "--site", folder / "site.toml"]
        servers = {"BERTHWATCH_DATABASE": database, "BERTHWATCH_BROKER": broker}
        writer = Child("writer", command, servers, log=folder / "writer.log")
        stack.callback(writer.stop)
        writer.start()
        conn = stack.enter_context(connect(database))
        wait_until(lambda: not unclaimed(conn, "writer", [berth.id for berth in SITE.berths]), "the writer")
        time.sleep(1)  # for it to subscribe; nothing here is sent twice
        rounds, storage = measure(conn, mqtt.Broker.parse(broker)), timescale.storage(conn)

    backlog, copy, fresh, bridge = map(statistics.median, zip(*rounds, strict=True))
    of_copy = statistics.median(each[0] / each[1] for each in rounds)
    print(f"Readings/s from {SENSORS} sensors; readings table: {storage}")
    print(f"Bare binary COPY                      {copy:10,.0f}")
    print(f"Writer, a backlog                     {backlog:10,.0f}   (target at least {TARGET_PER_S:,})")
    print(f"  as a share of bare COPY             {of_copy:10.2f}   (target at least {TARGET_OF_COPY})")
    print(f"Writer, ten readings a message        {fresh:10,.0f}")
    print(f"One insert a message, the same ones   {bridge:10,.0f}   (the writer: {fresh / bridge:.1f} times)")
    return backlog >= TARGET_PER_S and of_copy >= TARGET_OF_COPY


if __name__ == "__main__":
    sys.exit(not main())
