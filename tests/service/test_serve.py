"""`berthwatch serve` as its operator meets it."""

import asyncio
import json
import shutil
import signal
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

from berthwatch.files.recording import csv_lines, load_recording
from berthwatch.ingest.live_protocol import state_topic
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.model.watch import Receiver
from berthwatch.service.network import free_port
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.site_snapshot import read_site, write_snapshot
from berthwatch.store.connection import connect
from tests.fixtures.servers import Serve, wait_until


def alive(processes):
    left = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                left.append(process.cmdline())
    return left


def family(service):
    return psutil.Process(service.process.pid).children(recursive=True)


def test_replay_gives_through_the_api_what_analyse_gives(berthwatch, service, shared, site, site_file):
    kinds = ("sonar", "laser", "range-only", "blind", "hard", "abort")
    recordings = [shared / "reference" / f"{kind}-00{number}" for kind in kinds for number in (1, 2)]
    for _ in ("once", "and again"):
        done = berthwatch("replay", *recordings, "--site", site_file, "--broker", service.broker)
        assert done.returncode == 0, done.stderr
    lines = berthwatch.json("analyse", *recordings, "--site", site_file)
    analysed = sorted((each for line in lines for each in line["berthings"]), key=lambda each: each["time"])

    wait_until(
        lambda: 'analysis_waiting{berth="ore-east"} 0.0' in service.get("/metrics").text, "the analyst"
    )
    served = service.get("/api/v1/berthings").json()["items"][::-1]
    assert [{key: item[key] for key in analysed[0]} for item in served] == analysed

    sent = [line for path in recordings for line in list(csv_lines(load_recording(path, site).readings))[1:]]
    stored = service.get("/api/v1/berths/ore-east/readings.csv").text.splitlines(keepends=True)[1:]
    assert sorted(stored) == sorted(sent)
    (status,) = berthwatch.json("database", "status", "--database", service.database)
    assert (status["berths"][0]["readings"], status["messages_set_aside"]) == (len(sent), 0)


def test_it_survives_kills_and_stops_leaving_nothing(berthwatch, site_file, tmp_path):
    closed = tmp_path / "closed"
    data = closed / ("a long name, with spaces & é" + "x" * 100) / "data"
    closed.mkdir(0o700)
    data.parent.mkdir(0o700)
    site = shutil.copytree(site_file.parent, tmp_path / "site") / "site.toml"
    with Serve(site, data, "--log-format", "json", "--changed-by", "engineer") as service:
        site.write_text("an edit in progress")  # which a restarted worker must not trip over
        for name in ("tracker", "analyst", "api"):
            service.part(name).kill()
        service.wait_for("/readyz")
        assert "is in use by a running service" in berthwatch.error(
            "serve", "--site", site_file, "--data", data, "--port", free_port(), "--mqtt-port", free_port()
        )
        password = urlsplit(service.database).password
        with pytest.raises(psycopg.OperationalError, match="password"):
            connect(service.database.replace(f":{password}", ""))
        assert not any(password in word for command in alive(family(service)) for word in command)

        for number in (signal.SIGKILL, signal.SIGINT):
            before = family(service)
            service.process.send_signal(number)
            assert service.process.wait(60) == (0 if number == signal.SIGINT else -number)
            if number == signal.SIGINT:
                assert alive(before) == []
            site.write_text(site_file.read_text().replace("angle_deg = 2.9", "angle_deg = 2.5"))
            service.start()
            assert alive(before) == []
        before = family(service)
    assert (service.process.returncode, alive(before)) == (0, [])

    assert [path.stat().st_mode & 0o777 for path in (closed, data.parent)] == [0o700, 0o700]
    assert not any(path.stat().st_mode & 0o077 for path in data.iterdir())
    entries = [json.loads(line) for line in service.log.read_text().splitlines()]
    assert {entry["role"] for entry in entries} == {"serve", "writer", "tracker", "analyst", "api"}
    assert password not in service.log.read_text()
    assert all(
        f"The {each} " in service.log.read_text() for each in ("broker is NATS", "database is PostgreSQL")
    )
    changes = berthwatch.json("database", "site-changes", "--data", data)  # which starts the database itself
    assert [(change["changed_by"], change["differences"]) for change in changes] == [
        ("engineer", []),
        ("engineer", ["limits.angle_deg: 2.9 → 2.5"]),
    ]


def test_the_tracker_starts_while_the_database_is_down_and_metrics_outlast_it(site_file, tmp_path):
    async def first_state(broker):
        async with asyncio.timeout(120), Connection(Broker.parse(broker), "test") as link:
            await link.listen(state_topic("ore-east"))
            return json.loads((await link.receive())[0][1])

    server = EmbeddedDatabase(tmp_path)
    with server.running(fsync="off") as url:
        server.child.stop()
        with Serve(site_file, tmp_path / "data", database=url, ready="/static/icon.svg") as service:
            assert asyncio.run(first_state(service.broker))["berth"] == "ore-east"
            assert [service.get(path).status_code for path in ("/healthz", "/readyz")] == [503, 503]
            server.restart()
            service.wait_for("/readyz")
            wait_until(lambda: "berthwatch_database_up 1.0" in service.get("/metrics").text)
            server.child.stop()
            assert "berthwatch_database_up 0.0" in service.get("/metrics").text
            wait_until(lambda: 'live_state_fresh{berth="ore-east"} 1.0' in service.get("/metrics").text)


def test_what_prevents_a_start_is_said_plainly(berthwatch, site_file, database, tmp_path):
    def refusal(*options):
        usual = ["--data", tmp_path / "data", "--port", free_port(), "--mqtt-port", free_port()]
        return berthwatch.error(
            "serve", "--site", site_file, "--database", database, *usual, *options, timeout=120
        )

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for option in ("--port", "--mqtt-port"):
            assert (
                f"port {port} is in use on 127.0.0.1; stop what uses it, or choose another with {option}"
                in (refusal(option, port))
            )
    assert "without accounts" in refusal("--host", "0.0.0.0")
    assert "without TLS and a login" in refusal("--mqtt-host", "0.0.0.0")
    assert "not a PEM certificate" in refusal("--tls-cert", site_file, "--tls-key", site_file)
    assert "as the data folder" in refusal("--data", site_file)
    assert "does not exist" in refusal("--database", f"{database}_absent")
    assert "secret" not in refusal("--database", "postgres:/user:secret@host")
    assert "holds no database" in berthwatch.error("database", "status", "--data", tmp_path / "absent")


def test_workers_are_given_the_whole_site_with_its_secrets(site, tmp_path):
    noticed = site.model_copy(
        update={"notices": (Receiver(name="duty", url="json://user:secret@127.0.0.1"),)}
    )
    assert read_site(write_snapshot(tmp_path, noticed)).model_dump() == noticed.model_dump()
