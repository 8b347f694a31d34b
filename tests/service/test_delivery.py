"""Exactly once, with every part a real process, on the embedded broker and on Mosquitto."""

import asyncio
import contextlib
import csv
import os
import pty
import random
import shutil
import socket
import sys
import threading
import tty
from urllib.parse import urlsplit

import orjson
import pytest

from berthwatch.ingest import protocol
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.ingest.spool import RecordRange, Spool
from berthwatch.service.network import free_port
from berthwatch.service.processes import Child
from berthwatch.store.connection import OUTAGE, connect
from berthwatch.store.readings import EARLIEST, LATEST, load_readings
from berthwatch.store.set_aside import list_set_aside
from tests.fixtures.servers import Serve, wait_until

SITE = """
name = "Test quay"
timezone = "UTC"
[fender_types.block]
kind = "rubber"
table = {{ deflection_m = [0, 1], force_kn = [0, 100], energy_kj = [0, 50] }}
[[berths]]
id = "quay"
water_side = "left"
fenders = [{{ id = "F", chainage_m = 0, type = "block" }}]
sensors = [
  {{ id = "counter", measures = "tide", port = "{port}", format = "line" }},
  {{ id = "gateway", measures = "swell" }},
]
"""


class Counter(threading.Thread):
    """An instrument on a pty that counts, so that a lost or doubled reading shows."""

    def __init__(self):
        super().__init__(daemon=True)
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.port, self.last = os.ttyname(self._slave), 0
        self._stopping = threading.Event()

    def run(self):
        while not self._stopping.wait(0.01):
            os.write(self._master, b"%.3f\r\n" % ((self.last + 1) / 1000))
            self.last += 1

    def close(self):
        self.stop()
        os.close(self._master)
        os.close(self._slave)

    def stop(self):
        self._stopping.set()
        if self.is_alive():
            self.join()


class Cable:
    """A relay to the broker. When cut it swallows everything, as a cut network does."""

    def __init__(self, port):
        self._target, self._cut, self._ends = port, False, []
        self._listener = socket.create_server(("127.0.0.1", free_port()))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._cut = True

    def mend(self):
        while self._ends:
            self._hang_up(self._ends.pop())
        self._cut = False

    def close(self):
        self._hang_up(self._listener)
        self.mend()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                try:
                    far = socket.create_connection(("127.0.0.1", self._target))
                except OSError:
                    near.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if not self._cut:
                    sink.sendall(data)
        self._hang_up(sink)

    @staticmethod
    def _hang_up(end):
        with contextlib.suppress(OSError), end:
            end.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def counter():
    with contextlib.closing(Counter()) as instrument:
        yield instrument


@pytest.fixture(params=["embedded", "mosquitto"])
def quay(request, counter, tmp_path):
    """The service with its embedded database, and a way to kill its broker."""
    (tmp_path / "site.toml").write_text(SITE.format(port=counter.port))
    mosquitto = request.getfixturevalue("mosquitto") if request.param == "mosquitto" else None

    def kill_broker():
        if mosquitto:
            mosquitto.child.kill()
            mosquitto.start()
        else:
            service.part("nats-server").kill()

    with Serve(tmp_path / "site.toml", tmp_path / "data", broker=mosquitto and mosquitto.url) as service:
        service.kill_broker = kill_broker
        yield service


def stored(service, sensor="counter"):
    """The counts, in time order."""
    with contextlib.suppress(*OUTAGE), connect(service.database) as conn:
        if series := load_readings(conn, "quay", EARLIEST, LATEST).get(sensor):
            return [round(value * 1000) for value in series.value]
    return []


def spooled(folder):
    """Read from a copy, as a crash would leave it."""
    copy = folder.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    with contextlib.closing(Spool(shutil.copytree(folder, copy))) as spool:
        parcels = spool.oldest(RecordRange("quay", 0, 2**62), 10**9)
    return {round(value * 1000) for each in parcels for value in orjson.loads(each.body)["counter"]["value"]}


