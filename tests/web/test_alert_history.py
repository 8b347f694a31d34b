"""The history of alerts: filters, comments, export, and the berthing of each."""

import csv
import io
from datetime import timedelta

import pandas as pd
import pytest
from playwright.sync_api import expect

from berthwatch.api import alert_history
from berthwatch.model.live import Alert
from berthwatch.store.alerts import save_alerts
from tests.fixtures.browser import PHONE, WALL, part
from tests.fixtures.journeys import sign_in

ALERTS = "/api/v1/alerts"


@pytest.fixture
def berthing(conn, fast_ship):
    """Its id, with alerts around it whose ids say when they were raised."""
    touch, vessel = fast_ship.berthing.time, fast_ship.call.vessel

    def alert(name, kind, level, minutes, message, by=None, vessel=vessel):
        raised = touch + timedelta(minutes=minutes)
        times = {"raised": raised, "cleared": raised + timedelta(minutes=1), "acknowledged": by and raised}
        return Alert(
            id=name, berth="ore-east", kind=kind, level=level, message=message, vessel=vessel,
            acknowledged_by=by, **times,
        )  # fmt: skip

    save_alerts(
        conn,
        [
            alert(
                "before", "approach_speed", "caution", -90, "The ship is closing at 11 cm/s", "Night watch"
            ),
            alert("approach", "approach_speed", "alarm", -1, "The bow is closing at 17 cm/s", "Night watch"),
            alert("touch", "velocity", "alarm", 0.01, "The ship touched C11 at 17 cm/s"),
            alert("stay", "drift_off", "caution", 600, "The bow is 1.2 m off", "Day watch"),
            alert("fault", "sensor", "caution", 700, "Sensor range-C8 is silent"),
            alert("other", "drift_off", "alarm", 900, "The stern is 2.4 m off", "Day watch", "Another ship"),
        ],
    )
    return fast_ship.store(conn)


def test_filters_and_the_berthing_of_each_alert(api, berthing):
    def ids(query):
        return [each["id"] for each in api.get(f"{ALERTS}?{query}").json()["items"]]

    assert ids("level=alarm") == ["other", "touch", "approach"]
    assert ids("level=alarm&status=acknowledged") == ["other", "approach"]
    assert ids("level=caution&status=unacknowledged") == ids("kind=sensor") == ["fault"]
    linked = {each["id"]: each["berthing"] for each in api.get(ALERTS).json()["items"] if each["berthing"]}
    assert linked == dict.fromkeys(["stay", "touch", "approach"], berthing)


def test_a_controller_comments_and_the_export_holds_what_the_role_may_see(api, bearer, berthing, monkeypatch):
    url, text = f"{ALERTS}/touch/comments", {"text": "=Spoke to\nCaptain Example"}
    for role in bearer.keys() - {"controller", "admin"}:
        assert api.post(url, json=text, headers=bearer[role]).status_code == 403
    api.headers.update(bearer["controller"])
    assert [api.post(url, json={"text": each}).status_code for each in (" ", "a\0")] == [422, 422]
    assert api.post(f"{ALERTS}/none/comments", json=text).status_code == 404
    api.post(url, json=text)
    comments = api.post(url, json={"text": "No damage"}, headers=bearer["admin"]).json()["comments"]
    assert [each["written_by"] for each in comments] == ["controller", "admin"]

    monkeypatch.setattr(alert_history, "PIECE_ROWS", 2)
    rows = list(csv.DictReader(io.StringIO(api.get(f"{ALERTS}.csv?level=alarm").text)))
    assert [each["id"] for each in rows] == ["other", "touch", "approach"]
    assert rows[1]["comments"] == "controller: =Spoke to Captain Example | admin: No damage"
    assert rows[1]["berthing"] == str(berthing)
    assert len(pd.read_excel(io.BytesIO(api.get(f"{ALERTS}.xlsx").content))) == 6
    assert pd.read_parquet(io.BytesIO(api.get(f"{ALERTS}.parquet?kind=leak").content)).empty
    assert api.get(f"{ALERTS}.csv", headers=bearer["pilot"]).status_code == 403
    for role, path in [("researcher", f"{ALERTS}.csv"), ("pilot", ALERTS), ("viewer", "/alerts")]:
        seen = api.get(path, headers=bearer[role]).text
        assert ("touched C11" in seen, "Captain Example" in seen) == (True, False)


@pytest.mark.parametrize("size", [WALL, PHONE], ids=["wall", "phone"])
def test_a_controller_finds_comments_and_exports(api_url, page, bearer, berthing, accessible, size):
    page.set_viewport_size(size)
    sign_in(page, f"{api_url}/alerts", "controller")
    row = page.locator("#alert-touch")
    row.get_by_role("button", name="Comment").click()
    page.get_by_label("The cause").fill("A tug was <late>")
    accessible(page)
    page.get_by_role("button", name="Save").click()
    expect(part(row, "comments")).to_contain_text("A tug was <late> controller")
    accessible(page)

    page.get_by_label("Level").select_option("alarm")
    page.get_by_label("Status").select_option("unacknowledged")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(row).to_contain_text("A tug was <late>")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert list(pd.read_csv(download.value.path())["id"]) == ["touch"]
    row.get_by_role("link", name="Berthing").click()
    expect(page).to_have_url(f"{api_url}/berthings/{berthing}")
