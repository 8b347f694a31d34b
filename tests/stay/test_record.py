"""The record of a stay, derived from simulated readings and held against their truth."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from berthwatch import derive_stays
from berthwatch.model.readings import Series
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.faults import FalseEchoes, LostEchoes, Silent, Stuck
from berthwatch.simulation.files import write_simulation
from berthwatch.simulation.scenario import ExternalForce
from tests.stay.scenes import squally_stay


def stays_of(simulation, readings=None, call=...):
    scenario = simulation.scenario
    call = simulation.call if call is ... else call
    return derive_stays(scenario.site, scenario.berth, readings or simulation.readings, call)


def limit(stay, kind, subject=None, level=None):
    (found,) = (
        e for e in stay.limits if (e.limit, e.subject) == (kind, subject) and level in (None, e.level)
    )
    return found


def seconds(simulation, time):
    return (time - simulation.scenario.start).total_seconds()


def calm(**changes):
    scenario = squally_stay()
    return simulate(replace(scenario, conditions=replace(scenario.conditions, squall=None), **changes))


@pytest.fixture(scope="module")
def squally():
    return simulate(squally_stay())


def test_a_stay_runs_from_her_touch_to_her_departure(squally):
    (stay,) = stays_of(squally)
    assert abs(stay.start - squally.impacts[0].time) < timedelta(seconds=60)
    assert 0 < seconds(squally, stay.end) - squally.scenario.depart_s < 120
    assert (stay.arrival_seen, stay.ending, stay.origin) == (True, "departed", "simulated")
    assert (stay.verdict, stay.exceeded) == ("exceeded", ["line_load", "surge", "weather"])


def test_each_lines_peak_and_time_over_its_limit_are_those_of_its_readings(squally):
    (stay,) = stays_of(squally)
    limit_kn = squally.call.line_breaking_load_kn / 2
    for line in stay.lines:
        load_kn = squally.readings[line.sensor].value
        assert (line.peak_kn, line.limit_kn) == (load_kn.max(), limit_kn)
        assert limit(stay, "line_load", line.sensor).over_s == (load_kn > limit_kn).sum()
        assert line.wind_m_s > 20
    assert stay.weather.wind_from_deg == pytest.approx(120, abs=5)


def test_the_weather_is_judged_by_its_mean(squally):
    (stay,) = stays_of(squally)
    mean_m_s = np.convolve(squally.readings["wind-speed"].value, np.ones(15) / 15, "valid")
    assert stay.weather.wind_m_s == pytest.approx(mean_m_s.max(), abs=0.2)
    assert limit(stay, "weather", "disconnect").over_s == pytest.approx(2 * (mean_m_s > 18).sum(), abs=4)


def test_motions_leave_out_her_arrival_her_departure_and_false_echoes():
    bursts = tuple(FalseEchoes("range-C8", start_s, start_s + 14) for start_s in (900, 1500, 2600))
    simulation = calm(faults=bursts, external_forces=(ExternalForce(2000, 2050, -400, 40),))
    (stay,) = stays_of(simulation)
    motion = simulation.motion
    lying = (motion.time_s >= seconds(simulation, stay.settled)) & (
        motion.time_s < simulation.scenario.depart_s
    )
    assert stay.sway_m.peak_to_peak == pytest.approx(np.ptp(motion.distance_m(375.44)[lying]), abs=0.08)
    assert stay.yaw_deg.peak_to_peak == pytest.approx(np.ptp(motion.angle_deg[lying]), abs=0.08)
    assert stay.verdict == "within"


@pytest.mark.parametrize("without", [(), ("pressure",)])
def test_a_load_long_after_the_berthing_is_measured_and_judged(without):
    silent = [Silent(each.id) for each in squally_stay().berth.sensors if each.measures in without]
    simulation = calm(external_forces=(ExternalForce(2400, 2500, 9000),), faults=tuple(silent))
    (stay,) = stays_of(simulation)
    later = simulation.motion.time_s > 2000
    for peak in stay.fenders[2:6]:
        true_m = simulation.motion.deflection_m(simulation.scenario.berth.fender(peak.fender).chainage_m)
        assert peak.deflection_m == pytest.approx(true_m[later].max(), abs=0.15)
        assert 2400 < seconds(simulation, peak.peak_time) < 2520
    assert "deflection" in stay.exceeded
    assert stay.fenders[0].upper_bound == bool(without)


@pytest.mark.parametrize(
    ("fault", "kind", "subject"),
    [
        (Silent("hook-2", 1000, 1600), "line_load", "hook-2"),
        (Stuck("hook-2", 1000, 1600), "line_load", "hook-2"),
        (Silent("wind-speed", 1000, 1600), "weather", "disconnect"),
        (Stuck("wind-speed", 1000, 1600), "weather", "disconnect"),
    ],
)
def test_what_was_not_measured_is_not_within_its_limit(fault, kind, subject):
    (stay,) = stays_of(calm(faults=(fault,)))
    assert (stay.verdict, limit(stay, kind, subject).unknown_s) == ("unknown", pytest.approx(600, abs=10))


def test_with_no_breaking_load_the_lines_are_measured_but_not_shown_to_be_within_limits():
    (stay,) = stays_of(calm(), call=None)
    assert (stay.verdict, stay.lines[0].limit_kn, stay.lines[0].peak_kn > 50) == ("unknown", 1000, True)


def test_one_wild_reading_is_doubtful():
    simulation = calm()
    simulation.readings["hook-1"].value[2000] = 900
    (stay,) = stays_of(simulation)
    found = limit(stay, "line_load", "hook-1")
    assert (stay.verdict, found.over_s, found.doubtful_s) == ("unknown", 0, 1)


def test_neither_an_outage_nor_fog_ends_a_stay():
    simulation = calm(faults=tuple(LostEchoes(name, 2700, 3400) for name in ("range-C8", "range-C11")))
    start_s = simulation.scenario.start.timestamp()
    kept = {
        name: (s.time_s < start_s + 600) | (s.time_s > start_s + 2600)
        for name, s in simulation.readings.items()
    }
    readings = {
        name: Series(s.time_s[kept[name]], s.value[kept[name]]) for name, s in simulation.readings.items()
    }
    (stay,) = stays_of(simulation, readings)
    assert (stay.ending, limit(stay, "line_load", "hook-1").unknown_s) == (
        "departed",
        pytest.approx(2000, abs=5),
    )


@pytest.mark.parametrize("apart_s", [900, 7200, 200_000])
def test_two_ships_are_two_stays_though_the_first_left_unseen(apart_s):
    start = datetime(2026, 3, 1, tzinfo=UTC)
    ships = [
        simulate(replace(draw("laser", n), start=start + n * timedelta(seconds=apart_s))) for n in (1, 2)
    ]
    readings = {
        name: Series(*np.hstack([ship.readings[name] for ship in ships])) for name in ships[0].readings
    }
    first, second = stays_of(ships[0], readings)
    assert (first.ending, second.ending, second.arrival_seen) == ("unseen", "ongoing", True)
    assert seconds(ships[0], first.end) == pytest.approx(ships[0].scenario.duration_s, abs=1)


@pytest.mark.parametrize(
    ("case", "count"),
    [
        *((case, 0) for case in ("abort", "passing-ship", "line-boat", "inflation")),
        *(
            (case, 1)
            for case in ("sonar", "false-echoes", "one-beam", "pressure-only", "dolphins", "drift-off")
        ),
        *((case, 1) for case in ("buckling", "foam-range-only", "three-beams", "leaning", "departure")),
    ],
)
def test_only_a_ship_alongside_is_a_stay_at_any_berth(case, count):
    scenario = draw(case, 2)
    stays = stays_of(simulate(replace(scenario, duration_s=max(scenario.duration_s, 900))))
    assert len(stays) == count
    assert [stay.exceeded for stay in stays if case != "drift-off"] in ([], [[]])


def test_where_the_blocks_fall_changes_no_figure(squally):
    (stay,) = stays_of(squally)
    for shift_s in (431, 1234, 1700):
        (other,) = stays_of(
            squally, {name: Series(s.time_s + shift_s, s.value) for name, s in squally.readings.items()}
        )
        assert (other.limits, other.sway_m, other.end - other.start) == (
            stay.limits,
            stay.sway_m,
            stay.end - stay.start,
        )


def test_the_command_on_a_recording(berthwatch, tmp_path):
    write_simulation(tmp_path, simulate(draw("squall")))
    ((stay,),) = (
        line["stays"] for line in berthwatch.json("stays", tmp_path, "--site", tmp_path / "site.toml")
    )
    assert (stay["verdict"], len(stay["lines"]), stay["arrival_seen"]) == ("exceeded", 6, False)
