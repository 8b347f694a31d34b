import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from berthwatch.model.live import End
from berthwatch.model.results import Quantity
from berthwatch.store.berthings import save_berthings
from tests.fixtures.browser import PHONE, WALL, hear_tones, overflow, part, until
from tests.fixtures.servers import wait_until
from tests.fixtures.web import serving

SCREEN = "/pilot/ore-east"
PHONE_ON_ITS_SIDE = {"width": 740, "height": 320}
SHAPE = """words => {
    const headline = document.querySelector("h1");
    return headline.textContent === words && getComputedStyle(headline, "::before").clipPath;
}"""


@pytest.fixture
def calm(fast_ship):
    bow, stern = End("normal", 434.72, 21.04, 0.084, 0.18), End("normal", 276.64, 8.5, -0.012, 0.12)
    return replace(fast_ship.at("approaching", "normal"), bow=bow, stern=stern, angle_deg=-1.26)


@pytest.fixture
def phone(page):
    page.set_viewport_size(PHONE)
    return page


def lying(state, side_to):
    heading = {"starboard": 1, "port": -1, None: None}[side_to]  # the water is on the left
    return replace(state, heading=heading, call=replace(state.call, side_to=side_to))


def test_figures_units_and_theme(api_url, phone, stage, calm):
    stage.show(calm)
    phone.goto(api_url + SCREEN)
    expect(part(phone, "headline")).to_have_text("Within limits")
    expect(part(phone, "bow")).to_have_text("Bowclosing 8.4cm/s max 18.0 cm/s21.0m")
    expect(part(phone, "stern")).to_have_text("Sternopening −1.2cm/s max 12.0 cm/s8.50m")
    expect(part(phone, "angle-cell")).to_have_text(re.compile(r"1\.3°Stern nearer"))
    expect(part(phone, "allowed")).to_have_text("12.0")  # the lower of the two ends' limits
    expect(part(phone, "capacity")).to_contain_text(f"{100 * calm.forecast.capacity_velocity_m_s:.1f} cm/s")
    expect(part(phone, "simulated")).to_be_visible()

    phone.get_by_text("Knots").click()
    phone.get_by_text("Day / night").click()
    phone.reload()
    expect(part(phone, "bow", "speed")).to_have_text("0.16")
    expect(phone.locator("body")).to_have_css("background-color", "rgb(0, 0, 0)")


def test_it_is_the_right_way_round_and_fits_every_screen(api_url, page, stage, calm):
    def box(selector):
        return wait_until(page.locator(selector).bounding_box)

    page.goto(api_url + SCREEN)
    for side_to in ("starboard", "port"):
        stage.show(lying(calm, side_to))
        expect(part(page, "detail")).to_have_text(f"{side_to.capitalize()} side to")
        for size in (PHONE, {"width": 320, "height": 568}, PHONE_ON_ITS_SIDE, WALL):
            page.set_viewport_size(size)
            if size["height"] > size["width"]:
                assert box(".bow")["y"] < box(".stern")["y"]
                assert (box(".quay")["x"] > box(".bow")["x"]) == (side_to == "starboard")
            else:
                assert (box(".bow")["x"] < box(".stern")["x"]) == (side_to == "starboard")
            assert overflow(page) == [0, 0]
            assert box(".bow .speed b")["height"] > size["height"] / 10
            assert box(".stern .speed b")["x"] > box(".stern")["x"]

    stage.show(replace(calm, bow=End("normal", 434.72, -0.52, -0.105, 0.12)))  # the widest figures
    expect(part(page, "bow", "speed")).to_have_text("−10.5")
    for size in (PHONE, PHONE_ON_ITS_SIDE, WALL):
        page.set_viewport_size(size)
        assert box(".bow .speed b")["x"] > box(".bow")["x"]
        assert box(".bow small")["x"] > box(".bow")["x"]

    stage.show(lying(calm, None))
    expect(part(page, "bow", "name")).to_have_text("Left end")
    assert box(".bow")["x"] < box(".stern")["x"]


