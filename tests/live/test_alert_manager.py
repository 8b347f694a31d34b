"""Levels that do not flicker, and the life of an alert from raising to keeping."""

from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from berthwatch.processing.live.alerts.manager import CLEAR_S, AlertManager, Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.store.alerts import acknowledge_alert, get_alert, list_alerts, save_alerts

FAST = Finding("approach_speed", "C12", "caution", "Fast", 0.11, 0.12)
TOO_FAST = FAST._replace(level="alarm", value=0.13)
HARD = Finding("velocity", "C12", "alarm", "Hard", 0.13, 0.12)
WHEN = datetime(2026, 3, 1, tzinfo=UTC)
NOW_S = WHEN.timestamp()


def test_a_level_rises_after_a_second_and_falls_only_well_below_its_threshold():
    threshold = HysteresisThreshold(0.9)
    shares = [1.1, 0.5, 1.1, 1.1, 0.97, 0.97, 0.97, 0.97, 0.88, 0.88, 0.88, 0.88, 0.8, 0.8, 0.8, 0.8]
    levels = [threshold.judge(time_s, share) for time_s, share in enumerate(shares)]
    assert levels == ["unknown", "normal", "unknown"] + ["alarm"] * 8 + ["caution"] * 4 + ["normal"]


def test_a_doubtful_excess_is_only_a_caution():
    threshold = HysteresisThreshold(0.9)
    assert [threshold.judge(time_s, 1.05, uncertainty=0.3) for time_s in range(3)] == [
        "unknown",
        "caution",
        "caution",
    ]


def test_an_alert_is_raised_once_made_more_severe_and_cleared():
    alert_manager = AlertManager("quay")
    for second, findings in enumerate([[FAST]] * 3 + [[]] * 5 + [[TOO_FAST]] * 3 + [[FAST]] + [[]] * 11):
        alert_manager.review(NOW_S + second, findings, ())
    changes = alert_manager.take_changes()
    assert [(alert.level, news) for alert, news in changes] == [("caution", 1), ("alarm", 1), ("alarm", 0)]
    assert len({alert.id for alert, _ in changes}) == 1
    assert changes[-1].alert.cleared == WHEN + timedelta(seconds=11 + CLEAR_S)
    assert (alert_manager.open, alert_manager.level) == ((), "normal")


def test_the_first_acknowledgement_stands_until_the_alert_is_more_severe():
    alert_manager = AlertManager("quay")
    alert_manager.review(NOW_S, [FAST], ())
    for user in ("first", "second"):
        alert_manager.acknowledge(alert_manager.open[0].id, user, WHEN)
    assert (alert_manager.open[0].acknowledged_by, alert_manager.level) == ("first", "caution")
    alert_manager.review(NOW_S + 1, [TOO_FAST], ())
    assert alert_manager.open[0].acknowledged_by is None


def test_an_acknowledged_impact_is_not_raised_again_but_the_next_is():
    alert_manager = AlertManager("quay")
    alert_manager.record(NOW_S, NOW_S, HARD)
    alert_manager.acknowledge(alert_manager.open[0].id, "port control", WHEN + timedelta(seconds=5))
    alert_manager.record(NOW_S + 2, NOW_S + 2, HARD)  # the analyst's account of the same touch
    assert alert_manager.open == ()
    alert_manager.record(NOW_S + 60, NOW_S + 60, HARD)
    assert len(alert_manager.open) == 1


@given(st.lists(st.tuples(st.floats(0.1, 15), st.sampled_from([None, FAST, TOO_FAST]), st.booleans())))
def test_changing_managers_at_any_moment_tells_nothing_twice(steps):
    alert_manager, time_s, told, spans = AlertManager("quay"), NOW_S, [], {}
    for wait_s, finding, handed_over in steps:
        time_s += wait_s
        if handed_over:
            alerts, alert_manager = alert_manager.recent, AlertManager("quay")
            alert_manager.merge(alerts, time_s)
        alert_manager.review(time_s, [finding] if finding else [], ())
        changes = alert_manager.take_changes()
        told += [(alert.id, alert.level) for alert, news in changes if news]
        spans |= {alert.id: alert for alert, _ in changes}
        assert not finding or [alert.id for alert in alert_manager.open] == [
            a.id for a in spans.values() if not a.cleared
        ]
    assert len(told) == len(set(told))
    assert sum(not alert.cleared for alert in spans.values()) <= 1


def test_alerts_are_kept_and_an_old_copy_never_eases_or_reopens_one(conn):
    alert_manager = AlertManager("quay")
    alert_manager.review(NOW_S, [FAST], ())
    alert_manager.review(NOW_S + 1, [TOO_FAST], ())
    alert_manager.review(NOW_S + 20, [], ())
    copies = [alert for alert, _ in alert_manager.take_changes()]
    save_alerts(conn, copies)
    for user in ("first", "second"):
        acknowledge_alert(conn, copies[0].id, user, WHEN)
    save_alerts(conn, reversed(copies))
    kept = copies[-1].model_copy(update={"acknowledged": WHEN, "acknowledged_by": "first"})
    assert list_alerts(conn) == [get_alert(conn, kept.id)] == [kept]
    assert list_alerts(conn, open_only=True) == []
