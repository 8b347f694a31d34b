"""The list of expected calls: by API, by import, and in a controller's browser."""

import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect

from berthwatch.model.call import Call
from berthwatch.service import tracker
from berthwatch.service.history import import_berthings, import_saldanha, saldanha_berthings
from tests.fixtures.browser import PHONE, WALL, part
from tests.fixtures.journeys import sign_in
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running

CALLS = "/api/v1/calls"
NOW = datetime.now(ZoneInfo("Africa/Johannesburg")).replace(second=0, microsecond=0, tzinfo=None)


def at(hours, pattern="%Y-%m-%dT%H:%M"):
    """On the site's clocks."""
    return (NOW + timedelta(hours=hours)).strftime(pattern)


def body(hours, vessel="Ore One", **call):
    return {"berth": "ore-east", "arrival": at(hours), "call": {"vessel": vessel, **call}}


def names(api):
    return [each["call"]["vessel"] for each in api.get(CALLS).json()["items"]]


def test_only_a_controller_changes_the_list_and_each_change_keeps_its_author(api, bearer):
    first = body(5, pilot="Captain Example", departure=at(30))
    added = api.post(CALLS, json=first | {"name": "Someone else"}, headers=bearer["controller"]).json()
    url = f"{CALLS}/{added['id']}"
    assert datetime.fromisoformat(added["arrival"]) == (NOW + timedelta(hours=3)).replace(tzinfo=UTC)
    for role in bearer.keys() - {"controller", "admin"}:
        ways = [("POST", CALLS), ("PUT", url), ("DELETE", url), ("POST", f"{CALLS}/import")]
        assert {api.request(*way, json=first, headers=bearer[role]).status_code for way in ways} == {403}
        for path in (CALLS, url, "/calls", "/calls/panel", "/pilot"):
            seen = api.get(path, headers=bearer[role]).text
            assert ("Ore One" in seen, "Captain Example" in seen) == (True, False), (role, path)

    api.headers.update(bearer["admin"])
    assert api.put(url, json=body(6) | {"revision": 1}).json()["revision"] == 2
    stale = api.put(url, json=body(7) | {"revision": 1})
    assert (stale.status_code, "admin has changed" in stale.text) == (409, True)
    assert api.post(CALLS, json=body(6, "ORE ONE")).status_code == 409
    assert api.delete(url).status_code == 204
    assert api.get(url).json()["status"] == "withdrawn"
    revisions = api.put(url, json=body(6)).json()["revisions"]
    assert [(each["changed_by"], each["withdrawn"]) for each in revisions] == [
        ("controller", False), ("admin", False), ("admin", True), ("admin", False),
    ]  # fmt: skip


def test_a_wrong_call_is_refused_with_its_key(api, make_api, settings):
    for asked, words in [
        (body(5, None), "vessel: "),
        (body(5, departure=at(4)), "departure: must be later"),
        (body(5, departure="0001-01-01T00:00"), "departure: must lie"),
        (body(-13), "arrival: is over 12 hours past"),
        (body(20_000), "arrival: is more than two years"),
        (body(5) | {"arrival": at(48, "%Y-%m-%d")}, "arrival: needs the time of day"),
        (body(5) | {"berth": "ore-est"}, "did you mean 'ore-east'"),
        (body(5, length_m=300, beam_m=50, draught_m=10, displacement_t=150), "displacement_t: "),
    ]:
        answer = api.post(CALLS, json=asked)
        assert (answer.status_code, words in answer.json()["detail"]) == (422, True), answer.text
    oslo = make_api(replace(settings, site=settings.site.model_copy(update={"timezone": "Europe/Oslo"})))
    assert "comes twice" in oslo.post(CALLS, json=body(0) | {"arrival": "2026-10-25T02:30"}).text
    assert names(api) == []


def test_the_list_is_paged_by_arrival_and_warns_of_an_overlap(api):
    for asked in (body(9, "Third"), body(3, "First", departure=at(7)), body(6, "Second")):
        api.post(CALLS, json=asked)
    page = api.get(f"{CALLS}?limit=2").json()
    assert [each["warning"] for each in page["items"]] == [None, "Arrives before First is to leave."]
    assert [each["call"]["vessel"] for each in api.get(page["next"]).json()["items"]] == ["Third"]


def test_the_tracker_takes_up_a_call_that_is_due_and_drops_a_withdrawn_one(api, settings):
    def vessel():
        return (api.get("/api/v1/berths/ore-east/state").json().get("call") or {}).get("vessel")

    with running(tracker.run(settings)):
        api.post(CALLS, json=body(9, "Later"))
        due = api.post(CALLS, json=body(1)).json()
        assert due["in_force"]
        wait_until(lambda: vessel() == "Ore One")
        api.delete(f"{CALLS}/{due['id']}")
        wait_until(lambda: vessel() is None)


