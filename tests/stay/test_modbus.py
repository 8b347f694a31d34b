"""The Modbus server, read by mbpoll, which shares no code with pymodbus."""

import re
import shutil
import socket
import struct
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from berthwatch.cli.operations import modbus_address
from berthwatch.ingest.live_protocol import encode_state
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.live import End
from berthwatch.model.settings import Settings
from berthwatch.service import modbus, register_map
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port, listening
from berthwatch.service.register_map import COILS, UNKNOWN, coils, registers
from tests.fixtures.servers import Serve, wait_until
from tests.fixtures.stage import port_of, staged
from tests.fixtures.web import running
from tests.live.scenes import run
from tests.stay.scenes import MooredQuay

INPUT, HOLDING, COIL, DISCRETE = 3, 4, 0, 1  # as mbpoll numbers them


def mbpoll(port, table=INPUT, start=0, count=19, unit=1, write=()):
    """The values read, or else its message."""
    if not shutil.which("mbpoll"):
        pytest.skip("mbpoll is not installed")
    options = ["-1", "-0", "-o", 10, "-p", port, "-a", unit, "-t", table, "-r", start]
    command = ["mbpoll", *options, *(() if write else ("-c", count)), "127.0.0.1", *write]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    values = re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.MULTILINE)
    return done.stderr if done.returncode else list(map(int, values))


def lit(bits):
    return {name for name, on in zip(COILS, bits, strict=True) if on}


@pytest.fixture(scope="module")
def quay(site):
    return MooredQuay(site).settled()


@pytest.fixture(scope="module")
def states(quay):
    calm, overloaded = quay.hold(1), quay.hold(40, hook_1=600, wind=17)
    quay.acknowledge()
    return {"calm": calm, "overloaded": overloaded, "acknowledged": quay.hold(1)}


@pytest.fixture(scope="module")
def server(quay, tmp_path_factory):
    """Its port, and the stage that feeds it. Its site has the berths b1 and b2, and it has no database."""
    broker, port = EmbeddedBroker(tmp_path_factory.mktemp("broker"), free_port()), free_port()
    with broker.running(), staged(broker.url) as stage:
        settings = Settings(port_of(quay.site, 2), "", broker.url, modbus=("127.0.0.1", port))
        with running(modbus.run(settings)):
            wait_until(lambda: listening(port))
            yield port, stage


def test_each_berth_is_a_unit_with_its_figures_and_lamps(server, states):
    port, stage = server
    ends = {
        "bow": End("normal", 0, 12.34, 0.087),
        "stern": End("normal", 0, 400.0, -0.02),
        "angle_deg": -1.25,
    }
    stage.show(replace(states["calm"], berth="b1", **ends), replace(states["overloaded"], berth="b2"))
    wait_until(lambda: mbpoll(port)[1] == 1 and mbpoll(port, unit=2)[1] == 3)
    first = mbpoll(port)
    assert first[1:8] == [1, 4, 1234, 87, 32767, 65536 - 20, 65536 - 125]
    assert first[8:10] == [pytest.approx(60, abs=10), pytest.approx(90, abs=10)]
    assert mbpoll(port, HOLDING)[1:] == first[1:]
    assert mbpoll(port, start=12, count=3, unit=2) == pytest.approx([170, 170, 120], abs=5)
    assert mbpoll(port, start=16, count=3, unit=2) == [3, 1, 2]
    assert mbpoll(port, start=40, count=3, unit=2) == [2, 1, 0]
    assert mbpoll(port, start=100, count=2, unit=2) == pytest.approx([600, 100], abs=6)
    assert mbpoll(port, start=160, count=4, unit=2) == [3, 1, 1, 0]
    assert lit(mbpoll(port, COIL, count=7)) == {"green", "live", "simulated"}
    assert lit(mbpoll(port, DISCRETE, count=7, unit=2)) == {"red", "siren", "live", "simulated"}
    assert mbpoll(port, COIL, start=2, count=1, unit=2) == [1]


