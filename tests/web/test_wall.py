"""Port control with many berths, on a wall and on a phone, and in many tabs."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from berthwatch.model.call import Call
from berthwatch.model.expected_calls import ExpectedCall
from berthwatch.model.live import Alert, Departure, LostShip, Note
from berthwatch.service.history import import_saldanha
from berthwatch.store.alerts import get_alert, save_alerts
from berthwatch.store.call_list import add_call
from tests.fixtures.browser import PHONE, WALL, overflow, part
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import port_of, vacant
from tests.fixtures.web import serving

QUAYS = ("Ore jetty east", "Container terminal north", "Multi-purpose quay", "Oil jetty")
UNREADABLE_NAMES = """() => [...document.querySelectorAll(".tile > b")]
    .filter((name) => name.scrollWidth > name.clientWidth || parseFloat(getComputedStyle(name).fontSize) < 14)
    .map((name) => name.textContent)"""
RED_IN_THE_PAST = """() => [...document.querySelectorAll(".past *")]
    .flatMap((node) => [getComputedStyle(node).color, getComputedStyle(node, "::before").backgroundColor])
    .map((colour) => colour.match(/[\\d.]+/g).map(Number))
    .filter(([red, green, blue]) => red > 1.5 * Math.max(green, blue)).length"""


def named_port(site, count):
    port = port_of(site, count)
    berths = [
        each.model_copy(update={"name": f"{QUAYS[n % 4]} {n + 1}"}) for n, each in enumerate(port.berths)
    ]
    return port.model_copy(update={"berths": tuple(berths)})


def alert(berth, kind, level, message):
    return Alert(
        id=berth + kind, berth=berth, kind=kind, level=level, message=message, raised=datetime.now(UTC)
    )


@pytest.mark.parametrize("count", [12, 40])
def test_the_whole_port_fits_the_wall(settings, page, conn, stage, fast_ship, accessible, count):
    port, fast = named_port(settings.site, count), fast_ship.at("approaching", "alarm")
    import_saldanha(conn, port)
    for number in range(1, 11):
        arrival, call = (
            datetime.now(UTC) + timedelta(hours=3 * number),
            Call(vessel=f"Simulated ship {number}"),
        )
        add_call(conn, ExpectedCall(berth=f"b{number}", arrival=arrival, call=call), "controller")
    moored = replace(fast_ship.at("moored"), level="normal", alerts=(), unacknowledged=())
    states = {f"b{n}": vacant(moored) if n % 3 else moored for n in range(1, count + 1)}
    states["b2"] = replace(
        fast, alerts=(fast.alerts[0].model_copy(update={"berth": "b2"}),), unacknowledged=()
    )
    drifting = alert("b6", "drift_off", "alarm", "The bow is 2.3 m off its moored position")
    leak = alert("b6", "leak", "caution", "Fender C9 is losing pressure")
    states["b6"] = replace(moored, level="alarm", alerts=(drifting, leak))
    silent = alert("b7", "sensor", "caution", "Sensor range-C8 is silent")
    states["b7"] = replace(vacant(moored), level="caution", alerts=(silent,))

    def show(**changed):
        stage.show(*(replace(state, berth=berth) for berth, state in (states | changed).items()))

    show()
    page.set_viewport_size(WALL)
    with serving(replace(settings, site=port)) as url:
        page.goto(url)
        expect(page.locator("h1")).to_have_text("Container terminal north 2")
        problems = page.locator(".tile [data-part=problem]:visible")
        expect(problems).to_have_text(["Too fast", "Drifting off +1", "Sensor range-C8 is silent"])
        expect(page.locator("#expected li")).to_have_count(10)
        expect(page.locator("#call")).to_contain_text("cm/s")
        assert overflow(page) == [0, 0]
        for selector in (".tile:last-child", ".plan", "#sensors", "#alerts", "#expected"):
            expect(page.locator(selector)).to_be_in_viewport(ratio=1)
        assert page.evaluate(UNREADABLE_NAMES) == []
        assert page.locator(".past .over").count() > 10
        assert page.evaluate(RED_IN_THE_PAST) == 0
        accessible(page)

        now = datetime.now(UTC)
        notes = (
            Note("one_beam", "Only one beam sees the ship."),
            Note("acquiring", "Something is in range-C8."),
        )
        lost = LostShip(now, 434.72, 14.2, 0.45, 0.2, 31.5)
        show(b2=replace(states["b2"], lost=lost, notes=notes, departure=Departure(time=now)))
        expect(part(page, "lost")).to_be_visible()
        page.get_by_role("button", name="Day / night").click()
        assert (overflow(page), page.evaluate(RED_IN_THE_PAST)) == ([0, 0], 0)
        accessible(page)
        page.set_viewport_size(PHONE)
        accessible(page)


def test_eight_tabs_opened_at_once_share_a_connection_and_can_acknowledge(
    api_url, page, conn, stage, fast_ship
):
    alarm = alert("ore-east", "breakaway", "alarm", "The ship is 4 m off")
    save_alerts(conn, [alarm])
    stage.show(replace(fast_ship.at("moored"), level="alarm", alerts=(alarm,), unacknowledged=()))
    paths = ["/calls", "/pilot", "/alerts", "/debriefs"] * 2
    page.goto(f"{api_url}/healthz")
    page.evaluate("paths => paths.forEach((path) => open(path, '_blank', 'noopener'))", paths)
    wait_until(lambda: page.evaluate("1") and len(page.context.pages) > len(paths))
    for tab in page.context.pages[1:]:
        expect(tab.locator("#alerts li")).to_contain_text("The ship is 4 m off")
    tab.locator("#alerts").get_by_role("button", name="Acknowledge").click()
    tab.locator("#acknowledge [name=name]").fill("Day watch")
    tab.keyboard.press("Enter")
    wait_until(lambda: page.evaluate("1") and get_alert(conn, alarm.id).acknowledged_by == "Day watch")
    wait_until(lambda: "berthwatch_screens 1.0" in page.request.get(f"{api_url}/metrics").text())