def test_importing_twice_changes_nothing_and_a_reference_moves_a_call(api, conn, site):
    def send(*rows, **options):
        table = "\n".join(["Ref;Ship;ETA;ETD;Draft (ft);Agent", *rows])
        return api.post(f"{CALLS}/import", params=options | {"file": "week.csv"}, content=table).json()

    import_saldanha(conn, site)
    rows = f"7;Ship 018;{at(5)};{at(30)};32,8;x", f";Ore Two;{at(40)};;;x", f";Past;{at(-40)};;;x"
    assert (len(send(*rows, dry_run=True)["added"]), names(api)) == (2, [])
    result = send(*rows)
    call = result["added"][0]["call"]
    assert (call["length_m"], call["draught_m"], call["displacement_t"]) == (
        314,
        pytest.approx(10, 1e-3),
        None,
    )
    assert [each[:36] for each in result["warnings"]] == [
        "week.csv: columns not read: 'Agent';", "Left out 1 of 3 rows, whose arrival ",
    ]  # fmt: skip
    assert send(*rows)["unchanged"] == 2

    result = send(f"7;Ship 018;{at(8)};;;x", f";Ore Two;{at(41)};;;x")
    assert [(each["revision"], each["call"]) for each in result["changed"]] == [(2, call)]
    assert "Ore Two on" in result["warnings"][-1]
    api.delete(f"{CALLS}/{result['changed'][0]['id']}")
    assert "was withdrawn by local" in send(*rows)["warnings"][-1]

    for row, words in [
        (f";Bad;{at(60)};{at(90, '%Y-%m-%d')};;x", "line 3: the departure needs the time of day"),
        (f";;{at(60)};;;x", "line 3: vessel: "),
        (";Bad;soon;;;x", "line 3: ETA 'soon'"),
    ]:
        assert send(f";Good;{at(50)};;;x", row)["detail"].startswith(f"week.csv: {words}")
    assert "Good" not in names(api)


def test_the_command_imports_a_workbook_with_every_key_of_a_call(
    berthwatch, api, database, site_file, tmp_path
):
    call = Call(vessel="Ore One", mmsi=1, length_m=280, side_to="port", pilot="Pilot A", cg_forward_m=2)
    given, book = call.model_dump(), openpyxl.Workbook()
    book.active.append(["Berth", "Arrival", *given])
    book.active.append(["ORE-EAST", NOW + timedelta(hours=5), *given.values()])
    book.save(tmp_path / "calls.xlsx")
    command = "import", "expected", tmp_path / "calls.xlsx", "--site", site_file, "--database", database
    assert "1 added, 0 changed, 0 unchanged." in berthwatch(*command).stdout
    assert Call(**api.get(CALLS).json()["items"][0]["call"]) == call
    book.save(file := io.BytesIO())
    assert api.post(f"{CALLS}/import", content=file.getvalue()).json()["unchanged"] == 1


@pytest.mark.parametrize("size", [WALL, PHONE], ids=["wall", "phone"])
def test_a_controllers_day(api_url, page, conn, site, bearer, stage, fast_ship, accessible, size):
    import_berthings(conn, site, saldanha_berthings(site)[-2:])  # of the ships 009 and 034
    stage.show(replace(fast_ship.at("moored"), level="normal", alerts=(), unacknowledged=()))
    page.set_viewport_size(size)
    sign_in(page, api_url, "controller")
    form = page.locator("#call-form")
    page.get_by_role("button", name="Add a call").click()
    keys = form.locator("[data-label]").evaluate_all("fields => fields.map((field) => field.name)")
    assert set(keys) == Call.model_fields.keys() - {"simulated"}
    form.get_by_label("Vessel").fill("Ship 009")
    expect(form.get_by_label("Deadweight, t")).to_have_value("158118")
    form.get_by_label("Vessel").fill("ship 034")
    expect(form.get_by_label("Deadweight, t")).to_have_value("157650")
    expect(form.get_by_label("Draught, m")).to_have_value("")
    expect(form.locator("#pilot-accounts option")).to_have_attribute("value", "pilot")
    form.get_by_label("Arrival").fill(at(20))
    form.get_by_label("Departure").fill(at(10))
    form.get_by_role("button", name="Save").click()
    expect(part(form, "error")).to_have_text("Departure: must be later than the arrival")
    accessible(page)
    form.get_by_label("Departure").fill(at(50))
    form.get_by_role("button", name="Save").click()
    page.get_by_text("Enter next call").click()
    form.get_by_label("Vessel").fill("Coming")
    form.get_by_role("button", name="Save").click()
    expect(page.locator("#expected li")).to_contain_text(["Coming", "ship 034"])  # with a ship alongside
    accessible(page)

    with page.expect_navigation():
        page.get_by_role("link", name="All calls").click()
    row = page.get_by_role("row").filter(has_text="ship 034").first
    row.get_by_role("button", name="Change").click()
    expect(form.get_by_label("Departure")).to_have_value(at(50))
    form.get_by_label("Arrival").fill(at(22))
    with page.expect_navigation():
        form.get_by_role("button", name="Save").click()
    expect(row).to_contain_text(at(22, "%d %b %H:%M"))

    page.get_by_role("button", name="Import").click()
    dialog, table = page.locator("#import-calls"), f"Boat,ETA\nOre Two,{at(30)}\n".encode()
    dialog.get_by_label("Table").set_input_files(
        {"name": "week.csv", "mimeType": "text/csv", "buffer": table}
    )
    dialog.get_by_role("button", name="Check").click()
    expect(part(dialog, "error")).to_contain_text("week.csv")
    dialog.get_by_label("Options").fill("--map Boat=vessel --read-as dates=year-first")
    dialog.get_by_role("button", name="Check").click()
    expect(part(dialog, "preview")).to_contain_text(f"Add Ore Two at ore-east, {at(30, '%Y-%m-%d %H:%M')}")
    accessible(page)
    with page.expect_navigation():
        dialog.get_by_role("button", name="Import").click()
    expect(page.get_by_role("row").last).to_contain_text("Arrives before ship 034 is to leave")
    accessible(page)

    row.get_by_role("button", name="Withdraw").click()
    page.locator("#withdraw-call").get_by_role("button", name="Withdraw").click()
    expect(row).to_contain_text("Withdrawn")
    expect(row).to_contain_text("controller")
