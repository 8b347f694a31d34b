"""The analysis against the simulator's truth, on every kind of berth and trouble."""

import re
from functools import cache
from itertools import product

import numpy as np
import pytest

from benchmarks import scoring
from berthwatch.model.limits import Limits, VelocityRule
from berthwatch.processing.limits import judge
from berthwatch.simulation import CASES, draw
from berthwatch.simulation.catalogue import REAL_CASES

score = cache(scoring.score)
SEEDS = (1, 3)
ARRIVALS = [
    name for name, case in CASES.items() if case.berthings and name not in {"three-days", *REAL_CASES}
]


def flags(result):
    (berthing,) = result.berthings
    return " ".join(berthing.flags + berthing.impacts[0].flags)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", ARRIVALS)
def test_an_arrival_is_one_berthing_with_no_confident_wrong_number(case, seed):
    result = score(case, seed)
    assert (len(result.berthings), result.invented) == (1, 0)
    assert [error for error in result.errors if error.confidently_wrong] == []
    true, found = result.pairs[0]
    close = found.velocity_m_s.value == pytest.approx(true.velocity_m_s, abs=0.008)
    assert close or "velocity is known only to" in flags(result)
    assert abs((found.time - true.time).total_seconds()) < 2


@pytest.mark.parametrize("figure", scoring.FIGURES)
@pytest.mark.parametrize("first", [True, False])
def test_the_intervals_hold(figure, first):
    errors = [error for case in ARRIVALS for seed in SEEDS for error in score(case, seed).errors]
    inside = [e.reach <= 1 for e in errors if (e.figure, e.first, e.doubtful) == (figure, first, False)]
    assert len(inside) > 30
    assert np.mean(inside) >= 0.88


def test_the_landings_that_follow_a_first_touch_have_honest_intervals():
    results = [score(case, seed) for case in ARRIVALS for seed in SEEDS]
    errors = [error for result in results for error in result.landings]
    assert len(errors) > max(100, 5 * sum(result.landings_unmeasured for result in results))
    assert np.mean([error.reach <= 1 for error in errors]) >= 0.93
    assert [error for error in errors if error.confidently_wrong] == []


def test_no_impact_is_within_a_limit_that_one_of_its_landings_broke():
    """The limit is set just under the fastest true landing, which often is not the first touch."""
    later = 0
    for case, seed in product(ARRIVALS, SEEDS):
        scenario = draw(case, seed)
        for true, found in score(case, seed).pairs:
            fastest = max(true.fenders, key=lambda load: load.velocity_m_s)
            if fastest.velocity_m_s < 0.03:
                continue
            limits = Limits(velocity=[VelocityRule(m_s=0.98 * fastest.velocity_m_s)])
            judged = judge(scenario.site, scenario.berth.model_copy(update={"limits": limits}), found)
            assert "velocity" in {*judged.undecided, *(over.limit for over in judged.exceedances)}, (
                case,
                seed,
            )
            later += true.velocity_m_s < 0.98 * fastest.velocity_m_s
    assert later >= 10


@pytest.mark.parametrize("case", [name for name, case in CASES.items() if not case.berthings])
def test_what_is_no_berthing_is_not_reported(case):
    assert score(case, 1).berthings == []


@pytest.mark.parametrize("seed", [1003, 1024])
def test_a_fender_filled_slowly_and_let_down_is_no_blow(seed):
    assert score("inflation", seed).berthings == []


@pytest.mark.parametrize(
    ("case", "seed"), [("lost-echoes", 1004), ("changing-tugs", 1016), ("false-echoes", 1008)]
)
def test_two_impacts_taken_for_one_are_doubtful_and_the_second_speed_is_told(case, seed):
    result = score(case, seed)
    (_, found), (second, same), *_ = result.pairs
    assert same is found
    assert found.doubtful
    speed_m_s = re.search(r"came in again on \w+ at about ([\d.]+) m/s", flags(result))[1]
    assert float(speed_m_s) == pytest.approx(second.velocity_m_s, abs=0.011)


