"""Searching, sorting and counting the list of berthings, and mistakes in its form."""

import html
import re

import httpx
import pytest
from playwright.sync_api import expect

from benchmarks.made_up import made_up_berthings
from berthwatch.model.settings import Settings
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.history import import_saldanha
from berthwatch.service.network import free_port
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import connect
from tests.fixtures.browser import PHONE, WALL
from tests.fixtures.research import Port
from tests.fixtures.web import serving

HTML = {"Accept": "text/html"}
NAMES = ["ØRSTED", "São Tomé", "Οδυσσεύς", "100% {Ore} O'Neil_\\", None]
COUNT = 25 + 40


@pytest.fixture(scope="module")
def port(site, databases, tmp_path_factory):
    """Saldanha's runs and 40 more, at two named berths."""
    east = site.berths[0].model_copy(update={"name": "Ore jetty east"})
    quay = east.model_copy(update={"id": "b2", "name": "Container quay"})
    site = site.model_copy(update={"berths": (east, quay)})
    others = [*made_up_berthings(site, 35, "measured"), *made_up_berthings(site, 5, "simulated")]
    for index, name in enumerate(NAMES):
        call = name and others[index].call.model_copy(update={"vessel": name})
        others[index] = others[index].model_copy(update={"call": call})
    broker = EmbeddedBroker(tmp_path_factory.mktemp("broker"), free_port())
    with broker.running(), databases.migrated() as database, connect(database) as conn:
        import_saldanha(conn, site)
        save_berthings(conn, others)
        settings = Settings(site, database, broker.url, port=free_port())
        with serving(settings) as url, httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
            yield Port(url, http, conn)


def rows(port, **params):
    """The text of each cell of the page's list, by the berthing's id. The links to reports are left out."""
    body = port.get("/berthings", **params).text.partition("<tbody>")[2]
    return {
        int(re.search(r'/berthings/(\d+)"', row)[1]): [
            " ".join(html.unescape(re.sub("<.*?>", " ", cell)).split())
            for cell in re.findall("<td.*?>(.*?)</td>", row, re.DOTALL)[:-1]
        ]
        for row in body.split("<tr>")[1:]
    }


def found(port, search):
    return {item["id"] for item in port.items("/api/v1/berthings", search=search)}


def test_any_text_of_a_row_finds_it_and_no_row_that_lacks_the_text(port):
    listed = rows(port)
    assert len(listed) == COUNT
    texts = {text for cells in list(listed.values())[::6] for text in cells} - {"–"}
    assert len(texts) > 70
    for text in texts:
        wanted = {number for number, cells in listed.items() if text in cells}
        matches = found(port, text.swapcase())
        assert wanted <= matches, text
        if len(text) > 6:
            words = text.removeprefix("≥").lower().split()
            assert all(word in " ".join(listed[each]).lower() for each in matches for word in words), text


@pytest.mark.parametrize(
    ("search", "ships"),
    [
        ("saldanha RUN 42", ["Saldanha run 42"]),
        ("  42   Saldanha", ["Saldanha run 42"]),
        ("Saldanha run 99", []),
        ("angle saldanha", ["Saldanha run 42", "Saldanha run 40", "Saldanha run 31"]),
        ("ørsted", ["ØRSTED"]),
        ("SAO TOME", ["São Tomé"]),
        ("ΟΔΥΣΣΕΥΣ", ["Οδυσσεύς"]),
        ("ørsted 2016", ["ØRSTED"]),
        ("unnamed", ["Unnamed ship"]),
        *((text, [NAMES[3]]) for text in ("%", "_", "{ore}", "o'neil", "\\")),
        ("Pilot A", []),
    ],
)
def test_searches(port, search, ships):
    titles = [cells[1] for cells in rows(port, search=search).values()]
    assert len(titles) == len(ships)
    assert all(title.startswith(ship) for title, ship in zip(titles, ships, strict=True))


def test_exports_and_impacts_take_the_same_search(port):
    wanted = {number for number, cells in rows(port).items() if cells[4] == "C11"}
    assert found(port, "c11") == wanted != set()
    assert {row["berthing_id"] for row in port.items("/api/v1/impacts", search="c11")} == wanted
    assert len(port.get("/api/v1/exports/berthings.csv", search="c11").text.splitlines()) == 1 + len(wanted)


