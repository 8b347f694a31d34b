"""Each case holds the trouble that it is named for."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from berthwatch.model.errors import InputError
from berthwatch.simulation import CASES, draw, simulate
from berthwatch.simulation.instruments import Instrument
from berthwatch.simulation.visits import APPROACHES, visit

SEEDS = range(1, 6)
BRIEF_CASES = [name for name in CASES if name != "three-days"]

ZERO_ERROR_M = 0.007  # as a standard deviation


def runs(name):
    return [simulate(draw(name, seed)) for seed in SEEDS]


def range_errors_m(simulation):
    """Each beam's readings less the truth."""
    scenario, motion = simulation.scenario, simulation.motion
    for beam in scenario.berth.sensors_of("range"):
        time_s, value = simulation.readings[beam.id]
        true_m = np.interp(
            time_s - scenario.start.timestamp(), motion.time_s, motion.distance_m(beam.chainage_m)
        )
        yield value - beam.zero_m - true_m


def gauge(simulation, fender):
    return simulation.readings[f"pressure-{fender}"].value


@pytest.mark.parametrize("name", BRIEF_CASES)
def test_a_case_gives_ordered_readings_and_touches_only_if_it_should(name):
    for simulation in runs(name):
        assert bool(simulation.impacts) == bool(CASES[name].berthings)
        assert simulation.call is None or simulation.call.simulated
        for time_s, value in simulation.readings.values():
            assert (np.diff(time_s) > 0).all()
            assert (np.rint(time_s * 1e6) / 1e6 == time_s).all()
            assert not np.isinf(value).any()


def test_a_seed_gives_the_same_recording_and_another_seed_another():
    first, again, other = (simulate(draw("sonar", seed)) for seed in (1, 1, 2))
    assert first.impacts == again.impacts != other.impacts
    np.testing.assert_array_equal(first.readings["range-C8"], again.readings["range-C8"])


def test_she_lands_close_to_the_plan():
    for simulation in runs("laser"):
        plan, impact = simulation.scenario.approach, simulation.impacts[0]
        assert impact.velocity_m_s == pytest.approx(plan.velocity_m_s, abs=0.008)
        assert impact.angle_deg == pytest.approx(plan.angle_deg, abs=0.2)


@pytest.mark.parametrize(("name", "noise_m"), [("sonar", 0.025), ("laser", 0.01)])
def test_ranges_scatter_about_the_truth_as_the_preset_says(name, noise_m):
    for errors_m in range_errors_m(simulate(replace(draw(name), faults=()))):
        assert np.nanstd(errors_m) == pytest.approx(noise_m, rel=0.12)
        assert abs(np.nanmean(errors_m)) < 3 * ZERO_ERROR_M
        assert 0 < np.isnan(errors_m).mean() < 0.08


@pytest.mark.parametrize("name", ["false-echoes", "boat-in-beam"])
def test_false_ranges_are_nearer_than_the_ship(name):
    for simulation in runs(name):
        for errors_m in range_errors_m(simulation):
            assert (errors_m < -0.5).sum() >= 4
            assert np.nanmax(errors_m) < 0.12


def test_a_wrong_zero_moves_one_beam():
    for simulation in runs("wrong-zero"):
        right_m, wrong_m = sorted(abs(np.nanmedian(errors)) for errors in range_errors_m(simulation))
        assert right_m < 4 * ZERO_ERROR_M
        assert 0.09 < wrong_m < 0.41


def test_a_wrong_clock_moves_times_and_nothing_else():
    scenario = draw("wrong-clock")
    fault = scenario.faults[-1]
    wrong = simulate(scenario).readings[fault.sensor]
    right = simulate(replace(scenario, faults=scenario.faults[:-1])).readings[fault.sensor]
    np.testing.assert_array_equal(wrong.value, right.value)
    assert np.abs(wrong.time_s - right.time_s) == pytest.approx(1)


def test_bursts_come_together_and_late():
    simulation = simulate(draw("bursty"))
    late_s = simulation.readings["range-C8"].time_s
    prompt_s = simulate(replace(simulation.scenario, faults=())).readings["range-C8"].time_s
    assert np.median(np.diff(late_s)) < 0.002
    assert 0 <= (late_s - prompt_s).min() < 0.4 < (late_s - prompt_s).max() < 1.51


@pytest.mark.parametrize(
    ("name", "beams", "gauges"),
    [("one-beam", 1, 7), ("three-beams", 3, 5), ("range-only", 2, 0), ("pressure-only", 0, 7)],
)
def test_which_sensors_send_readings(name, beams, gauges):
    heard = " ".join(simulate(draw(name)).readings)
    assert (heard.count("range"), heard.count("pressure")) == (beams, gauges)


