"""How alarms, lost ships and departures reach the people at the screens."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from berthwatch.model.live import Alert, Departure, End, LostShip, Note
from berthwatch.store.alerts import get_alert, save_alerts
from tests.fixtures.browser import PHONE, hear_tones, overflow, part, until
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import port_of, vacant
from tests.fixtures.web import serving

ALARM_HZ = 950
GREEN = """() => [...document.querySelectorAll(".banner, .end, .cell, .dial, .status, .tile")]
    .filter((node) => node.offsetParent)
    .filter((node) => getComputedStyle(node).getPropertyValue("--level") === "#096b42").length"""


def alarm(name, berth="ore-east", **changes):
    alert = Alert(
        id=name,
        berth=berth,
        kind="breakaway",
        level="alarm",
        message="The ship is 4 m off",
        raised=datetime.now(UTC),
    )
    return alert.model_copy(update=changes)


@pytest.fixture
def calm(fast_ship):
    return fast_ship.at("approaching", "normal")


def alarmed(state, *alerts, **changes):
    return replace(state, **{"phase": "departing", "level": "alarm", "alerts": alerts, **changes})


def test_silence_lapses_and_a_new_alarm_ends_it_on_any_page(api_url, page, stage, calm):
    def sounds():
        page.evaluate("tones.length = 0")
        return until(page, f"tones.includes({ALARM_HZ})")

    def silence():
        page.get_by_role("button", name="Silence for 30 s").click()
        expect(part(page, "sound")).to_have_text(re.compile(r"Silenced for \d+ s"))

    def has_lasted(seconds):
        change = f"kept => JSON.stringify({{...kept, at: Date.now() - {1000 * seconds}}})"
        page.evaluate(f"localStorage.silence = ({change})(JSON.parse(localStorage.silence))")

    hear_tones(page)
    first = alarm("a")
    stage.show(alarmed(calm, first))
    page.goto(f"{api_url}/berthings")
    expect(page.locator("#alerts li.alarm")).to_contain_text("The ship is 4 m off")
    page.locator("h1").click()
    assert sounds()

    silence()
    page.evaluate("tones.length = 0")
    page.wait_for_timeout(2000)  # longer than from one alarm tone to the next
    assert page.evaluate("tones") == []
    has_lasted(29)
    assert sounds()

    silence()
    stage.show(alarmed(calm, first, alarm("b")))
    expect(page.locator("#alerts li")).to_have_count(2)
    assert page.evaluate("localStorage.silence") is None
    assert sounds()


def test_a_page_says_when_the_browser_blocks_its_sound(api_url, page):
    page.add_init_script("Object.defineProperty(BaseAudioContext.prototype, 'state', {value: 'suspended'})")
    page.goto(f"{api_url}/reference")
    expect(part(page, "sound")).to_have_text("Sound blocked: click to allow")


def test_present_figures_and_cleared_alarms_that_wait_to_be_acknowledged(api_url, page, conn, stage, calm):
    hear_tones(page)
    open_one, past = alarm("open"), [alarm(name, cleared=datetime.now(UTC)) for name in "ab"]
    save_alerts(conn, [open_one, *past])
    stage.show(replace(calm, unacknowledged=tuple(past)))
    page.goto(api_url)
    page.locator("h1").click()
    expect(page.locator("#alerts li.cleared")).to_have_count(2)
    page.get_by_role("button", name="Acknowledge all 2").click()
    page.locator("#acknowledge [name=name]").fill("Day watch")
    page.keyboard.press("Enter")
    expect(page.locator("dialog[open]")).to_have_count(0)
    assert [get_alert(conn, name).acknowledged_by for name in ("a", "b", "open")] == ["Day watch"] * 2 + [
        None
    ]
    assert ALARM_HZ not in page.evaluate("tones")

    page.goto(f"{api_url}/alerts?status=unacknowledged")
    stage.show(alarmed(calm, open_one.model_copy(update={"message": "The ship is 9 m off", "value": 9})))
    expect(page.locator("tbody tr")).to_contain_text(["The ship is 9 m off"])
    assert page.request.get(f"{api_url}/api/v1/alerts?status=open").json()["items"][0]["value"] == 9
    stage.show(calm)
    expect(part(page.locator("tbody"), "cleared")).to_have_text("Cleared")


def test_eight_tabs_share_a_connection_and_continue_when_its_owner_closes(settings, page, stage, calm):
    berths = [f"b{number}" for number in range(1, 9)]
    ships = [replace(calm, berth=name, call=replace(calm.call, vessel=f"Ship {name}")) for name in berths]
    stage.show(*ships)
    with serving(replace(settings, site=port_of(settings.site, 8))) as url:
        tabs = {name: page.context.new_page() for name in berths}
        for number, (name, tab) in enumerate(tabs.items()):
            tab.goto(f"{url}/{'berths' if number == 7 else 'pilot'}/{name}")
            expect(part(tab.locator("#berth, .where"), "vessel")).to_have_text(f"Ship {name}")
        tabs.pop("b1").close()
        stage.show(*(replace(ship, call=replace(ship.call, vessel=f"Next {ship.berth}")) for ship in ships))
        for name, tab in tabs.items():
            expect(part(tab.locator("#berth, .where"), "vessel")).to_have_text(f"Next {name}")
        wait_until(lambda: "berthwatch_screens 1.0" in page.request.get(f"{url}/metrics").text())
        assert tabs["b8"].evaluate("fetch('/api/v1/berths').then((answer) => answer.status)") == 200


def test_port_control_shows_any_alarm_before_a_calm_approach(settings, page, stage, fast_ship, calm):
    approach, empty = replace(calm, berth="b2"), replace(vacant(calm), berth="b3")
    stage.show(replace(vacant(calm), berth="b1"), approach, empty)
    with serving(replace(settings, site=port_of(settings.site, 3))) as url:
        page.goto(url)
        expect(page.locator("h1")).to_have_text("b2")
        stage.show(approach, alarmed(empty, alarm("a", "b3", kind="leak"), phase="vacant"))
        expect(page.locator("h1")).to_have_text("b3")
        expect(part(page.locator("#berth"), "status")).to_have_text("No ship seen · alarm")


def test_both_screens_show_a_lost_ship_and_notes_and_nothing_green(api_url, page, stage, calm):
    lost = LostShip(datetime.now(UTC) - timedelta(seconds=20), 434.72, 14.2, 0.45, 0.2, 31.5)
    notes = (Note("call_set_aside", "The readings contradict the call, so it is not used"),)
    unseen = replace(vacant(calm), level="alarm", lost=lost, notes=notes)
    one_beam = replace(calm, level="unknown", stern=End(), notes=(Note("one_beam", "One beam alone"),))
    stage.show(unseen)
    page.goto(api_url)
    phone = page.context.new_page()
    phone.set_viewport_size(PHONE)
    phone.goto(f"{api_url}/pilot/ore-east")
    expect(part(page, "status")).to_have_text("Ship lost · alarm")
    expect(part(page, "lost")).to_contain_text(re.compile(r"not measured\s*≈ 45.0 cm/s.*≈ 14 m.*0:32", re.S))
    expect(part(phone, "headline")).to_have_text("Ship lost")
    expect(part(phone, "lost")).to_contain_text(re.compile(r"not measured\s*45.0.*14.2", re.S))
    assert overflow(phone) == [0, 0]
    for screen in (page, phone):
        expect(screen.get_by_role("button", name="Declare departure")).to_be_visible()

    for state in (unseen, one_beam):
        stage.show(state)
        for screen in (page, phone):
            expect(part(screen, "notes")).to_have_text(state.notes[0].text)
            assert screen.evaluate(GREEN) == 0
            assert not re.search("vacant|no ship", screen.locator("body").inner_text(), re.I)
    for departure, words in ((None, "Moving off"), (Departure(time=lost.since), "Departing")):
        stage.show(replace(calm, phase="departing", departure=departure))
        expect(part(page, "status")).to_have_text(words)
        expect(part(phone, "headline")).to_have_text(words)
    stage.show(calm)
    assert until(page, GREEN)
    assert until(phone, GREEN)
