"""A pilot chooses a berth, brings a ship in, and reads her own debriefs."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from benchmarks.made_up import made_up_berthings
from berthwatch.model.call import Call
from berthwatch.model.expected_calls import ExpectedCall
from berthwatch.processing.live.profile import DISTANCES_M, approach_profile
from berthwatch.service.approach_profiles import ProfileMaker
from berthwatch.store import credentials
from berthwatch.store.accounts import add_account
from berthwatch.store.approach_profiles import profiles_of, save_profile
from berthwatch.store.berthings import latest_berthings, save_berthings
from berthwatch.store.call_list import add_call
from berthwatch.store.calls import expect_call
from berthwatch.store.intake import save_readings
from tests.fixtures.accounts import PASSWORD
from tests.fixtures.browser import PHONE, WALL, overflow, part
from tests.fixtures.journeys import sign_in
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import port_of, vacant
from tests.fixtures.web import serving
from tests.live.scenes import Quay
from tests.live.test_position import RUN_47, WARNING

OTHERS = re.compile(r"Pilot [B-H]\b")
CLIPPED = "box => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight + 1"


def piloted(berthing, pilot, **changes):
    return berthing.model_copy(update={"call": berthing.call.model_copy(update={"pilot": pilot}), **changes})


@pytest.fixture
def hers(conn, site, bearer, fast_ship):
    """The id of the latest of three berthings by the account `pilot.a`, among nine by other pilots."""
    add_account(conn, "pilot.a", "pilot", PASSWORD)
    pilots = ["Pilot A", "PILOT-Á", *(f"Pilot {letter}" for letter in "BCDEFGHBC")]
    made_up = made_up_berthings(site, len(pilots), "simulated")
    save_berthings(conn, [piloted(*pair) for pair in zip(made_up, pilots, strict=True)])
    for index, (number, _) in enumerate(latest_berthings(conn)):
        speeds = {each: (0.04 + 0.005 * index) * (1 + each / 25) for each in DISTANCES_M}
        save_profile(conn, number, datetime.now(UTC), speeds)
    save_readings(conn, "ore-east", fast_ship.readings)
    save_berthings(conn, [piloted(fast_ship.berthing, "Pilot A")])
    maker = ProfileMaker(site)
    assert [maker.work(conn, ["ore-east"]) for _ in range(2)] == [True, False]
    return max(each.id for each in latest_berthings(conn))


def test_the_analyst_keeps_the_approach_that_she_saw(conn, hers, fast_ship):
    seen = approach_profile(fast_ship.states, fast_ship.berthing.time)
    assert profiles_of(conn, [hers])[hers] == pytest.approx(seen, abs=0.002)


def test_she_has_her_own_debriefs_and_sees_no_other_pilots_name(api, conn, bearer, hers):
    other = next(each.id for each in latest_berthings(conn) if each.berthing.call.pilot == "Pilot B")
    expect_call(conn, "ore-east", Call(vessel="Coming", pilot="Pilot C"), "controller")
    api.headers["Authorization"] = f"Bearer {credentials.issue(conn, 'token', 'pilot.a', None)[0]}"
    assert len(re.findall(r'href="/debriefs/\d+"', api.get("/debriefs").text)) == 3
    for path in (
        *("/pilot", "/debriefs", f"/debriefs/{hers}", "/calls", "/berthings", "/berths/ore-east/report"),
        *(f"/berthings/{other}", f"/berthings/{other}/report", f"/api/v1/berthings/{other}/call"),
        *("/api/v1/berthings", "/api/v1/impacts", "/api/v1/berths/ore-east/calls/next"),
    ):
        answer = api.get(path)
        assert (answer.status_code, OTHERS.findall(answer.text)) == (200, []), path
    assert api.get("/api/v1/berthings?pilot=Pilot B").json()["items"] == []
    for path in (f"/debriefs/{other}", "/debriefs?pilot=Pilot B", "/calls/pilots"):
        assert api.get(path).status_code == 403
    assert api.get(f"/debriefs/{hers}", headers=bearer["researcher"]).status_code == 403
    assert f'"/debriefs/{other}"' in api.get("/debriefs?pilot=Pilot B", headers=bearer["controller"]).text
    assert "No berthing" in api.get("/debriefs", headers=bearer["pilot"]).text


def test_a_pilot_link_leads_to_the_report_of_that_ship_alone(api, conn, bearer, hers, stage, fast_ship):
    key = credentials.issue(conn, "link", "pilot.a", timedelta(hours=1), berth="ore-east")[0]
    api.get(f"/link?key={key}")
    assert api.get("/pilot").url.path == "/pilot/ore-east"
    assert api.get("/pilot/ore-east/report").status_code == 404
    stage.show(fast_ship.at("moored"))
    wait_until(lambda: api.get("/pilot/ore-east/debrief").json())
    report = api.get("/pilot/ore-east/report").text
    assert (fast_ship.call.vessel in report, "Pilot A" in report) == (True, False)
    for path in ("/debriefs", f"/debriefs/{hers}", f"/berthings/{hers}/report"):
        assert api.get(path).status_code in (401, 403)


@pytest.mark.parametrize("size", [PHONE, WALL], ids=["phone", "wall"])
def test_a_pilots_day(settings, page, conn, hers, stage, fast_ship, accessible, size):
    port = port_of(settings.site, 4)
    port = port.model_copy(update={"berths": (*port.berths, *settings.site.berths)})
    for berth, hours, pilot in [("b2", 9, "Pilot B"), ("b4", 3, "Pilot A")]:
        call = Call(vessel=f"Ship for {berth}", pilot=pilot)
        arrival = datetime.now(UTC) + timedelta(hours=hours)
        add_call(conn, ExpectedCall(berth=berth, arrival=arrival, call=call), "controller")
    misplaced = Quay(settings.site, RUN_47).place(14, angle_deg=1.0).go(60, 0.06)
    moored = fast_ship.at("moored")
    stage.show(misplaced, replace(vacant(moored), berth="b1"), replace(moored, berth="b3", alerts=()))
    page.set_viewport_size(size)
    with serving(replace(settings, site=port)) as url:
        sign_in(page, url, "pilot.a")
        expect(page).to_have_url(f"{url}/pilot")
        expect(page.locator(".choices b")).to_have_text(["ore-east", "b4", "b2", "b3", "b1"])
        expect(page.locator(".choices a:has(.yours)")).to_contain_text("Ship for b4")
        expect(page.locator("#alerts")).to_have_count(0)
        accessible(page)

        page.locator(".choices a").first.click()
        expect(part(page, "headline")).to_have_text("Out of position")
        expect(part(page, "detail")).to_have_text(WARNING)
        for text in (part(page, "banner"), part(page, "detail")):
            assert not text.evaluate(CLIPPED)
        assert overflow(page) == [0, 0]
        accessible(page)

        stage.show(moored)
        expect(part(page, "report")).to_be_visible()
        accessible(page)
        part(page, "report").click()
        expect(page).to_have_url(f"{url}/berthings/{hers}/report")
        page.go_back()
        page.get_by_role("link", name="back to the berths").click()

        stage.show()  # the ship has left, and the debrief is kept
        page.get_by_role("link", name="My berthings").click()
        expect(page.locator(".profiles path.earlier")).to_have_count(2)
        accessible(page)
        page.locator(f'[href="/debriefs/{hers}"]').click()
        fastest = fast_ship.berthing.impacts[0].highest_velocity_m_s
        expect(page.locator(".result.alarm").first).to_contain_text(f"{100 * fastest.value:.1f}")
        expect(page.locator("figcaption")).to_contain_text(
            re.compile("faster than the usual band from .* to 1 m")
        )
        assert not OTHERS.search(page.content())
        accessible(page)
