import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from berthwatch.ingest import writer
from berthwatch.model.call import Call
from berthwatch.service.history import import_saldanha
from berthwatch.service.network import free_port
from berthwatch.store.berthings import latest_berthings, save_berthings
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running

HTML = {"Accept": "text/html"}


def test_the_application_starts_without_the_heavy_libraries():
    heavy = "{'numba', 'scipy', 'matplotlib', 'pandas', 'pyarrow'}"
    code = f"import sys, berthwatch.api.server; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_berths_give_their_layout_but_not_their_wiring(api):
    (berth,) = api.get("/api/v1/berths").json()["items"]
    assert berth == api.get("/api/v1/berths/ore-east").json()
    assert [fender["id"] for fender in berth["fenders"]] == ["C6", "C7", "C8", "C9", "C10", "C11", "C12"]
    assert berth["limits"]["angle_deg"] == 2.9
    assert berth["sensors"][0] == {
        "id": "range-C8",
        "measures": "range",
        "unit": "m",
        "label": "Range",
        "chainage_m": 316.16,
        "zero_m": 7.9,
        "fender": None,
    }


def test_bad_requests_are_told_what_is_wrong(api):
    for path, status, words in [
        ("/api/v1/berths/ore-eats", 404, "did you mean 'ore-east'"),
        ("/api/v1/live?berth=nowhere", 404, "no berth 'nowhere'"),
        ("/api/v1/berths/ore-east/state", 503, "No tracker"),
        ("/api/v1/berthings/7/traces", 404, "no berthing 7"),
        (f"/api/v1/berthings/{2**63}/playback", 422, "id: "),
        ("/api/v1/alerts?from=yesterday", 422, "ISO 8601"),
        ("/api/v1/alerts?brth=ore-east", 422, "did you mean 'berth'"),
    ]:
        answer = api.get(path)
        assert (answer.status_code, words in answer.json()["detail"]) == (status, True), answer.text


def test_a_person_gets_errors_as_a_page(api):
    answer = api.get("/berths/<b>x", headers=HTML)
    assert answer.status_code == 404
    assert "&lt;b&gt;x" in answer.text
    assert "Back to port control" in answer.text


def test_healthy_only_while_a_writer_and_the_broker_are_there(api, settings, embedded_broker):
    wait_until(lambda: "no writer" in api.get("/healthz").text)
    assert api.get("/healthz").status_code == 503
    with running(writer.run(settings)):
        wait_until(lambda: api.get("/healthz").status_code == 200)
        embedded_broker.child.kill()
        wait_until(lambda: "broker" in api.get("/healthz").text)


def test_no_database_is_a_503(make_api, settings):
    api = make_api(replace(settings, database=f"postgresql://nobody@127.0.0.1:{free_port()}/none"))
    answer = api.get("/api/v1/alerts")
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")


def test_the_reference_page_lists_every_documented_route(api):
    page = api.get("/reference").text
    paths = api.get("/openapi.json").json()["paths"]
    assert "/api/v1/berths/{berth}/live" in paths
    assert [path for path in paths if path not in page] == []
    assert "//" not in "".join(piece.partition('"')[0] for piece in page.split('src="')[1:])


def test_the_first_page_holds_the_saldanha_runs_however_many_ships_follow(api, conn, site, fast_ship):
    import_saldanha(conn, site)
    save_berthings(conn, [fast_ship.berthing] * 60)
    rows = [row for row in api.get("/").text.split("<tr")[1:] if "Saldanha run" in row.partition("</tr>")[0]]
    over_angle = [
        row.split("Saldanha run ")[1][:2]
        for row in rows
        if "angle" in row.partition("</tr>")[0].partition("Over:")[2]
    ]
    assert len(rows) == 25
    assert over_angle == ["42", "40", "31"]


def test_the_list_filters_and_pages(api, conn, site):
    import_saldanha(conn, site)
    assert api.get("/berthings?exceeded=angle&berth=&from=").text.count("Saldanha run") == 3
    first = api.get("/berthings?limit=20").text
    older = first.split('actions" href="')[-1].partition('"')[0].replace("&amp;", "&")
    assert api.get(f"/berthings{older}").text.count("Saldanha run") == 5


