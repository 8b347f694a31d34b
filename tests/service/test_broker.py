"""The embedded broker, with TLS and collectors' logins, and the connection to it."""

import asyncio
import gc
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import aiomqtt
import httpx
import pytest

from berthwatch.files.recording import write_recording
from berthwatch.ingest import protocol
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.logins import add_login, remove_login
from berthwatch.service.network import free_port
from berthwatch.simulation import draw, simulate
from tests.fixtures.servers import Serve, wait_until


def lets_in(url):
    async def attempt():
        async with Connection(Broker.parse(url), "test"):
            return True

    try:
        return asyncio.run(attempt())
    except aiomqtt.MqttError:
        return False


async def heard_until(link, last):
    topics = []
    while last not in topics:
        topics += [topic for topic, _ in await link.receive()]
    return topics


def test_a_busy_client_takes_all_that_waits_in_one_turn(broker):
    async def send():
        async with Connection(Broker.parse(broker), "sender") as link:
            for _ in range(50):
                await link.publish("topic", b"payload", qos=1)

    def waiting(link):
        with suppress(BlockingIOError):
            return link._client.socket().recv(65536, socket.MSG_PEEK).count(b"payload")

    async def scenario():
        async with Connection(Broker.parse(broker), "busy") as link:
            await link.listen("topic")
            with ThreadPoolExecutor(1) as elsewhere:
                elsewhere.submit(asyncio.run, send()).result()
            wait_until(lambda: waiting(link) == 50)
            return await link.receive()

    assert asyncio.run(scenario()) == [("topic", b"payload")] * 50


def test_messages_leave_no_cycles_whose_collection_would_pause_the_live_path(broker):
    async def scenario():
        async with Connection(Broker.parse(broker), "echo") as link:
            await link.listen("topic", "last")
            gc.collect()
            before = sum(generation["collected"] for generation in gc.get_stats())
            for topic in ["topic"] * 999 + ["last"]:
                link.post(topic, b"payload")
            assert len(await heard_until(link, "last")) == 1000
            gc.collect()
            return sum(generation["collected"] for generation in gc.get_stats()) - before

    assert asyncio.run(scenario()) < 1000


def test_a_login_is_good_for_its_own_berths_alone(tmp_path, tls):
    password = add_login(tmp_path, "north", ["a"])
    assert password not in "".join(path.read_text() for path in tmp_path.iterdir())
    broker = EmbeddedBroker(tmp_path, free_port(), tls=tls)
    url = f"mqtts://north:{password}@localhost:{broker.port}?ca={tls[0]}"
    own = [protocol.topic("a", kind) for kind in ("readings", "backlog", "calls", "health")]
    own_ack, other_ack = protocol.ack_topic("a", "x"), protocol.ack_topic("b", "x")

    async def scenario():
        async with (
            asyncio.timeout(60),
            Connection(Broker.parse(broker.service_url), "service") as service,
            Connection(Broker.parse(url), "collector") as collector,
        ):
            await service.listen("berthwatch/#")
            await collector.listen("#", "berthwatch/v1/+/acks/+", other_ack)
            refused = await collector.subscribe([(name, 1) for name in ("$MQTT/sub/#", other_ack)])
            assert all(answer.is_failure for answer in refused)
            await collector.subscribe(own_ack, qos=1)  # as another maker's gateway may
            for topic in [protocol.topic("b", "readings"), "berthwatch/v1/a/state", own_ack, *own]:
                collector.post(topic, b"{}")
            assert await heard_until(service, own[-1]) == own
            for topic in (other_ack, protocol.topic("b", "calls"), own_ack):
                service.post(topic, b"{}")
            assert set(await heard_until(collector, own_ack)) == {own_ack}

    with broker.running():
        asyncio.run(scenario())
        assert not lets_in(url.replace(password, "wrong"))
        assert not lets_in(url.replace(f"north:{password}@", ""))
        assert not lets_in(f"mqtt://north:{password}@localhost:{broker.port}")


def test_logins_come_and_go_while_it_runs(tmp_path):
    broker = EmbeddedBroker(tmp_path, free_port())

    async def revoke(url):
        async with asyncio.timeout(60), Connection(Broker.parse(url), "collector") as collector:
            remove_login(tmp_path, "north")
            broker.reload_logins()
            await collector.receive()

    async def hand_over():
        async with Connection(Broker.parse(broker.service_url), "tracker") as tracker:
            await tracker.publish("berthwatch/v1/a/handover", b"{}", qos=1, retain=True)

    with broker.running() as anonymous:
        asyncio.run(hand_over())
        assert lets_in(anonymous)
        url = anonymous.replace("//", f"//north:{add_login(tmp_path, 'north', ['a'])}@")
        broker.reload_logins()
        wait_until(lambda: not lets_in(anonymous))
        assert lets_in(url)
        asyncio.run(hand_over())
        with pytest.raises(aiomqtt.MqttError, match="lost"):
            asyncio.run(revoke(url))
        assert [lets_in(each) for each in (url, anonymous, broker.service_url)] == [False, False, True]


def test_the_service_takes_readings_over_tls(berthwatch, site_file, database, tls, tmp_path):
    data = ["--data", tmp_path / "data"]
    (login,) = berthwatch.json("collectors", "add", "east", "--site", site_file, "--berth", "ore-east", *data)
    assert berthwatch.json("collectors", "list", *data) == [{"name": "east", "berths": ["ore-east"]}]
    assert "did you mean 'east'" in berthwatch.error("collectors", "remove", "eats", *data)
    ship = simulate(draw("sonar", 1))
    write_recording(tmp_path / "ship", ship.readings, ship.call)

    service = Serve(site_file, data[1], "--tls-cert", tls[0], "--tls-key", tls[1], database=database)
    service.url = f"https://localhost:{service.port}"
    service.http = httpx.Client(verify=ssl.create_default_context(cafile=tls[0]), trust_env=False, timeout=60)
    with service:
        replay = ["replay", tmp_path / "ship", "--site", site_file, "--broker"]
        url = f"mqtts://east:{login['password']}@localhost:{service.mqtt_port}?ca={tls[0]}"
        assert berthwatch(*replay, url).returncode == 0
        rows = service.get("/api/v1/berths/ore-east/readings.csv").text.split()[1:]
        assert len(rows) == sum(len(series.value) for series in ship.readings.values())
        assert "login was refused" in berthwatch.error(*replay, url.replace("east:", "west:"))
