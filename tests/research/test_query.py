from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from berthwatch.model.errors import InputError
from berthwatch.model.results import Impact, Quantity
from berthwatch.model.selection import Period
from berthwatch.store.berthings import latest_berthings, replace_derived, save_berthings

LIST = "/api/v1/berthings"


def exceeded(berthing):
    return {each.limit for impact in berthing.impacts for each in impact.exceedances}


def test_an_item_is_the_berthing_with_its_id_and_verdict(busy_port, past):
    page = busy_port.get(LIST).json()
    item, newest = page["items"][0], max(past, key=lambda berthing: berthing.time)
    assert len(page["items"]) >= 50
    assert item == newest.model_dump(mode="json") | {"id": item["id"], "verdict": newest.verdict}
    assert busy_port.get(f"{LIST}/{item['id']}").json() == item


def test_pages_give_every_berthing_once_newest_first(busy_port, past):
    keys = [(item["time"], item["id"]) for item in busy_port.items(LIST, limit=7)]
    assert keys == sorted(set(keys), reverse=True)
    assert len(keys) == len(past)


@pytest.mark.parametrize("view", ["impacts", "fender_loads"])
def test_pages_may_end_inside_a_berthing(busy_port, past, view):
    rows = busy_port.items(f"/api/v1/{view}", limit=7, origin="simulated")
    expected = sum(len(berthing.impacts) for berthing in past if berthing.origin == "simulated")
    assert len({(row["berthing_id"], row["number"]) for row in rows}) == len(rows) == expected


@pytest.mark.parametrize(
    ("filters", "holds"),
    [
        ({"origin": "simulated"}, lambda b: b.origin == "simulated"),
        ({"loading": ["laden", "part"]}, lambda b: b.call.loading != "ballast"),
        ({"pilot": "pilot c", "berth": "ore-east"}, lambda b: b.call.pilot == "Pilot C"),
        ({"vessel": "UP 1"}, lambda b: b.call.vessel.startswith("Made-up 1")),
        ({"fender": "C9"}, lambda b: any(impact.fender == "C9" for impact in b.impacts)),
        ({"exceeded": "any"}, exceeded),
        ({"exceeded": "angle"}, lambda b: "angle" in exceeded(b)),
        ({"verdict": "unknown"}, lambda b: b.verdict == "unknown"),
        ({"min_displacement_t": 2e5, "min_length_m": ""}, lambda b: b.call.displacement_t >= 2e5),
        ({"max_deadweight_t": 1e5}, lambda b: b.call.deadweight_t <= 1e5),
        ({"max_length_m": 280}, lambda b: b.call.length_m <= 280),
        ({"min_wind_speed_m_s": 5, "max_wind_speed_m_s": 8}, lambda b: 5 <= b.weather.wind_speed_m_s <= 8),
        ({"from": "2020-01-01T00:00Z", "to": "2021-01-01T00:00Z"}, lambda b: b.time.year == 2020),
    ],
)
def test_filters(busy_port, past, filters, holds):
    found = [datetime.fromisoformat(item["time"]) for item in busy_port.items(LIST, limit=30, **filters)]
    assert 0 < len(found) < len(past)
    assert found == sorted((berthing.time for berthing in past if holds(berthing)), reverse=True)


def test_impacts_are_chosen_by_their_own_fender_and_exceedance(busy_port, past):
    rows = busy_port.items("/api/v1/impacts", fender="C11", exceeded="velocity")
    expected = [
        impact.velocity_m_s.high
        for berthing in past
        for impact in berthing.impacts
        if impact.fender == "C11" and any(each.limit == "velocity" for each in impact.exceedances)
    ]
    assert sorted(row["velocity_m_s_high"] for row in rows) == sorted(expected) != []


@pytest.mark.parametrize("first", ["2016-01-04T02:00:00", "2016-01-04T05:00:00+05:00", "2016-01-04T00:00Z"])
def test_a_time_without_an_offset_is_in_the_sites_zone(busy_port, past, first):
    assert past[0].time == datetime(2016, 1, 4, tzinfo=UTC)
    assert busy_port.items(f"{LIST}?to={first}") == []
    assert len(busy_port.items(f"{LIST}?from={first}&to=2016-01-04T02:00:01")) == 2