def test_an_imported_berthing_has_no_traces_and_no_time_of_day(api, conn, site):
    import_saldanha(conn, site)
    number = next(id_ for id_, each in latest_berthings(conn) if each.reference == "Saldanha run 42")
    page = api.get(f"/berthings/{number}").text
    assert "angle 7.86°, allowed 2.90°" in page
    assert "no traces to play back" in page
    assert "12:00" not in page
    assert api.get(f"/api/v1/berthings/{number}/traces").json()["sensors"] == {}
    assert api.get(f"/api/v1/berthings/{number}/playback").json() == {"states": []}


def test_traces_are_bounded_and_keep_the_peak(api, conn, fast_ship):
    sensors = api.get(f"/api/v1/berthings/{fast_ship.store(conn)}/traces").json()["sensors"]
    assert sensors.keys() == fast_ship.readings.keys()
    assert max(len(trace["value"]) for trace in sensors.values()) <= 2000
    assert max(sensors["pressure-C11"]["value"]) == np.nanmax(fast_ship.readings["pressure-C11"].value)


def test_playback_shows_the_speed_at_the_first_touch(api, conn, fast_ship):
    states = api.get(f"/api/v1/berthings/{fast_ship.store(conn)}/playback").json()["states"]
    assert [states[0]["phase"], states[-1]["phase"]] in (
        ["approaching", "contact"],
        ["approaching", "moored"],
    )
    true_m_s = fast_ship.simulation.impacts[0].velocity_m_s
    assert states[-1]["contact"]["velocity_m_s"] == pytest.approx(true_m_s, abs=0.01)


def test_a_berthing_of_a_removed_berth_is_shown_without_todays_limits(api, conn, fast_ship):
    bare = fast_ship.berthing.model_copy(update={"berth": "demolished", "call": None})
    save_berthings(
        conn, [bare, fast_ship.berthing.model_copy(update={"site_digest": "older", "impacts": ()})]
    )
    pages = {each.berth: api.get(f"/berthings/{number}").text for number, each in latest_berthings(conn)}
    assert "no longer has this berth" in pages["demolished"]
    assert "limit 0.120" in pages["demolished"]  # from the exceedance on record
    assert "limit 2.90" not in pages["demolished"]
    assert "site file has changed" in pages["ore-east"]
    assert "Undecided" in pages["ore-east"]
    assert api.get("/berthings").status_code == 200


def test_a_missing_figure_is_explained_and_the_highest_of_the_rest_is_a_lower_bound(api, conn, fast_ship):
    seen = fast_ship.berthing.impacts[0].model_copy(update={"exceedances": ()})
    doubts = {"flags": ("No sensor saw the ship.",), "doubtful": True, "added_mass_formulas": {"ueda": 1.73}}
    loads = tuple(load.model_copy(update={"velocity_m_s": None}) for load in seen.fenders)
    unseen = seen.model_copy(update={"velocity_m_s": None, "fenders": loads} | doubts)
    save_berthings(conn, [fast_ship.berthing.model_copy(update={"impacts": (unseen, seen)})])
    fastest_m_s = max(load.velocity_m_s.value for load in seen.fenders)
    assert f"≥ {100 * fastest_m_s:.1f}<" in api.get("/").text
    page = api.get(f"/berthings/{latest_berthings(conn)[0].id}").text
    first = page.split("<details")[1]
    for words in ("not measured", "No sensor saw the ship.", "Doubtful", "Ueda</dt><dd>1.73"):
        assert words in first
    assert "dial normal" not in first


def test_names_stay_text_and_a_pilots_is_kept_from_viewers(api, conn, bearer, fast_ship):
    call = Call(vessel='</script><img src="x">', pilot="Captain Example")
    save_berthings(conn, [fast_ship.berthing.model_copy(update={"call": call})])
    path = f"/berthings/{latest_berthings(conn)[0].id}"
    for page in (api.get(each, headers=bearer["viewer"]).text for each in ("/", "/berthings", path)):
        assert "&lt;/script&gt;&lt;img" in page
        assert '<img src="x">' not in page
        assert "Captain Example" not in page
    assert "Captain Example" in api.get(path, headers=bearer["controller"]).text


def test_nobody_is_offered_a_page_that_would_refuse_them(api, bearer):
    for role, offered in [("viewer", 8), ("technician", 9), ("researcher", 10)]:
        page = api.get("/", headers=bearer[role]).text
        assert page.partition("<nav")[2].partition("</nav>")[0].count("href") == offered
        assert ('href="/statistics"' in page) == (role == "researcher")
        assert ('href="/setup"' in page) == (role == "technician")