def test_each_level_has_its_own_words_and_shape(api_url, phone, stage, fast_ship, calm):
    unmeasured = replace(calm, level="unknown", bow=End(), stern=End(), angle_deg=None, forecast=None)
    phone.goto(api_url + SCREEN)
    shapes = set()
    for state, words in [
        (calm, "Within limits"),
        (fast_ship.at("approaching", "caution"), "Reduce speed"),
        (fast_ship.at("approaching", "alarm"), "Too fast"),
        (replace(calm, level="alarm", angle_level="alarm"), "Angle too wide"),
        (replace(calm, level="caution", alerts=fast_ship.at("approaching", "alarm").alerts), "Reduce speed"),
        (replace(calm, level="alarm", alerts=fast_ship.at("approaching", "alarm").alerts), "Too fast"),
        (replace(calm, level="caution"), "Take care"),
        (unmeasured, "Unsure"),
    ]:
        stage.show(state)
        expect(part(phone, "headline")).to_have_text(words)
        shapes.add(until(phone, f"({SHAPE})({words!r})"))
    assert len(shapes) == 4
    expect(part(phone, "bow", "speed")).to_have_text("–")
    expect(phone.locator(".normal:visible")).to_have_count(0)


def test_a_hard_touch_does_not_turn_green_when_it_is_acknowledged(api_url, phone, stage, fast_ship):
    state = replace(fast_ship.at("contact"), level="normal", alerts=(), bow=End(), stern=End())
    stage.show(state)
    phone.goto(api_url + SCREEN)
    expect(part(phone, "detail")).to_contain_text(f"First touch at {100 * state.contact.velocity_m_s:.1f}")
    expect(part(phone, "banner")).to_have_class(re.compile("alarm"))


def test_it_is_under_100_kb_even_with_the_debrief(api_url, phone, stage, fast_ship):
    sizes = {}
    phone.on("requestfinished", lambda request: sizes.update({request.url: request}))
    stage.show(fast_ship.at("moored"))
    with phone.expect_request_finished(lambda request: request.url.endswith("/debrief")):
        phone.goto(api_url + SCREEN)
    total = sum(
        each.sizes()["responseHeadersSize"] + each.sizes()["responseBodySize"]
        for each in list(sizes.values())
    )
    assert 20_000 < total < 100_000


def test_three_seconds_without_data_blank_every_figure(api_url, phone, stage, calm):
    """On the browser's own clock, which moves only when told to."""
    phone.clock.install(time=datetime(2026, 1, 1, tzinfo=UTC))
    phone.clock.pause_at(datetime(2026, 1, 2, tzinfo=UTC))
    stage.show(calm)
    phone.goto(api_url + SCREEN)
    wait_until(lambda: phone.clock.run_for(100) or part(phone, "bow", "speed").inner_text() == "8.4")
    stage.show()
    wait_until(lambda: phone.request.get(f"{api_url}/api/v1/berths/ore-east/state").status == 503)

    phone.clock.run_for(2000)
    assert part(phone, "bow", "speed").inner_text() == "8.4"
    phone.clock.run_for(500)  # the rest of the three seconds is for the state's age on arrival
    assert part(phone, "headline").text_content() == "No data"
    assert not re.search(r"\d", part(phone, "approach").inner_text())
    assert phone.locator(".normal:visible").count() == 0


def test_it_reconnects_when_the_server_comes_back(settings, phone, stage, calm):
    stage.show(calm)
    with serving(settings) as url:
        phone.goto(url + SCREEN)
        expect(part(phone, "headline")).to_have_text("Within limits")
    expect(part(phone, "headline")).to_have_text("No data")
    with serving(settings):
        expect(part(phone, "bow", "speed")).to_have_text("8.4")


