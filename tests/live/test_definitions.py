"""The single definitions of an alert kind and of a stuck sensor."""

from pathlib import Path
from typing import get_args

import pytest

from berthwatch.dashboards.alert_kinds import with_table
from berthwatch.model.alert_kinds import ALERT_KINDS, AlertKind
from berthwatch.model.stuck import ANALYSIS_RULE, COLLECTOR_RULE, TRACKER_RULE, repeat_probability
from berthwatch.processing.live.tracking.reckoning import Fix
from berthwatch.service.live.handover import Handover


def test_every_kind_is_defined():
    assert tuple(ALERT_KINDS) == get_args(AlertKind)


def test_the_manual_lists_every_kind_as_it_is_defined():
    page = (Path(__file__).parents[2] / "docs/alerts.md").read_text("utf-8")
    advice = "run python -m berthwatch.dashboards.alert_kinds docs/alerts.md"
    assert page == with_table(page), advice
    assert all(f"| `{kind}` | {each.caution} |" in page for kind, each in ALERT_KINDS.items())


@pytest.mark.parametrize(("rule", "repeats"), [(TRACKER_RULE, 3), (ANALYSIS_RULE, 8), (COLLECTOR_RULE, 21)])
def test_a_varying_sensor_is_stuck_after_enough_repeats_and_a_coarse_one_never(rule, repeats):
    varying, coarse = repeat_probability(varies=True), repeat_probability(varies=False)
    assert rule.is_stuck(repeats, rule.least_s, varying)
    assert not rule.is_stuck(repeats - 1, rule.least_s, varying)
    assert not rule.is_stuck(repeats, rule.least_s - 0.1, varying)
    assert not rule.is_stuck(10**6, 10**6, coarse)


def test_a_handover_is_read_by_its_stored_keys():
    fix = {"beam": "a", "born_s": 1, "time_s": 2, "marks": [], "hers": True}
    handover = Handover.model_validate({"memory": {"time_s": 2, "phase": "moored", "fixes": [fix]}})
    assert handover.memory.fixes == (Fix("a", 1, 2, (), on_ship=True),)
