"""Stays in the service: derived as readings come, derived again, and given out."""

import csv
import io
from dataclasses import replace
from datetime import timedelta

import pytest
from pypdf import PdfReader

from berthwatch import derive_stays
from berthwatch.client import Client
from berthwatch.model.settings import Settings
from berthwatch.model.stay_record import StaySelection
from berthwatch.service import analyst, derivation
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.network import free_port
from berthwatch.service.retention import Retention
from berthwatch.service.stay_derivation import derive_stored_stays, derive_whole_stays
from berthwatch.simulation import simulate
from berthwatch.store.calls import correct_call, save_call
from berthwatch.store.connection import connect, scalar
from berthwatch.store.intake import save_readings
from berthwatch.store.schema import migrate
from berthwatch.store.site_history import record_site
from berthwatch.store.stays import stays_page
from tests.fixtures.web import serving
from tests.stay.scenes import squally_stay

BERTH = "ore-east"


@pytest.fixture(scope="module")
def ship():
    return simulate(squally_stay())


def prepare(conn, ship):
    scenario = ship.scenario
    record_site(conn, scenario.site, "test")
    call = ship.call.model_copy(update={"pilot": "A. Name"})
    save_call(conn, BERTH, call, "recording", scenario.start, scenario.start + timedelta(hours=2), "test")


def store(conn, ship, from_s=0, to_s=4000):
    """A part of her readings, and then the stays that it bears on."""
    start, end = (ship.scenario.start + timedelta(seconds=each) for each in (from_s, to_s))
    part = {
        name: series.between(start.timestamp(), end.timestamp()) for name, series in ship.readings.items()
    }
    save_readings(conn, BERTH, {name: series for name, series in part.items() if len(series.value)})
    derive_stored_stays(conn, BERTH, start, end)
    return stored(conn)


def stored(conn):
    return stays_page(conn, StaySelection(), 10).items


def settle(conn, site):
    conn.execute("UPDATE marks SET due = now()")
    while analyst.work(conn, site, [BERTH]):
        pass
    assert scalar(conn, "SELECT max(failure) FROM marks") is None
    return stored(conn)


def expected(ship):
    return derive_stays(ship.scenario.site, ship.scenario.berth, ship.readings, ship.call)


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5, 6, 7), (7, 0, 5, 2, 6, 1, 4, 3)])
def test_readings_in_any_order_give_the_record_of_the_whole_recording(conn, ship, order):
    prepare(conn, ship)
    steps = [store(conn, ship, 500 * part, 500 * part + 500) for part in order]
    assert [each.stay for each in steps[-1]] == expected(ship)
    if order[0] == 0:
        assert {each.id for step in steps for each in step} == {steps[0][0].id}
        assert (steps[1][0].stay.ending, steps[1][0].stay.verdict) == ("ongoing", "within")


def test_a_corrected_call_judges_the_whole_stay_again_and_the_old_result_is_kept(conn, ship):
    prepare(conn, ship)
    save_readings(conn, BERTH, ship.readings)
    (before,) = settle(conn, ship.scenario.site)
    correct_call(conn, before.berthing_id, ship.call.model_copy(update={"line_breaking_load_kn": 1900}), "a")
    (after,) = settle(conn, ship.scenario.site)
    assert (after.id, before.stay.exceeded[0], after.stay.exceeded) == (
        before.id,
        "line_load",
        ["surge", "weather"],
    )
    assert scalar(conn, "SELECT array_agg(stay) FROM superseded_stays") == [before.id]


def test_a_stay_keeps_its_settings_until_it_is_derived_with_others(conn, ship):
    prepare(conn, ship)
    (before,) = store(conn, ship)
    site = ship.scenario.site
    lenient = site.model_copy(update={"berths": (site.berths[0].model_copy(update={"weather_limits": ()}),)})
    record_site(conn, lenient, "test")
    late = [(before.stay.end - timedelta(minutes=1), before.stay.end)]
    assert derive_whole_stays(conn, BERTH, late, None) == 0
    assert derive_whole_stays(conn, BERTH, late, lenient) == 1
    assert derive_whole_stays(conn, BERTH, late, None) == 0
    assert [(each.id, each.stay.exceeded) for each in stored(conn)] == [(before.id, ["line_load", "surge"])]


