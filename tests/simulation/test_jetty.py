"""The effects of a real jetty, against conservation laws, closed forms and the plain model."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from berthwatch.files.recording import load_recording
from berthwatch.files.site import load_site
from berthwatch.model.errors import InputError
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.effects import Basin, Effects, FenderAir, Roll
from berthwatch.simulation.faults import DoubleEchoes, Steps
from berthwatch.simulation.files import write_simulation
from berthwatch.simulation.instruments import Instrument, InstrumentSet
from berthwatch.simulation.jetty import dynamics
from berthwatch.simulation.jetty.dynamics import DEFLECTION, FORCE, POSITION, ROLL, SPEED, SUPPORT, SURGE, YAW
from berthwatch.simulation.jetty.memory import memory_of
from berthwatch.simulation.scenario import Conditions, ExternalForce
from tests.simulation.test_physics import MASS_T, RADIUS_M, SHIP, STIFFNESS_KN_M, on_springs

PERFECT = InstrumentSet(*[Instrument(period_s=0.1, noise=0, decimals=5)] * 3)
BEAM = {"id": "beam", "measures": "range", "chainage_m": 0.0, "zero_m": 5.0}
WIRE = {"id": "wire", "measures": "deflection", "fender": "F0"}
BROUGHT_KJ = MASS_T * 0.1**2 / 2


def jetty(scenario, fender=(), kind=(), sensors=(), **effects):
    """With these keys added to each fender and to its type, these perfect sensors, and these effects."""
    keys = scenario.site.model_dump(exclude_defaults=True)
    keys["fender_types"]["spring"].update(kind)
    berth = keys["berths"][0]
    berth.update(sensors=sensors, fenders=[each | dict(fender) for each in berth["fenders"]])
    site = type(scenario.site)(**keys)
    return replace(scenario, site=site, berth=site.berths[0], instruments=PERFECT, effects=Effects(**effects))


def reading(simulation, sensor):
    time_s, value = simulation.readings[sensor]
    return time_s - simulation.scenario.start.timestamp(), value


def water_kj(motion):
    body, ship = motion.body, motion.ship[:, :, :2].transpose(0, 2, 1)
    speed, stretch = ship[..., dynamics.WATER_SPEED : dynamics.STRETCH], ship[..., dynamics.STRETCH :]
    held = body.water_inertia / 2 * (speed**2 + (body.water_rad_s * stretch) ** 2)
    radiating = 2 * body.water_inertia * body.water_damping * body.water_rad_s**3 * stretch**2
    return held.sum(axis=(1, 2)), radiating.sum(axis=(1, 2))


@pytest.mark.parametrize("case", ["laser", "retardation", "overload", "ferry", "buckling"])
def test_with_no_effect_it_agrees_with_the_plain_model(case):
    scenario = draw(case)
    plain, full = (simulate(each).impacts[0] for each in (scenario, replace(scenario, effects=Effects())))
    assert full.fender == plain.fender
    assert full.velocity_m_s == pytest.approx(plain.velocity_m_s, abs=2e-4)
    for figure in ("energy_kj", "reaction_kn", "added_mass"):
        assert getattr(full, figure) == pytest.approx(getattr(plain, figure), rel=0.01)
    assert plain.added_mass_equivalent is plain.support_energy_kj is full.support_energy_kj is None


@pytest.mark.parametrize("seed", range(4))
def test_energy_balances_with_memory_roll_headway_friction_and_supports(seed):
    rng = np.random.default_rng(seed)
    scenario = jetty(
        on_springs(-100, -60, 0, 50, 100, angle_deg=rng.uniform(-2, 2)),
        {"support_stiffness_kn_m": 5000.0},
        basin=Basin(rng.uniform(14, 18), 3.0),
        roll=Roll(list_deg=0.5, amplitude_deg=0.2, fender_height_m=4),
        headway_m_s=rng.uniform(-0.2, 0.2),
        friction=0.3,
    )
    motion = simulate(scenario).motion
    body, fenders, position, speed = motion.body, motion.fenders, *motion.ship[:, :2].transpose(1, 0, 2)
    in_water_kj, radiating_kw = water_kj(motion)
    fenders_kj = (STIFFNESS_KN_M * fenders[..., DEFLECTION] ** 2 + 5000 * fenders[..., SUPPORT] ** 2).sum(
        1
    ) / 2
    held_kj = (speed**2 @ body.inertia + position**2 @ body.restoring) / 2 + in_water_kj + fenders_kj
    sliding_m_s = speed[:, SURGE] - SHIP.beam_m / 2 * speed[:, YAW]
    friction_kw = 0.3 * fenders[..., FORCE].sum(1) * sliding_m_s * np.tanh(sliding_m_s / dynamics.SLIDING_M_S)
    dolphin_kn_s_m = 2 * dynamics.SUPPORT_DAMPING * 5000 / dynamics.SUPPORT_RAD_S
    dolphins_kw = dolphin_kn_s_m * (fenders[..., dynamics.SUPPORT_SPEED] ** 2).sum(1)
    lost_kw = radiating_kw + friction_kw + dolphins_kw + speed**2 @ body.linear_damping
    lost_kj = np.cumsum((lost_kw[1:] + lost_kw[:-1]) / 2 * np.diff(motion.time_s))
    work_kj = np.cumsum((motion.loads[:-1] * np.diff(position, axis=0)).sum(1))
    assert min(fenders_kj.max(), lost_kj[-1]) > 200
    assert held_kj[1:] + lost_kj - work_kj == pytest.approx(held_kj[0], abs=0.01 * fenders_kj.max())


@pytest.mark.parametrize("support_kn_m", [1000.0, 6000.0, 1e9])
def test_a_support_in_series_takes_its_share_and_a_wire_sees_only_the_fender(support_kn_m):
    scenario = jetty(on_springs(0), {"support_stiffness_kn_m": support_kn_m}, sensors=[BEAM, WIRE])
    simulation = simulate(replace(scenario, effects=None))  # the site file alone calls for the supports
    (impact,), share = simulation.impacts, STIFFNESS_KN_M / (STIFFNESS_KN_M + support_kn_m)
    (load,) = impact.fenders
    assert impact.support_energy_kj == pytest.approx(share * BROUGHT_KJ, abs=0.01 * BROUGHT_KJ)
    assert impact.energy_kj == pytest.approx((1 - share) * BROUGHT_KJ, rel=0.01)
    assert load.support_deflection_m == pytest.approx(load.force_kn / support_kn_m, rel=0.01)
    assert reading(simulation, "wire")[1].max() == pytest.approx(load.deflection_m, abs=1e-3)
    travel_m = 5 - reading(simulation, "beam")[1].min()
    assert travel_m == pytest.approx(load.deflection_m + load.support_deflection_m, abs=1e-3)


@pytest.mark.parametrize("support_kn_m", [500.0, 4000.0])
def test_hysteresis_never_drives_a_fender_further_in_as_its_support_springs_back(support_kn_m):
    elastic, lossy = (
        simulate(jetty(on_springs(0, hysteresis=share), {"support_stiffness_kn_m": support_kn_m}))
        for share in (0, 0.2)
    )
    held_kj = elastic.impacts[0].energy_kj
    assert lossy.impacts[0].energy_kj == pytest.approx(held_kj, rel=2e-3)
    left_kj = [MASS_T * each.motion.cg_velocity_m_s[-1] ** 2 / 2 for each in (elastic, lossy)]
    assert left_kj[0] - left_kj[1] == pytest.approx(0.2 * held_kj, rel=0.1)


def test_a_face_that_stands_proud_is_touched_first_and_short_of_the_fender_line():
    scenario = jetty(on_springs(-40, 40, angle_deg=0.05), sensors=[BEAM])
    fenders = scenario.berth.fenders
    proud = (fenders[0].model_copy(update={"face_offset_m": -0.1}), fenders[1])
    built = scenario.site.model_copy(
        update={"berths": (scenario.berth.model_copy(update={"fenders": proud}),)}
    )
    assert simulate(scenario).impacts[0].fender == "F1"
    simulation = simulate(replace(scenario, effects=Effects(as_built=built)))
    impact, motion = simulation.impacts[0], simulation.motion
    touch_s = (impact.time - scenario.start).total_seconds()
    assert impact.fender == "F0"
    assert np.interp(touch_s, motion.time_s, motion.distance_m(-40)) == pytest.approx(0.1, abs=1e-4)


def test_memory_answers_a_push_as_its_transfer_function_does():
    scenario = jetty(on_springs(0, velocity_m_s=0, short_m=50), basin=Basin(15, 3.0))
    motion = simulate(replace(scenario, external_forces=(ExternalForce(0, math.inf, 200),))).motion
    memory = memory_of(SHIP, Basin(15, 3.0))
    top, bottom = np.array([memory.sudden_mass]), np.array([1.0])
    for mass, rad_s, damping in zip(memory.mass[0], memory.rad_s[0], memory.damping[0], strict=True):
        mode = [1, 2 * damping * rad_s, rad_s**2]
        top, bottom = np.polyadd(np.polymul(top, mode), mass * rad_s**2 * bottom), np.polymul(bottom, mode)
    force_kn = 200 * np.minimum(motion.time_s / 3, 1)
    _, expected, _ = signal.lsim((bottom, np.polymul(120_000 * top, [1, 0])), force_kn, motion.time_s)
    assert motion.cg_velocity_m_s == pytest.approx(expected, abs=2e-5)


def test_shallow_water_and_a_wall_add_mass_and_a_ship_aground_is_refused():
    slow = [memory_of(SHIP, basin).mass[0].sum() for basin in (Basin(60), Basin(18), Basin(14), Basin(14, 3))]
    assert 0 < slow[0] < slow[1] < slow[2] < slow[3]
    with pytest.raises(InputError, match="aground"):
        memory_of(SHIP, Basin(12))


@pytest.mark.parametrize("lever_m", [0, 40, -80])
def test_the_equivalent_added_mass_puts_the_design_formula_right(lever_m):
    radius_m = (0.19 * 120_000 / (1.025 * 300 * 48 * 12) + 0.11) * 300
    eccentricity = radius_m**2 / (radius_m**2 + lever_m**2)
    constant, shallow = (
        simulate(jetty(on_springs(lever_m), basin=basin)).impacts[0] for basin in (None, Basin(15))
    )
    own = RADIUS_M**2 / (RADIUS_M**2 + lever_m**2)
    assert constant.added_mass_equivalent == pytest.approx(2 * own / eccentricity, rel=2e-3)
    formula_kj = 120_000 * shallow.added_mass_equivalent * eccentricity * shallow.velocity_m_s**2 / 2
    assert shallow.energy_kj == pytest.approx(formula_kj, rel=2e-3)
    assert shallow.added_mass_equivalent < shallow.added_mass


def test_the_equivalent_added_mass_leaves_out_the_work_of_a_tug():
    (impact,) = simulate(jetty(on_springs(0, push_kn=150))).impacts
    assert impact.energy_kj > 1.1 * BROUGHT_KJ
    assert impact.added_mass_equivalent == pytest.approx(2, rel=2e-3)


def test_a_high_beam_sees_her_list_and_her_rolling():
    rolling = Roll(list_deg=0.8, amplitude_deg=0.2, period_s=12, phase_rad=1)
    beams = [BEAM, BEAM | {"id": "high", "height_m": 4.0}]
    simulation = simulate(jetty(on_springs(0, velocity_m_s=0, short_m=3), sensors=beams, roll=rolling))
    time_s, high_m = reading(simulation, "high")
    roll_deg = 0.8 + 0.2 * np.sin(2 * np.pi * time_s / 12 + 1)
    assert reading(simulation, "beam")[1] == pytest.approx(8)
    assert high_m == pytest.approx(8 - 4 * np.tan(np.radians(roll_deg)), abs=1e-4)


def test_a_fender_above_her_roll_axis_sets_her_rolling():
    motion = simulate(jetty(on_springs(0), roll=Roll(fender_height_m=5))).motion
    static_rad = 5 * motion.fenders[..., FORCE].max() / motion.body.restoring[ROLL]
    assert -motion.ship[:, POSITION, ROLL].min() == pytest.approx(static_rad, rel=0.25)


def test_headway_at_an_angle_slows_the_closing_and_friction_takes_its_share_of_the_impulse():
    slanted = simulate(jetty(on_springs(0, angle_deg=2), headway_m_s=0.3)).impacts[0]
    assert slanted.velocity_m_s == pytest.approx(0.1 - 0.3 * math.tan(math.radians(2)), abs=1e-5)
    motion = simulate(jetty(on_springs(0), headway_m_s=0.3, friction=0.2)).motion
    lost_t_m_s = (motion.ship[0, SPEED] - motion.ship[-1, SPEED]) * motion.body.inertia
    assert lost_t_m_s[SURGE] / lost_t_m_s[0] == pytest.approx(0.2, abs=0.003)
    assert motion.ship[-1, SPEED, YAW] > 0  # friction on her side turns her bow in


def test_plating_passes_the_beam_only_with_headway():
    still = on_springs(0, velocity_m_s=0, short_m=3)
    fixed, passing = (
        reading(simulate(jetty(still, sensors=[BEAM], plating_m=0.01, headway_m_s=speed)), "beam")[1]
        for speed in (0, 0.6)
    )
    assert np.ptp(fixed) == 0
    assert np.std(passing) == pytest.approx(0.01, rel=0.3)
    fitted = reading(simulate(jetty(still, sensors=[BEAM], fittings=30, headway_m_s=0.6)), "beam")[1]
    assert np.median(fitted) == fitted.max() == 8 > fitted.min() + 0.05


@pytest.mark.parametrize(
    ("key", "rows"),
    [
        ("temperature_factors", [(0, 1.4), (10, 1.0)]),
        ("angle_factors", [(0, 1.4), (2, 1.0)]),
        ("velocity_factors", [(0.5, 1.2), (1, 2)]),
    ],
)
def test_a_factor_of_rubber_multiplies_its_stiffness(key, rows):
    scenario = replace(on_springs(0, angle_deg=1), conditions=Conditions(temperature_c=5))
    (impact,) = simulate(jetty(scenario, kind={key: rows})).impacts
    assert impact.energy_kj == pytest.approx(BROUGHT_KJ, rel=3e-3)
    assert impact.reaction_kn == pytest.approx(0.1 * math.sqrt(MASS_T * 1.2 * STIFFNESS_KN_M), rel=3e-3)


def test_rubber_that_stiffens_with_rate_takes_about_the_makers_factor():
    (impact,) = simulate(jetty(on_springs(0), kind={"velocity_factors": [(0, 0.8), (0.2, 1.4)]})).impacts
    tabled_kj = STIFFNESS_KN_M * impact.fenders[0].deflection_m ** 2 / 2
    assert impact.energy_kj == pytest.approx(BROUGHT_KJ, rel=3e-3)
    assert impact.energy_kj / tabled_kj == pytest.approx(1.1, abs=0.015)


@pytest.mark.parametrize(("cooling_s", "exponent"), [(1e9, 1.4), (1e-3, 1.0)])
def test_air_is_adiabatic_if_it_cannot_cool_and_follows_the_table_if_it_cools_at_once(cooling_s, exponent):
    scenario = replace(draw("laser"), instruments=PERFECT, effects=Effects(air=FenderAir(1.4, cooling_s)))
    simulation = simulate(replace(scenario, fenders={}))
    load = max(simulation.impacts[0].fenders, key=lambda each: each.deflection_m)
    table = scenario.site.type_of(scenario.berth.fender(load.fender)).table
    tabled_kpa = np.interp(load.deflection_m, table.deflection_m, table.pressure_kpa)
    time_s, gauge_kpa = reading(simulation, f"pressure-{load.fender}")
    end_s = (simulation.impacts[0].time - scenario.start).total_seconds() + simulation.impacts[0].duration_s
    ratios = (np.array([tabled_kpa, gauge_kpa[time_s < end_s].max()]) + 101.325) / (gauge_kpa[0] + 101.325)
    assert ratios[0] > 1.05
    assert ratios[1] == pytest.approx(ratios[0] ** exponent, rel=2e-3)


def test_a_gauge_lags_as_a_first_order_filter():
    prompt, late = (
        simulate(replace(draw("laser"), instruments=PERFECT, effects=Effects(gauge_lag_s=lag_s)))
        for lag_s in (0, 2)
    )
    gauge = f"pressure-{prompt.impacts[0].fender}"
    (time_s, prompt_kpa), (_, late_kpa) = reading(prompt, gauge), reading(late, gauge)
    rise_kpa = prompt_kpa - prompt_kpa[0]
    _, expected_kpa, _ = signal.lsim(([1], [2, 1]), rise_kpa, 0.1 * np.arange(len(time_s)))
    assert late_kpa - late_kpa[0] == pytest.approx(expected_kpa, abs=0.005 * rise_kpa.max())


def test_a_sounder_averages_scales_steps_and_doubles():
    def ranges(*faults, beam=BEAM, **effects):
        scenario = jetty(on_springs(0, short_m=20), sensors=[beam], **effects)
        return reading(simulate(replace(scenario, faults=faults)), "beam")[1][50:]

    true_m = ranges()
    assert ranges(beam=BEAM | {"averaging_s": 4}) == pytest.approx(true_m + 0.1 * 2, abs=1e-4)
    assert ranges(range_scale=1.02) == pytest.approx(1.02 * true_m, abs=1e-4)
    stepped_m = ranges(Steps("beam", step=0.1))
    assert set(np.diff(stepped_m).round(6)) == {0, -0.1}
    assert stepped_m == pytest.approx(true_m, abs=0.0501)
    times = (ranges(DoubleEchoes("beam", share=0.1)) / true_m).round(3)
    assert (set(times), times.mean()) == ({1, 2}, pytest.approx(1.1, abs=0.03))


@pytest.mark.parametrize("case", ["real-jetty", "real-jetty-sonar", "real-dolphins"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_mixture_is_repeatable_and_its_files_tell_only_what_the_site_knows(case, seed, tmp_path):
    simulation = simulate(draw(case, seed))
    assert draw(case, seed) == simulation.scenario
    write_simulation(tmp_path, simulation)
    site, truth = load_site(tmp_path / "site.toml"), json.loads((tmp_path / "truth.json").read_text())
    recording, first = load_recording(tmp_path, site), truth["impacts"][0]
    surveyed = "surveyed" in truth["effects"]
    assert recording.berth.fenders == simulation.scenario.berth.fenders
    assert (recording.call.cg_forward_m is not None) == surveyed
    offsets = any(fender.face_offset_m for fender in recording.berth.fenders)
    assert offsets == (surveyed and "out-of-line" in truth["effects"])
    assert 1 < first["added_mass_equivalent"] < 6
    assert (first["support_energy_kj"] is not None) == (case == "real-dolphins")


def test_a_ship_that_starts_moored_rests_on_flexible_supports():
    scenario = jetty(on_springs(-40, 40), {"support_stiffness_kn_m": 4000.0})
    simulation = simulate(replace(scenario, approach=None))
    fenders = simulation.motion.fenders
    assert simulation.impacts == ()
    assert fenders[..., DEFLECTION].min() > 0.01
    assert fenders[..., SUPPORT] == pytest.approx(fenders[..., DEFLECTION] / 2, rel=0.01)
