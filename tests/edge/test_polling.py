"""Modbus devices that are slow, late or absent, on a pty and over TCP."""

import os
import random
import select
import socket
import struct
import time
from contextlib import ExitStack, contextmanager

import pytest
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from berthwatch.sensors import polling
from berthwatch.sensors.formats import decoder_for, encode, with_format_defaults
from berthwatch.sensors.polling import frame_gap_s
from berthwatch.sensors.port_interface import Port
from berthwatch.sensors.ports import Line
from berthwatch.sensors.transcript import ReadingExtractor
from tests.fixtures.instruments import in_thread, reading, sensor
from tests.fixtures.servers import wait_until

WAIT_S = 0.05


class Device:
    """At address 1. Register n holds n + 10. `delay_s(count)` is how long it takes over each answer."""

    def __init__(self, over_tcp, delay_s, *, in_order=True):
        self.requests, self._delay_s, self._in_order = 0, delay_s, in_order
        self._over_tcp, self._due = over_tcp, []
        self._framer = (FramerSocket if over_tcp else FramerRTU)(DecodePDU(True))

    def serve(self, descriptor):
        if select.select([descriptor], [], [], 0.002)[0] and (
            request := os.read(descriptor, 12 if self._over_tcp else 8)
        ):
            _, address, transaction, pdu = self._framer.decode(request)
            self.requests += address == 1
            if address == 1 and (delay_s := self._delay_s(self.requests)) is not None:
                answer = struct.pack(">BBf", 3, 4, int.from_bytes(pdu[1:3]) + 10)
                start_s = max([time.monotonic(), *(due_s for due_s, _ in self._due if self._in_order)])
                self._due.append((start_s + delay_s, self._framer.encode(answer, 1, transaction)))
                self._due.sort(key=lambda each: each[0])
        while self._due and self._due[0][0] <= time.monotonic():
            os.write(descriptor, self._due.pop(0)[1])


@pytest.fixture(params=["rtu", "tcp"])
def bus(request, tmp_path, cable):
    """Polls the registers 0 and 2 of a device, as the sensors a and b."""

    @contextmanager
    def poll(delay_s, *, in_order=True, timeout_s=WAIT_S, absent=False):
        device = Device(request.param == "tcp", delay_s, in_order=in_order)
        with ExitStack() as stack:
            if request.param == "tcp":
                server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                port = f"modbus-tcp://127.0.0.1:{server.getsockname()[1]}"
            else:
                port = (wire := cable()).port
            keys = {"port": port, "baud": 115200, "poll_hz": 100, "timeout_s": timeout_s}
            places = [("a", 1, 0), ("b", 1, 2), *[("c", 2, 0)] * absent]
            sensors = [
                sensor("modbus", id=id, address=n, register_address=at, **keys) for id, n, at in places
            ]
            bench = stack.enter_context(reading(tmp_path, *sensors))
            end = stack.enter_context(server.accept()[0]).fileno() if request.param == "tcp" else wire.end
            stack.enter_context(in_thread(lambda: device.serve(end)))
            yield bench, device
            assert set(bench.values("a")) <= {10}
            assert set(bench.values("b")) <= {12}

    return poll


def wait_for_more(bench, count=3):
    before = {name: len(bench.values(name)) for name in "ab"}
    wait_until(lambda: all(len(bench.values(name)) >= before[name] + count for name in "ab"), "readings")


@pytest.mark.parametrize("in_order", [True, False])
def test_a_late_or_lost_answer_reaches_no_other_sensor(bus, in_order):
    delays_s = {3: 1.5 * WAIT_S, 10: None, 17: 2.5 * WAIT_S, 24: 4 * WAIT_S}
    with bus(lambda count: delays_s.get(count, 0.02), in_order=in_order) as (bench, device):
        wait_until(lambda: device.requests > 32)
        wait_for_more(bench)


def test_a_device_slower_than_the_wait_is_read_once_the_key_allows(bus):
    with bus(lambda count: 3 * WAIT_S) as (bench, _):
        wait_until(lambda: any("raise timeout_s" in (bench.health(name).detail or "") for name in "ab"))
        assert bench.values("a") == bench.values("b") == []
    with bus(lambda count: 3 * WAIT_S, timeout_s=8 * WAIT_S) as (bench, _):
        wait_for_more(bench, 1)


def test_an_absent_device_holds_up_no_other(bus):
    with bus(lambda count: 0, absent=True) as (bench, _):
        wait_for_more(bench, 20)
        assert bench.values("c") == []


class SimulatedBus:
    """An RTU device on a clock of its own, which answers in order. One answer in twenty is late or lost."""

    def __init__(self, seed):
        self.now_s, self._due, self._random = 0.0, [], random.Random(seed)
        self._usual_s = self._random.choice([0.003, 0.03, 0.1, 0.25, 0.45])

    def write(self, request):
        delay_s = self._usual_s * self._random.uniform(0.8, 1.1)
        if self._random.random() < 0.05:
            if self._random.random() < 0.3:
                return
            delay_s = self._random.uniform(0.5, 4.5)
        answer = FramerRTU(DecodePDU(True)).encode(struct.pack(">BBf", 3, 4, request[3] + 10), 1, 0)
        self._due.append((max([self.now_s, *(due_s for due_s, _ in self._due)]) + delay_s, answer))

    def read(self):
        self.now_s += 0.004
        return self._due.pop(0)[1] if self._due and self._due[0][0] <= self.now_s else b""

    def monotonic(self):
        return self.now_s

    def wait(self, seconds):
        self.now_s += max(seconds, 0)

    def is_set(self):
        return self.now_s > 120


@pytest.mark.parametrize("seed", range(30))
def test_answers_up_to_nine_waits_late_reach_no_other_sensor(seed, monkeypatch):
    bus, found = SimulatedBus(seed), set()
    monkeypatch.setattr(polling, "time", bus)
    monkeypatch.setattr(polling, "monotonic_us", lambda: round(bus.now_s * 1e6))
    sensors = [
        with_format_defaults(sensor("modbus", register_address=at, poll_hz=(2, 5, 20)[seed % 3]))
        for at in (0, 2)
    ]
    transcribers = {each.register_address: ReadingExtractor(decoder_for(each), 9600) for each in sensors}

    def tell(event):
        found.update((at, value) for at, each in transcribers.items() for _, value in each.take(event))

    polling.Poller(Line("COM1", 9600), Port(bus.read, bus.write), sensors, tell, bus).run()
    assert found == {(0, 10), (2, 12)}


@pytest.mark.parametrize(("data_type", "code"), [("int16", 32767), ("int16", -32768), ("uint16", 65535)])
def test_a_full_register_is_no_reading(data_type, code):
    device = sensor("modbus", register_address=0, data_type=data_type, scale=0.001)
    decoder = decoder_for(device)
    assert (decoder.feed(encode(device, code / 1000)), decoder.rejects) == ([], {"implausible": 1})


def test_the_gap_between_frames():
    assert frame_gap_s(Line("", 9600)) == pytest.approx(0.00401, abs=1e-5)
    assert frame_gap_s(Line("", 115200)) == 0.00175