def test_each_spooled_reading_is_stored_once_through_every_failure(quay, counter, tmp_path):
    cable = Cable(urlsplit(quay.broker).port)
    options = ["--site", tmp_path / "site.toml", "--spool", tmp_path / "spool", "--broker", cable.url]
    collector = Child("collector", [sys.executable, "-m", "berthwatch", "collect", *options])

    def flowing():
        after = counter.last + 20
        wait_until(lambda: max(stored(quay), default=0) > after, "fresh readings")

    def kill_the_service():
        quay.process.kill()
        quay.process.wait()
        quay.start()

    def cut_the_network():
        cable.cut()
        during = counter.last + 100
        wait_until(lambda: counter.last > during)
        cable.mend()

    with contextlib.closing(cable), contextlib.ExitStack() as stack:
        stack.callback(collector.kill)
        collector.start()
        counter.start()
        flowing()
        first = min(stored(quay))  # what came before the port was open is no reading
        for failure in (
            lambda: quay.part("writer").kill(),
            quay.kill_broker,
            lambda: quay.part("postgres").kill(),
            cut_the_network,
            kill_the_service,
        ):
            failure()
            flowing()

        cable.cut()
        during = counter.last + 100
        wait_until(lambda: counter.last > during + 100)
        collector.kill()
        owed = set(range(first, max(spooled(tmp_path / "spool")) + 1))
        assert not owed <= set(stored(quay))
        cable.mend()
        collector.start()
        flowing()
        wait_until(lambda: owed <= set(stored(quay)), "the backlog")
        counter.stop()
        wait_until(lambda: counter.last in stored(quay), "the last reading")

    counts = stored(quay)
    assert counts == sorted(set(counts))
    exported = csv.DictReader(quay.get("/api/v1/berths/quay/readings.csv").text.splitlines())
    assert [round(float(row["value"]) * 1000) for row in exported] == counts
    assert f'berthwatch_readings_stored_total{{berth="quay"}} {len(counts):.1f}' in quay.get("/metrics").text


def batch(number, counts, sensor="gateway", **changes):
    columns = {"time_us": [10**15 + count for count in counts], "value": [count / 1000 for count in counts]}
    return orjson.dumps({"sender": "maker", "id": number, "readings": {sensor: columns | changes}})


async def deliver(url, messages, answered):
    """Send as another maker's gateway would, until these ids are answered. Gives the causes, by id."""
    answers = {}
    async with asyncio.timeout(120), Connection(Broker.parse(url), "test") as link:
        await link.listen(protocol.ack_topic("+", "maker"))
        while not answered <= answers.keys():
            for berth, kind, payload in messages:
                link.post(protocol.topic(berth, kind), payload)
            with contextlib.suppress(TimeoutError):
                while not answered <= answers.keys():
                    for _, payload in await asyncio.wait_for(link.receive(), 5):
                        ack = protocol.decode(protocol.Ack, payload)
                        answers |= dict.fromkeys(ack.stored) | ack.set_aside
    return answers


def test_repeated_reordered_and_malformed_messages_block_nothing(quay, berthwatch):
    good = [batch(number, range(10 * number, 10 * number + 15)) for number in range(30)]
    junk = [b"", b"\xff\x00", b"[]", b'{"id": 1}', b"[" * 5000, good[0][:-9]]
    faulty = {
        100: ("quay", "readings", batch(100, [900], value=[1, 2]), "has 1 times but 2 values"),
        101: ("quay", "backlog", batch(101, [901], value=["1"]), "valid number"),
        102: ("quay", "backlog", batch(102, [902], time_us=[10**18]), "time_us"),
        103: ("quay", "backlog", batch(103, range(1000, 20_000)), "the limit is"),
        104: ("quay", "calls", batch(104, [903]), "source: is missing"),
        105: ("quay", "backlog", batch(105, [904], sensor="new"), "no sensor 'new'"),
        106: ("pier", "backlog", batch(106, [905]), "no berth 'pier'"),
        107: ("quay", "readings", batch(107, [906], time_us=[1767225600000]), "looks like milliseconds"),
        108: ("quay", "readings", batch(108, [304, 907], value=[0.304, -9999.0]), "1 of 2 readings"),
    }
    messages = [("quay", kind, payload) for kind in ("readings", "backlog") for payload in good + junk]
    messages += [message[:3] for message in faulty.values()]
    random.Random(1).shuffle(messages)

    answers = asyncio.run(deliver(quay.broker, messages, {*range(30), *faulty}))
    assert [answers[number] for number in range(30)] == [None] * 30
    for number, (*_, cause) in faulty.items():
        assert cause in answers[number]
    assert stored(quay, "gateway") == list(range(305))
    assert stored(quay, "new") == [904]

    contradiction = ("quay", "backlog", batch(200, [5, 305], value=[9.0, 0.305]))
    assert "already has another value" in asyncio.run(deliver(quay.broker, [contradiction], {200}))[200]
    assert stored(quay, "gateway") == list(range(306))
    with connect(quay.database) as conn:
        assert {message.payload for message in list_set_aside(conn)} >= {
            *junk,
            faulty[100][2],
            contradiction[2],
        }
    listed = berthwatch.json("database", "set-aside", "--data", quay.data)
    assert len(listed) == 2 * len(junk) + len(faulty) + 1