@pytest.mark.parametrize(
    ("sort", "column"),
    [("displacement", 3), ("fender", 4), ("impacts", 5), ("velocity", 6), ("angle", 7), ("energy", 8)],
)
@pytest.mark.parametrize("order", ["ascending", "descending"])
def test_sorting_runs_across_pages_with_unknown_values_last(port, sort, column, order):
    pages = [rows(port, sort=sort, order=order, limit=40, skip=skip) for skip in (0, 40)]
    cells = [each[column] for each in (pages[0] | pages[1]).values()]
    values = [float(re.sub(r"[^\d.]", "", cell)) for cell in cells if cell != "–"]
    assert len(cells) == COUNT
    assert values == sorted(values, reverse=order == "descending")
    assert set(cells[len(values) :]) <= {"–"}


def test_names_sort_with_their_numbers_in_order(port):
    titles = [cells[1] for cells in rows(port, search="saldanha", sort="ship", order="ascending").values()]
    runs = [int(title.split()[2]) for title in titles]
    assert runs == sorted(runs)
    assert runs[0] < 10 < runs[-1]
    berths = [cells[2] for cells in rows(port, sort="berth", order="ascending").values()]
    assert (berths[0], berths[-1]) == ("Container quay", "Ore jetty east")
    assert next(iter(rows(port, sort="limits").values()))[-1].startswith("Over")


@pytest.mark.parametrize(
    ("address", "sentence", "kept"),
    [
        ("/berthings?from=2021-01-01&to=2020-01-01", "“Before” is earlier than “From”", "2021-01-01"),
        ("/berthings?from=2021-02-30&search=ore", "“From” is not an ISO 8601 time", "2021-02-30"),
        ("/berthings?min_length_m=1,5", "“Length from (m)” must be a number", "1,5"),
        ("/berthings?min_length_m=300&max_length_m=2", "“Length to (m)” is less than “Length from (m)”", "2"),
        ("/berthings?fender=C+11", "“Fender” may hold only letters", "C 11"),
        ("/statistics?from=2021-01-01&to=2020-01-01&berth=b2", "“Before” is earlier than", "2020-01-01"),
        ("/statistics?return_period_years=0", "“Return period (years)” must be at least 0.1", "0"),
        ("/berths/b2/report?from=2021-01-01&to=2020-01-01", "“Before” is earlier than", "2021-01-01"),
    ],
)
def test_a_mistake_keeps_the_form_and_names_the_field(port, address, sentence, kept):
    answer = port.http.get(address, headers=HTML)
    assert answer.status_code == 422
    assert sentence in answer.text
    assert f'value="{kept}"' in answer.text
    assert answer.text.count("aria-invalid") == 1
    assert "Unprocessable" not in answer.text


def test_a_program_is_told_the_field(port):
    problem = port.http.get("/api/v1/berthings?limit=0").json()
    assert (problem["field"], problem["cause"]) == ("limit", "must be at least 1")


@pytest.mark.parametrize("size", [PHONE, WALL], ids=["phone", "wall"])
def test_a_researcher_searches_sorts_and_corrects_a_mistake(port, page, accessible, size):
    page.set_viewport_size(size)
    page.goto(f"{port.url}/berthings?limit=20")
    expect(page.get_by_role("heading", name=f"1 to 20 of {COUNT} berthings")).to_be_visible()
    page.get_by_label("Search").fill("saldanha")
    page.locator("[name=berth]").select_option(label="Ore jetty east")
    page.get_by_label("Search").press("Enter")
    expect(page.get_by_role("heading", name="25 berthings")).to_be_visible()
    page.get_by_role("link", name="Angle").click()
    expect(page.locator("tbody tr").first).to_contain_text("Saldanha run 42")

    page.get_by_label("From", exact=True).fill("1990-01-01")
    page.get_by_label("Before").fill("1980-01-01")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("“Before” is earlier than “From”")).to_be_visible()
    expect(page.get_by_label("Before")).to_be_focused()
    expect(page.get_by_label("Search")).to_have_value("saldanha")
    accessible(page)

    page.get_by_label("From", exact=True).fill("")
    page.get_by_label("Before").fill("1990-01-01")
    page.get_by_label("Search").fill("saldanha angle")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("heading", name="3 berthings")).to_be_visible()
    expect(page.locator("[aria-sort=descending]")).to_contain_text("Angle")
    accessible(page)
