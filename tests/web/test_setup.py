"""The technician's pages, on a real collector that reads ptys, with the writer and the tracker running."""

import itertools
import re
import time
import tomllib
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from berthwatch.dashboards.sensor_status import ReceivedReport, berth_sensors
from berthwatch.files.site import load_site
from berthwatch.ingest import writer
from berthwatch.ingest.collector import collect
from berthwatch.ingest.mqtt import Broker
from berthwatch.ingest.protocol import Health, SensorHealth
from berthwatch.model.readings import Series
from berthwatch.model.settings import Settings
from berthwatch.sensors.formats import encode
from berthwatch.service import tracker
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import connect
from berthwatch.store.intake import save_readings
from tests.fixtures.browser import PHONE, WALL, part
from tests.fixtures.instruments import Cable, sensor, write_site
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running, serving

HEALTH = "/api/v1/berths/quay/sensor-health"
ZERO = "/api/v1/berths/ore-east/sensors/range-C8/zero"


@pytest.fixture(scope="module")
def jetty(databases, tmp_path_factory):
    """A ship lies 3.40 m from the laser. Each other sensor has a fault of its own."""
    folder = tmp_path_factory.mktemp("jetty")
    cables = {name: Cable(folder / name) for name in ("laser", "sounder", "gauge")}
    laser = sensor("line", id="laser", port=cables["laser"].port)
    sounder = sensor("nmea-dbt", id="sounder", port=cables["sounder"].port, chainage_m=100)
    gauge = sensor("line", "pressure", id="gauge", port=cables["gauge"].port)
    absent = sensor("line", "pressure", id="absent", port=str(folder / "absent"), fender="F2")
    site = load_site(write_site(folder, laser, sounder, gauge, absent, sensor(None, "tide", id="tide")))
    noise = np.random.default_rng(1)
    in_bar = itertools.cycle([b"0.50\r\n", b"0.51\r\n"])
    with ExitStack() as stack:
        broker = EmbeddedBroker(tmp_path_factory.mktemp("broker"), free_port())
        stack.enter_context(broker.running())
        settings = Settings(site, stack.enter_context(databases.migrated()), broker.url, port=free_port())
        for cable in cables.values():
            stack.callback(cable.unplug)
        for context in (
            cables["laser"].sending(lambda: encode(laser, round(noise.normal(3.4, 0.004), 3))),
            cables["sounder"].sending(lambda: b"$SDDBT,<b>,f,3.40,M,,F*00\r\n"),
            cables["gauge"].sending(lambda: next(in_bar)),
            running(writer.run(settings)),
            running(tracker.run(settings)),
            running(collect(site, Broker.parse(broker.url), folder / "spool")),
        ):
            stack.enter_context(context)
        url = stack.enter_context(serving(settings))
        http = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))
        conn = stack.enter_context(connect(settings.database))
        wait_until(lambda: conn.execute("SELECT count(*) > 200 FROM readings").fetchone()[0])
        yield SimpleNamespace(url=url, http=http, conn=conn)


def test_each_fault_is_named_with_the_frames_that_show_it(jetty):
    wanted = ["ok", "garbled", "implausible", "unplugged", "unreported"]

    def settled():
        sensors = jetty.http.get(HEALTH).json()["sensors"]
        return [each["condition"] for each in sensors] == wanted and sensors[1]["frames"] and sensors

    laser, sounder, gauge, absent, tide = wait_until(settled)
    assert laser["value"] == pytest.approx(3.4, abs=0.03)
    assert (laser["level"], laser["rejects"], laser["rate_hz"] > 0) == ("normal", {}, True)
    assert float(laser["frames"][0]["text"]) == pytest.approx(3.4, abs=0.03)
    assert list(sounder["rejects"]) == ["bad_checksum"]
    assert (
        sounder["frames"][0].items()
        >= {"text": "$SDDBT,<b>,f,3.40,M,,F*00", "outcome": "bad_checksum"}.items()
    )
    assert "check the unit" in gauge["detail"]
    assert all(each["level"] == "caution" and each["advice"] for each in (sounder, gauge, absent, tide))


