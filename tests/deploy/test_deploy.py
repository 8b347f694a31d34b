"""All of deploy/ that can be run without a container engine or a running systemd."""

import asyncio
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pypdf import PdfReader
from typer.testing import CliRunner

from berthwatch.cli import app
from berthwatch.dashboards.reports import pdf
from berthwatch.dashboards.reports.document import Document
from berthwatch.ingest.forwarder import Forwarder
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import ack_topic, topic
from berthwatch.ingest.spool import Spool
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.service.network import free_port, listening
from berthwatch.service.processes import Child
from berthwatch.store.readings import count_readings
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
UNITS = sorted(DEPLOY.glob("systemd/*.service"))
RECORDING = REPLAY_DATA / "simulated" / "abort-001"
IMAGE_FONT = "usr/share/fonts/truetype/wqy/wqy-microhei.ttc"
EDGE = [line for line in (DEPLOY / "edge-requirements.txt").read_text().splitlines() if line[0] != "#"]


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        f"{name} is not installed"
    )


class Host:
    """A configured copy of deploy/, with Mosquitto on its shipped settings but for the addresses."""

    def __init__(self, folder, site_file):
        self.folder = shutil.copytree(
            DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns("private", ".env")
        )
        self.configure("init", "127.0.0.1", site_file).check_returncode()
        self.settings = dict(re.findall(r"(\w+)='(.*)'", (self.folder / ".env").read_text()))
        self.passwords = {
            name: self.configure("add-collector", name, berth).stdout.strip()
            for name, berth in (("east", "ore-east"), ("west", "ore-west"), ("gone", "ore-east"))
        }
        self.configure("remove-collector", "gone").check_returncode()
        self.inner_port, self.outer_port = free_port(), free_port()
        self.service_url = (
            f"mqtt://berthwatch.service:{self.settings['BROKER_PASSWORD']}@127.0.0.1:{self.inner_port}"
        )

    def configure(self, *args):
        command = [sys.executable, self.folder / "configure.py", *args]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def url(self, name):
        return f"mqtts://{name}:{self.passwords[name]}@127.0.0.1:{self.outer_port}?ca={self.folder}/private/ca.crt"

    def mosquitto(self):
        config = self.folder / "mosquitto" / "mosquitto.conf"
        text = config.read_text().replace("listener 1883", f"listener {self.inner_port} 127.0.0.1")
        config.write_text(text.replace("listener 8883", f"listener {self.outer_port} 127.0.0.1"))
        private = self.folder / "private"
        private.chmod(0o755)  # in the container, only its subfolders are mounted
        command = [program("mosquitto"), "-c", config]
        return Child("mosquitto", command, log=self.folder / "log", before_exec=lambda: os.chdir(private))


@pytest.fixture(scope="module")
def host(tmp_path_factory, site_file):
    program("openssl")
    host = Host(tmp_path_factory.mktemp("host"), site_file)
    assert [(host.folder / name).stat().st_mode & 0o077 for name in (".env", "private")] == [0, 0]
    broker = host.mosquitto()
    broker.start()
    wait_until(lambda: listening(host.outer_port) or not broker.running, "Mosquitto")
    assert broker.running, broker.log_tail()
    yield host
    broker.stop()


def edge_modules():
    """The top-level modules of the edge's requirements, and of all that they require."""
    needed = [Requirement(line).name for line in EDGE]
    for name in needed:
        more = [Requirement(line) for line in metadata.requires(name) or ()]
        needed += [
            r.name
            for r in more
            if r.name not in needed and (not r.marker or r.marker.evaluate({"extra": ""}))
        ]
    names = set(map(canonicalize_name, needed))
    return {
        module
        for module, owners in metadata.packages_distributions().items()
        if canonicalize_name(owners[0]) in names
    }


def test_an_edge_install_delivers_over_tls_to_the_writer_that_compose_runs(host, conn, database, site_file):
    arguments = [word.replace("/site/${SITE_FILE}", str(site_file)) for word in SERVICES["writer"]["command"]]
    environment = {"BERTHWATCH_DATABASE": database, "BERTHWATCH_BROKER": host.service_url}
    writer = Child("writer", [sys.executable, "-m", "berthwatch", *arguments], environment)
    absent = (
        set(metadata.packages_distributions()) - edge_modules() - {"berthwatch", *sys.stdlib_module_names}
    )
    assert {"numba", "scipy", "psycopg", "pandas", "pyarrow", "fastapi"} <= absent
    light = (
        f"import sys; sys.modules.update(dict.fromkeys({absent} - set(sys.modules)))\n"
        "import berthwatch.ingest.collector, berthwatch.sensors.arrivals, berthwatch.sensors.modbus\n"
        "from berthwatch.cli import main; main()"
    )
    writer.start()
    try:
        replay = ["replay", RECORDING, "--site", site_file, "--broker", host.url("east")]
        subprocess.run([sys.executable, "-c", light, *replay], check=True, timeout=200)
    finally:
        writer.stop()
    assert count_readings(conn) == len((RECORDING / "readings.csv").read_text().splitlines()) - 1


