"""The real commands, from a pty or a recording to the real service."""

import contextlib
import csv
import math
import subprocess
import sys
from datetime import UTC, datetime

import psutil
import pytest
from pyais import encode_dict

from berthwatch.files.recording import load_recording
from berthwatch.files.site import load_site
from berthwatch.service.network import free_port
from berthwatch.store.calls import call_at
from berthwatch.store.connection import connect
from berthwatch.store.readings import load_readings
from tests.fixtures.instruments import Cable, sensor, write_site
from tests.fixtures.servers import Serve, wait_until

AIS = '[berths.ais]\nport = "{}"\nlatitude_deg = 0\nlongitude_deg = 10\nbearing_deg = 90\n'
EVER = datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)


class Quay:
    def __init__(self, folder):
        self.cables = {name: Cable(folder / name) for name in ("sounder", "gauge", "ais")}
        self.site_file = write_site(
            folder,
            sensor("nmea-dbt", id="sounder", port=self.cables["sounder"].port),
            sensor("line", "pressure", id="gauge", port=self.cables["gauge"].port),
            sensor(None, id="recorded"),
            more=AIS.format(self.cables["ais"].port),
        )

    @contextlib.contextmanager
    def collector(self, folder, *options, broker=None):
        """Once it has its ports open. Its log is `self.log`."""
        self.log, command = (
            folder / "log",
            [sys.executable, "-X", "importtime", "-m", "berthwatch", "collect"],
        )
        command += [
            "--site",
            self.site_file,
            "--broker",
            broker or self.service.broker,
            "--spool",
            folder / "spool",
        ]
        with self.log.open("w") as log, subprocess.Popen([*command, *options], stderr=log) as process:
            try:
                self.wait_for_log("ports are open")
                yield process
            finally:
                process.terminate()
        print("".join(line for line in self.log.open() if not line.startswith("import time")))

    def wait_for_log(self, text):
        wait_until(lambda: text in self.log.read_text(), text)

    def stored(self, name):
        with connect(self.service.database) as conn:
            series = load_readings(conn, "quay", *EVER).get(name)
        return series.value.tolist() if series else []


@pytest.fixture(scope="module")
def quay(tmp_path_factory, databases):
    folder = tmp_path_factory.mktemp("quay")
    quay = Quay(folder)
    with databases.empty() as url, Serve(quay.site_file, folder / "data", database=url) as quay.service:
        yield quay
    for cable in quay.cables.values():
        cable.unplug()


def test_a_real_sounder_log_in_one_burst_ends_as_122_ranges(quay, shared, tmp_path, berthwatch):
    with quay.collector(tmp_path, "--capture", tmp_path) as process:
        quay.cables["sounder"].write((shared / "logs/gpsd_sounder.log").read_bytes())
        wait_until(lambda: len(quay.stored("sounder")) >= 122)
    assert process.returncode == 0
    rows = csv.DictReader(quay.service.get("/api/v1/berths/quay/readings.csv").text.splitlines())
    ranges_m = [float(row["value"]) for row in rows if row["sensor"] == "sounder"]
    assert (len(ranges_m), sum(ranges_m)) == (122, pytest.approx(282.8))

    [capture] = tmp_path.glob("*sounder*.capture")
    assert [line["value"] for line in berthwatch.json("decode", capture, "--format", "nmea-dbt")] == ranges_m
    imported = {line.rpartition("|")[2].strip() for line in quay.log.open()}
    assert "serial" in imported
    assert not imported & {"numba", "scipy", "pandas", "pyarrow", "psycopg"}


