"""Levels that do not flicker, and the life of an alert from raising to keeping."""

from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from berthwatch.processing.live.alerts.manager import CLEAR_S, AlertManager, Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.store.alerts import acknowledge_alert, get_alert, list_alerts, save_alerts

FAST = Finding("approach_speed", "C12", "caution", "Fast", 0.11, 0.12, "m/s")
TOO_FAST = FAST._replace(level="alarm", value=0.13)
HARD = Finding("velocity", "C12", "alarm", "Hard", 0.13, 0.12, "m/s")
WHEN = datetime(2026, 3, 1, tzinfo=UTC)
NOW_S = WHEN.timestamp()


def test_a_level_rises_after_a_second_and_falls_only_well_below_its_threshold():
    grade = HysteresisThreshold(0.9)
    shares = [1.1, 0.5, 1.1, 1.1, 0.97, 0.97, 0.97, 0.97, 0.88, 0.88, 0.88, 0.88, 0.8, 0.8, 0.8, 0.8]
    levels = [grade.judge(time_s, share) for time_s, share in enumerate(shares)]
    assert levels == ["unknown", "normal", "unknown"] + ["alarm"] * 8 + ["caution"] * 4 + ["normal"]


def test_a_doubtful_excess_is_only_a_caution():
    grade = HysteresisThreshold(0.9)
    assert [grade.judge(time_s, 1.05, doubt=0.3) for time_s in range(3)] == ["unknown", "caution", "caution"]


def test_an_alert_is_raised_once_made_graver_and_cleared():
    book = AlertManager("quay")
    for second, findings in enumerate([[FAST]] * 3 + [[]] * 5 + [[TOO_FAST]] * 3 + [[FAST]] + [[]] * 11):
        book.review(NOW_S + second, findings, ())
    changes = book.take_changes()
    assert [(alert.level, news) for alert, news in changes] == [("caution", 1), ("alarm", 1), ("alarm", 0)]
    assert len({alert.id for alert, _ in changes}) == 1
    assert changes[-1].alert.cleared == WHEN + timedelta(seconds=11 + CLEAR_S)
    assert (book.open, book.level) == ((), "normal")


def test_the_first_acknowledgement_stands_until_the_alert_is_graver():
    book = AlertManager("quay")
    book.review(NOW_S, [FAST], ())
    for user in ("first", "second"):
        book.acknowledge(book.open[0].id, user, WHEN)
    assert (book.open[0].acknowledged_by, book.level) == ("first", "caution")
    book.review(NOW_S + 1, [TOO_FAST], ())
    assert book.open[0].acknowledged_by is None


def test_an_acknowledged_impact_is_not_raised_again_but_the_next_is():
    book = AlertManager("quay")
    book.record(NOW_S, NOW_S, HARD)
    book.acknowledge(book.open[0].id, "port control", WHEN + timedelta(seconds=5))
    book.record(NOW_S + 2, NOW_S + 2, HARD)  # the analyst's account of the same touch
    assert book.open == ()
    book.record(NOW_S + 60, NOW_S + 60, HARD)
    assert len(book.open) == 1


@given(st.lists(st.tuples(st.floats(0.1, 15), st.sampled_from([None, FAST, TOO_FAST]), st.booleans())))
def test_changing_books_at_any_moment_tells_nothing_twice(steps):
    book, time_s, told, spans = AlertManager("quay"), NOW_S, [], {}
    for wait_s, finding, handed_over in steps:
        time_s += wait_s
        if handed_over:
            alerts, book = book.recent, AlertManager("quay")
            book.merge(alerts, time_s)
        book.review(time_s, [finding] if finding else [], ())
        changes = book.take_changes()
        told += [(alert.id, alert.level) for alert, news in changes if news]
        spans |= {alert.id: alert for alert, _ in changes}
        assert not finding or [alert.id for alert in book.open] == [
            a.id for a in spans.values() if not a.cleared
        ]
    assert len(told) == len(set(told))
    assert sum(not alert.cleared for alert in spans.values()) <= 1


def test_alerts_are_kept_and_an_old_copy_never_eases_or_reopens_one(conn):
    book = AlertManager("quay")
    book.review(NOW_S, [FAST], ())
    book.review(NOW_S + 1, [TOO_FAST], ())
    book.review(NOW_S + 20, [], ())
    copies = [alert for alert, _ in book.take_changes()]
    save_alerts(conn, copies)
    for user in ("first", "second"):
        acknowledge_alert(conn, copies[0].id, user, WHEN)
    save_alerts(conn, reversed(copies))
    kept = copies[-1].model_copy(update={"acknowledged": WHEN, "acknowledged_by": "first"})
    assert list_alerts(conn) == [get_alert(conn, kept.id)] == [kept]
    assert list_alerts(conn, open_only=True) == []
