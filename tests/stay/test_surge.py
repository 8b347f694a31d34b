"""The live watch on movement along the berth."""

from math import nan, pi, sin

import pytest

from tests.live.scenes import open_alerts
from tests.stay.scenes import MooredQuay, codes


@pytest.mark.parametrize("way", [1, -1])
def test_there_are_two_stages_in_either_direction(site, way):
    quay = MooredQuay(site, surge_caution_m=0.5, surge_alarm_m=1.5).settled()
    assert open_alerts(quay.ramp(20, "surge", 40 + way * 0.45)) == {}
    assert open_alerts(quay.ramp(20, "surge", 40 + way * 1.0)) == {"surge": "caution"}
    quay.ramp(20, "surge", 40 + way * 1.7)
    state = quay.hold(1)
    assert (state.level, state.surge["surge"].surge_m) == ("alarm", pytest.approx(way * 1.7, abs=0.03))
    quay.ramp(20, "surge", 40)
    assert open_alerts(quay.hold(75)) == {}


def test_a_fixed_datum_judges_where_she_moors(site):
    state = MooredQuay(site, sensor_keys={"surge": {"zero_m": 37.5}}).hold(30)
    assert open_alerts(state) == {"surge": "alarm"}


def test_a_ship_that_never_lies_still_is_judged_about_her_mean_position(site):
    quay = MooredQuay(site)
    state = quay.hold(360, surge=lambda now_s: 40 + 1.4 * sin(2 * pi * now_s / 60))
    assert (open_alerts(state), quay.told("surge")) == ({"surge": "caution"}, ["caution"])


def test_someone_who_crosses_the_beam_raises_nothing_but_a_lasting_jump_does(site):
    quay = MooredQuay(site).settled()
    assert "surge_unknown" in codes(quay.hold(8, surge=12))
    assert (quay.hold(10, surge=40).level, quay.told()) == ("normal", [])
    assert open_alerts(quay.hold(20, surge=47)) == {"surge": "alarm"}


def test_with_no_echo_her_place_is_unknown_and_the_alarm_stays(site):
    quay = MooredQuay(site).settled()
    state = quay.hold(10, surge=nan)
    assert (state.level, state.alerts) == ("unknown", ())
    quay.hold(5, surge=40)
    quay.ramp(20, "surge", 43)
    assert open_alerts(quay.hold(90, surge=nan)) == {"surge": "alarm"}


def test_the_datum_passes_to_another_tracker(site):
    quay = MooredQuay(site).settled()
    quay.ramp(10, "surge", 40.8)
    quay.take_over()
    assert open_alerts(quay.ramp(40, "surge", 41.4)) == {"surge": "caution"}


def test_an_empty_berth_needs_no_echo(site):
    state = MooredQuay(site, gap_m=nan).hold(60, surge=nan, hook_1=0, hook_2=0)
    assert (state.phase, state.level, state.surge) == ("vacant", "normal", {})