def test_a_ship_that_stays_three_days_is_one_berthing():
    assert len(score("three-days", 1).berthings) == 1


@pytest.mark.parametrize("case", ["three-days", "sonar"])
def test_only_the_impact_that_outlasts_the_measuring_says_so(case):
    *finished, last = score(case, 1).berthings[0].impacts
    assert "still on the fenders when measuring ended" in " ".join(last.flags)
    assert "measuring ended" not in " ".join(flag for impact in finished for flag in impact.flags)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_second_and_harder_impact_is_measured(seed):
    (_, first), (true, second), *_ = score("second-harder", seed).pairs
    assert second.energy_kj.value > first.energy_kj.value
    assert second.energy_kj.value == pytest.approx(true.energy_kj, rel=0.05)
    assert second.velocity_m_s.low <= true.velocity_m_s <= second.velocity_m_s.high


@pytest.mark.parametrize("case", ["sonar", "laser", "overload", "buckling", "foam", "dolphins", "ferry"])
def test_each_fender_load_lies_inside_its_interval(case):
    true, found = score(case, 1).pairs[0]
    hardest = max(true.fenders, key=lambda load: load.energy_kj)
    load = next(load for load in found.fenders if load.fender == hardest.fender)
    for name in ("deflection_m", "force_kn", "energy_kj", "hull_pressure_kpa"):
        if (right := getattr(hardest, name)) is not None:
            assert getattr(load, name).low <= right <= getattr(load, name).high, name
    assert any(over.limit == "deflection" for over in found.exceedances) == true.over_rated_deflection


def test_the_ship_herself_is_measured_where_the_readings_allow():
    given = 0
    for case in ARRIVALS:
        true, found = score(case, 1).pairs[0]
        for name in ("gyration_radius_m", "cg_chainage_m", "cg_velocity_m_s"):
            if figure := getattr(found, name):
                given += 1
                assert abs(figure.value - getattr(true, name)) < figure.high - figure.low, (case, name)
    assert 2 * len(ARRIVALS) < given < 3 * len(ARRIVALS)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("overload", "past the end of the maker's table"),
        ("overload", "relief valve"),
        ("swell", "swell"),
        ("soft-fender", "was soft"),
        ("wrong-zero", "zero"),
        ("wrong-clock", "a clock that is ahead"),
        ("curved-bow", "curved end"),
        ("blind", "did not follow her"),
        ("one-beam", "Only one range sensor"),
        ("range-only", "because no gauge measured it"),
        ("pressure-only", "No range sensor"),
    ],
)
def test_trouble_is_named_and_only_where_it_is(case, words):
    assert words in flags(score(case, 1))
    assert words not in flags(score("sonar", 1)) + flags(score("laser", 1))


@pytest.mark.parametrize(
    ("case", "seed"),
    [
        ("wrong-zero", 6),  # a wrong zero is no fender standing proud of the line
        ("buckling-range-only", 8),  # the shape of one end must not be judged while the other is a blur
        ("stuck", 5),  # a touch that no sensor saw is not reported
        ("one-beam", 9),  # one beam cannot tell a fender just clear from one just touched
    ],
)
def test_a_tempting_wrong_explanation_is_refused(case, seed):
    result = score(case, seed)
    assert result.invented == 0
    assert not any(error.confidently_wrong for error in result.errors)
    assert all(found.energy_kj.value < 2 * true.energy_kj + 20 for true, found in result.pairs)


def test_with_neither_gauges_nor_her_position_the_loads_are_called_a_guess():
    for seed in range(100, 104):
        result = score("range-only", seed, with_call=False)
        assert not any(error.confidently_wrong for error in result.errors)


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_calm_sea_is_not_called_swell(seed):
    assert "swell" not in flags(score("ferry", seed))
