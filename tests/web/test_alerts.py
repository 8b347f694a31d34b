from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.model.live import Alert
from berthwatch.store.alerts import get_alert, save_alerts

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.fixture
def alerts(conn):
    """Five, a minute apart, of which only the last is still open."""
    made = [
        Alert(
            id=f"a{number}",
            berth="ore-east",
            kind="leak",
            level="caution",
            message="C9 is <losing> pressure",
            raised=NOON + timedelta(minutes=number),
            cleared=NOON + timedelta(hours=1) if number < 4 else None,
        )
        for number in range(5)
    ]
    save_alerts(conn, made)
    return made


def ids(answer):
    return [alert["id"] for alert in answer["items"]]


def test_alerts_are_filtered_and_paged(api, alerts):
    first = api.get("/api/v1/alerts?limit=3").json()
    rest = api.get(first["next"]).json()
    assert (ids(first), ids(rest), rest["next"]) == (["a4", "a3", "a2"], ["a1", "a0"], None)
    assert ids(api.get("/api/v1/alerts?status=open").json()) == ["a4"]
    assert ids(api.get("/api/v1/alerts?from=2026-03-01T14:01&to=2026-03-01T14:03").json()) == ["a2", "a1"]


def test_the_page_gives_times_in_the_sites_zone(api, alerts):
    page = api.get("/alerts").text
    assert "2026-03-01 14:04:00" in page
    assert "&lt;losing&gt;" in page
    as_the_form_sends_it = api.get("/alerts?berth=&from=&to=&status=open").text
    assert as_the_form_sends_it.count("&lt;losing&gt; pressure</span>") == 1


def test_without_accounts_a_name_must_be_given_and_the_first_is_kept(api, conn, alerts):
    url = "/api/v1/alerts/a1/acknowledge"
    assert [api.post(url, json=body).status_code for body in (None, {}, {"name": "  "})] == [422] * 3
    assert api.post(url, json={"name": "Day watch"}).json()["acknowledged_by"] == "Day watch"
    assert api.post(url, json={"name": "Night watch"}).json()["acknowledged_by"] == "Day watch"
    assert get_alert(conn, "a1").acknowledged_by == "Day watch"
    assert api.post("/api/v1/alerts/none/acknowledge", json={"name": "Day watch"}).status_code == 404


def test_with_accounts_only_a_controller_acknowledges_and_in_their_own_name(api, bearer, alerts):
    url = "/api/v1/alerts/a4/acknowledge"
    assert api.post(url, headers=bearer["viewer"]).status_code == 403
    answer = api.post(url, json={"name": "Someone else"}, headers=bearer["controller"])
    assert answer.json()["acknowledged_by"] == "controller"
