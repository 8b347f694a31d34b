import pytest
from playwright.sync_api import expect
from pytest import approx  # noqa: PT013

from berthwatch.files.toml import read_toml
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.processing.design.case import DesignCase, work
from berthwatch.service.history import import_saldanha
from berthwatch.store.berthings import save_berthings
from tests.fixtures.design import lognormal_berthings

CASES = REPLAY_DATA / "design" / "cases"
SHIP = {"displacement_t": 940, "length_m": 65, "beam_m": 12, "draught_m": 2, "velocity_m_s": 0.05}


@pytest.fixture
def history(conn, site):
    import_saldanha(conn, site)
    save_berthings(conn, lognormal_berthings(5, origin="simulated"))


def test_each_example_gives_what_the_command_gives(api):
    for file in CASES.glob("*.toml"):
        case = read_toml(file, DesignCase)
        answer = api.post("/api/v1/design", json=case.model_dump(exclude_unset=True))
        assert answer.json() == work(case).model_dump(mode="json"), file


def test_a_request_cannot_name_a_file(api):
    catalogue, curve = str(CASES / "catalogue.csv"), str(REPLAY_DATA / "saldanha" / "fender-large.csv")
    for case in (
        {"ships": [SHIP], "selection": {"catalogue": catalogue}},
        {"test": {"kind": "rubber", "curve": curve, "required_energy_kj": 1, "required_reaction_kn": 1}},
        {"wg211": {"curve": curve, "kind": "foam"}},
        {"ships": [SHIP], "frame": {"buffer_curve": curve}},
    ):
        answer = api.post("/api/v1/design", json=case)
        assert answer.status_code == 422
        assert "a file cannot be named here" in answer.json()["detail"]


def test_energy_ships_and_capacity(api):
    found = api.post("/api/v1/design/energy", json=SHIP).json()
    assert found["energy_kj"] == approx(0.5 * 940 * 0.05**2 * 4 / 3 * 0.5)
    assert found["warnings"][0].endswith("0.08 m/s or more")
    ship = api.get("/api/v1/design/ships/tanker?tonnage=400000&confidence=95").json()
    assert ship["displacement_t"] > 418_000
    assert ship["warnings"][0].endswith("1,000 to 300,000")
    answer = api.post(
        "/api/v1/berths/ore-east/capacity?added_mass=2", json={"displacement_t": 1e5, "length_m": 300}
    )
    assert answer.json()["items"][0]["velocity_m_s"] == approx((2 * 3106.2 / 1e5) ** 0.5)


def test_bad_requests_are_refused(api):
    headers = {"content-type": "application/json"}
    for body in ('{"displacement_t": NaN}', '{"displacement_t": 1e999}', '{"displacement_t": 5}', "[]"):
        assert api.post("/api/v1/design/energy", content=body, headers=headers).status_code == 422
    assert api.post("/api/v1/berths/ore-east/capacity", json={}).status_code == 422
    assert api.get("/api/v1/design/ships/tanker?tonnage=5000&confidence=60").status_code == 422
    for query in ("swap=C11", "draws=1", "berthings_per_year=nan", "from=2020-01-01&to=2019-01-01", "swop=1"):
        assert api.get(f"/api/v1/berths/ore-east/assessment?{query}").status_code == 422, query
    assert api.get("/api/v1/berths/nowhere/assessment").status_code == 404


def test_no_number_in_a_query_or_a_call_breaks_a_route(api):
    for number in ("0", "-1", "1e-320", "0.1", "1", "10", "600", "1e6", "1e308", "inf", "nan", "9" * 400):
        answers = [
            api.get(f"/api/v1/design/ships/ferry?tonnage={number}"),
            api.get(f"/api/v1/design/ships/ferry?tonnage=5000&confidence={number}"),
            api.get(f"/assessment?berthings_per_year={number}"),
        ]
        for key in ("displacement_t", "length_m", "beam_m", "draught_m", "bow_chainage_m"):
            call = {"displacement_t": 1e5, "length_m": 300, "beam_m": 1, "draught_m": 9, "side_to": "port"}
            answers.append(api.post("/api/v1/berths/ore-east/capacity", json=call | {key: number}))
        assert {answer.status_code for answer in answers} <= {200, 422}, number


@pytest.mark.usefixtures("history")
def test_simulated_berthings_count_only_when_asked(api, berthwatch, database, site_file):
    plain = api.get("/api/v1/berths/ore-east/assessment").json()
    assert plain["origins"] == {"imported": 24}
    assert berthwatch.json("assess", "--site", site_file, "--database", database) == [plain]
    assert "includes 5 simulated berthings" in api.get("/assessment?simulated=true").text
    assert "overload is unknown" in api.get("/assessment?from=1985-01-01").text


@pytest.mark.usefixtures("history")
def test_the_page_tries_a_swap(page, api_url):
    page.goto(f"{api_url}/assessment")
    expect(page.get_by_text("24 berthings, 1982-12-12 to 1985-01-29")).to_be_visible()
    page.get_by_label("Overload chance").fill("1/500")
    page.get_by_label("Swap a fender").fill("C11=large")
    page.get_by_role("button", name="Assess").click()
    expect(page.get_by_text("C11 is of type large.")).to_be_visible()
    expect(page.get_by_role("columnheader", name="At 1 in 500 (t)")).to_be_visible()
    expect(page.locator("figure svg")).to_be_visible()
    page.get_by_role("link", name="JSON").click()
    expect(page.locator("body")).to_contain_text('"changes":{"C11":"large"}')