def test_a_repeated_hour_needs_its_offset():
    with pytest.raises(InputError, match=r"came twice.*add the offset"):
        Period(start="2025-10-26T02:30").placed_in(ZoneInfo("Europe/Oslo"))


@pytest.mark.parametrize(
    "query",
    [
        *("from=0001-01-01", "to=9999-12-31T23:59:59-12:00", "from=soon", "from=2021-01-01&to=2020-01-01"),
        *("pilot=%00", "vessel=a%00", "berth=%00", "from=%00", "%00=1", "origin=real", "bert=ore-east"),
        *("min_length_m=nan", "max_length_m=1e999", "limit=0", "limit=" + "9" * 30),
        *("cursor=x", "cursor=1", "cursor=1.1%00", "cursor=-99999999999999999.1", "cursor=1." + "9" * 19),
    ],
)
def test_a_bad_parameter_is_refused(busy_port, query):
    for path in (
        LIST,
        "/api/v1/impacts",
        "/api/v1/exports/berthings.csv",
        "/api/v1/berths/ore-east/readings.csv",
    ):
        response = busy_port.http.get(f"{path}?{query}")
        assert response.status_code == 422, path
        assert response.json()["detail"]


def test_a_misspelt_filter_gets_a_suggestion(busy_port):
    assert "did you mean 'loading'" in busy_port.http.get(f"{LIST}?laoding=laden").json()["detail"]


@pytest.mark.parametrize(("number", "status"), [(10**6, 404), (0, 422), (2**63, 422), ("x", 422)])
def test_an_unknown_berthing(busy_port, number, status):
    assert busy_port.http.get(f"{LIST}/{number}").status_code == status


def test_the_views_follow_a_berthing_that_is_derived_again_or_withdrawn(conn, past):
    def impact(velocity, angle, energy, doubtful=False):
        figures = {
            "velocity_m_s": velocity,
            "angle_deg": angle,
            "energy_kj": energy,
            "added_mass": energy / 100,
        }
        return Impact(
            time=past[0].time, doubtful=doubtful, **{k: Quantity(value=v) for k, v in figures.items()}
        )

    def viewed(*impacts):
        replace_derived(conn, latest_berthings(conn), [past[0].model_copy(update={"impacts": impacts})])
        columns = "velocity_m_s, angle_deg, energy_kj, added_mass, doubtful"
        assert conn.execute("SELECT count(*) FROM research.impacts").fetchone() == (len(impacts),)
        return conn.execute(f"SELECT {columns} FROM research.berthings").fetchall()

    save_berthings(conn, past[:1])
    assert viewed(impact(0.1, 1, 200), impact(0.08, -2, 300)) == [(0.1, -2, 300, 3, False)]
    assert viewed(impact(0.1, 1, 200), impact(0.5, 9, 5, doubtful=True)) == [(0.1, 1, 200, 2, False)]
    assert viewed(impact(0.1, 1, 200), impact(0.2, 2, 900, doubtful=True)) == [(0.2, 2, 900, 9, True)]
    replace_derived(conn, latest_berthings(conn), [])
    for view in ("berthings", "impacts", "fender_loads"):
        assert conn.execute(f"SELECT * FROM research.{view}").fetchall() == []


def test_every_column_of_the_views_is_documented(busy_port):
    reference = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    query = "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'research'"
    for view, column in busy_port.conn.execute(query):
        assert f"### research.{view}" in reference or f"| `research.{view}` |" in reference
        assert f"`{column.removesuffix('_low').removesuffix('_high')}`" in reference


def test_the_list_filters_in_a_browser_and_leads_to_the_reports(busy_port, past, page):
    wanted = [each for each in past if each.call.loading == "laden" and each.origin == "simulated"]
    page.goto(f"{busy_port.url}/berthings")
    page.get_by_label("Origin").select_option("simulated")
    page.get_by_text("Size, loading, pilot").click()
    page.get_by_label("Loading").select_option("laden")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("tbody tr")).to_have_count(len(wanted))
    expect(page.get_by_label("Loading")).to_be_visible()
    expect(page.get_by_role("link", name="Berth report")).to_have_attribute("href", "/berths/ore-east/report")
    page.get_by_role("link", name="Page", exact=True).first.click()
    expect(page.get_by_role("heading", name="Berthing report (simulated)")).to_be_visible()
