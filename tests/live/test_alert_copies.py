"""Two trackers that cannot hear each other raise the same alert, and then reach the database."""

import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berthwatch.processing.live.alerts.manager import CLEAR_S, SAME_BERTHING_S, AlertManager, Finding
from berthwatch.service.live.repository import TrackerRepository
from berthwatch.store.alert_copies import save_without_copies
from berthwatch.store.alerts import list_alerts
from berthwatch.store.connection import open_pool

START_S = 1_767_225_600.0


def at(seconds):
    return datetime.fromtimestamp(START_S + seconds, UTC)


def fast(level="alarm"):
    return Finding("approach_speed", "C8", level, "Too fast")


def store(conn, manager, seconds):
    """As a tracker does. Gives the number of copies."""
    alerts = {change.alert.id: change.alert for change in manager.take_changes()}
    copies = save_without_copies(conn, list(alerts.values()), at(seconds))
    for copy, original in copies:
        manager.replace(copy, original, START_S + seconds)
    return len(copies)


def raising(finding, seconds):
    manager = AlertManager("b1")
    manager.review(START_S + seconds, [finding], ())
    return manager


@pytest.mark.parametrize("levels", [("caution", "alarm"), ("alarm", "caution"), ("alarm", "alarm")])
def test_the_first_stored_stands_at_the_higher_level(conn, levels):
    first, second = raising(fast(levels[0]), 0), raising(fast(levels[1]), 3)
    assert (store(conn, first, 5), store(conn, second, 5)) == (0, 1)
    (stored,) = list_alerts(conn)
    assert (stored.id, stored.level, stored.cleared) == (first.open[0].id, "alarm", None)
    assert second.open == (stored,)


@pytest.mark.parametrize(("level", "by"), [("alarm", "port control"), ("caution", None)])
def test_an_acknowledgement_of_the_copy_counts_only_at_its_level(conn, level, by):
    first, second = raising(fast(), 0), raising(fast(level), 3)
    second.acknowledge(second.open[0].id, "port control", at(4))
    store(conn, first, 5)
    store(conn, second, 5)
    assert [alert.acknowledged_by for alert in (*list_alerts(conn), *second.open)] == [by, by]


def test_an_alarm_is_kept_though_the_other_trackers_caution_has_cleared(conn):
    first, second = raising(fast("caution"), 0), raising(fast(), 3)
    first.review(START_S + CLEAR_S, [], ())
    assert (store(conn, first, 20), store(conn, second, 20)) == (0, 0)
    assert [alert.level for alert in list_alerts(conn)] == ["alarm", "caution"]


def test_a_later_ships_touch_is_no_copy_of_one_that_nobody_acknowledged(conn):
    for seconds in (0, SAME_BERTHING_S + 1):
        manager = AlertManager("b1")
        manager.record(START_S + seconds, START_S + seconds, Finding("velocity", "C8", "alarm", "Hard"))
        assert store(conn, manager, seconds) == 0
    assert len(list_alerts(conn)) == 2


def test_an_alert_from_before_the_clock_was_set_back_is_no_original(conn):
    before = raising(fast(), 100)
    before.review(START_S + 100 + CLEAR_S, [], ())
    store(conn, before, 120)
    assert store(conn, raising(fast(), 0), 1) == 0


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(st.lists(st.tuples(st.sampled_from([None, "caution", "alarm"]), st.booleans()), max_size=20))
def test_a_lone_tracker_makes_no_copy(conn, steps):
    conn.execute("DELETE FROM alerts")
    manager, raised = AlertManager("b1"), {}
    for number, (level, reaches_database) in enumerate([*steps, (None, True)]):
        manager.review(START_S + 7 * number, [fast(level)] if level else [], ())
        raised |= {alert.id: alert.level for alert in manager.open}
        assert not reaches_database or store(conn, manager, 7 * number) == 0
    assert {alert.id: alert.level for alert in list_alerts(conn)} == raised


def test_trackers_that_store_at_the_same_moment_leave_one_alert(conn, database):
    levels = ["caution", "alarm"] * 3

    async def scenario(pool):
        repositories = [TrackerRepository(pool) for _ in levels]
        for number, (repository, level) in enumerate(zip(repositories, levels, strict=True)):
            repository.keep(raising(fast(level), number).open[0])
        return await asyncio.gather(*(repository.store() for repository in repositories))

    with open_pool(database, wait_s=30) as pool:
        copies = asyncio.run(scenario(pool))
    assert sorted(map(len, copies)) == [0, 1, 1, 1, 1, 1]
    assert [alert.level for alert in list_alerts(conn)] == ["alarm"]


def test_an_alert_that_waits_to_be_stored_keeps_its_original_from_being_cleared_as_a_copy(conn, database):
    first, second = raising(fast(), 0), raising(fast(), 3)
    store(conn, first, 5)
    with open_pool(database, wait_s=30) as pool:
        repository = TrackerRepository(pool)
        assert len(asyncio.run(repository.ask({"b1": None}, ()))["b1"].alerts) == 1
        repository.keep(second.open[0])
        assert asyncio.run(repository.ask({"b1": None}, ()))["b1"].alerts == []
