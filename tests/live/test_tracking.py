"""What the tracker shows of a ship, against how she truly moved."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import false_alerts
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.processing.live.playback import play
from berthwatch.processing.live.tracking.range_tracker import RangeTracker
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.arrivals import planned
from berthwatch.simulation.faults import LostEchoes
from tests.live.scenes import CALL, Quay, Run, run


def test_track_meets_every_target_on_the_reference_recordings(berthwatch, shared):
    recordings = sorted(path for path in (shared / "reference").iterdir() if path.is_dir())
    tracked = berthwatch("track", *recordings, "--site", shared / "saldanha/site.toml", "--json")
    assert tracked.returncode == 0, tracked.stderr
    score = [sys.executable, shared / "score.py", "track", shared / "reference/truth.json"]
    scored = subprocess.run(score, input=tracked.stdout, capture_output=True, text=True, check=False)
    assert scored.returncode == 0, scored.stdout + scored.stderr
    assert "all targets met" in scored.stdout


def test_track_prints_a_table_with_phases_and_alerts(berthwatch, site_file):
    table = berthwatch("track", REPLAY_DATA / "simulated/overload-001", "--site", site_file).stdout
    assert all(word in table for word in ("(simulated)", "approaching", "contact", "alarm"))


def test_track_refuses_bad_input(berthwatch, site_file, tmp_path):
    assert "--every" in berthwatch.error("track", tmp_path, "--site", site_file, "--every", "0")
    assert tmp_path.name in berthwatch.error("track", tmp_path, "--site", site_file)


@pytest.mark.parametrize("case", ["false-echoes", "overload", "blind"])
def test_a_state_depends_on_no_later_reading(case):
    whole = run(case)
    for cut_s in (31.3, whole.touch_s - 7.7, whole.touch_s + 9.1):
        end_s = whole.scenario.start.timestamp() + cut_s
        readings = {name: series.between(0, end_s) for name, series in whole.ship.readings.items()}
        earlier = list(play(whole.scenario.site, whole.scenario.berth, readings, whole.ship.call))
        assert whole.seconds(earlier[-1]) > cut_s - 3
        assert earlier == whole.states[: len(earlier)]


@pytest.mark.parametrize(("case", "seed"), [("laser", 1), ("laser", 2), ("dolphins", 1), ("foam", 1)])
def test_both_ends_the_angle_and_the_turn_are_the_ships(case, seed):
    ship = run(case, seed, 180)
    motion = ship.ship.motion
    for state in ship.between(ship.touch_s - 40, ship.touch_s - 2):
        assert state.heading * (state.bow.chainage_m - state.stern.chainage_m) > 0
        for end in (state.bow, state.stern):
            straight_m = motion.distance_m(end.chainage_m) - motion.hull.setback_m(end.chainage_m)
            assert end.distance_m == pytest.approx(max(ship.true(straight_m, state), 0), abs=0.03)
            true_m_s = ship.true(motion.velocity_m_s(end.chainage_m), state)
            assert end.velocity_m_s == pytest.approx(true_m_s, abs=0.012)
        assert state.angle_deg == pytest.approx(ship.true(motion.angle_deg, state), abs=0.02)
        assert state.yaw_rate_deg_s == pytest.approx(ship.true(motion.yaw_rate_deg_s, state), abs=0.01)


@pytest.mark.parametrize(
    ("side_to", "bow_m", "angle_deg", "end"), [("starboard", 525, 1, "bow"), ("port", 225, -1, "stern")]
)
def test_the_forecast_names_the_fender_the_time_and_the_energy(site, side_to, bow_m, angle_deg, end):
    call = CALL.model_copy(update={"side_to": side_to, "bow_chainage_m": bow_m})
    state = Quay(site, call).place(6, angle_deg=1).go(40, 0.1)
    assert getattr(state, end).distance_m == pytest.approx(2, abs=0.02)
    assert state.angle_deg == pytest.approx(angle_deg, abs=0.01)
    assert (state.forecast.fender, state.forecast.allowed_m_s) == ("C12", 0.12)
    assert state.forecast.time_to_contact_s == pytest.approx(20, abs=0.7)
    # By hand: block coefficient 0.755, radius of gyration 76.0 m, lever 99.2 m, so eccentricity 0.370.
    energy_kj = 0.5 * 120_000 * 1.3 * 0.1**2 * 0.370
    assert state.forecast.energy_kj == pytest.approx(energy_kj, rel=0.05)
    rated_kj = site.fender_types["large"].rated_energy_kj
    assert state.forecast.energy_share == pytest.approx(energy_kj / rated_kj, rel=0.05)
    cautious_m_s = (2 * 0.9 * rated_kj / (120_000 * 6.9 * 0.5)) ** 0.5
    assert state.forecast.capacity_velocity_m_s == pytest.approx(cautious_m_s, rel=0.001)
    assert state.forecast.energy_share_high == pytest.approx((0.1 / cautious_m_s) ** 2, rel=0.05)


def test_without_a_call_the_speed_is_shown_against_the_strictest_limit(site):
    state = Quay(site, None).place(6).go(40, 0.08)
    assert state.bow.velocity_m_s == pytest.approx(0.08, abs=0.002)
    assert (state.heading, state.allowed_m_s, state.forecast.energy_kj) == (None, 0.10, None)


@pytest.mark.parametrize("case", ["laser", "dolphins", "buckling", "ferry"])
def test_the_first_touch_is_reported_as_it_happened(case):
    ship = run(case, 1, 180)
    true = ship.ship.impacts[0]
    contact = ship.between(0, ship.touch_s + true.duration_s)[-1].contact
    assert contact.fender == true.fender
    assert ship.seconds(contact) == pytest.approx(ship.touch_s, abs=1.5)
    assert contact.velocity_m_s == pytest.approx(true.velocity_m_s, abs=0.005)
    assert contact.angle_deg == pytest.approx(true.angle_deg, abs=0.1)
    assert contact.energy_kj == pytest.approx(true.energy_kj, rel=0.1)


def test_a_load_that_rests_on_a_guess_at_its_shape_is_not_reported():
    contact = run("buckling-range-only", 2, 180).states[-1].contact
    assert contact.velocity_m_s is not None
    assert (contact.energy_kj, contact.reaction_kn, contact.level) == (None, None, "unknown")


def test_phases_follow_a_whole_visit():
    scenario = draw("sonar", 3)
    unseen = tuple(LostEchoes(beam.id, 0, 30) for beam in scenario.berth.sensors_of("range"))
    visit = Run(replace(scenario, faults=unseen, depart_s=700, duration_s=1250))
    assert visit.phases == ["vacant", "approaching", "contact", "moored", "departing", "vacant"]
    assert visit.states[-1].contact is None
    assert [alert.kind for alert in visit.states[-1].alerts] == ["velocity"]  # nobody has acknowledged it


@pytest.mark.parametrize(
    ("case", "phases"), [("abort", ["approaching", "departing"]), ("leaning", ["moored"])]
)
def test_what_is_no_berthing_makes_no_contact(case, phases):
    assert run(case).phases == phases
    assert not any(state.contact for state in run(case).states)
    assert run(case).alerts == []


def test_a_boat_that_runs_in_down_a_beam_cannot_be_told_from_a_ship():
    boat = run("line-boat")
    assert boat.levels("approach_speed") == ["alarm"]
    assert not any(state.contact for state in boat.states)


@pytest.mark.parametrize("seed", [20059, 20068, 20071, 20127, 20247])
def test_the_curved_bow_of_a_passing_ship_is_no_approach(seed):
    assert false_alerts.outcome("passing traffic", seed).alarms == set()


def test_a_passing_ship_raises_nothing():
    assert run("passing-ship").phases[-1] == "vacant"
    assert run("passing-ship").alerts == []


@pytest.mark.parametrize(
    ("case", "seeds"), [("false-echoes", 12), ("lost-echoes", 4), ("blind", 4), ("boat-in-beam", 4)]
)
def test_trouble_in_the_beams_shows_no_false_speed_and_raises_no_alarm(case, seeds):
    errors_m_s = []
    for seed in range(seeds):
        scenario = draw(case, seed)
        plan = scenario.approach
        if plan.velocity_m_s > 0.07:  # so that every alert would be a false one
            if case == "boat-in-beam":  # whose course is laid for the ship's speed
                continue
            scenario = planned(scenario, velocity_m_s=0.06, start_velocity_m_s=0.07, yaw_rate_deg_s=0)
        ship = Run(replace(scenario, duration_s=plan.contact_s - 5))
        errors_m_s += [*ship.speed_errors_m_s(plan.contact_s - 80, plan.contact_s - 10)]
        assert {(alert.kind, alert.level) for alert in ship.alerts} <= {("sensor", "caution")}
    assert np.nanmax(errors_m_s) < 0.02
    assert np.nanpercentile(errors_m_s, 90) < 0.006
    assert np.isfinite(errors_m_s).mean() > 0.7


@pytest.mark.parametrize(
    "short_m",
    [
        (1.32, 1.61, 0.08, np.nan, 0.21, 0.52),
        (1.62, 1.66, 1.15, 1.03, 0.47, 0.75, 0.29),
        (1.49, 1.09, 0.29, 0.67, 0.79, 0.16, 1.21),
        (0.61, 0, 0.41, -0.3, 0.67, 0.04, -0.62),
        (0.19,),
    ],
)
def test_false_echoes_close_to_its_side_show_no_false_speed(short_m):
    for seed in range(20):
        beam, rng = RangeTracker(0, 0, -3, 200), np.random.default_rng(seed)
        errors_m = np.concatenate([np.zeros(35), short_m, np.zeros(20)])
        for time_s, error_m in zip(np.arange(len(errors_m)) * 2.0, errors_m, strict=True):
            range_m = round(20 - 0.11 * time_s - error_m + rng.normal(0, 0.025), 2)
            beam.advance(np.array([[0, time_s, range_m, 2.0]]), time_s + 1, 2.0)
            seen = beam.estimate
            assert seen is None or abs(seen.velocity_m_s - 0.11) < 0.02, (seed, time_s)
        assert seen is not None


def test_a_true_change_of_speed_is_shown_within_seconds(site):
    quay = Quay(site).place(20)
    quay.go(40, 0.05)
    quay.go(10, 0.05, 0.15)
    assert quay.go(3, 0.15).bow.velocity_m_s == pytest.approx(0.15, abs=0.01)


def test_what_is_not_measured_is_unknown_and_never_normal(site):
    quay = Quay(site).place(12)
    assert quay.go(40, 0.05).level == "normal"
    quay.silent = {"range-C8"}
    state = quay.go(3, 0.05)
    assert (state.stern.velocity_m_s, state.stern.level, state.angle_deg) == (None, "unknown", None)
    assert (state.level, state.sensors["range-C8"].health) == ("unknown", "silent")
    assert state.bow.distance_m == pytest.approx(quay.gap_m, abs=0.03)
    quay.silent = {sensor.id for sensor in quay.berth.sensors}
    state = quay.go(3, 0.05)
    assert (state.phase, state.level, state.bow.velocity_m_s) == ("unknown", "unknown", None)


def test_an_end_does_not_seem_to_draw_off_when_the_other_beam_is_lost(site):
    quay = Quay(site).place(5, angle_deg=2)
    quay.go(40, 0.1)
    quay.silent = {"range-C8"}
    assert quay.go(5, 0.1).bow.distance_m == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("case", "seed"), [("sonar", 3), ("range-only", 1), ("overload", 1), ("swell", 2)])
@pytest.mark.parametrize("bow_m", [None, 300, 5000])
def test_a_whole_visit_is_followed_with_no_call_or_a_wrong_one(case, seed, bow_m):
    ship = simulate(replace(draw(case, seed), depart_s=260, duration_s=480))
    call = bow_m and ship.call.model_copy(update={"bow_chainage_m": bow_m})
    phases = [state.phase for state in play(ship.scenario.site, ship.scenario.berth, ship.readings, call)]
    assert phases.index("approaching") < phases.index("contact") < phases.index("departing")


def test_the_ship_may_come_back_after_passing_by_the_end_fenders(site):
    quay = Quay(site, None).place(3, angle_deg=0.5)
    quay.go(30, 0.05)
    quay.monitor.tracker.limits.pass_by(quay.berth.fender("C12"))
    assert quay.go(60, -0.15).phase == "departing"
    state = quay.go(60, 0.1)
    assert (state.phase, state.forecast.fender) == ("approaching", "C12")
