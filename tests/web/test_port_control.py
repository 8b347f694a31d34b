import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import segno
from playwright.sync_api import expect

from berthwatch.model.call import Call
from berthwatch.service import analyst
from berthwatch.service.history import import_saldanha
from berthwatch.store import credentials
from berthwatch.store.calls import call_at, save_call
from tests.fixtures.accounts import PASSWORD
from tests.fixtures.browser import PHONE, WALL, hear_tones, overflow, part, until
from tests.fixtures.stage import port_of, vacant
from tests.fixtures.web import running, serving

HULL_AND_END_FENDERS = """() => {
    const hull = document.querySelector(".hull");
    const fenders = document.querySelectorAll(".fender rect");
    return hull && [hull, fenders[0], fenders[6]].map((each) => each.getBoundingClientRect().toJSON());
}"""


@pytest.fixture
def wall(page):
    page.set_viewport_size(WALL)
    return page


def test_a_berth_in_full(api_url, wall, conn, site, stage, fast_ship):
    hear_tones(wall)
    import_saldanha(conn, site)
    state = fast_ship.at("approaching", "alarm")
    call = replace(state.call, vessel="<i>Example</i>")
    stage.show(replace(state, call=call, wind_speed_m_s=7.2, wind_direction_deg=225))
    wall.goto(api_url)

    expect(part(wall, "status")).to_have_text("Approaching · alarm")
    expect(part(wall, "vessel")).to_have_text("<i>Example</i>")
    expect(part(wall, "right", "name")).to_have_text("Bow")  # starboard side to, seen from the quay
    expect(part(wall, "right", "speed")).to_have_text(f"{100 * state.bow.velocity_m_s:.1f}")
    expect(part(wall, "capacity")).to_contain_text(f"{100 * state.forecast.capacity_velocity_m_s:.1f} cm/s")
    expect(part(wall, "capacity-note")).to_contain_text(f"{state.forecast.capacity_angle_deg:.1f}° or more")
    expect(wall.locator(".plan .arrow.alarm")).to_have_count(2)
    expect(wall.locator("#wind")).to_contain_text("14 kn from SW")
    expect(wall.locator("#sensors li.normal")).to_have_count(9)
    expect(wall.locator(".chart path.limit").first).to_be_attached()
    expect(wall.locator("#history .finding").first).to_contain_text(
        "Saldanha run 31, Saldanha run 40, Saldanha run 42"
    )
    expect(wall.locator("#history .finding").first).to_be_in_viewport()

    raised = state.alerts[0].raised.astimezone(site.zone)
    expect(wall.locator("#alerts li.alarm").first).to_contain_text(f"{raised:%H:%M:%S}")
    wall.locator("h1").click()
    until(wall, "tones.includes(950)")

    wall.set_viewport_size(PHONE)
    assert overflow(wall)[0] == 0
    names = wall.locator("#history td.name")
    assert names.evaluate_all("cells => cells.map(c => c.scrollWidth > c.clientWidth)") == [False] * 25


def test_the_plan_is_to_scale_and_never_a_mirror_image(settings, wall, stage, fast_ship):
    state = fast_ship.at("approaching")
    state = replace(state, pose=replace(state.pose, distance_m=30.0, slope=0.0))
    left = settings.site.berths[0]
    right = left.model_copy(update={"id": "ore-west", "water_side": "right"})
    stage.show(state, replace(state, berth="ore-west"))
    with serving(replace(settings, site=settings.site.model_copy(update={"berths": (left, right)}))) as url:
        for berth, direction in [("ore-east", 1), ("ore-west", -1)]:
            wall.goto(f"{url}/berths/{berth}")
            hull, c6, c12 = until(wall, HULL_AND_END_FENDERS)
            px_per_m = direction * (c12["x"] - c6["x"]) / (474.24 - 237.12)
            assert hull["width"] / px_per_m == pytest.approx(state.call.length_m, abs=1.5)
            assert hull["height"] / px_per_m == pytest.approx(state.call.beam_m, abs=1.5)
            assert (c6["top"] - hull["bottom"]) / px_per_m == pytest.approx(30, abs=1.5)
            bow_x = hull["right" if direction > 0 else "left"] - (c12["left"] + c12["right"]) / 2
            assert 474.24 + direction * bow_x / px_per_m == pytest.approx(state.call.bow_chainage_m, abs=1.5)


def test_what_is_not_known_is_said_and_never_green(api_url, wall, stage, fast_ship):
    stage.show(replace(fast_ship.at("approaching", "normal"), call=None, heading=None))
    wall.goto(api_url)
    expect(wall.locator(".plan .name")).to_have_text("size not known")
    expect(part(wall, "right", "name")).to_have_text("C12 end")
    expect(wall.locator("#call")).to_contain_text("No call")
    expect(wall.locator("#alerts")).to_contain_text("No open alerts")

    stage.show()
    expect(part(wall, "status")).to_have_text("No data")
    expect(wall.locator("#alerts")).to_contain_text("No live data from ore-east")
    expect(wall.locator("#alerts")).not_to_contain_text("No open alerts")
    expect(part(wall, "right", "speed")).to_have_text("–")
    expect(wall.locator(".normal, .hull")).to_have_count(0)


