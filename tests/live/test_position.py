"""The warning that a ship is out of position, and her approach as a profile."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.dashboards.approach_chart import against_band, approach_chart
from berthwatch.ingest.protocol import CallReport
from berthwatch.model.call import Call
from berthwatch.model.live import End
from berthwatch.processing.live.alerts.position import misplacements
from berthwatch.processing.live.profile import DISTANCES_M, approach_profile, usual_band
from berthwatch.simulation.arrivals import arrival
from tests.live.scenes import CALL, Quay, open_alerts
from tests.live.test_runner import Line

# The ship of Saldanha's run 47 (Haldenwang 1987, appendix 7.1). Her place is made up: short of the large C12.
RUN_47 = Call(
    length_m=283.17, beam_m=42.5, displacement_t=78_529, deadweight_t=139_831, side_to="starboard",
    bow_chainage_m=486,
)  # fmt: skip
WARNING = "The bow will meet C11, 49% as strong as C12. The better position is 30 m ahead"


def placed(call, bow_chainage_m, **more):
    return call.model_copy(update={"bow_chainage_m": bow_chainage_m, **more})


def notes(state):
    return {note.code: note.text for note in state.notes}


def test_a_note_from_far_off_becomes_a_caution_and_ends_when_she_is_moved(site):
    quay = Quay(site, RUN_47).place(40, angle_deg=1.0)
    far = quay.go(60, 0.06)
    assert (far.level, notes(far)) == ("normal", {"out_of_position": f"{WARNING}."})
    near = quay.go(140, 0.06)
    (alert,) = near.alerts
    assert (near.level, alert.kind, alert.subject, alert.message) == (
        "caution", "out_of_position", "C11", WARNING,
    )  # fmt: skip
    assert (alert.value, alert.allowed, notes(near)) == (1525, 3106, {})
    quay.monitor.expect(placed(RUN_47, 516))
    moved = quay.go(15, 0.06)
    assert (moved.level, moved.alerts, notes(moved)) == ("normal", (), {})


def test_with_the_strong_end_first_it_stays_a_note(site):
    state = Quay(site, RUN_47).place(12, angle_deg=-1.0).go(60, 0.06)
    assert (state.level, state.alerts, list(notes(state))) == ("normal", (), ["out_of_position"])


def test_port_side_to_it_is_her_stern_and_the_move_is_astern(site):
    call = placed(RUN_47, 486 - 283.17, side_to="port")
    (found,) = misplacements(site, site.berths[0], call)
    assert found.text == "The stern will meet C11, 49% as strong as C12. The better position is 30 m astern"


@pytest.mark.parametrize(
    "call",
    [
        None,
        placed(RUN_47, None),
        placed(RUN_47, 520),
        placed(RUN_47, 505),  # C12 is near her shoulder, and she may well meet it
        placed(RUN_47, 465, length_m=180),  # too short to reach two large fenders and both beams
        placed(RUN_47, 5000),  # a call that puts her nowhere near is another rule's concern
    ],
)
def test_no_warning_in_position_or_without_a_better_one(site, call):
    assert misplacements(site, site.berths[0], call) == []


def test_the_simulated_fleet_in_its_usual_places_is_never_warned(site):
    ships = [arrival(site, site.berths[0], np.random.default_rng(seed)).ship for seed in range(200)]
    calls = [Call(length_m=s.length_m, side_to=s.side_to, bow_chainage_m=s.bow_chainage_m) for s in ships]
    assert [call for call in calls if misplacements(site, site.berths[0], call)] == []


@given(st.floats(60, 400), st.floats(100, 700), st.sampled_from(["port", "starboard"]))
def test_the_advised_move_ends_the_warning_and_equal_fenders_give_none(site, length_m, bow_m, side_to):
    berth, call = site.berths[0], Call(length_m=length_m, side_to=side_to, bow_chainage_m=bow_m)
    for each in misplacements(site, berth, call):
        *_, metres, _, way = each.text.split()
        move_m = int(metres) * berth.heading(side_to) * (1 if way == "ahead" else -1)
        assert each.rated_kj < each.better_kj
        assert misplacements(site, berth, placed(call, bow_m + move_m)) == []
    alike = tuple(fender.model_copy(update={"type": "small"}) for fender in berth.fenders)
    assert misplacements(site, berth.model_copy(update={"fenders": alike}), call) == []


@pytest.mark.parametrize(("vessel", "alerts"), [(CALL.vessel, {"out_of_position": "caution"}), ("Other", {})])
def test_ais_shows_that_she_is_not_where_her_call_plans(site, vessel, alerts):
    line = Line(site)
    now_us = round(line.quay.now_s * 1e6)
    heard = CallReport(
        sender="s",
        id=1,
        source="ais",
        call=placed(CALL, 490, vessel=vessel),
        start_us=now_us,
        issued_us=now_us,
    )
    line.runner.take("calls", heard.encode(), line.quay.now_s)
    line.quay.place(12, angle_deg=1.0)
    assert open_alerts(line.go(60, 0.06)) == alerts


def test_a_profile_is_the_true_speed_of_the_faster_end(fast_ship):
    profile = approach_profile(fast_ship.states, fast_ship.berthing.time)
    motion, state = fast_ship.simulation.motion, fast_ship.at("approaching")
    ends_m = state.bow.chainage_m, state.stern.chainage_m
    gap_m = np.min([motion.distance_m(each) for each in ends_m], axis=0)
    speed_m_s = np.max([motion.velocity_m_s(each) for each in ends_m], axis=0)
    assert list(profile) == [each for each in DISTANCES_M if each <= 30]
    assert profile == pytest.approx(
        {each: speed_m_s[np.argmax(gap_m <= each)] for each in profile}, abs=0.006
    )


def test_a_profile_has_her_last_run_in_and_nothing_of_a_gap_or_another_ship(fast_ship):
    def at(time_s, distance_m, speed_m_s, phase="approaching"):
        end = End("normal", 0, distance_m, speed_m_s)
        time = datetime.fromtimestamp(time_s, UTC)
        return replace(fast_ship.at("approaching"), time=time, phase=phase, bow=end, stern=End())

    another = [at(0, 51, 0.5), at(2, 49, 0.5), at(9, None, None, "vacant")]
    twice = [at(20, 11, 0.3), at(25, 9, 0.3), at(90, 11, 0.2), at(95, 9, 0.1)]
    unseen = [at(150, 3.5, 0.1), at(156, 2.5, 0.1), at(201, 0.5, 0.1)]
    touch = datetime.fromtimestamp(200, UTC)
    assert approach_profile([*another, *twice, *unseen], touch) == {10: 0.15, 3: 0.1}


def test_the_band_needs_five_approaches_and_a_comparison_says_where():
    usual = [
        {20.0: 0.01 * n, 15.0: 0.1, 10.0: 0.1, 5.0: 0.1} | ({30.0: 1} if n < 4 else {}) for n in range(11)
    ]
    band = usual_band(usual)
    assert (list(band), band[20]) == ([20, 15, 10, 5], pytest.approx((0.01, 0.05, 0.09)))
    fast = {30.0: 2.0, 20.0: 0.2, 15.0: 0.2, 10.0: 0.1, 5.0: 0.2}
    assert against_band(fast, band) == "Faster than the usual band from 20 to 15 m off and at 5 m off"
    assert against_band({10.0: 0.1, 5.0: 0.0}, band) == "No faster than the usual band from 10 to 5 m off"
    assert against_band(fast, usual_band(usual[:4])).startswith("Too few")
    assert approach_chart([fast], usual).lines[0].count("M") == 2  # she was not tracked at 7 m
