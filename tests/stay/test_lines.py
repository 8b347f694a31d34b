"""The live watch on mooring lines."""

from datetime import timedelta
from math import nan, pi, sin

import pytest

from berthwatch.model.live import OutOfService
from berthwatch.model.site import Sensor
from berthwatch.model.stay_limits import MooringSettings
from berthwatch.processing.live.moored.lines import LineWatch
from berthwatch.sensors.formats import decoder_for
from tests.live.scenes import CALL, open_alerts
from tests.stay.scenes import MooredQuay, codes


@pytest.fixture
def quay(site):
    return MooredQuay(site).settled()


@pytest.mark.parametrize(
    ("breaking_kn", "berth_kn", "rating_kn", "expected"),
    [
        (1000, None, None, (500, "call", True)),
        (1000, 300, 600, (500, "call", True)),
        (1000, None, 400, (400, "hook", True)),
        (None, 300, 600, (300, "berth", True)),
        (None, None, 600, (600, "hook", False)),
        (None, None, None, (None, None, False)),
    ],
)
def test_the_limit_is_her_lines_or_the_berths_or_the_hooks_if_lower(
    breaking_kn, berth_kn, rating_kn, expected
):
    assert MooringSettings(line_limit_kn=berth_kn).hook_limits(breaking_kn, rating_kn)[:3] == expected


@pytest.mark.parametrize(
    ("keys", "sent"),
    [({}, b"490.3\r\n"), ({"unit": "t"}, b"50\r\n"), ({}, b"50 tonnes\r\n"), ({"unit": "kg"}, b"50000\r\n")],
)
def test_a_hook_may_send_kilonewtons_or_tonnes(keys, sent):
    decoder = decoder_for(Sensor(id="hook", measures="line_load", format="line", **keys))
    assert decoder.feed(sent * 3)[-1][0] == pytest.approx(490.3, abs=0.05)


def test_lines_that_hold_and_an_unused_hook_are_quiet(quay):
    state = quay.hold(120)
    assert [(line.status, line.level) for line in state.lines.values()] == [
        ("fast", "normal"),
        ("fast", "normal"),
        ("unused", "normal"),
    ]
    assert state.lines["hook-1"].share == pytest.approx(0.24, abs=0.01)
    assert (state.level, quay.told()) == ("normal", [])


def test_a_rising_load_is_a_caution_then_an_alarm_and_clears(quay):
    assert open_alerts(quay.ramp(30, "hook-1", 440)) == {}
    assert open_alerts(quay.ramp(5, "hook-1", 470)) == {"line_load": "caution"}
    (alert,) = quay.hold(1, hook_1=520).alerts
    assert (alert.level, alert.subject, alert.allowed, alert.unit) == ("alarm", "hook-1", 500, "kN")
    quay.ramp(20, "hook-1", 200)
    assert open_alerts(quay.hold(30)) == {}
    assert quay.told("line_load") == ["caution", "alarm"]


def test_a_load_that_passes_the_limit_in_every_wave_is_one_alarm(quay):
    start_s = quay.now_s
    quay.hold(90, hook_1=lambda now_s: max(200 + 330 * sin(2 * pi * (now_s - start_s) / 14), 0))
    assert len({alert.id for alert in quay.told()}) == 1
    assert quay.told()[-1].level == "alarm"
    assert "parted" not in " ".join(alert.message for alert, _ in quay.changes)


@pytest.mark.parametrize("step_s", [0.2, 1, 2])
@pytest.mark.parametrize("period_s", [8, 14, 25, 90])
@pytest.mark.parametrize(("mean_kn", "swing_kn"), [(120, 110), (120, 300), (250, 400)])
def test_a_swell_that_builds_up_is_never_taken_for_a_parted_line(step_s, period_s, mean_kn, swing_kn):
    line = LineWatch("hook", MooringSettings().hook_limits(1000, None), 0.9)
    for step in range(round((40 + 6 * period_s) / step_s)):
        waves = max(step * step_s - 40, 0) / period_s
        line.read(step * step_s, max(mean_kn + swing_kn * min(waves / 4, 1) * sin(2 * pi * waves), 0))
        assert line.lost_kn is None


def test_a_line_that_was_never_tight_for_a_whole_wave_is_made_fast_too():
    line = LineWatch("hook", MooringSettings().hook_limits(1000, None), 0.9)
    for time_s in range(160):
        line.read(time_s, max(200 * sin(2 * pi * time_s / 12), 0) * (time_s < 120))
    assert (line.slack, line.lost_kn) == (True, None)


def test_one_wild_reading_is_at_most_a_caution(quay):
    quay.hold(0.5, hook_1=900, hook_3=900)
    quay.hold(40, hook_1=120, hook_3=3)
    assert [(alert.subject, alert.level) for alert in quay.told()] == [("hook-1", "caution")]