def test_fifty_berths_fit_one_screen(settings, wall, stage, fast_ship):
    alarmed = fast_ship.at("approaching", "alarm")
    alarmed = replace(alarmed, berth="b31", alerts=(alarmed.alerts[0].model_copy(update={"berth": "b31"}),))
    stage.show(alarmed, *(replace(vacant(alarmed), berth=f"b{n}") for n in range(1, 50) if n != 31))
    with serving(replace(settings, site=port_of(settings.site, 50))) as url:
        wall.goto(url)
        expect(wall.locator(".tile.normal")).to_have_count(48)
        expect(wall.locator(".tile.stale")).to_contain_text(["b50"])
        expect(wall.locator(".tile").last).to_be_in_viewport(ratio=1)
        expect(wall.locator("h1")).to_have_text("b31")  # it turned to the busiest by itself
        expect(wall.locator(".plan")).to_be_in_viewport(ratio=1)

        wall.locator('[data-berth="b2"]').click()
        expect(part(wall.locator("#berth"), "status")).to_have_text("Vacant")
        expect(wall).to_have_url(f"{url}/berths/b2")
        expect(wall.locator("#alerts li")).to_contain_text(["b31"])


def test_entering_a_call_leaves_what_ais_gave_to_ais(api_url, wall, conn):
    save_call(conn, "ore-east", Call(vessel="HEARD", length_m=290), "ais", datetime.now(UTC), None, "ais")
    wall.goto(api_url)
    wall.get_by_text("Enter next call").click()
    expect(wall.get_by_label("Length, m")).to_have_attribute("placeholder", "290")
    wall.get_by_label("Beam, m").fill("4500")
    wall.get_by_role("button", name="Save").click()
    expect(part(wall.locator("#call-form"), "error")).to_contain_text("beam_m")

    wall.get_by_label("Beam, m").fill("45.5")
    wall.get_by_label("Side to").select_option("port")
    wall.locator("[name=departure]").fill("2030-01-01T12:00")
    wall.get_by_role("button", name="Save").click()
    expect(part(wall, "saved")).to_have_text("Saved the call of HEARD.")
    assert call_at(conn, "ore-east", datetime.now(UTC)) == Call(
        vessel="HEARD",
        length_m=290,
        beam_m=45.5,
        side_to="port",
        departure=datetime(2030, 1, 1, 10, tzinfo=UTC),
    )
    assert (
        wall.request.get(f"{api_url}/api/v1/berths/ore-east/calls/next").json()["entered"]["length_m"] is None
    )
    wall.get_by_text("Enter next call").click()
    expect(wall.locator("[name=departure]")).to_have_value("2030-01-01T12:00")


def test_the_qr_code_opens_one_pilot_screen_until_it_is_revoked(
    api_url, wall, conn, bearer, stage, fast_ship
):
    stage.show(fast_ship.at("moored"))
    wall.goto(api_url)
    wall.locator("[name=name]").fill("controller")
    wall.locator("[name=password]").fill(PASSWORD)
    wall.keyboard.press("Enter")
    expect(part(wall, "status")).to_contain_text("Moored")  # so the page's script has loaded
    wall.get_by_role("button", name="Hand over").click()
    expect(part(wall, "url")).to_contain_text("/link?key=")
    link = part(wall, "url").inner_text()
    code = segno.make_qr(link, error="m").svg_data_uri(light="#fff", border=4, omitsize=True)
    expect(part(wall, "code")).to_have_attribute("src", code)
    expect(part(wall, "loopback")).to_be_visible()

    wall.context.clear_cookies()
    wall.goto(link)
    expect(part(wall, "summary")).to_contain_text("First touch")
    assert wall.request.get(f"{api_url}/pilot/ore-east/debrief").status == 200
    assert wall.request.get(f"{api_url}/api/v1/berths/ore-east/calls/next").status in (401, 403)
    credentials.revoke(conn, next(each.id for each in credentials.credentials(conn) if each.kind == "link"))
    expect(part(wall, "headline")).to_have_text("No access")


def test_the_fender_table_is_never_clipped_on_a_desktop(api_url, page, conn, fast_ship):
    page.goto(f"{api_url}/berthings/{fast_ship.store(conn)}")
    table = page.locator(".impact .scroll").first
    for width in range(900, 1700, 50):
        page.set_viewport_size({"width": width, "height": 900})
        assert table.evaluate("box => box.scrollWidth - box.clientWidth") == 0, width


def test_a_past_berthing_plays_back_and_takes_a_correction(api_url, wall, conn, settings, fast_ship):
    wall.goto(f"{api_url}/berthings/{fast_ship.store(conn)}")
    velocity = fast_ship.berthing.impacts[0].velocity_m_s
    expect(wall.locator("main .notice.alarm").first).to_contain_text(f"velocity {velocity.value:.3f} m/s")
    expect(wall.locator(".impact").first).to_contain_text(f"{velocity.low:.3f} to {velocity.high:.3f}")
    expect(wall.locator("#readings .chart")).to_have_count(2)

    expect(part(wall, "slider")).to_be_visible()
    part(wall, "slider").evaluate("slider => { slider.value = -60; slider.oninput(); }")
    motion, touch_s = (
        fast_ship.simulation.motion,
        fast_ship.berthing.time - fast_ship.simulation.scenario.start,
    )
    true_m = motion.distance_m(434.72)[motion.time_s.searchsorted(touch_s.total_seconds() - 60)]
    assert float(part(wall, "right", "distance").inner_text()) == pytest.approx(true_m, abs=0.4)
    wall.get_by_role("button", name="Play").click()
    expect(part(wall, "status")).to_have_text(re.compile("Contact|Moored"))

    wall.get_by_role("button", name="Correct call").click()
    wall.get_by_label("Vessel").fill("Corrected")
    wall.get_by_role("button", name="Save").click()
    with running(analyst.run(settings)):
        expect(wall.locator("h1")).to_have_text("Corrected")
    wall.set_viewport_size(PHONE)
    assert overflow(wall)[0] == 0
