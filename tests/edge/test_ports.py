import asyncio
import os
import select
import socket
import subprocess
import sys
from contextlib import suppress

import pytest
import serial
import serial.rfc2217
from pymodbus import FramerType
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from berthwatch.files.site import load_site
from berthwatch.ingest.instruments import SiteInstruments
from berthwatch.model.errors import InputError
from berthwatch.sensors.formats import decoder_for, encode, with_format_defaults
from berthwatch.service.network import free_port
from tests.fixtures.instruments import in_thread, reading, sensor, write_site
from tests.fixtures.servers import wait_until

KELLER_REQUEST, KELLER_ANSWER = bytes.fromhex("01030002000265CB"), bytes.fromhex("0103043F75F07BE3DE")


def test_an_unplugged_sensor_delays_no_other_and_recovers(tmp_path, cable):
    one, two = cable(), cable()
    sensors = sensor("noptel", id="one", port=one.port), sensor("ldm4x", id="two", port=two.port)
    with reading(tmp_path, *sensors) as bench, two.sending(lambda: b"004.996\r\n"):
        with one.sending(lambda: b"D01000\r\n"):
            bench.wait_for("one", "ok")
        one.unplug()
        wait_until(lambda: "is not there" in bench.wait_for("one", "unplugged").detail)
        count = len(bench.values("two"))
        wait_until(lambda: len(bench.values("two")) > count)
        one.plug()
        with one.sending(lambda: b"D02000\r\n"):
            bench.wait_for("one", "ok")
        assert set(bench.values("one")) == {1, 2}


def test_a_port_in_use_names_who_has_it(tmp_path, cable):
    port = cable().port
    hold = "import serial, sys; port = serial.Serial(sys.argv[1], exclusive=True); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, port], **pipes) as other:
        other.stdout.readline()
        with reading(tmp_path, sensor("noptel", port=port)) as bench:
            assert f"(pid {other.pid})" in bench.wait_for("s", "unplugged").detail
            other.communicate(b"\n")
            wait_until(lambda: bench.health("s").state != "unplugged")