def test_tones_and_call_outs_only_when_asked_for(api_url, phone, stage, fast_ship, calm):
    hear_tones(phone)
    phone.add_init_script("window.said = []; speechSynthesis.speak = (words) => said.push(words.text);")
    stage.show(fast_ship.at("approaching", "alarm"))
    phone.goto(api_url + SCREEN)
    expect(part(phone, "headline")).to_have_text("Too fast")
    assert phone.evaluate("[tones, said]") == [[], []]

    phone.get_by_text("Tones").click()
    phone.get_by_text("Voice").click()
    until(phone, "tones.includes(950) && said.some((words) => words.startsWith('Too fast. Bow'))")
    stage.show(calm)
    until(phone, "said.includes('Within limits. Bow 21 metres, closing 8. Stern 9 metres, opening 1')")
    stage.show()
    until(phone, "said.includes('No data') && tones.includes(300)")


def test_the_debrief_is_live_at_first_and_then_measured(api_url, phone, conn, stage, fast_ship):
    stage.show(fast_ship.at("contact"))
    phone.goto(api_url + SCREEN)
    expect(phone.get_by_role("button", name="Debrief")).to_be_visible()
    expect(part(phone, "approach")).to_be_visible()  # the second impact may be the harder

    stage.show(fast_ship.at("moored"))
    expect(part(phone, "source")).to_contain_text("Live estimate")
    fast_ship.store(conn)
    expect(part(phone, "source")).to_contain_text("Measured: the highest")
    impact = fast_ship.berthing.impacts[0]
    fastest = max(impact.fenders, key=lambda load: load.velocity_m_s.value)
    velocity = fastest.velocity_m_s
    assert velocity.low > impact.velocity_m_s.high  # the second end lands harder than the first
    expect(part(phone, "velocity", "note")).to_contain_text(f"on {fastest.fender}")
    expect(part(phone, "verdict")).to_contain_text("Over: velocity")
    expect(part(phone, "velocity", "figure")).to_have_text(f"{100 * velocity.value:.1f}")
    expect(part(phone, "velocity", "interval")).to_have_text(
        f"{100 * velocity.low:.1f} to {100 * velocity.high:.1f}"
    )
    assert part(phone, "source").bounding_box()["y"] < phone.locator("footer").bounding_box()["y"]


def test_a_debrief_with_a_figure_missing_says_so_and_is_never_green(api_url, phone, conn, stage, fast_ship):
    first = fast_ship.berthing.impacts[0].model_copy(
        update={"exceedances": (), "undecided": (), "fenders": ()}
    )
    unseen = first.model_copy(update={"velocity_m_s": None, "doubtful": True})
    gentle = first.model_copy(update={"velocity_m_s": Quantity(value=0.02, low=0.019, high=0.021)})
    save_berthings(conn, [fast_ship.berthing.model_copy(update={"impacts": (unseen, gentle)})])
    stage.show(fast_ship.at("moored"))
    phone.goto(api_url + SCREEN)
    expect(part(phone, "source")).to_contain_text("Doubtful")
    expect(part(phone, "velocity")).to_contain_text(re.compile(r"2\.0\s*cm/s\s*or more"))
    expect(part(phone, "debrief").locator(".normal")).to_have_count(0)


def test_a_phone_opened_after_the_touch_still_gets_the_approach(api_url, phone, stage, fast_ship, calm):
    def approach():
        return phone.request.get(f"{api_url}{SCREEN}/approach").json()

    stage.show(calm)
    assert wait_until(approach)[0][1:] == [0.084, -0.012, 0.12]
    moored = fast_ship.at("moored")
    touch = datetime.fromtimestamp(approach()[0][0], UTC) + timedelta(seconds=60)
    stage.show(replace(moored, contact=replace(moored.contact, time=touch)))
    phone.goto(api_url + SCREEN)
    expect(part(phone, "chart").locator("path.line")).to_have_count(2)
