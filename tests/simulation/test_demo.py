"""The demo as a new user meets it. Its first ship takes a minute of real time to come in."""

import re
import signal

import psutil
import pytest

from berthwatch.service.site_snapshot import write_snapshot
from tests.fixtures.servers import Serve, wait_until


class Demo(Serve):
    def __init__(self, data):
        super().__init__(None, data)
        self.arguments = ["demo", "--data", data, "--port", self.port, "--mqtt-port", self.mqtt_port]

    def berthings(self, origin):
        return [item for item in self.get("/api/v1/berthings").json()["items"] if item["origin"] == origin]

    def interrupt(self):
        """The processes that outlive a Ctrl-C."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == 0
        return psutil.wait_procs(family, timeout=10)[1]


def test_history_shows_a_ship_is_measured_and_a_restart_doubles_nothing(tmp_path):
    with Demo(tmp_path / "demo") as demo:
        history = wait_until(lambda: demo.berthings("imported"), "the history")
        over_angle = [
            b["reference"]
            for b in history
            if any(e["limit"] == "angle" for e in b["impacts"][0]["exceedances"])
        ]
        assert len(history) == 25
        assert sorted(re.search(r"\d+$", name)[0] for name in over_angle) == ["31", "40", "42"]

        def first_impact():
            return next(
                (b["impacts"][0] for b in demo.berthings("simulated") if b["impacts"][0]["velocity_m_s"]),
                None,
            )

        impact = wait_until(first_impact, "the first ship", 200)
        log = demo.log.read_text()
        vessel, true_m_s = re.search(r"(Simulated .+) will touch .* at ([\d.]+) m/s", log).groups()
        assert f"{demo.url}/pilot/ore-east" in log
        assert impact["velocity_m_s"]["value"] == pytest.approx(float(true_m_s), abs=0.01)
        (berthing,) = demo.berthings("simulated")
        assert berthing["call"]["vessel"] == vessel
        assert berthing["weather"]["wind_speed_m_s"] > 0

        assert demo.interrupt() == []
        assert list((demo.data / "ports").iterdir()) == []
        demo.start()
        assert demo.berthings("imported") == history
        assert len(demo.berthings("simulated")) == 1
    assert "Traceback" not in demo.log.read_text()


def test_the_demo_keeps_out_of_a_real_sites_data(berthwatch, site, tmp_path):
    write_snapshot(tmp_path, site)
    assert "holds a real site's data" in berthwatch.error("demo", "--data", tmp_path)