def test_one_lost_reading_is_nothing(quay):
    quay.hold(0.5, hook_1=0)
    quay.hold(40, hook_1=120)
    assert quay.told() == []


def test_a_line_that_is_eased_off_is_slack_until_it_is_heaved_in(quay):
    quay.ramp(30, "hook-2", 2)
    state = quay.hold(30)
    assert ([alert.message for alert in state.alerts], state.level) == (
        ["The line on hook-2 is slack"],
        "caution",
    )
    assert open_alerts(quay.hold(15, hook_2=100)) == {}


@pytest.mark.parametrize(("load_kn", "left_kn", "fall_s"), [(120, 0, 0.5), (400, 50, 0.5), (300, 0, 2)])
def test_a_sudden_loss_is_an_alarm_until_acknowledged_and_then_a_caution(quay, load_kn, left_kn, fall_s):
    quay.ramp(20, "hook-1", load_kn)
    quay.hold(20)
    quay.ramp(fall_s, "hook-1", left_kn)
    assert quay.hold(1.5).lines["hook-1"].status == "lost"
    assert quay.hold(60).level == "alarm"
    quay.acknowledge()
    assert quay.hold(5).level == "caution"
    assert quay.hold(35, hook_1=120).level == "normal"
    assert quay.told("line_load") == ["alarm"]


def test_a_line_that_parts_after_its_overload_was_acknowledged_sounds_again(quay):
    quay.ramp(6, "hook-1", 700)
    quay.acknowledge()
    (alert,) = quay.hold(2, hook_1=0).alerts
    assert (alert.level, alert.acknowledged, "may have parted" in alert.message) == ("alarm", None, True)
    assert quay.hold(10).level == "alarm"


def test_lines_may_be_let_go_once_the_departure_is_declared(quay):
    quay.monitor.declare_departure(quay.now, "controller")
    quay.hold(60, hook_1=0, hook_2=0)
    quay.go(200, -0.2)
    assert quay.told() == []


def test_a_line_is_still_judged_during_her_departure(quay):
    quay.monitor.declare_departure(quay.now, "controller")
    assert open_alerts(quay.hold(2, hook_1=600)) == {"line_load": "alarm"}


def test_with_no_limit_a_loaded_line_is_unknown_but_its_hook_is_still_guarded(site):
    quay = MooredQuay(site, CALL, sensor_keys={"hook-1": {"rating_kn": 800}})
    state = quay.hold(50)
    assert (state.level, state.lines["hook-2"].limit_kn, quay.told()) == ("unknown", None, [])
    assert [line.level for line in state.lines.values()] == ["unknown", "unknown", "normal"]
    assert "no_line_limit" in codes(state)
    assert "hook's rating" in quay.hold(2, hook_1=850).alerts[0].message


def test_a_call_that_is_set_aside_cannot_raise_the_limit(site):
    elsewhere = {"line_breaking_load_kn": 1000, "bow_chainage_m": 900}
    state = MooredQuay(site, CALL.model_copy(update=elsewhere), line_limit_kn=300).hold(50)
    assert "call_set_aside" in codes(state)
    assert state.lines["hook-1"].limit_kn == 300


def test_a_hook_that_falls_silent_keeps_its_alarm_and_is_unknown(quay):
    quay.hold(2, hook_1=600)
    quay.silent.add("hook-1")
    state = quay.hold(90)
    assert open_alerts(state) == {"line_load": "alarm", "sensor": "caution"}
    assert (state.lines["hook-1"].load_kn, state.level) == (None, "alarm")


def test_a_frozen_load_cell_is_unknown(quay):
    quay.exact.add("hook-1")
    state = quay.hold(130)
    assert (state.lines["hook-1"].status, state.level) == ("unknown", "unknown")


def test_a_hook_taken_out_of_service_forgets_its_line(quay):
    quay.hold(5, hook_1=0)
    order = OutOfService(
        sensor="hook-1", by="a", reason="moved", since=quay.now, until=quay.now + timedelta(seconds=20)
    )
    quay.monitor.take_out_of_service(order)
    state = quay.hold(60)
    assert (state.lines["hook-1"].status, state.level) == ("unused", "normal")


def test_a_line_that_goes_slack_across_a_takeover_is_noticed(quay):
    quay.take_over()
    assert open_alerts(quay.hold(35, hook_1=0)) == {"line_load": "caution"}


def test_loaded_lines_deny_an_empty_berth(site):
    state = MooredQuay(site, gap_m=nan).hold(40)
    assert (state.phase, "lines_without_ship" in codes(state)) == ("unknown", True)
