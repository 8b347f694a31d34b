from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.model.call import Call
from berthwatch.service import analyst
from berthwatch.service.history import import_saldanha
from berthwatch.store.approach_profiles import profiles_of
from berthwatch.store.berthings import latest_berthings
from berthwatch.store.calls import call_at, save_call
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running

NEXT, ALONGSIDE = "/api/v1/berths/ore-east/calls/next", "/api/v1/berths/ore-east/calls/alongside"


def test_what_is_entered_wins_over_ais_and_can_be_withdrawn(api, conn):
    heard = Call(vessel="HEARD", length_m=290, displacement_t=150_000, displacement_estimated=True)
    save_call(conn, "ore-east", heard, "ais", datetime.now(UTC) - timedelta(minutes=5), None, "ais")

    record = api.put(NEXT, json={"displacement_t": 141_000}).json()
    assert Call(**record["call"]) == Call(vessel="HEARD", length_m=290, displacement_t=141_000)
    assert Call(**record["entered"]) == Call(displacement_t=141_000)
    assert Call(**api.put(NEXT, json={}).json()["call"]) == heard


def test_a_wrong_call_is_refused_with_its_cause(api):
    for call, words in [
        ({"length_m": 29_000}, "length_m: "),
        ({"length_m": 30, "beam_m": 45}, "beam_m 45 is more than length_m 30"),
        ({"lenght_m": 300}, "did you mean 'length_m'"),
    ]:
        answer = api.put(NEXT, json=call)
        assert (answer.status_code, words in answer.json()["detail"]) == (422, True), answer.text
    assert api.get(NEXT).json() == {"call": None, "entered": None, "changes": []}


def test_only_a_controller_enters_a_call_and_is_named_for_it(api, bearer):
    call = {"vessel": "Example", "pilot": "Captain Example"}
    assert api.put(NEXT, json=call, headers=bearer["pilot"]).status_code == 403
    (change,) = api.put(NEXT, json=call, headers=bearer["controller"]).json()["changes"]
    assert (change["changed_by"], change["call"]["pilot"]) == ("controller", "Captain Example")
    assert "Captain Example" not in api.get(NEXT, headers=bearer["researcher"]).text


def test_the_ship_alongside_and_the_next_have_calls_of_their_own(api, conn, stage, fast_ship):
    assert api.get(ALONGSIDE).status_code == 404
    state = fast_ship.at("contact")
    stage.show(state)
    wait_until(lambda: api.put(ALONGSIDE, json={"vessel": "Here"}).status_code == 200)
    api.put(NEXT, json={"vessel": "Coming"})
    assert call_at(conn, "ore-east", state.contact.time).vessel == "Here"
    assert call_at(conn, "ore-east", datetime.now(UTC)).vessel == "Coming"


def test_a_corrected_displacement_gives_a_new_added_mass(api, conn, settings, fast_ship):
    url = f"/api/v1/berthings/{(number := fast_ship.store(conn))}"
    heavier_t = 1.2 * fast_ship.call.displacement_t
    before = api.get(url).json()["impacts"][0]["added_mass"]["value"]
    assert api.put(f"{url}/call", json={"displacement_t": heavier_t}).status_code == 200
    with running(analyst.run(settings)):
        wait_until(lambda: api.get(url).json()["call"]["displacement_t"] == heavier_t)
        wait_until(lambda: profiles_of(conn, [number]).get(number), "her approach profile")
    assert api.get(url).json()["impacts"][0]["added_mass"]["value"] == pytest.approx(before / 1.2, rel=0.05)


def test_an_imported_berthing_keeps_the_call_that_it_came_with(api, conn, site):
    import_saldanha(conn, site)
    number, berthing = latest_berthings(conn)[0]
    assert api.put(f"/api/v1/berthings/{number}/call", json={"vessel": "Other"}).status_code == 422
    assert api.get(f"/api/v1/berthings/{number}/call").json()["call"]["vessel"] == berthing.call.vessel