def test_when_states_stop_all_is_unknown_and_the_heartbeat_goes_on(server, states):
    port, stage = server
    stage.show(replace(states["calm"], berth="b1"))
    wait_until(lambda: mbpoll(port)[1] == 1)
    stage.show()
    wait_until(lambda: mbpoll(port)[1] == 0)
    heartbeat, *rest = mbpoll(port)
    assert rest == [0, 0, *[UNKNOWN] * 13, 0, 0, 0]
    assert lit(mbpoll(port, COIL, count=7)) == {"amber", "unknown"}
    wait_until(lambda: 0 < (mbpoll(port)[0] - heartbeat) % 65536 < 1000)


def test_nothing_can_be_written_and_a_wrong_address_or_unit_is_refused(server):
    port, _ = server
    for table, values in ((HOLDING, [1]), (HOLDING, [1, 1]), (COIL, [1]), (COIL, [1, 0])):
        assert "Illegal function" in mbpoll(port, table, write=values)
    assert "Illegal data address" in mbpoll(port, start=register_map.REGISTER_COUNT - 1, count=2)
    assert "failed to respond" in mbpoll(port, unit=3)


def test_a_diagnostic_request_or_a_broken_frame_does_not_stop_it(server):
    port, _ = server
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
        link.sendall(struct.pack(">HHHBBHH", 7, 0, 6, 1, 8, 4, 0))  # "listen only"
        assert link.recv(20) == struct.pack(">HHHBBB", 7, 0, 3, 1, 0x88, 1)
        link.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert len(mbpoll(port)) == 19


def test_a_state_that_is_old_or_unreadable_is_not_served(states):
    latest = modbus.LatestState()
    for payload in (encode_state(states["calm"]), b"{}", b"\xff"):
        latest.receive(payload)
        assert latest.fresh() is None


def test_the_siren_stops_once_the_alarm_is_acknowledged(states):
    assert lit(coils(states["acknowledged"])) == {"red", "live", "simulated"}


def test_no_state_of_an_arrival_shows_what_is_unknown_as_a_figure(site):
    for state in run("lost-echoes").states:
        values, lamps = registers(site.berths[0], state, 0), lit(coils(state))
        assert (values[4] == UNKNOWN) == (state.bow.velocity_m_s is None)
        assert (values[1] == 1) == ("green" in lamps) == (state.level == "normal")
        assert len(lamps & {"green", "amber", "red"}) == 1
        assert all(0 <= value <= 0xFFFF for value in values)


def test_the_manual_lists_every_coil():
    page = (Path(__file__).parents[2] / "docs/modbus.md").read_text("utf-8")
    assert re.findall(r"^\| (\d) \| `(\w+)`", page, re.MULTILINE) == [
        (str(n), c) for n, c in enumerate(COILS)
    ]


def test_serve_gives_modbus_on_loopback_with_no_database(site_file, tmp_path):
    port, absent = free_port(), f"postgresql://nobody@127.0.0.1:{free_port()}/none"
    options = {"database": absent, "ready": "/static/icon.svg"}
    with Serve(site_file, tmp_path / "data", "--modbus-port", port, **options) as service:
        wait_until(lambda: listening(port))
        wait_until(lambda: "live" in lit(mbpoll(port, COIL, count=7)))
        assert mbpoll(port)[1] == 0  # no sensor is heard
        listeners = [
            each.laddr for each in service.part("modbus").net_connections() if each.status == "LISTEN"
        ]
        assert listeners == [("127.0.0.1", port)]


def test_a_port_in_use_or_a_host_alone_is_refused(server, site):
    with pytest.raises(BerthwatchError, match="choose another with --modbus-port"):
        modbus.check_address("127.0.0.1", server[0], site.berths)
    with pytest.raises(BerthwatchError, match="needs --modbus-port"):
        modbus_address("127.0.0.1", None)
