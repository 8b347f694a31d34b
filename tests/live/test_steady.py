"""While a ship moves steadily its rules run less often. Its figures stay fresh, and its warnings prompt."""

import pytest

from berthwatch.processing.live.steady import LONGEST_WAIT_S, SteadyMotion
from berthwatch.processing.live.tracking.tracker import Tracker
from tests.live import voyages
from tests.live.voyages import BEAMS, LOW, START_S, Vessel, Voyage, declare, leaving, steady

STEP_S = 0.125


@pytest.fixture(autouse=True)
def quick_sensors(monkeypatch):
    monkeypatch.setattr(voyages, "STEP_S", STEP_S)


def both_ways(site, monkeypatch, **voyage):
    """With the rules waiting, then run at every step; and the times at which they ran in the first."""
    judged_s, advance = [], Tracker.advance
    with monkeypatch.context() as patch:
        patch.setattr(Tracker, "advance", lambda self, now_s: (judged_s.append(now_s), advance(self, now_s)))
        waiting = Voyage(site, **voyage)
    monkeypatch.setattr(SteadyMotion, "lasts", lambda *_: False)
    return waiting, Voyage(site, **voyage), [time_s - START_S for time_s in judged_s]


def test_every_reading_renews_the_figures_and_the_limit_of_each_zone(site, monkeypatch):
    waiting, always, judged_s = both_ways(site, monkeypatch, vessels=[steady(13, 0.07)], duration_s=80)
    assert sum(time_s >= 30 for time_s in judged_s) < 0.45 * len(waiting.between(30))
    assert len({state.bow.allowed_m_s for state in waiting.between(30)}) == 2
    for ours, theirs in zip(waiting.between(30), always.between(30), strict=True):
        for name in ("time", "level", "bow", "stern", "pose", "angle_deg", "allowed_m_s", "sensors"):
            assert getattr(ours, name) == getattr(theirs, name)


DANGERS = {
    "the speed creeps over its limit": {"vessels": [Vessel(12, [(30, 0.06), (80, 0.12)])]},
    "a tug pushes": {"vessels": [Vessel(9, [(40, 0.05), (44, 0.25)])]},
    "one end swings in": {"vessels": [Vessel(9, [(0, 0.04)], far_speeds=[(40, 0.04), (50, 0.2)])]},
    "the ship keeps its speed into a slower zone": {"vessels": [steady(17, 0.115)]},
    "the ship strikes": {"vessels": [steady(9, 0.2)]},
    "the echoes stop": {"vessels": [steady(18, 0.105)], "faults": [(each, "no echo", 40) for each in BEAMS]},
    "a beam sticks": {"vessels": [steady(16, 0.105)], "faults": [(LOW, "stuck", 35)]},
    "a gauge falls silent": {"vessels": [steady(20, 0.05)], "faults": [("pressure-C8", "silent", 40)]},
    "the ship breaks away": {"vessels": [leaving(0.3, 30)]},
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("danger", DANGERS)
def test_no_alert_is_missed_or_later_by_more_than_the_wait(site, monkeypatch, danger, seed):
    waiting, always, judged_s = both_ways(site, monkeypatch, duration_s=100, seed=seed, **DANGERS[danger])
    assert len(judged_s) < len(waiting.states)

    def first_shown_s(voyage):
        shown = [(each.kind, each.level, state.time) for state in voyage.states for each in state.alerts]
        return {(kind, level): time.timestamp() for kind, level, time in reversed(shown)}

    ours, theirs = first_shown_s(waiting), first_shown_s(always)
    assert theirs
    assert ours.keys() == theirs.keys()
    assert max(ours[key] - theirs[key] for key in theirs) <= LONGEST_WAIT_S + STEP_S


def test_a_declared_departure_is_shown_at_once(site):
    voyage = Voyage(site, [leaving(0.05, 20)], 50, actions={45.125: declare})
    assert (voyage.at(45).departure, voyage.at(45.125).departure.declared_by) == (None, "port control")
