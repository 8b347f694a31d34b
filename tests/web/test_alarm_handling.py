"""Departures, acknowledgements and sensors out of service, through the API to a real tracker."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.client import BerthwatchError, Client
from berthwatch.model.live import Alert, Departure, LostShip
from berthwatch.service import tracker
from berthwatch.store import credentials
from berthwatch.store.alerts import acknowledge_alert, current_alerts, get_alert, save_alerts
from berthwatch.store.connection import connect
from berthwatch.store.schema import migrate
from tests.fixtures.servers import wait_until
from tests.fixtures.stage import lying_alongside
from tests.fixtures.web import running

BERTH = "ore-east"
DEPARTURE = f"/api/v1/berths/{BERTH}/departure"
OUT_OF_SERVICE = f"/api/v1/berths/{BERTH}/sensors/range-C8/out-of-service"
LAST_WEEK = datetime.now(UTC).replace(microsecond=0) - timedelta(days=7)


def cleared_alarm(name, **changes):
    alert = Alert(
        id=name, berth=BERTH, kind="approach_speed", level="alarm", message="Too fast", raised=LAST_WEEK
    )
    return alert.model_copy(update={"cleared": LAST_WEEK + timedelta(minutes=1), **changes})


@pytest.fixture
def moored(site, conn, broker):
    with lying_alongside(site, conn, broker):
        yield


def state_when(client, wanted):
    """The first state made from now on that is as wanted."""
    since = datetime.now(UTC)

    def fetch():
        try:
            state = client.get(f"berths/{BERTH}/state")
        except BerthwatchError:
            return None
        return datetime.fromisoformat(state["time"]) > since and wanted(state) and state

    return wait_until(fetch, "the state", 60)


def waiting(state):
    return sorted(alert["id"] for alert in state["unacknowledged"])


def test_operator_commands_reach_the_tracker_and_survive_its_restart(api_url, settings, conn, moored):
    client, tomorrow = Client(api_url), datetime.now(UTC) + timedelta(days=1)
    save_alerts(conn, map(cleared_alarm, "abcd"))
    with pytest.raises(BerthwatchError, match="503: No tracker is reporting"):
        client.declare_departure(BERTH, name="Day watch")

    with running(tracker.run(settings)):
        assert waiting(state_when(client, lambda state: state["phase"] == "moored")) == [*"abcd"]
        with pytest.raises(BerthwatchError, match="give `name`"):
            client.declare_departure(BERTH)
        with pytest.raises(BerthwatchError, match="48 hours ahead"):
            client.declare_departure(BERTH, tomorrow + timedelta(days=2), name="Day watch")
        assert client.declare_departure(BERTH, name="Day watch").declared_by == "Day watch"
        client.withdraw_departure(BERTH)
        assert client.get(f"berths/{BERTH}/state")["departure"] is None
        local = tomorrow.astimezone(settings.site.zone).replace(tzinfo=None, microsecond=0)
        departure = client.declare_departure(BERTH, local, name="Night watch")
        assert departure.time == tomorrow.replace(microsecond=0)

        assert [each.acknowledged_by for each in client.acknowledge("a", "b", name="Me")] == ["Me", "Me"]
        client.take_out_of_service(BERTH, "pressure-C9", reason="New hose", until=tomorrow, name="Fitter")
        state_when(client, lambda state: state["sensors"]["pressure-C9"]["health"] == "out_of_service")

    acknowledge_alert(conn, "c", "While no tracker ran", LAST_WEEK)
    with running(tracker.run(settings)):
        state = state_when(client, lambda state: waiting(state) == ["d"])
        assert state["departure"] == departure.model_dump(mode="json")
        assert state["sensors"]["pressure-C9"]["out_of_service"]["reason"] == "New hose"
        client.return_to_service(BERTH, "pressure-C9")
        state_when(client, lambda state: state["sensors"]["pressure-C9"]["health"] == "ok")
    (span,) = client.get(f"berths/{BERTH}/out-of-service")["items"]
    assert (span["by"], datetime.fromisoformat(span["until"]) < datetime.now(UTC)) == ("Fitter", True)


def test_who_may_declare_a_departure_and_a_pilot_is_not_named(api, settings, conn, bearer, moored):
    keys = {
        berth: credentials.issue(conn, "link", "pilot", timedelta(1), berth=berth)[0]
        for berth in (BERTH, "ore-west")
    }
    links = {berth: {"Authorization": f"Bearer {key}"} for berth, key in keys.items()}
    with running(tracker.run(settings)):
        wait_until(lambda: api.put(DEPARTURE, headers=bearer["controller"]).status_code == 200)
        answers = {who: api.put(DEPARTURE, headers=headers) for who, headers in (bearer | links).items()}
    assert {who: answer.json().get("declared_by", answer.status_code) for who, answer in answers.items()} == {
        "viewer": 403,
        "researcher": 403,
        "technician": 403,
        "pilot": "the pilot",
        "controller": "controller",
        "admin": "admin",
        BERTH: "the pilot",
        "ore-west": 401,
    }


def test_no_departure_is_declared_for_a_ship_that_has_yet_to_arrive(api, stage, fast_ship):
    stage.show(fast_ship.at("approaching"))
    wait_until(lambda: api.put(DEPARTURE, json={"name": "Day watch"}).status_code == 409)
    stage.show(replace(fast_ship.at("moored"), departure=None))  # as from a tracker that does not obey
    wait_until(lambda: "has not confirmed" in api.put(DEPARTURE, json={"name": "Day watch"}).text)


def test_a_departure_may_be_ordered_for_a_ship_that_the_sensors_cannot_show(api, stage, fast_ship):
    lost = LostShip(LAST_WEEK, 434.72, 14.2, 0.45, 0.2, 31.5)
    breakaway = cleared_alarm("a", kind="breakaway", cleared=None)
    for number, changes in enumerate([{"phase": "unknown"}, {"lost": lost}, {"alerts": (breakaway,)}]):
        departure = Departure(time=LAST_WEEK + timedelta(days=8), declared_by=f"Watch {number}")
        stage.show(replace(fast_ship.at("approaching"), departure=departure, **changes))
        asked = {"name": departure.declared_by, "time": departure.time.isoformat()}
        wait_until(lambda asked=asked: api.put(DEPARTURE, json=asked).status_code == 200)


def test_a_departure_in_a_call_is_stored_in_the_sites_zone(api):
    entered = api.put(f"/api/v1/berths/{BERTH}/calls/next", json={"departure": "2030-01-01T12:00"}).json()
    assert entered["call"]["departure"] == "2030-01-01T12:00:00+02:00"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": None}, "give `name`"),
        ({"reason": " "}, "reason: must say why"),
        ({"until": "2020-01-01"}, "until: must lie in the next 90 days"),
        ({"until": "2999-01-01"}, "until: must lie in the next 90 days"),
        ({"until": "soon"}, "until: is not an ISO 8601 time"),
    ],
)
def test_a_sensor_is_taken_out_only_with_a_name_a_reason_and_an_expiry(api, change, words):
    asked = {"name": "Fitter", "reason": "Cleaning", "until": str(LAST_WEEK + timedelta(days=8))}
    assert words in api.put(OUT_OF_SERVICE, json=asked | change).json()["detail"]
    assert api.put(OUT_OF_SERVICE.replace("C8", "C80"), json=asked).status_code == 404
    assert api.get(f"/api/v1/berths/{BERTH}/out-of-service").json() == {"items": []}


def test_alerts_that_cleared_before_the_upgrade_do_not_come_back(databases):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, 5)
        for name, cleared in (("old", LAST_WEEK), ("open", None)):
            conn.execute(
                """INSERT INTO alerts (id, berth, kind, level, message, simulated, raised, cleared)
                   VALUES (%s, %s, 'sensor', 'alarm', 'Sensor a is unplugged: /dev/ttyS0', false, %s, %s)""",
                (name, BERTH, LAST_WEEK, cleared),
            )
        migrate(conn)
        save_alerts(conn, [cleared_alarm("open"), cleared_alarm("new")])
        assert {alert.id for alert in current_alerts(conn, [BERTH], datetime.now(UTC))} == {"open", "new"}
        old = get_alert(conn, "old")
        assert (old.message, old.detail, old.acknowledged) == ("Sensor a is unplugged", "/dev/ttyS0", None)


def test_the_copy_of_an_alert_with_more_repeats_says_whether_it_is_open(conn):
    first = cleared_alarm("a", kind="sensor")
    again = first.model_copy(update={"repeats": 1, "cleared": None})
    save_alerts(conn, [first, again, first])
    assert get_alert(conn, "a") == again
    ended = again.model_copy(update={"cleared": LAST_WEEK + timedelta(hours=1)})
    save_alerts(conn, [ended, again, first])
    assert get_alert(conn, "a") == ended


def test_no_route_shows_a_pilot_a_device(api, conn, bearer, stage, fast_ship):
    faults = (
        cleared_alarm("a", kind="sensor", message="Sensor a is unplugged", detail="/dev/ttyS0", cleared=None),
        cleared_alarm("b", kind="spool", message="The spool of jetty: /var/spool/x is full"),
    )
    save_alerts(conn, faults)
    stage.show(replace(fast_ship.at("moored"), alerts=faults[:1], unacknowledged=faults[1:]))
    state = f"/api/v1/berths/{BERTH}/state"
    wait_until(lambda: api.get(state, headers=bearer["pilot"]).status_code == 200)

    def shows_device(route, role):
        answer = api.get(route, headers=bearer[role])
        assert answer.status_code == 200
        return "/dev/" in answer.text or "/var/" in answer.text

    stored = ["/alerts", "/api/v1/alerts", "/api/v1/alerts/a", "/api/v1/alerts/b"]
    assert [route for route in [*stored, state, "/", f"/pilot/{BERTH}"] if shows_device(route, "pilot")] == []
    assert [route for route in [*stored, state] if shows_device(route, "controller")] == stored
