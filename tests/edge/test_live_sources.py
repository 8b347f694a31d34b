"""Several sources on a live port, multicast, and another maker's MQTT gateway."""

import socket

import pytest
from paho.mqtt import publish

from berthwatch.ingest.mqtt import Broker
from berthwatch.sensors.nmea import sentence, tag_block
from berthwatch.service.network import free_port
from tests.fixtures.instruments import reading, sensor
from tests.fixtures.servers import wait_until


def frames(*bodies):
    return "".join(f"{sentence(body)}\r\n" for body in bodies).encode()


def test_two_talkers_give_no_reading_until_one_is_chosen(tmp_path, cable):
    wire = cable()
    keys = {"measures": "wind_speed", "port": wire.port}
    sensors = sensor("nmea-mwv", **keys), sensor("nmea-mwv", id="chosen", address="17", **keys)
    with reading(tmp_path, *sensors) as bench, wire.sending(lambda: frames("03MWV,1,R,4,M", "17MWV,1,R,5,M")):
        assert "address ('03', '17')" in bench.wait_for("s", "garbled").detail
        bench.wait_for("chosen", "ok")
        assert (bench.values("s"), set(bench.values("chosen"))) == ([], {5})


def test_the_relative_wind_is_read_and_the_true_one_named(tmp_path, cable):
    wire = cable()
    with (
        reading(tmp_path, sensor("nmea-mwv", "wind_direction", port=wire.port)) as bench,
        wire.sending(lambda: frames("WIMWV,250,T,5,M,A", "WIMWV,40,R,5,M,A")),
    ):
        assert "reference ('relative', 'true')" in bench.wait_for("s", "garbled").detail
        assert set(bench.values("s")) == {40}


def test_a_lone_first_frame_is_read_and_a_later_source_is_not(tmp_path, cable):
    wire = cable()
    with reading(tmp_path, sensor("nmea-dpt", port=wire.port)) as bench:
        wait_until(lambda: bench.is_open("s"))
        wire.write(frames("SDDPT,1,0"))
        wait_until(lambda: bench.values("s"))
        wire.write(frames("IIDPT,2,0", "SDDPT,3,0"))
        assert "only 'SD' is read" in bench.wait_for("s", "garbled").detail
        assert bench.values("s") == [1, 3]


def test_a_value_that_cannot_be_true_is_counted_and_named(tmp_path, cable):
    wire = cable()
    with reading(tmp_path, sensor("line", "tide", port=wire.port)) as bench, wire.sending(lambda: b"250.5\n"):
        health = bench.wait_for("s", "garbled")
        assert "250.5 m is outside -30 to 30 m" in health.detail
        assert (bench.values("s"), set(health.rejects)) == ([], {"implausible"})


def test_iec_61162_450_multicast_on_loopback(tmp_path):
    group = ("239.192.0.4", free_port())
    port = f"udp://{group[0]}:{group[1]}?interface=127.0.0.1"
    with (
        reading(tmp_path, sensor("nmea-dpt", port=port, source="SD0002")) as bench,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        wait_until(lambda: bench.is_open("s"))
        for n in (1, 2) * 3:
            sender.sendto(f"UdPbC\0{tag_block(f'SD000{n}')}".encode() + frames(f"SDDPT,{n},0"), group)
        wait_until(lambda: len(bench.values("s")) == 3)
        assert (bench.values("s"), bench.health("s").rejects) == ([2] * 3, {})


def test_two_senders_of_datagrams_with_one_talker(tmp_path):
    address = ("127.0.0.1", free_port())
    with reading(tmp_path, sensor("nmea-dpt", port=f"udp://127.0.0.1:{address[1]}")) as bench:
        wait_until(lambda: bench.is_open("s"))
        for n in (1, 2) * 3:
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sender.bind((f"127.0.0.{n}", 0))
                sender.sendto(frames(f"SDDPT,{n},0"), address)
        assert "source ('127.0.0.1', '127.0.0.2')" in bench.wait_for("s", "garbled").detail
        assert bench.values("s") == []


@pytest.mark.parametrize(
    ("keys", "payload"),
    [({"format": "line", "unit": "cm"}, "{}"), ({"format": "json", "json_path": "data.v"}, None)],
)
def test_a_topic_of_another_gateway(tmp_path, mosquitto, keys, payload):
    broker, topic = Broker.parse(mosquitto.url), "gateway/tide 1"

    def send(centimetres, **options):
        text = str(centimetres) if payload else f'{{"data": {{\n"v": {centimetres}, "unit": "cm"}}\n}}'
        publish.single(topic, text, qos=1, hostname=broker.host, port=broker.port, **options)

    send(77, retain=True)
    with reading(tmp_path, sensor(measures="tide", port=f"{mosquitto.url}/{topic}", **keys)) as bench:
        wait_until(lambda: bench.is_open("s"))
        for centimetres in (131, -9999, 132):
            send(centimetres)
        wait_until(lambda: len(bench.values("s")) == 2)
        assert (bench.values("s"), bench.health("s").rejects) == ([1.31, 1.32], {"implausible": 1})

        mosquitto.child.kill()
        bench.wait_for("s", "unplugged")
        mosquitto.start()
        wait_until(lambda: bench.is_open("s"))
        send(133)
        wait_until(lambda: bench.values("s") == [1.31, 1.32, 1.33])
