"""What always holds of a moored ship, over seeded random loads, winds, sensor faults and takeovers."""

from collections import Counter

import numpy as np
import pytest

from tests.stay.scenes import MooredQuay

LIMIT_KN, WIND_LIMIT_M_S = 500, 20
HOOKS = ("hook-1", "hook-2")


def random_stay(site, seed):
    """The quay, and each step's state with the values that its sensors were sent."""
    rng, quay, steps = np.random.default_rng(seed), MooredQuay(site).settled(), []
    for _ in range(14):
        quay.silent = {name for name in (*HOOKS, "wind", "surge") if rng.random() < 0.12}
        if rng.random() < 0.15:
            quay.take_over()
        if rng.random() < 0.3:
            quay.acknowledge()
        targets = {hook: rng.choice([0, 120, 300, 470, 540, 800]) for hook in HOOKS}
        targets["wind"] = rng.choice([5, 14, 17, 24])
        firsts, change_s = dict(quay.values), rng.choice([0.5, 4, 20])
        for step in range(1, rng.integers(10, 100)):
            share = min(step * quay.STEP_S / change_s, 1)
            quay.values |= {name: firsts[name] + share * (to - firsts[name]) for name, to in targets.items()}
            sent = {name: value for name, value in quay.values.items() if name not in quay.silent}
            steps.append((quay.go(quay.STEP_S), sent))
    return quay, steps


@pytest.fixture(scope="module", params=range(4))
def stay(site, request):
    return random_stay(site, request.param)


def spans(steps, seconds):
    """Each state, with what was sent in so many seconds up to it."""
    count = round(seconds / MooredQuay.STEP_S)
    for end in range(count, len(steps) + 1):
        yield steps[end - 1][0], [sent for _, sent in steps[end - count : end]]


def alarms(state, kind):
    return {alert.subject for alert in state.alerts if (alert.kind, alert.level) == (kind, "alarm")}


def test_a_line_over_its_limit_for_two_seconds_is_an_alarm(stay):
    for state, sent in spans(stay[1], 2):
        for hook in HOOKS:
            if all(each.get(hook, 0) > LIMIT_KN + 10 for each in sent):
                assert (hook in alarms(state, "line_load"), state.level) == (True, "alarm")


def test_a_wind_over_its_limit_for_the_whole_mean_is_an_alarm(stay):
    for state, sent in spans(stay[1], 32):
        if all(each.get("wind", 0) > WIND_LIMIT_M_S + 1 for each in sent):
            assert ("disconnect" in alarms(state, "weather"), state.level) == (True, "alarm")


def test_the_berth_is_never_normal_with_a_sensor_silent_or_a_line_slack(stay):
    for state, sent in spans(stay[1], 8):
        if any(all(name not in each for each in sent) for name in (*HOOKS, "wind", "surge")):
            assert state.level != "normal"
    for state, sent in spans(stay[1], 64):
        if any(all(each.get(hook) == 0 for each in sent) for hook in HOOKS):
            assert state.level in ("caution", "alarm")


def test_an_unused_hook_is_quiet_and_nothing_is_told_twice_or_vanishes_unacknowledged(stay):
    quay, steps = stay
    told = [alert for alert in quay.told() if alert.kind != "sensor"]
    assert told
    assert "hook-3" not in {alert.subject for alert in told}
    assert max(Counter((alert.id, alert.level) for alert in told).values()) == 1
    last, acknowledged = steps[-1][0], {alert.id for alert, _ in quay.changes if alert.acknowledged}
    assert {alert.id for alert in told} <= acknowledged | {
        each.id for each in last.alerts + last.unacknowledged
    }
