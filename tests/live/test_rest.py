"""A berth at rest is judged less often, and nothing is told later for it."""

import pytest

from berthwatch.model.live import SEVERITY
from berthwatch.processing.live.rest import RestDetector
from berthwatch.processing.live.tracking.tracker import Tracker
from tests.live import voyages
from tests.live.scenes import Quay
from tests.live.voyages import BEAMS, LOW, ONLY_HIGH, ONLY_LOW, Vessel, Voyage, declare, leaving, steady


@pytest.fixture
def judged_s(monkeypatch):
    """The times at which the whole tracker has been advanced."""
    times_s, advance = [], Tracker.advance
    monkeypatch.setattr(Tracker, "advance", lambda self, now_s: (times_s.append(now_s), advance(self, now_s)))
    return times_s


def moored(gap_m=0.0, **more):
    return Vessel(gap_m, [(0, 0)], **more)


@pytest.mark.parametrize("vessels", [[], [moored()], [moored(-0.3)]], ids=["empty", "moored", "leaning"])
def test_a_berth_at_rest_is_judged_once_a_second_and_shows_each_reading(site, judged_s, monkeypatch, vessels):
    monkeypatch.setattr(voyages, "STEP_S", 0.125)
    voyage = Voyage(site, vessels, 60)
    assert 20 <= sum(time_s >= voyages.START_S + 40 for time_s in judged_s) <= 30  # of 160 steps
    states = voyage.between(40)
    assert {state.level for state in states} == {"normal"}
    assert all(state.sensors["pressure-C8"].time == state.time for state in states)


def test_a_ship_under_way_is_not_at_rest(site, judged_s):
    voyage = Voyage(site, [steady(20, 0.02)], 60)
    assert voyage.at(20).phase == "approaching"
    assert sum(time_s >= voyages.START_S + 20 for time_s in judged_s) == 80


@pytest.mark.parametrize(("limit_share", "steps"), [(1.3, 20), (10, 10)])
def test_a_load_near_a_limit_is_judged_at_every_step(site, judged_s, limit_share, steps):
    def lean(reaction_kn):
        quay = Quay(site, reaction_kn=reaction_kn)
        quay.land(0.04, 0.5)
        return quay, quay.go(130)

    force_kn = lean(None)[1].contact.reaction_kn
    quay, state = lean(limit_share * force_kn)
    assert (state.phase, state.alerts) == ("moored", ())
    judged_s.clear()
    quay.go(10)
    assert len(judged_s) == steps


UPSETS = {
    "a fast ship comes": lambda at_s: {"vessels": [steady(50, 0.5, present_s=(at_s, 999))]},
    "a gauge leaps": lambda at_s: {"vessels": [], "faults": [("pressure-C8", "far shore", at_s)]},
    "the ship breaks away": lambda at_s: {"vessels": [leaving(0.3, at_s)]},
    "the ship leaves as declared": lambda at_s: {"vessels": [leaving(0.3, at_s)], "actions": {at_s: declare}},
    "the ship is pressed in": lambda at_s: {
        "vessels": [Vessel(0, [(at_s, 0), (at_s + 2, 0.3)])],
        "settings": {"reaction_kn": 2000},
    },
    "the echoes stop": lambda at_s: {
        "vessels": [moored()],
        "faults": [(beam, "no echo", at_s) for beam in BEAMS],
    },
    "a beam falls silent": lambda at_s: {"vessels": [moored()], "faults": [(LOW, "silent", at_s)]},
    "rain falls": lambda at_s: {"vessels": [], "faults": [(LOW, "rain", at_s)]},
    "a second ship comes": lambda at_s: {
        "vessels": [moored(span_m=ONLY_LOW), steady(50, 0.4, ONLY_HIGH, present_s=(at_s, 999))]
    },
}


@pytest.mark.parametrize("at_s", [40.0, 40.5])
@pytest.mark.parametrize("upset", UPSETS)
def test_a_rest_delays_no_alert_and_no_change_of_level(site, monkeypatch, judged_s, upset, at_s):
    resting = Voyage(site, duration_s=90, **UPSETS[upset](at_s))
    assert len(judged_s) < len(resting.states)
    monkeypatch.setattr(RestDetector, "lasts", lambda *_: False)
    always = Voyage(site, duration_s=90, **UPSETS[upset](at_s))
    assert [(each.kind, each.level) for each in resting.told] == [
        (each.kind, each.level) for each in always.told
    ]
    assert all(ours.raised <= theirs.raised for ours, theirs in zip(resting.told, always.told, strict=True))
    for ours, theirs in zip(resting.states, always.states, strict=True):
        assert (ours.phase, ours.notes, ours.departure) == (theirs.phase, theirs.notes, theirs.departure)
        assert SEVERITY[ours.level] >= SEVERITY[theirs.level]
    assert len({(state.phase, state.level) for state in resting.between(at_s - 1)}) > 1