@pytest.mark.parametrize("size", [PHONE, WALL], ids=["phone", "wall"])
def test_a_technician_finds_a_fault_zooms_a_plot_and_finds_a_zero(jetty, page, accessible, size):
    page.set_viewport_size(size)
    page.goto(f"{jetty.url}/setup")
    expect(page.locator("#summary")).to_have_text("4 of 5 need attention")
    accessible(page)
    page.get_by_label("Only those that need attention").check()
    expect(page.locator("[data-sensor]:visible")).to_have_count(4)

    page.locator("[data-sensor=sounder] a").click()
    chosen = page.locator("[id='sensor.chosen']")
    expect(part(chosen, "name")).to_be_in_viewport()
    expect(part(chosen, "frames")).to_contain_text("Rejected: bad checksum$SDDBT,<b>,f")
    expect(part(chosen, "trouble")).to_contain_text("Compare the last frames")
    chosen.get_by_role("button", name="Take out of service").click()
    page.get_by_label("Reason").fill("New cable")
    page.locator("#take-out").get_by_label("Your name").fill("Workshop")
    page.get_by_role("button", name="Take out", exact=True).click()
    expect(part(chosen, "trouble")).to_contain_text("New cable (Workshop)")
    chosen.get_by_role("button", name="Return to service").click()
    expect(part(chosen, "title")).to_have_text("Garbled")

    page.locator("[data-sensor=laser] a").click()
    expect(part(chosen, "value")).to_have_text(re.compile(r"3\.[34]\d\d m"))
    expect(chosen.get_by_text("Nothing measured")).to_be_hidden()
    page.get_by_label("Measured gap").fill("0.25")
    page.get_by_role("button", name="Find the zero").click()
    expect(part(chosen, "lines")).to_contain_text('Sensor "laser"')
    assert tomllib.loads(part(chosen, "lines").inner_text()) == {"zero_m": pytest.approx(3.15, abs=0.005)}
    accessible(page)

    plot = page.locator(".u-over")
    plot.hover(position={"x": 1, "y": 50})
    box = plot.bounding_box()
    with page.expect_response(re.compile(r"trace\?from=")) as zoomed:
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
        page.mouse.up()
    start, end = (datetime.fromisoformat(zoomed.value.json()[key]) for key in ("start", "end"))
    assert (end - start).total_seconds() == pytest.approx(300, abs=10)

    page.get_by_text("choose a period").click()
    page.get_by_label("Until", exact=True).fill("2001-01-01T00:00")
    page.get_by_role("button", name="Plot", exact=True).click()
    expect(part(chosen, "period", "error")).to_contain_text("“Until” is earlier than “From”")

    page.route("**/sensor-health", lambda route: route.abort())
    expect(page.locator("#summary")).to_have_text("No answer from Berthwatch")
    expect(page.locator("main .normal")).to_have_count(0)
    expect(part(chosen, "value")).to_have_text("–")


def status(site, collected=None, tracked=None, *, age_s=0.0, name="range-C8"):
    reports = []
    if collected:
        health = Health(collector="pc", time_us=0, sensors={name: SensorHealth(state=collected, value=50.0)})
        reports = [ReceivedReport(health, {name: []}, 0.0, time.monotonic() - age_s)]
    state = tracked and {"sensors": {name: {"health": tracked, "time": "2026-01-01T00:00Z", "value": 50.0}}}
    found = berth_sensors(site, site.berths[0], reports, state, with_frames=True)
    return next((each.condition, each.level, each.value) for each in found.sensors if each.id == name)


def test_a_sensor_is_normal_only_on_fresh_evidence(site):
    assert status(site) == ("unreported", "caution", None)
    assert status(site, "ok") == status(site, None, "ok") == status(site, "ok", "ok") == ("ok", "normal", 50)
    assert status(site, "ok", age_s=6) == ("collector_offline", "caution", None)
    assert status(site, None, "silent") == ("silent", "caution", None)
    assert status(site, "ok", "silent") == ("not_arriving", "caution", 50)
    assert status(site, "ok", "stuck") == ("stuck", "caution", 50)
    assert status(site, "no_echo", "no_echo") == ("no_echo", "unknown", None)
    assert status(site, "no_echo", name="pressure-C6") == ("no_echo", "caution", None)


