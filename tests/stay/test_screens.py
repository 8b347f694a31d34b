"""The lines on port control and on the crew's screen, and what the crew's link opens."""

import re
from dataclasses import replace

from playwright.sync_api import expect

from tests.fixtures.browser import PHONE, overflow, part
from tests.fixtures.web import serving
from tests.stay.scenes import MooredQuay

PLACES = {"hook-1": {"chainage_m": 560}, "hook-2": {"chainage_m": 200}}
LINKS = "/api/v1/berths/ore-east/crew-links"


def test_the_lines_are_drawn_and_handed_to_the_crew(site, settings, stage, page):
    quay = MooredQuay(site, sensor_keys=PLACES).settled()
    stage.show(quay.hold(2, hook_1=600))
    with serving(replace(settings, site=quay.site)) as url:
        page.goto(url)
        expect(page.locator(".plan .line.alarm text")).to_have_text(re.compile(r"(59|60)\d kN"))
        expect(page.locator(".plan .line line")).to_have_count(2)
        expect(part(page, "mooring")).to_contain_text("Not in use")
        part(page, "crew-link").click()
        expect(part(page.locator("#hand-over"), "url")).to_have_text(f"{url}/crew/ore-east")
        page.set_viewport_size(PHONE)
        page.goto(f"{url}/crew/ore-east")
        expect(part(page, "alerts")).to_contain_text("The line on hook-1")
        expect(page.locator(".mooring li.alarm")).to_contain_text("61 t")
        assert overflow(page)[0] <= 0
        stage.show()
        expect(part(page, "loss")).to_contain_text("No data")
        expect(page.locator(".mooring li:not(.unknown)")).to_have_count(0)


def test_a_crew_link_shows_one_berth_and_changes_nothing(bearer, api):
    assert api.post(LINKS, headers=bearer["viewer"]).status_code == 403
    screen = api.get(api.post(LINKS, headers=bearer["controller"]).json()["url"])
    assert (screen.status_code, screen.url.path) == (200, "/crew/ore-east")
    assert api.get("/api/v1/berths/ore-east/state").status_code == 503  # allowed, but no tracker runs
    for path in ("/", "/crew/other", "/pilot/ore-east", "/pilot/ore-east/debrief", "/api/v1/stays"):
        assert api.get(path).status_code == 401, path
    for method in ("PUT", "DELETE"):
        assert api.request(method, "/api/v1/berths/ore-east/departure").status_code == 401
    assert api.post(LINKS).status_code == 401