def test_a_socket_loses_nothing_when_the_peer_closes_and_joins_no_halves(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with reading(tmp_path, sensor("line", port=port)) as bench:
            for data in (b"\r\n" + b"1.5\r\n" * 3000 + b"12", b"\r\n2.5\r\n"):
                with server.accept()[0] as peer:
                    peer.sendall(data)
            wait_until(lambda: 2.5 in bench.values("s"))
            assert bench.values("s") == [1.5] * 3000 + [2.5]
            assert bench.health("s").rejects == {"cut_short": 1}


def test_udp_feeds_several_sensors_with_or_without_terminators(tmp_path):
    address = ("127.0.0.1", free_port())
    port = f"udp://127.0.0.1:{address[1]}"
    sensors = [sensor("nmea-mwv", name, id=name, port=port) for name in ("wind_speed", "wind_direction")]
    with reading(tmp_path, *sensors) as bench, socket.socket(type=socket.SOCK_DGRAM) as sender:
        wait_until(lambda: sender.sendto(b"$WIMWV,270,R,10,N,A*17", address) and bench.values("wind_speed"))
        assert (bench.values("wind_speed")[0], bench.values("wind_direction")[0]) == (5.144444, 270)


def test_rfc2217_sets_the_far_line_and_reads_it(tmp_path):
    far = serial.serial_for_url("loop://", timeout=0)
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        with reading(tmp_path, sensor("tritech", port=port, baud=19200)) as bench, server.accept()[0] as peer:
            manager = serial.rfc2217.PortManager(far, peer.makefile("wb", buffering=0))

            def serve():
                if select.select([peer], [], [], 0.05)[0]:
                    list(manager.filter(peer.recv(1024)))
                peer.sendall(b"012.345m\r\n")

            with in_thread(serve):
                assert wait_until(lambda: bench.values("s"))[0] == 12.345
            assert far.baudrate == 19200
            peer.shutdown(socket.SHUT_RDWR)
            bench.wait_for("s", "unplugged")


@pytest.mark.parametrize("echo", [False, True])
def test_gauges_share_a_bus_with_a_dead_one(tmp_path, cable, echo):
    bus = cable()
    gauges = [sensor("keller", "pressure", id=f"g{n}", port=bus.port, address=n) for n in (1, 2, 3)]
    answers = {decoder_for(each).request(): encode(each, 50.0 + each.address) for each in gauges[:2]}

    def answer():
        if select.select([bus.end], [], [], 0.05)[0]:
            request = os.read(bus.end, 8)
            bus.write((request if echo else b"") + answers.get(request, b""))

    with in_thread(answer), reading(tmp_path, *gauges) as bench:
        assert "no answer from Modbus address 3" in bench.wait_for("g3", "silent").detail
        answers[decoder_for(gauges[2]).request()] = encode(gauges[2], 53.0)
        bench.wait_for("g3", "ok")
        for each in gauges:
            assert set(bench.values(each.id)) == {50.0 + each.address}
            assert bench.health(each.id).rejects == {}


@pytest.mark.parametrize(
    ("scheme", "framer"), [("modbus-tcp", FramerType.SOCKET), ("socket", FramerType.RTU)]
)
def test_against_the_pymodbus_server(tmp_path, scheme, framer):
    number, loop = free_port(), asyncio.new_event_loop()
    devices = [SimDevice(n, [SimData(2, values=n / 2, datatype=DataType.FLOAT32)]) for n in (1, 2)]

    async def start():
        server = ModbusTcpServer(devices, framer=framer, address=("127.0.0.1", number))
        await server.serve_forever(background=True)
        return server

    server, port = loop.run_until_complete(start()), f"{scheme}://127.0.0.1:{number}"
    gauges = [sensor("keller", "pressure", id=f"g{n}", port=port, address=n) for n in (1, 2)]
    gauges.append(sensor("keller", "pressure", id="wrong", port=port, register_address=90))
    with in_thread(lambda: loop.run_until_complete(asyncio.sleep(0.05))), reading(tmp_path, *gauges) as bench:
        assert "no such register" in bench.wait_for("wrong", "garbled").detail
        assert [set(bench.values(name)) for name in ("g1", "g2", "wrong")] == [{50}, {100}, set()]
    with suppress(asyncio.CancelledError):
        loop.run_until_complete(server.shutdown())
    loop.close()


def values(device, data):
    return [value for value, _ in decoder_for(device).feed(data)]


def test_the_keller_manual_example():
    keller = sensor("keller", "pressure")
    assert decoder_for(keller).request() == KELLER_REQUEST
    assert values(keller, KELLER_REQUEST + KELLER_ANSWER) == [pytest.approx(96.0701, abs=1e-4)]


@pytest.mark.parametrize(
    ("word_order", "byte_order", "registers"),
    [("little", "little", "DA77FB41"), ("big", "big", "41FB77DA"), ("little", "big", "77DA41FB")],
)
def test_word_and_byte_order(word_order, byte_order, registers):
    device = sensor("modbus", register_address=0, word_order=word_order, byte_order=byte_order)
    frame = FramerRTU(DecodePDU(False)).encode(bytes.fromhex(f"0304{registers}"), 1, 0)
    assert values(device, frame) == [31.43352]
    assert values(device, encode(device, 31.43352)) == [31.43352]


@pytest.mark.parametrize("data_type", ["int16", "uint16", "int32", "float32", "float64"])
def test_every_answer_is_read_whatever_its_crc(data_type):
    device = with_format_defaults(sensor("modbus", register_address=0x0400, data_type=data_type))
    decoder = decoder_for(device)
    for value in range(600):
        found = decoder.feed(decoder.request() + encode(device, value))
        assert found == [(value, 0)]


def test_infinity_is_no_measurement_and_a_bad_crc_is_counted():
    keller = sensor("keller", "pressure")
    assert str(values(keller, encode(keller, float("inf")))) == "[nan]"
    decoder = decoder_for(keller)
    assert len(decoder.feed(KELLER_ANSWER.replace(b"\x75", b"\x76") + KELLER_ANSWER)) == 1
    assert decoder.rejects == {"bad_checksum": 1}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (sensor("tritech", id="b", port="COM1", address="B", baud=4800), "one has 4800 8N1 and one 9600"),
        (sensor("tritech", id="b", port="COM1", address="A"), "nothing tells their frames apart"),
        (sensor("tritech", id="b", port="COM1"), "nothing tells their frames apart"),
        (sensor("keller", "pressure", id="b", port="COM1"), "only one of them is Modbus"),
    ],
)
def test_sensors_that_cannot_share_a_port(tmp_path, other, message):
    site = load_site(write_site(tmp_path, sensor("tritech", port="COM1", address="A"), other))
    with pytest.raises(InputError, match=message):
        SiteInstruments(site, [])