def test_a_stay_outlives_its_readings(conn, ship):
    prepare(conn, ship)
    before = store(conn, ship)
    conn.execute("DELETE FROM marks")
    Retention(1).work(conn, [BERTH])
    assert scalar(conn, "SELECT count(*) FROM readings") == 0
    save_readings(
        conn, BERTH, {name: series.between(0, series.time_s[300]) for name, series in ship.readings.items()}
    )
    assert settle(conn, ship.scenario.site)[0].stay == before[0].stay


def test_a_stay_whose_readings_are_taken_back_is_withdrawn(conn, ship):
    prepare(conn, ship)
    (before,) = store(conn, ship)
    conn.execute("DELETE FROM readings")
    assert (derive_stored_stays(conn, BERTH, before.stay.start, before.stay.end), stored(conn)) == (1, [])


def test_an_older_database_opens_with_nothing_to_derive_and_its_stays_can_be_asked_for(databases, ship):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, 5)
        prepare(conn, ship)
        save_readings(conn, BERTH, ship.readings)
        conn.execute("DELETE FROM marks")
        migrate(conn)
        assert (scalar(conn, "SELECT count(*) FROM marks"), stored(conn)) == (0, [])
        derive_whole_stays(conn, BERTH, derivation.plan(conn, [], None, None, None, "test")[BERTH], None)
        assert [each.stay for each in stored(conn)] == expected(ship)


@pytest.fixture(scope="module")
def port(databases, ship, tmp_path_factory):
    """A client of a service that has this stay, and one of a day later with no call."""
    broker = EmbeddedBroker(tmp_path_factory.mktemp("broker"), free_port())
    with databases.migrated() as url, broker.running():
        with connect(url) as conn:
            prepare(conn, ship)
            save_readings(conn, BERTH, ship.readings)
            settle(conn, ship.scenario.site)
            later = replace(ship.scenario, start=ship.scenario.start + timedelta(days=1), duration_s=600)
            store(conn, simulate(later))
        with serving(Settings(ship.scenario.site, url, broker.url, port=free_port())) as address:
            yield Client(address)


def test_stays_are_listed_filtered_and_paged(port, ship):
    page = port.get("stays", limit=1)
    (older,) = port.get(page["next"])["items"]
    assert (page["items"][0]["call"], page["items"][0]["verdict"]) == (None, "unknown")
    assert (older["verdict"], older["call"]["pilot"], older["berthing_id"]) == ("exceeded", None, 1)
    assert port.get("stays", exceeded="line_load")["items"] == [port.get(f"stays/{older['id']}")] == [older]
    rows = port.get("stay_lines", limit=7)
    assert len(rows["items"] + port.get(rows["next"])["items"]) == 12


def test_the_views_and_exports_have_the_records_figures(port, ship, tmp_path):
    (stay,) = expected(ship)
    row = port.stays(verdict="exceeded").iloc[0]
    assert (row.line_load_kn, row.surge_m) == (max(e.peak_kn for e in stay.lines), stay.surge_m.peak_to_peak)
    assert (row.exceeded, row.wind_m_s) == ("line_load surge weather", stay.weather.wind_m_s)
    assert list(port.stays("lines", vessel="simulated").peak_kn)[::-1] == [
        each.peak_kn for each in stay.lines
    ]
    assert port.stays("limits", exceeded="any").over_s.sum() == sum(each.over_s for each in stay.limits)
    assert port.stays("fenders", vessel="simulated").force_kn.max() == row.force_kn
    port.save("exports/stay_limits.csv", tmp_path / "limits.csv", exceeded="weather")
    assert "disconnect" in {each["subject"] for each in csv.DictReader((tmp_path / "limits.csv").open())}


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ("stays/1/report.pdf", ["SIMULATED", "Weather (disconnect)", "hook-6"]),
        ("berthings/1/report.pdf", ["Over a limit during the stay"]),
        ("/api/v1/berths/ore-east/report.pdf?origin=simulated", ["Over: line load"]),
    ],
)
def test_the_reports_tell_of_the_stay(port, tmp_path, route, words):
    port.save(route, tmp_path / "report.pdf")
    pages = PdfReader(io.BytesIO((tmp_path / "report.pdf").read_bytes())).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert [each for each in words if each not in text] == []


def test_the_command_line_lists_stays(port, berthwatch):
    assert "line_load" in berthwatch("query", "stays", "--exceeded", "surge", "--url", port.url).stdout
    assert "unknown parameter 'fender'" in berthwatch.error(
        "query", "stays", "--fender", "C8", "--url", port.url
    )
