"""Each fender's history, and the inspections that an overload makes due."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from berthwatch.model.live import Alert, OutOfService
from berthwatch.model.readings import Series
from berthwatch.model.results import Berthing, FenderLoad, Impact, Quantity
from berthwatch.processing.limits import judge
from berthwatch.store.alerts import save_alerts
from berthwatch.store.berthings import save_berthings
from berthwatch.store.intake import save_readings
from berthwatch.store.out_of_service import take_out_of_service
from tests.fixtures.browser import PHONE, WALL
from tests.fixtures.journeys import sign_in

C9 = "/api/v1/berths/ore-east/fenders/C9"


def ago(days):
    return datetime.now(UTC) - timedelta(days)


def land(conn, site, days, share, fender="C9", origin="measured"):
    """A berthing that puts this share of C9's rated energy into one fender. A port's record has no loads."""
    berth, time = site.berths[0], ago(days)
    energy_kj = share * site.type_of(berth.fender("C9")).rated_energy_kj
    energy = Quantity(value=energy_kj, low=0.9 * energy_kj, high=1.1 * energy_kj)
    loads = ()
    if origin != "imported":
        loads = (FenderLoad(fender=fender, energy_kj=energy, energy_share=share, resting_pressure_kpa=50),)
    impact = judge(site, berth, Impact(time=time, fender=fender, energy_kj=energy, fenders=loads))
    span = {"time": time, "start": time, "end": time, "reference": f"{days} {share}"}
    save_berthings(conn, [Berthing(berth=berth.id, origin=origin, impacts=(impact,), method="test", **span)])


def alert(conn, days, kind, level="alarm", **more):
    keys = {"berth": "ore-east", "subject": "C9", "message": "Fender C9 has lost air", "raised": ago(days)}
    save_alerts(conn, [Alert(id=f"{kind}{days}", kind=kind, level=level, **keys | more)])


def standings(api):
    return {each["fender"]: each for each in api.get("/api/v1/fenders").json()["items"]}


def inspect(api, days, condition="sound", **more):
    entry = {
        "name": "Workshop",
        "time": ago(days).isoformat(),
        "condition": condition,
        "notes": "Seen",
    } | more
    answer = api.post(f"{C9}/inspections", json=entry)
    assert answer.status_code == 201, answer.text
    return answer.json()["id"]


def test_each_overload_makes_an_inspection_due_until_the_maintainers_have_been(api, conn, site):
    def status():
        return standings(api)["C9"]["status"]

    land(conn, site, 60, 0.5)
    assert status() == "never_inspected"
    inspect(api, 40)
    assert status() == "routine_due"
    land(conn, site, 10, 1.0)
    assert (status(), standings(api)["C10"]["status"]) == ("overloaded", "never_inspected")
    inspect(api, 11)
    inspect(api, 9, kind="crew")
    assert status() == "overloaded"
    mistaken = inspect(api, 8)
    assert status() == "inspected"
    assert api.post(f"{C9}/inspections/{mistaken}/withdraw", json={"name": "Foreman"}).status_code == 204
    assert status() == "overloaded"
    inspect(api, 7, "damaged", kind="crew")
    inspect(api, 6, "sound", kind="crew")
    assert status() == "damaged"
    inspect(api, 5, "repaired")
    assert status() == "inspected"
    land(conn, site, 1, 1.2)
    assert [each["energy_share"] for each in standings(api)["C9"]["overloads"]] == [1.2]
    log = api.get(f"{C9}/inspections").json()["items"]
    assert [each["withdrawn_by"] for each in log] == [None] * 3 + ["Foreman"] + [None] * 3


def test_what_counts_as_an_overload(api, conn, site):
    land(conn, site, 1, 0.95)
    land(conn, site, 2, 1.0)
    alert(conn, 2, "energy")  # of that same impact
    alert(conn, 3, "deflection")
    land(conn, site, 4, 1.1, origin="imported")
    land(conn, site, 5, 9.0, fender=None, origin="imported")
    land(conn, site, 5.5, 1.0, fender=None, origin="imported")  # too much only for the small fenders
    land(conn, site, 6, 0.8)
    land(conn, site, 7, 1.1, origin="simulated")
    land(conn, site, 4000, 1.1, origin="imported")
    alert(conn, 8, "energy", "caution")
    alert(conn, 9, "energy", simulated=True)
    alert(conn, 10, "velocity")
    found = {name: [each["evidence"] for each in it["overloads"]] for name, it in standings(api).items()}
    assert found["C9"] == ["possible", "measured", "live_alarm", "measured", "unknown_fender", "possible"]
    assert found["C6"] == ["unknown_fender"]
    assert "the record does not say which" in api.get("/fenders/ore-east/C6").text


def test_a_wrong_entry_is_refused_by_its_field(api):
    for entry, field in [
        ({"time": "2999-01-01"}, "time"),
        ({"condition": "damaged", "notes": " "}, "notes"),
        ({"condition": "fine"}, "condition"),
        ({"notes": "\ud800"}, "notes"),
    ]:
        body = json.dumps({"name": "Workshop", "condition": "sound"} | entry)
        answer = api.post(f"{C9}/inspections", content=body, headers={"Content-Type": "application/json"})
        assert (answer.status_code, answer.json()["field"]) == (422, field)


def test_an_entry_bears_the_name_of_an_account_that_may_make_it(bearer, api):
    for role, headers in bearer.items():
        entry = {"name": "Someone else", "condition": "sound"}
        added = api.post(f"{C9}/inspections", json=entry, headers=headers)
        withdrawn = api.post(f"{C9}/inspections/1/withdraw", headers=headers)
        if role in ("technician", "controller", "admin"):
            assert (added.json()["recorded_by"], withdrawn.status_code) == (role, 204)
        else:
            assert (added.status_code, withdrawn.status_code) == (403, 403)
    elsewhere = C9.replace("C9", "C6")
    assert api.post(f"{elsewhere}/inspections/1/withdraw", headers=bearer["admin"]).status_code == 404


def slow_leak(conn):
    """A loss of 1 kPa a day for ten days, with a ship pressing on the fender for half of each."""
    days = np.arange(-10, 0, 1 / 48)
    pressure_kpa = 40 - days + np.where(days % 1 < 0.5, 0, 20)
    save_readings(conn, "ore-east", {"pressure-C9": Series(ago(0).timestamp() + 86_400 * days, pressure_kpa)})


def test_resting_pressure_ignores_ships_and_a_gauge_that_is_out_of_service(api, conn):
    slow_leak(conn)
    removed = OutOfService(sensor="pressure-C9", by="x", reason="x", since=ago(5.2), until=ago(5.1))
    take_out_of_service(conn, "ore-east", removed)
    save_readings(conn, "ore-east", {"pressure-C9": Series(np.array([ago(5.15).timestamp()]), np.zeros(1))})
    pressures = [each["pressure_kpa"] for each in api.get(f"{C9}/trend").json()["lowest_pressures"]]
    assert pressures[-10:] == pytest.approx(49.5 - np.arange(10), abs=0.55)


@pytest.mark.parametrize("size", [PHONE, WALL], ids=["phone", "wall"])
def test_a_technician_inspects_an_overloaded_fender(bearer, api_url, conn, site, page, accessible, size):
    land(conn, site, 2, 1.05)
    slow_leak(conn)
    alert(conn, 1, "leak", "caution")
    page.set_viewport_size(size)
    sign_in(page, f"{api_url}/fenders", "technician")
    expect(page.get_by_role("row", name="C9")).to_contain_text("Inspection due after overload Losing air")
    accessible(page)

    page.get_by_role("link", name="C9", exact=True).click()
    expect(page.locator("#overloads")).to_contain_text("105 % of its rated energy")
    expect(page.locator("#leaks")).to_contain_text("until now Fender C9 has lost air")
    expect(page.locator(".u-legend")).to_contain_text(["Measured", "Lowest"])
    accessible(page)

    page.get_by_role("button", name="Record an inspection").click()
    page.get_by_label("Condition").select_option("repaired")
    page.get_by_role("button", name="Record", exact=True).click()
    expect(page.get_by_text("“Notes” must say what was found or done.")).to_be_visible()
    page.get_by_label("Notes").fill("New valve <b>fitted</b>")
    page.get_by_role("button", name="Record", exact=True).click()
    expect(page.locator("#status")).to_have_text("Inspected")
    expect(page.locator("#log")).to_contain_text("recorded by technician Withdraw New valve <b>fitted</b>")
    expect(page.locator("#overloads")).to_have_count(0)
