"""The analysis where its model is wrong: the real-jetty cases, and single effects added to plain ones."""

from functools import cache

import numpy as np
import pytest

from benchmarks import scoring
from berthwatch import analyse
from berthwatch.model.readings import Series
from berthwatch.processing.analysis.models.mounting import (
    Mounting,
    RubberConditions,
    measured_give,
    mounted_type,
    stated_mounting,
)
from berthwatch.processing.fenders import FenderCurve
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.catalogue import REAL_CASES

score = cache(scoring.score)
simulated = cache(lambda case: simulate(draw(case, 1)))
SEEDS = range(100, 106)


def measured(case, readings=None, site=None, berth=None):
    sim = simulated(case)
    site, berth = site or sim.scenario.site, berth or sim.scenario.berth
    (berthing,) = analyse(site, berth, readings or sim.readings, sim.call)
    return berthing


def holds(figure, value):
    return figure.low <= value <= figure.high


@pytest.fixture
def rubber():
    scenario = draw("buckling", 1)
    return scenario.site.type_of(scenario.berth.fenders[0])


def test_intervals_hold_on_mixtures_of_effects():
    results = [score(case, seed) for case in REAL_CASES for seed in SEEDS]
    errors = [e for result in results for e in result.design_errors if e.first and not e.doubtful]
    assert all(len(result.berthings) == 1 for result in results)
    assert len(errors) > 0.75 * len(scoring.DESIGN_FIGURES) * len(results)
    assert np.mean([error.reach <= 1 for error in errors]) >= 0.9
    assert [error for error in errors if error.confidently_wrong] == []


def test_the_energy_of_flexible_supports_stands_beside_that_of_the_fenders():
    pairs = [score("real-dolphins", seed).pairs[0] for seed in SEEDS]
    assert (
        sum(holds(found.support_energy_kj, true.support_energy_kj) for true, found in pairs) >= len(pairs) - 1
    )
    assert measured("laser").impacts[0].support_energy_kj is None


def test_a_fitting_that_passes_a_beam_at_the_touch_makes_the_impact_doubtful():
    _, found = score("real-jetty", 111).pairs[0]
    assert found.doubtful
    assert "motion_implausible" in found.flag_codes


@pytest.mark.parametrize("lag_s", [0.7, 1.5])
def test_gauges_that_lag_behind_their_air_lines_do_not_lower_the_energy(lag_s):
    sim = simulated("laser")
    readings = dict(sim.readings)
    for sensor in sim.scenario.berth.sensors_of("pressure"):
        time_s, value = (column[np.isfinite(readings[sensor.id].value)] for column in readings[sensor.id])
        lagged = value.copy()
        for row, kept in enumerate(np.exp(-np.diff(time_s) / lag_s), 1):
            lagged[row] = kept * lagged[row - 1] + (1 - kept) * (value[row - 1] + value[row]) / 2
        readings[sensor.id] = Series(time_s, lagged + np.random.default_rng(0).normal(0, 0.1, len(value)))
    berthing = measured("laser", readings)
    assert berthing.impacts[0].energy_kj.value == pytest.approx(sim.impacts[0].energy_kj, rel=0.06)
    assert "clock_offset" in berthing.flag_codes


def test_wash_that_blanks_one_sonar_does_not_turn_a_ship_into_a_boat():
    sim = simulated("range-only")
    name, touch_s = sim.scenario.berth.sensors_of("range")[1].id, sim.impacts[0].time.timestamp()
    time_s, value = sim.readings[name]
    blank = Series(time_s, np.where((time_s > touch_s - 40) & (time_s < touch_s + 20), np.nan, value))
    assert abs(measured("range-only", {**sim.readings, name: blank}).time.timestamp() - touch_s) < 10


def test_beams_level_with_the_fenders_narrow_the_allowance_for_roll():
    berth = simulated("laser").scenario.berth

    def width_m_s(height_m):
        sensors = [
            s.model_copy(update={"height_m": height_m}) if s.fender is None else s for s in berth.sensors
        ]
        velocity = (
            measured("laser", berth=berth.model_copy(update={"sensors": tuple(sensors)}))
            .impacts[0]
            .velocity_m_s
        )
        return velocity.high - velocity.low

    assert width_m_s(0.0) < width_m_s(None) < width_m_s(-8.0)


def test_with_no_memory_the_equivalent_added_mass_is_near_the_constant_one():
    impact = measured("laser").impacts[0]
    assert holds(impact.added_mass_equivalent, simulated("laser").impacts[0].added_mass)


def test_with_no_range_sensor_the_equivalent_added_mass_is_withheld():
    impact = measured("pressure-only").impacts[0]
    assert impact.energy_kj
    assert impact.added_mass_equivalent is None


def test_the_makers_factors_multiply_and_an_unknown_condition_corrects_nothing(rubber):
    factors = {"velocity_factors": ((0.0, 1.0), (0.2, 1.2)), "temperature_factors": ((0, 1.1), (40, 0.9))}
    kind = rubber.model_copy(update=factors)
    assert stated_mounting(kind, None, RubberConditions(0.1, 0.0, 1.0)).factor == pytest.approx(1.1 * 1.1)
    unknown = stated_mounting(kind, 5000, RubberConditions(0.5, None, 1.0))
    assert (unknown.factor, unknown.corrected) == (pytest.approx(1.2), (True, False, False))


@pytest.mark.parametrize("seed", range(5))
def test_the_work_done_by_the_hull_is_shared_by_fender_and_support(rubber, seed):
    rng, curve = np.random.default_rng(seed), FenderCurve(rubber)
    compliance = rng.uniform(0.05, 0.3) * rubber.rated_deflection_m / max(rubber.table.force_kn)
    mounted = FenderCurve(mounted_type(rubber, Mounting(rng.uniform(0.8, 1.3), compliance)))
    travel_m = np.linspace(0, rng.uniform(0.3, 1) * mounted.type.rated_deflection_m, 2000)
    force_kn = mounted.force_kn(travel_m)
    held_kj = mounted.energy_kj(travel_m[-1]) + compliance * force_kn[-1] ** 2 / 2
    assert force_kn.mean() * travel_m[-1] == pytest.approx(held_kj, rel=0.01)

    deflection_m = np.linspace(0, 0.6 * rubber.rated_deflection_m, 80)
    noise_m = rng.normal(0, 0.005, 80)
    assert measured_give(rubber, deflection_m, deflection_m + noise_m) == 0
    travel_m = deflection_m + 3 * compliance * curve.force_kn(deflection_m) + noise_m
    assert measured_give(rubber, deflection_m, travel_m) == pytest.approx(3 * compliance, rel=0.1)