def test_a_collector_reaches_only_its_own_berth(host):
    async def heard_up_to(connection, last):
        heard = []
        while last not in heard:
            heard += [name for name, _ in await connection.receive()]
        return heard

    async def talk():
        service, west = (
            Connection(Broker.parse(url), "test") for url in (host.service_url, host.url("west"))
        )
        async with service, west:
            await west.listen("berthwatch/#")
            await service.listen("berthwatch/v1/+/+")
            for name in (
                topic("ore-east", "readings"),
                "berthwatch/v1/ore-west/state",
                topic("ore-west", "readings"),
            ):
                west.post(name, b"{}")
            sent = await heard_up_to(service, topic("ore-west", "readings"))
            for berth in ("ore-east", "ore-west"):
                service.post(ack_topic(berth, "sender"), b"{}")
            return sent, await heard_up_to(west, ack_topic("ore-west", "sender"))

    assert asyncio.run(talk()) == ([topic("ore-west", "readings")], [ack_topic("ore-west", "sender")])


def test_a_collector_warns_when_mosquitto_silently_drops_what_it_may_not_publish(
    host, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr("berthwatch.ingest.forwarder.UNANSWERED_WARNING_S", 0)
    monkeypatch.setattr("berthwatch.ingest.forwarder.ACK_WAIT_S", 0.1)
    forwarder = Forwarder(Spool(tmp_path), ["ore-east"])
    forwarder.send_readings("ore-east", [("range-C8", 1_767_225_600_000_000, 9.0)])
    with running(stay_connected(Broker.parse(host.url("west")), "test", forwarder.deliver)):
        wait_until(lambda: "may this login publish" in caplog.text)
    forwarder.close()


def test_the_broker_wants_a_login_on_both_ports(host, berthwatch, site_file):
    for url in (host.url("gone"), f"mqtt://127.0.0.1:{host.inner_port}"):
        assert "login was refused" in berthwatch.error(
            "replay", RECORDING, "--site", site_file, "--broker", url
        )


def test_configure_never_replaces_the_passwords_and_checks_names(host, site_file):
    before = (host.folder / ".env").read_text()
    assert "exists" in host.configure("init", "127.0.0.1", site_file).stderr
    assert "is not an id" in host.configure("add-collector", "east", "+").stderr
    assert (host.folder / ".env").read_text() == before


def test_compose_has_no_password_of_its_own_and_publishes_only_tls(host):
    assert set(re.findall(r"\$\{(\w+)", (DEPLOY / "compose.yaml").read_text())) <= set(host.settings)
    secret = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|SECRET|BERTHWATCH_(DATABASE|BROKER)", name)
    ]
    assert secret
    assert all(re.search(r"\$\{\w+:\?", value) for value in secret)
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"broker": ["8883:8883"], "api": ["443:8443"], "grafana": ["3000:3000"]}


def test_every_shipped_command_line_is_understood():
    commands = [service["command"] for service in SERVICES.values() if "build" in service]
    for unit in UNITS:
        line = re.search(r"ExecStart=\S+ (.*) \$OPTIONS", unit.read_text())[1]
        commands.append(shlex.split(line.replace("%i", "writer")))
    assert len(commands) == 8
    for command in commands:
        result = CliRunner().invoke(app, [*command, "--help"])
        assert result.exit_code == 0, result.output


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_systemd_accepts_the_unit(unit, tmp_path):
    copy = tmp_path / unit.name.replace("@", "@writer")
    copy.write_text(unit.read_text().replace("/opt/berthwatch/bin/berthwatch", sys.executable))
    done = subprocess.run(
        [program("systemd-analyze"), "verify", copy], capture_output=True, text=True, check=False
    )
    assert [line for line in done.stderr.splitlines() if "berthwatch" in line] == []
    assert done.returncode == 0


def test_the_edge_asks_for_the_versions_that_the_project_does():
    assert set(EDGE) <= set(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])


def test_the_image_is_built_from_files_that_exist_and_reach_the_builder():
    copied = re.findall(r"^COPY ([^-].*) \S+$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    sources = set(" ".join(copied).split())
    assert sources == set(
        re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    )
    assert all((ROOT / source).exists() for source in sources)


def test_the_variables_of_notices_reach_both_roles_that_send_them(host):
    for role in ("tracker", "api"):
        (file,) = SERVICES[role]["env_file"]
        assert (host.folder / file["path"]).stat().st_mode & 0o077 == 0


def test_the_images_font_sets_chinese_japanese_and_korean_names(monkeypatch):
    assert "fonts-wqy-microhei" in (DEPLOY / "Dockerfile").read_text()
    fonts = [str(path) for top in (Path("/"), ROOT / ".venv/debian") for path in top.glob(IMAGE_FONT)]
    monkeypatch.setattr(
        pdf.font_manager, "findSystemFonts", lambda: fonts or pytest.skip("the font is absent")
    )
    monkeypatch.setattr(pdf, "_system_font_with", pdf._system_font_with.__wrapped__)  # past its cache
    names = ["中远海运", "さくら丸", "현대부산"]
    text = (
        PdfReader(io.BytesIO(pdf.as_pdf(Document("Report", " ".join(names), [], [])))).pages[0].extract_text()
    )
    assert all(name in text for name in names)


def test_both_lock_files_have_hashes_and_agree():
    full, deployed = (
        set(
            re.findall(r"^(\w.*?)( \\\n +--hash=sha256:|$)", (folder / "requirements.lock").read_text(), re.M)
        )
        for folder in (ROOT, DEPLOY)
    )
    assert all(hashed for _, hashed in full | deployed)
    assert {line.split()[0] for line, _ in deployed} < {line.split()[0] for line, _ in full}