def test_sensors_that_fail_near_the_touch():
    blind, stuck, lost = (simulate(draw(name)) for name in ("blind", "stuck", "lost-echoes"))
    assert (
        blind.readings[blind.scenario.faults[-1].sensor].time_s[-1] < blind.impacts[0].time.timestamp() - 10
    )
    assert np.ptp(stuck.readings[stuck.scenario.faults[-1].sensor].value[-100:]) == 0
    no_echo = np.isnan(lost.readings[lost.scenario.faults[-1].sensor].value)
    assert np.convolve(no_echo, np.ones(7)).max() == 7


def test_the_relief_valve_holds_the_pressure_and_leaves_the_fender_soft(site):
    perfect = Instrument(period_s=0.2, noise=0, decimals=3)
    for seed in SEEDS:
        scenario = draw("overload", seed)
        simulation = simulate(replace(scenario, instruments=replace(scenario.instruments, pressure=perfect)))
        impact = simulation.impacts[0]
        table = site.type_of(site.berths[0].fender(impact.fender)).table
        pressure_kpa = gauge(simulation, impact.fender)
        assert impact.over_rated_deflection
        assert pressure_kpa.max() == table.pressure_kpa[-1]
        assert pressure_kpa.min() < pressure_kpa[0] - 1


def test_the_second_impact_is_the_harder():
    for simulation in runs("second-harder"):
        assert simulation.impacts[1].energy_kj > 2 * simulation.impacts[0].energy_kj


def test_the_forward_beam_meets_the_curved_bow():
    for simulation in runs("curved-bow"):
        beams = simulation.scenario.berth.sensors_of("range")
        aft_m, forward_m = sorted(simulation.motion.hull.setback_m(beam.chainage_m) for beam in beams)
        assert aft_m == 0
        assert 0.28 < forward_m < 2.05


def test_the_ferry_is_small_fast_and_stopped_in_a_second():
    for simulation in runs("ferry"):
        assert simulation.call.displacement_t == pytest.approx(900, rel=0.1)
        assert simulation.impacts[0].velocity_m_s == pytest.approx(0.3, abs=0.04)
        assert simulation.impacts[0].duration_s == pytest.approx(2, abs=0.4)


def test_moored_ships_lean_drift_and_leave():
    leaning, drifting, leaving = (
        simulate(draw(name)).motion.distance_m(395.2) for name in ("leaning", "drift-off", "departure")
    )
    assert leaning.max() < 0
    assert leaning.min() < -0.15
    assert max(drifting[0], drifting[-1]) < 0.05
    assert drifting.max() > 1
    assert leaving[0] < 0 < 60 < leaving[-1]


def test_warming_changes_every_gauge_and_a_leak_only_one():
    for name, leaks in (("warm-days", 0), ("leak", 1)):
        simulation = simulate(draw(name))
        hourly_kpa = np.array(
            [series.value.reshape(3, 24, 60).mean(2) for series in simulation.readings.values()]
        )
        swing_c = simulation.scenario.conditions.daily_swing_c
        by_gas_law_kpa = (hourly_kpa[:, 0].mean(1) + 101.3) * 2 * swing_c / 291.15
        assert np.ptp(hourly_kpa[:, 0], axis=1) == pytest.approx(by_gas_law_kpa, rel=0.05)
        assert (hourly_kpa[:, 2].mean(1) < 0.9 * hourly_kpa[:, 0].mean(1)).sum() == leaks


def test_she_stays_three_days_and_leaves():
    motion = simulate(draw("three-days")).motion
    distance_m = motion.distance_m(395.2)
    assert distance_m[(motion.time_s > 900) & (motion.time_s < 3 * 86_400)].max() < 2
    assert distance_m[-1] > 60


@pytest.mark.parametrize("name", BRIEF_CASES)
def test_any_case_runs_at_a_berth_with_few_sensors_or_says_why_not(name, site):
    refusals = []
    for sensors in (site.berths[0].sensors[:1], site.berths[0].sensors[2:3]):
        bare = site.model_copy(update={"berths": (site.berths[0].model_copy(update={"sensors": sensors}),)})
        try:
            assert set(simulate(draw(name, 1, bare)).readings) <= {sensors[0].id}
        except InputError as error:
            refusals.append(str(error))
    assert refusals in ([], ["this case needs a range sensor, and berth 'ore-east' has none"])


@pytest.mark.parametrize("hour", range(6))
def test_the_demos_ships_touch_in_time_and_some_break_the_limits(site, hour):
    start, berth = datetime(2026, 3, 1, hour, tzinfo=UTC), site.berths[0]
    firsts = [
        simulate(visit(site, berth, n, start, vacant_first=n > 0)).impacts[0] for n in range(len(APPROACHES))
    ]
    assert (firsts[0].time - start).total_seconds() < 68
    assert firsts[0].velocity_m_s < 0.1
    assert firsts[1].velocity_m_s > 0.15
    assert firsts[3].angle_deg > 2.9
