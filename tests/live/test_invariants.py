"""What must hold of the watch whatever the ship does and however the sensors fail, in seeded runs."""

from itertools import pairwise

import numpy as np
import pytest

from tests.live import voyages
from tests.live.scenes import CALL
from tests.live.voyages import BEAMS, FAULTS, ONLY_HIGH, ONLY_LOW, WHOLE, Vessel, Voyage, declare, steady

SEEDS = range(25)
SPANS = {WHOLE: BEAMS, ONLY_LOW: BEAMS[:1], ONLY_HIGH: BEAMS[1:]}
CALLS = (None, CALL, CALL.model_copy(update={"length_m": 200, "bow_chainage_m": 380, "displacement_t": None}))


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def some_time(rng, start_s, end_s):
    return float(rng.integers(start_s, end_s))


def runaway(site, seed, sparing_a_beam):
    """She is too fast for any zone. Unless a beam is spared, each sees her for 25 s before it fails."""
    rng = np.random.default_rng(seed)
    speed_m_s, due_s, span = rng.uniform(0.5, 1.2), some_time(rng, 70, 130), pick(rng, SPANS)
    vessels = [steady(speed_m_s * due_s, speed_m_s, span, angle_deg=rng.uniform(0, 8))]
    if span == ONLY_HIGH and rng.random() < 0.5:
        vessels.append(steady(0, 0, ONLY_LOW))
    spared = pick(rng, SPANS[span]) if sparing_a_beam else None
    faults = [
        (beam, pick(rng, FAULTS), some_time(rng, 0 if spared else 25, due_s))
        for beam in BEAMS
        if beam != spared
    ]
    actions = {some_time(rng, 0, due_s): declare} if rng.random() < 0.3 else {}
    takeover_s = some_time(rng, 35, due_s) if rng.random() < 0.3 else None
    return Voyage(site, vessels, due_s, faults, pick(rng, CALLS), actions, takeover_s, seed=seed)


@pytest.mark.parametrize("sparing_a_beam", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_ship_that_was_seen_to_be_too_fast_is_an_alarm_until_the_ship_hits(site, seed, sparing_a_beam):
    voyage = runaway(site, seed, sparing_a_beam)
    assert voyage.levels(22) == {"alarm"}
    assert "normal" not in voyage.levels(0)
    assert "vacant" not in {state.phase for state in voyage.states}


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_ship_that_leaves_is_an_alarm_unless_its_departure_was_declared(site, seed, declared):
    rng = np.random.default_rng(seed)
    start_s, speeds_m_s = (
        some_time(rng, 35, 60),
        rng.uniform(0.04, 0.4) * rng.permutation([1, rng.uniform(0, 1)]),
    )
    low, high = ([(start_s, 0), (start_s + 30, -speed)] for speed in speeds_m_s)
    ship = Vessel(0, low, pick(rng, SPANS), far_speeds=high)
    faults = [(pick(rng, BEAMS), pick(rng, FAULTS[:2]), some_time(rng, 30, 200))]
    voyage = Voyage(
        site,
        [ship],
        260,
        faults if ship.span_m == WHOLE and not declared else [],
        actions={start_s - 5: declare} if declared else {},
        takeover_s=some_time(rng, 30, 200),
        seed=seed,
    )
    if declared:
        assert voyage.told == []
        return
    chainages_m = {sensor.id: sensor.chainage_m for sensor in voyage.berth.sensors}
    off_m = np.min([voyage.gaps_m(chainages_m[beam]) for beam in SPANS[ship.span_m]], axis=0)
    assert "normal" not in voyage.levels(
        voyage.time_s[np.argmax(off_m > 1.5)] + 8 if off_m.max() > 1.5 else 259
    )
    assert off_m[-60] < 3 or voyage.states[-1].level == "alarm"


@pytest.mark.parametrize("step_s", [0.125, 0.5])
@pytest.mark.parametrize("lost_s", [25, 35, 43])
def test_a_ship_that_brakes_in_one_beam_and_is_then_lost_leaves_no_vacant_berth(
    site, monkeypatch, step_s, lost_s
):
    monkeypatch.setattr(voyages, "STEP_S", step_s)
    ship = Vessel(10.5, [(0, 0.31), (45, 0)], voyages.ONLY_LOW)
    voyage = Voyage(site, [ship], 130, [(voyages.LOW, "no echo", lost_s)])
    assert "vacant" not in {state.phase for state in voyage.states}
    assert "normal" not in voyage.levels(0)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_forgotten_or_told_twice_and_normal_is_earned_whatever_happens(site, seed):
    rng = np.random.default_rng(seed)

    def wandering():
        return [(time_s, rng.uniform(-0.25, 0.35)) for time_s in range(0, 400, 50)]

    vessels = [
        Vessel(rng.uniform(0, 25), wandering(), pick(rng, SPANS), far_speeds=pick(rng, [None, wandering()]))
    ]
    starts_s = rng.uniform(30, 300, rng.integers(0, 4))
    faults = [
        (pick(rng, BEAMS), pick(rng, FAULTS[:5]), start_s, start_s + rng.uniform(3, 90))
        for start_s in starts_s
    ]
    voyage = Voyage(
        site, vessels, 350, faults, pick(rng, CALLS), takeover_s=some_time(rng, 1, 350), seed=seed
    )
    shown = [{alert.id for alert in (*state.alerts, *state.unacknowledged)} for state in voyage.states]
    assert all(before <= after for before, after in pairwise(shown))
    assert len({(alert.id, alert.level) for alert in voyage.told}) == len(voyage.told)
    for state in voyage.states:
        if state.level == "normal":
            assert state.lost is None
            assert state.phase == "vacant" or None not in (state.bow.velocity_m_s, state.stern.velocity_m_s)
    nearest_m = np.min([voyage.gaps_m(fender.chainage_m) for fender in voyage.berth.fenders], axis=0)
    assert not any(
        state.phase == "vacant" for state, m in zip(voyage.states, nearest_m, strict=True) if m < 10
    )
