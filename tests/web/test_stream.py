import asyncio
import json
import socket
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import httpx
import pytest

from berthwatch.api import server
from berthwatch.ingest.live_protocol import encode_state, state_topic
from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.model.errors import BerthwatchError
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import port_of
from tests.fixtures.web import serving

STREAM = "/api/v1/berths/ore-east/live"


@pytest.fixture
def http():
    with httpx.Client(timeout=60, trust_env=False, limits=httpx.Limits(max_connections=None)) as client:
        yield client


@contextmanager
def listening(http, url):
    """The kind and the data of each event."""

    def events(lines):
        for line in lines:
            if line.startswith("event: "):
                yield line.removeprefix("event: "), json.loads(next(lines).removeprefix("data: "))

    with http.stream("GET", url) as response:
        yield events(response.iter_lines())


def first(events, kind, wanted=lambda data: True):
    return next(data for each, data in events if each == kind and wanted(data))


def publish(broker, payloads):
    async def send(connection):
        for payload in payloads:
            await connection.publish(state_topic("ore-east"), payload, qos=1)

    asyncio.run(stay_connected(Broker.parse(broker), "test", send))


def test_a_hundred_screens_each_get_their_berth_and_the_whole_port(settings, http, stage, fast_ship):
    state = fast_ship.at("approaching", "alarm")
    stage.show(*(replace(state, berth=f"b{number}") for number in range(1, 50)))
    with serving(replace(settings, site=port_of(settings.site, 50))) as url, ExitStack() as stack:
        berths = [f"b{number % 49 + 1}" for number in range(100)]
        screens = [stack.enter_context(listening(http, f"{url}/api/v1/live?berth={each}")) for each in berths]
        assert [first(screen, "state")["berth"] for screen in screens] == berths
        overview = first(screens[0], "overview", lambda data: len(data["berths"]) == 49)["berths"]
        assert "b50" not in overview
        assert overview["b7"]["bow"]["velocity_m_s"] == state.bow.velocity_m_s


def test_a_silent_berth_leaves_the_overview(api_url, http, stage, fast_ship):
    stage.show(fast_ship.at("approaching"))
    with listening(http, f"{api_url}/api/v1/live") as events:
        first(events, "overview", lambda data: data["berths"])
        stage.show()
        first(events, "overview", lambda data: not data["berths"])
    assert http.get(f"{api_url}/api/v1/berths/ore-east/state").status_code == 503


def test_a_screen_that_stalls_skips_to_the_latest_and_holds_up_nobody(api_url, http, settings, fast_ship):
    state = fast_ship.at("approaching")
    with socket.socket() as stalled, listening(http, api_url + STREAM) as events:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.settimeout(60)
        stalled.connect((settings.host, settings.port))
        stalled.sendall(f"GET {STREAM} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        received = stalled.recv(4096)
        wait_until(lambda: "broker" not in http.get(f"{api_url}/healthz").text)

        async def converse(connection):
            for count in range(300):
                payload = encode_state(replace(state, wind_direction_deg=count))
                await connection.publish(state_topic("ore-east"), payload)
                assert (await asyncio.to_thread(first, events, "state"))["wind_direction_deg"] == count

        asyncio.run(stay_connected(Broker.parse(settings.broker), "test", converse))
        while b'"wind_direction_deg":299' not in received:
            received += stalled.recv(65536)
    assert received.count(b"event: state") < 30


def test_what_is_not_a_state_is_ignored(api_url, http, settings, fast_ship):
    state = json.loads(encode_state(fast_ship.at("approaching")))
    with listening(http, api_url + STREAM) as events:
        wait_until(lambda: "broker" not in http.get(f"{api_url}/healthz").text)
        for junk in [b"", b"\xff", b"[]", b"{}", b'{"alerts": 3}', b'{"alerts": [], "phase": 1, "level": 1}']:
            publish(settings.broker, [junk])
        publish(settings.broker, [json.dumps(state, indent=2).encode()])
        assert first(events, "state") == state


def test_an_open_stream_goes_on_after_the_broker_is_killed(api_url, http, stage, embedded_broker, fast_ship):
    stage.show(fast_ship.at("approaching"))
    with listening(http, api_url + STREAM) as events:
        first(events, "state")
        embedded_broker.child.kill()
        stage.show(fast_ship.at("contact"))
        embedded_broker.start()
        assert first(events, "state", lambda state: state["phase"] != "approaching")["phase"] == "contact"


def test_a_role_that_is_cancelled_while_it_publishes_stops(broker):
    async def chatter(connection):
        for _ in range(50):
            await connection.publish(state_topic("ore-east"), b"{}")

    async def cancel_after(turns, connection):
        task = asyncio.create_task(chatter(connection))
        for _ in range(turns):  # one of these meets the very moment at which a message is confirmed
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        return task.cancelled()

    async def at_each_turn(connection):
        return [await cancel_after(turns, connection) for turns in range(12)]

    assert all(asyncio.run(stay_connected(Broker.parse(broker), "test", at_each_turn)))


def test_shutdown_ends_open_streams_cleanly(settings, http, caplog):
    with ExitStack() as stack:
        with serving(settings) as url:
            events = stack.enter_context(listening(http, url + STREAM))
        assert list(events) == []  # a stream that was cut off would raise
    assert "graceful shutdown exceeded" not in caplog.text


def test_a_port_in_use_is_said_plainly(settings):
    with socket.create_server((settings.host, settings.port)), pytest.raises(BerthwatchError, match="in use"):
        asyncio.run(server.run(settings))