def test_an_outage_a_full_disk_and_a_kill_lose_nothing(quay, tmp_path):
    def send(values):
        quay.cables["gauge"].write(b"\r\n" + b"".join(b"%r\r\n" % (value / 100) for value in values))

    with quay.collector(tmp_path, broker=f"mqtt://127.0.0.1:{free_port()}") as process:
        send(range(1000))
        limits = psutil.Process(process.pid).rlimit
        limits(psutil.RLIMIT_FSIZE, (150_000, psutil.RLIM_INFINITY))  # which the log stays under
        send(range(1000, 20_000))
        quay.wait_for_log("new readings wait in memory")
        limits(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
        quay.wait_for_log("Spool: ok again")
        quay.wait_for_log("gauge: silent")
        process.kill()
    with quay.collector(tmp_path):
        wait_until(lambda: len(quay.stored("gauge")) >= 20_000)
    assert quay.stored("gauge") == [value / 100 for value in range(20_000)]


def test_ais_fills_in_the_call(quay, tmp_path):
    static = {"type": 5, "shipname": "FERRY", "to_bow": 30, "to_stern": 30, "to_port": 6, "to_starboard": 6}
    position = {"type": 1, "lat": 0.0001, "lon": 10.0005, "heading": 90}
    lines = [
        line
        for each in (static, *[position] * 3)
        for line in encode_dict(each | {"mmsi": 7}, sentence_type="VDM")
    ]
    with quay.collector(tmp_path), connect(quay.service.database) as conn:
        quay.cables["ais"].write("\r\n".join([*lines, ""]).encode())
        call = wait_until(lambda: call_at(conn, "quay", datetime.now(UTC)))
    assert (call.vessel, call.side_to, call.bow_chainage_m) == ("FERRY", "starboard", 86)


def test_replay_stores_each_reading_once_and_marks_it(quay, tmp_path, berthwatch):
    rows = [
        f"2026-03-01T10:00:{n // 100:02}.{n % 100:02}0001Z,recorded,{n / 7 if n % 9 else ''}"
        for n in range(6000)
    ]
    path = tmp_path / "trial.csv"
    path.write_text("\n".join(["time,sensor,value", *rows]))
    command = ["replay", path, path, "--site", quay.site_file, "--broker", quay.service.broker, "--simulated"]
    assert berthwatch.json(*command) == [{"recording": "trial", "berth": "quay", "readings": 6000}] * 2
    sent = load_recording(path, load_site(quay.site_file)).readings["recorded"]
    with connect(quay.service.database) as conn:
        stored = load_readings(conn, "quay", *EVER)["recorded"]
        assert call_at(conn, "quay", datetime(2026, 3, 1, 10, 0, 30, tzinfo=UTC)).simulated
    assert stored.time_s.tolist() == sent.time_s.tolist()
    assert stored.value.tolist() == pytest.approx(sent.value.tolist(), rel=0, abs=0, nan_ok=True)
    assert math.isnan(stored.value[0])

    path.write_text("time,sensor,value\n2026-03-01T10:00:00.010001Z,recorded,99")
    assert "already has another value" in berthwatch.error(*command)


def test_replay_that_is_stopped_in_an_outage_fails(quay, tmp_path):
    (tmp_path / "r.csv").write_text("time,sensor,value\n2026-03-02T10:00:00Z,recorded,1")
    command = [sys.executable, "-m", "berthwatch", "replay", tmp_path / "r.csv", "--site", quay.site_file]
    command += ["--broker", f"mqtt://me:secret@127.0.0.1:{free_port()}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        waiting = process.stderr.readline()
        process.terminate()
        assert "stopped before all was stored" in process.stderr.read()
    assert process.returncode == 1
    assert "No connection to the broker" in waiting
    assert "secret" not in waiting


def test_mistakes_name_the_site_file(berthwatch, site_file, tmp_path):
    options = ["--broker", f"mqtt://127.0.0.1:{free_port()}", "--spool", tmp_path]
    assert "site.toml: no sensor has a port" in berthwatch.error("collect", "--site", site_file, *options)
    wrong = write_site(tmp_path, sensor("noptl", port="COM1"))
    assert "site.toml: sensor 's': unknown format" in berthwatch.error("collect", "--site", wrong, *options)