def store_ranges(conn, ranges_m, ago_s=0):
    time_s = time.time() - ago_s - 0.1 * np.arange(len(ranges_m))[::-1]
    save_readings(conn, "ore-east", {"range-C8": Series(time_s, np.array(ranges_m, dtype=float))})


def test_no_zero_comes_from_old_readings_or_a_moving_ship(api, conn):
    store_ranges(conn, [8.0] * 100, ago_s=3600)
    assert "No reading of range-C8" in api.get(ZERO).json()["detail"]
    store_ranges(conn, np.linspace(9, 8, 100))
    found = api.get(ZERO).json()
    assert (found["zero_m"], found["lines"], "not steady" in found["note"]) == (None, None, True)
    assert api.get(ZERO.replace("range", "pressure")).status_code == 404


def test_a_zero_far_from_the_one_in_use_is_questioned(api, conn):
    store_ranges(conn, [42.0] * 100)
    assert "34.10 m from the zero in use" in api.get(ZERO).json()["warning"]


def test_a_rough_zero_does_not_replace_a_right_one(api, conn, stage, fast_ship):
    """The ship presses the fenders in, which a pressure shows only against the one measured before."""
    shift_s = time.time() - fast_ship.readings["range-C8"].time_s[-1] + 20
    readings = {name: Series(each.time_s + shift_s, each.value) for name, each in fast_ship.readings.items()}
    save_readings(conn, "ore-east", readings)
    stage.show(fast_ship.states[-1])
    wait_until(lambda: api.get("/api/v1/sensor-health").json()["items"][0]["tracked"])
    rough = api.get(ZERO).json()
    assert rough["low_m"] < 7.9 < rough["high_m"]
    assert (rough["lines"], "keep it" in rough["warning"]) == (None, True)

    berthing, shift = fast_ship.berthing, timedelta(seconds=shift_s)
    save_berthings(conn, [berthing.model_copy(update={"time": berthing.time + shift})])
    better = api.get(ZERO).json()
    assert rough["low_m"] <= better["low_m"] < 7.9 < better["high_m"] < rough["high_m"]


def test_a_trace_keeps_peaks_and_outlives_retention(api, conn):
    store_ranges(conn, [8.0] * 300 + [2.0] + [8.0] * 300, ago_s=120)
    address = ZERO.replace("zero", "trace")
    trace = api.get(address).json()
    assert (min(trace["low"]), max(trace["high"]), trace["width_s"]) == (2, 8, 0.75)
    conn.execute("DELETE FROM readings")
    trace = api.get(address).json()
    assert (min(trace["low"]), trace["width_s"]) == (2, 60)
    assert api.get(address, params={"to": datetime.now(UTC) - timedelta(hours=1)}).json()["low"] == []


def test_only_those_who_maintain_sensors_see_and_change_them(bearer, api):
    service = "/api/v1/berths/ore-east/sensors/range-C8/out-of-service"
    for role, headers in bearer.items():
        paths = [
            "/setup",
            "/setup/ore-east",
            "/api/v1/sensor-health",
            HEALTH.replace("quay", "ore-east"),
            ZERO,
        ]
        answers = [api.get(path, headers=headers) for path in paths] + [api.delete(service, headers=headers)]
        allowed = role in ("technician", "controller", "admin")
        assert [answer.status_code != 403 for answer in answers] == [allowed] * 6, role
    technician = bearer["technician"]
    assert "pressure-C12" in api.get("/setup/ore-east", headers=technician).text
    assert api.post("/api/v1/alerts/a/acknowledge", headers=technician).status_code == 403
    assert api.put("/api/v1/berths/ore-east/calls/next", json={}, headers=technician).status_code == 403
