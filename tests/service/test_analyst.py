"""The analyst's rounds, run by hand on a real database."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.model.call import Call
from berthwatch.model.live import OutOfService
from berthwatch.processing.analysis import analyse
from berthwatch.service import analyst, derivation
from berthwatch.simulation import draw, simulate
from berthwatch.store.berthings import latest_berthings, save_berthings
from berthwatch.store.calls import correct_call, expect_call, save_call
from berthwatch.store.connection import scalar
from berthwatch.store.intake import save_readings
from berthwatch.store.out_of_service import take_out_of_service
from berthwatch.store.site_history import record_site, site_changes
from berthwatch.store.status import status

BERTH = "ore-east"
START = datetime(2026, 4, 5, 12, tzinfo=UTC)


@pytest.fixture(autouse=True)
def recorded(conn, site):
    record_site(conn, site, "engineer")


def arrival(seed, start=START, case="sonar"):
    return simulate(replace(draw(case, seed), start=start))


def part(ship, start_s=-1e12, end_s=1e12):
    """Her readings, by seconds from her first touch."""
    touch_s = ship.impacts[0].time.timestamp()
    return {name: each.between(touch_s + start_s, touch_s + end_s) for name, each in ship.readings.items()}


def with_call(conn, ship):
    end = ship.scenario.start + timedelta(seconds=ship.scenario.duration_s)
    save_call(conn, BERTH, ship.call, "recording", ship.scenario.start, end, "replay")
    save_readings(conn, BERTH, ship.readings)


def settle(conn, site):
    """Every stored berthing, oldest first, once the analyst has nothing due."""
    conn.execute("UPDATE marks SET due = now()")
    while analyst.work(conn, site, [BERTH]):
        pass
    return latest_berthings(conn)[::-1]


def as_json(berthings):
    return [getattr(each, "berthing", each).model_dump(mode="json") for each in berthings]


def expected(site, ship, call):
    return as_json(analyse(site, site.berth(BERTH), ship.readings, call))


def with_angle_limit(site, degrees):
    berth = site.berth(BERTH)
    stricter = berth.model_copy(update={"limits": berth.limits.model_copy(update={"angle_deg": degrees})})
    return site.model_copy(update={"berths": (stricter,)})


def test_ships_in_quick_succession_are_each_measured_with_their_own_call(conn, site):
    ships = [arrival(seed, START + timedelta(minutes=20 * seed)) for seed in range(4)]
    for ship in ships[::-1]:
        with_call(conn, ship)
    assert as_json(settle(conn, site)) == [each for ship in ships for each in expected(site, ship, ship.call)]
    assert scalar(conn, "SELECT count(*) FROM marks") == 0


def test_late_readings_and_a_late_call_refine_one_berthing(conn, site):
    ship = arrival(1)
    save_readings(conn, BERTH, part(ship, -40, 20))
    (early,) = settle(conn, site)
    save_readings(conn, BERTH, ship.readings)
    (whole,) = settle(conn, site)
    assert as_json([early]) != as_json([whole]) == expected(site, ship, None)
    assert scalar(conn, "SELECT count(*) FROM superseded_berthings") == 0

    for call in (ship.call, ship.call.model_copy(update={"displacement_t": 123_456})):
        correct_call(conn, whole.id, call, "controller")
        (corrected,) = settle(conn, site)
        assert as_json([corrected]) == expected(site, ship, call)
    assert early.id == whole.id == corrected.id
    assert scalar(conn, "SELECT count(*) FROM superseded_berthings") == 2


def test_a_live_berthing_appears_before_she_has_settled(conn, site):
    touch_after = arrival(1).impacts[0].time - START
    ship = arrival(1, datetime.now(UTC) - touch_after - timedelta(seconds=15))
    save_readings(conn, BERTH, part(ship, end_s=15))
    conn.execute("DELETE FROM marks WHERE end_time < (SELECT max(end_time) FROM marks)")
    analyst.work(conn, site, [BERTH])
    (live,) = latest_berthings(conn)
    assert live.berthing.impacts[0].velocity_m_s.value == pytest.approx(
        ship.impacts[0].velocity_m_s, abs=0.01
    )


def test_an_entered_call_goes_to_the_first_ship_even_if_her_readings_come_last(conn, site):
    first, second = arrival(1), arrival(2, START + timedelta(hours=5))
    expect_call(conn, BERTH, first.call, "controller", START)
    save_readings(conn, BERTH, second.readings)
    settle(conn, site)
    save_readings(conn, BERTH, first.readings)
    assert [each.berthing.call for each in settle(conn, site)] == [first.call, None]


def test_a_berthing_is_withdrawn_when_late_readings_show_she_was_alongside_already(conn, site, monkeypatch):
    save_readings(conn, BERTH, arrival(1).readings)
    (stored,) = settle(conn, site)
    monkeypatch.setattr(derivation, "analyse", lambda *_: [])
    save_readings(conn, BERTH, arrival(2, START - timedelta(minutes=10)).readings)
    assert settle(conn, site) == []
    assert conn.execute("SELECT berthing FROM superseded_berthings").fetchall() == [(stored.id,)]


def test_imported_berthings_are_left_alone(conn, site):
    ship = arrival(1)
    (berthing,) = analyse(site, site.berth(BERTH), ship.readings, Call(vessel="FROM THE LOGBOOK"))
    imported = berthing.model_copy(update={"origin": "imported", "reference": "run 1"})
    assert [save_berthings(conn, [imported, imported]) for _ in "12"] == [1, 0]
    save_readings(conn, BERTH, ship.readings)
    assert as_json(settle(conn, site)) == as_json([imported]) + expected(site, ship, None)


def test_a_window_that_fails_blocks_nothing_and_is_tried_again(conn, site, monkeypatch):
    bad, good = arrival(1), arrival(2, START + timedelta(days=1))

    def choosy(site, berth, readings, call):
        if call == bad.call:
            raise ZeroDivisionError("an unlucky ship")
        return analyse(site, berth, readings, call)

    with monkeypatch.context() as patched:
        patched.setattr(derivation, "analyse", choosy)
        with_call(conn, bad)
        with_call(conn, good)
        assert [each.berthing.call for each in settle(conn, site)] == [good.call]
        assert status(conn).berths[0].failure == "an unlucky ship"
    assert [each.berthing.call for each in settle(conn, site)] == [bad.call, good.call]
    assert status(conn).berths[0].spans_waiting == 0


def test_readings_that_arrive_during_a_derivation_are_not_forgotten(conn, site, monkeypatch):
    ship = arrival(1)
    save_readings(conn, BERTH, part(ship, end_s=10))

    def derive_then_receive(*arguments):
        changes = derivation.derive(*arguments)
        save_readings(conn, BERTH, ship.readings)
        return changes

    monkeypatch.setattr(analyst, "derive", derive_then_receive)
    settle(conn, site)
    assert as_json(settle(conn, site)) == expected(site, ship, None)


def test_changed_settings_alter_the_past_only_when_asked(berthwatch, conn, database, site, site_file):
    strict = with_angle_limit(site, 0.001)
    record_site(conn, strict, "harbour master")
    assert record_site(conn, strict, "a restart") == []
    ship = arrival(1)
    save_readings(conn, BERTH, ship.readings)
    (made,) = settle(conn, strict)

    record_site(conn, site, "engineer")
    correct_call(conn, made.id, ship.call, "controller")
    assert as_json(settle(conn, site)) == expected(strict, ship, ship.call)
    assert [(change.changed_by, change.differences) for change in site_changes(conn)][1:] == [
        ("harbour master", ["limits.angle_deg: 2.9 → 0.001"]),
        ("engineer", ["limits.angle_deg: 0.001 → 2.9"]),
    ]

    nothing = {"berth": BERTH, "added": 0, "changed": 0, "removed": 0, "unchanged": 0}
    derive = ["derive", "--database", database]
    assert berthwatch.json(*derive) == [nothing | {"unchanged": 1}]
    assert berthwatch.json(*derive, "--site", site_file, "--from", "2026-04-06") == [nothing]
    assert berthwatch.json(*derive, "--site", site_file) == [nothing | {"changed": 1}]
    assert as_json(latest_berthings(conn)) == expected(site, ship, ship.call)
    assert latest_berthings(conn)[0].id == made.id
    assert "did you mean 'ore-east'" in berthwatch.error(*derive, "--berth", "ore-est")
    assert "--to: is not an ISO 8601 time" in berthwatch.error(*derive, "--to", "yesterday")


def test_late_readings_take_the_settings_of_their_own_time(conn, site):
    conn.execute("UPDATE berth_settings SET since = %s", (START - timedelta(days=1),))
    strict = with_angle_limit(site, 0.001)
    record_site(conn, strict, "harbour master")
    conn.execute("UPDATE berth_settings SET since = %s WHERE id = 2", (START + timedelta(minutes=15),))
    before, after = arrival(1), arrival(2, START + timedelta(minutes=30))
    for ship in (before, after):
        save_readings(conn, BERTH, ship.readings)
    assert as_json(settle(conn, strict)) == expected(site, before, None) + expected(strict, after, None)


def test_what_a_sensor_gave_while_out_of_service_is_left_out_and_the_berthing_says_so(conn, site):
    ship = arrival(1)
    since = ship.impacts[0].time - timedelta(seconds=40)
    span = OutOfService(
        sensor="range-C8", by="Fitter", reason="Loose", since=since, until=since + timedelta(1)
    )
    take_out_of_service(conn, BERTH, span)
    with_call(conn, ship)
    (stored,) = settle(conn, site)
    kept = ship.readings | {"range-C8": part(ship, end_s=-40)["range-C8"]}
    (without,) = analyse(site, site.berth(BERTH), kept, ship.call)
    assert as_json(stored.berthing.impacts) == as_json(without.impacts)
    assert as_json(without.impacts) != expected(site, ship, ship.call)[0]["impacts"]
    assert "range-C8 was out of service (Loose)" in stored.berthing.flags[-1]
