"""The embedded broker through a full disk and a renewed certificate."""

import asyncio
import os
import shutil
import signal
import ssl
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest

from berthwatch.api import certificate
from berthwatch.ingest import live_protocol as live
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.service import broker as broker_module
from berthwatch.service import broker_probe, tracker
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.programs import NATS_VARIABLE
from tests.fixtures.certificates import make_certificate
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running, serving

BOTH_BUILDS = pytest.mark.parametrize("program", ["", "wheel"], ids=["preferred", "wheel"])


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", tmp_path]
    if os.geteuid() or not shutil.which("mount") or subprocess.run(mount, check=False).returncode:
        pytest.skip("this user may not mount a small file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@BOTH_BUILDS
def test_a_broker_whose_disk_was_full_is_restarted_once_there_is_room(small_disk, monkeypatch, program):
    monkeypatch.setenv(NATS_VARIABLE, program)
    monkeypatch.setattr(broker_module, "PROBE_S", 0.05)
    server = EmbeddedBroker(small_disk, free_port())
    address = Broker.parse(server.url)

    async def fill_the_disk():
        async with Connection(address, "tracker") as link:
            with suppress(OSError):
                (small_disk / "filler").write_bytes(bytes(9_000_000))
            link.post(live.handover_topic("a"), bytes(20_000), retain=True)
            await asyncio.sleep(0.2)

    with server.running():
        wait_until(lambda: asyncio.run(broker_probe._stores(address)))
        with monkeypatch.context() as hurried:
            hurried.setattr(broker_probe, "STORE_WAIT_S", 0.5)
            asyncio.run(fill_the_disk())
            wait_until(lambda: asyncio.run(broker_probe.store_has_failed(address)))
            (small_disk / "filler").unlink()
            with running(server.maintain()):
                wait_until(lambda: not server.child.running, "the broker to be ended")
        server.start()
        assert wait_until(lambda: asyncio.run(broker_probe._stores(address)))


def test_a_broker_that_is_only_held_up_has_not_failed(embedded_broker, monkeypatch):
    monkeypatch.setattr(broker_probe, "_stores", lambda _: asyncio.sleep(0, False))
    embedded_broker.child.send(signal.SIGSTOP)
    try:
        assert not asyncio.run(broker_probe.store_has_failed(Broker.parse(embedded_broker.url)))
    finally:
        embedded_broker.child.send(signal.SIGCONT)


def test_states_share_no_connection_with_a_message_that_the_broker_stores(settings, monkeypatch):
    stored, states, post = set(), set(), Connection.post

    def noting(link, topic, payload, *, retain=False):
        if retain or topic.endswith("/state"):
            (stored if retain else states).add(link.identifier)
        post(link, topic, payload, retain=retain)

    monkeypatch.setattr(Connection, "post", noting)
    with running(tracker.run(settings)):
        wait_until(lambda: stored and states)
    assert stored.isdisjoint(states)


@BOTH_BUILDS
def test_a_renewed_certificate_locks_nobody_out_and_needs_no_restart(
    settings, tmp_path, monkeypatch, program
):
    monkeypatch.setenv(NATS_VARIABLE, program)
    monkeypatch.setattr(certificate, "CHECK_S", 0.05)
    cert, key = make_certificate(tmp_path)
    server = EmbeddedBroker(tmp_path, free_port(), tls=(cert, key))

    def shown(port):
        return ssl.get_server_certificate(("127.0.0.1", port))

    async def connects(address):
        async with Connection(address, "worker") as link:
            await link.publish(live.handover_topic("a"), b"{}", qos=1, retain=True)
            return True

    with server.running(), serving(replace(settings, tls_cert=cert, tls_key=key)):
        old, started_before = cert.read_text(), Broker.parse(server.service_url)
        with running(server.maintain()):
            assert shown(server.port) == shown(settings.port) == old
            cert.write_text("half written")
            assert asyncio.run(connects(Broker.parse(server.service_url)))
            make_certificate(tmp_path)
            wait_until(lambda: shown(server.port) == shown(settings.port) == cert.read_text() != old)
        assert asyncio.run(connects(started_before))
        assert asyncio.run(connects(Broker.parse(server.service_url)))
