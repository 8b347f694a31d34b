import io
import re
from collections import defaultdict

import pandas as pd
import pytest
from pypdf import PdfReader

from berthwatch.client import Client
from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError
from berthwatch.store.accounts import add_account
from berthwatch.store.berthings import save_berthings
from berthwatch.store.calls import expect_call, save_call
from berthwatch.store.credentials import issue
from berthwatch.store.pilots import coded

NAME, CODE = re.compile(r"Pilot [A-H]\b"), re.compile(r"P-[0-9A-F]{5}")


@pytest.fixture(scope="module")
def guarded(open_port, past):
    """A port with accounts, and a token for each role."""
    with open_port() as port:
        save_berthings(port.conn, past[:30])
        tokens = {}
        for role in ("viewer", "researcher", "controller"):
            add_account(port.conn, role, role, "a long enough password")
            tokens[role] = issue(port.conn, "token", role, None)[0]
        yield port, tokens


def words(guarded, role, path):
    port, tokens = guarded
    response = port.http.get(path, headers={"Authorization": f"Bearer {tokens[role]}"})
    assert response.status_code == 200, response.text
    file = io.BytesIO(response.content)
    if path.endswith(".pdf"):
        return " ".join(page.extract_text() for page in PdfReader(file).pages)
    reader = {"xlsx": pd.read_excel, "parquet": pd.read_parquet}.get(path.rpartition(".")[2])
    return reader(file).to_csv() if reader else response.text


@pytest.mark.parametrize(
    "path",
    [
        *(
            f"/api/v1/{route}"
            for route in ("berthings", "berthings/1", "impacts", "fender_loads", "statistics")
        ),
        *(f"/api/v1/exports/{file}" for file in ("berthings.csv", "impacts.xlsx", "fender_loads.parquet")),
        *("/statistics", "/berthings/1", "/berthings/1/report", "/api/v1/berthings/1/report.pdf"),
    ],
)
def test_names_reach_researchers_only_as_codes(guarded, path):
    assert NAME.search(words(guarded, "controller", path))
    seen = words(guarded, "researcher", path)
    assert CODE.search(seen)
    assert not NAME.search(seen)


def test_no_other_route_or_page_names_a_pilot(guarded, past):
    port, tokens = guarded
    save_call(port.conn, "ore-east", past[0].call, "entered", past[0].start, past[0].end, "controller")
    expect_call(port.conn, "ore-east", past[0].call, "controller")
    headers = {"Authorization": f"Bearer {tokens['researcher']}"}
    routes = [
        path
        for path, ways in port.http.get("/openapi.json", headers=headers).json()["paths"].items()
        if "get" in ways
    ]
    answered = 0
    for route in [*routes, "/", "/berthings", "/berths/{berth}", "/pilot/{berth}", "/berths/{berth}/report"]:
        if not route.endswith(("/live", "/assessment", "/playback")):  # endless, or slow to compile
            path = route.format_map(defaultdict(str, id=1, berth="ore-east", ship="next"))
            response = port.http.get(path, headers=headers)
            answered += response.is_success
            assert not NAME.search(response.text), path
    assert answered >= 20


def test_a_researcher_cannot_try_a_name_in_a_filter(guarded, past):
    port, tokens = guarded
    controller, researcher = (Client(port.url, tokens[role]) for role in ("controller", "researcher"))
    named = controller.berthings(pilot=past[0].call.pilot)
    assert len(named) > 0
    assert list(researcher.berthings(pilot=named["pilot_code"][0])["id"]) == list(named["id"])
    assert researcher.berthings(pilot=past[0].call.pilot).empty
    assert researcher.get("berthings", pilot=past[0].call.pilot)["items"] == []
    assert researcher.statistics(pilot=past[0].call.pilot).count == 0
    codes = [group.name for group in researcher.statistics().groups["pilot"]]
    assert codes == sorted(codes)  # not in the order of the names


def test_no_view_holds_a_name(guarded):
    port, _ = guarded
    for view in ("berthings", "impacts", "fender_loads"):
        rows = str(port.conn.execute(f"SELECT * FROM research.{view}").fetchall())
        assert CODE.search(rows)
        assert not NAME.search(rows)


def test_codes_are_stable_and_not_derived_from_the_name(guarded, conn):
    calls = [Call(pilot=name) for name in ("Pilot A", "Pilot B")]
    here = [coded(conn, call).pilot for call in calls]
    assert coded(conn, Call(pilot="PILOT a")).pilot == here[0] != here[1]
    assert [coded(guarded[0].conn, call).pilot for call in calls] != here


def test_exports_statistics_and_assessments_need_the_researchers_role(guarded):
    port, tokens = guarded
    viewer = Client(port.url, tokens["viewer"])
    assert CODE.fullmatch(viewer.berthing(1).call.pilot)
    others = lambda: viewer.readings("ore-east"), lambda: viewer.get("berths/ore-east/assessment")
    for ask in (viewer.berthings, viewer.statistics, *others):
        with pytest.raises(BerthwatchError, match=r"403.*researcher"):
            ask()
    with pytest.raises(BerthwatchError, match="401"):
        Client(port.url).berthing(1)
