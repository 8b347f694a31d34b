"""The checks of benchmarks.mooring_checks, and solutions by hand."""

from math import hypot, pi

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq

from benchmarks import mooring_checks as checks
from berthwatch.processing.mooring.dispersion import wavenumber
from berthwatch.processing.mooring.radiation import retardation
from berthwatch.processing.mooring.restraints import restraint_force
from berthwatch.processing.mooring.study import prepare


@pytest.fixture(scope="module")
def linear(fitted_once):
    return checks.linear_case()


def test_statics_agree_with_moorpy(linear):
    load, place_m = checks.statics(linear)
    assert load < 0.001
    assert place_m < 0.02


def test_free_decay_has_the_natural_periods(linear):
    for natural_s, simulated_s in checks.free_decay(linear).values():
        assert simulated_s == approx(natural_s, rel=0.03)


def test_small_regular_waves_give_capytaines_response(linear):
    assert checks.response_errors(*checks.regular_waves(linear)).max() < 0.05


def test_wave_drift_is_never_much_below_capytaines(linear):
    assert checks.drift_ratios(linear).min() > 0.85


def test_energy_is_kept_without_losses(linear):
    assert checks.energy_without_losses(linear) < 0.002


def test_the_work_of_the_waves_is_radiated_or_damped(linear):
    assert checks.energy_in_waves(linear) == approx(1, abs=0.03)


def breast_lines(linear, pretension_kn, **parts):
    """Two level lines of 40 m, square to the berth, at the height of the wind, fenders and her centre."""
    lines = [
        {
            "id": f"breast-{number}",
            "type": "hmpe",
            "pretension_kn": pretension_kn,
            "fairlead": {"forward_m": forward_m, "across_m": 16.15, "above_deck_m": 14 - 16.8},
            "bollard": {"chainage_m": 150 + forward_m, "setback_m": 40, "level_m": 7.5},
        }
        for number, forward_m in enumerate((-80, 80))
    ]
    ship = {"cg_height_m": 14, "side_area_m2": 13 * 194, "side_area_forward_m": 0}
    tide = {"tended_at_m": 1.0} | parts.pop("tide", {})
    case = checks.changed(linear, lines=lines, ship=ship, berth={"fender_level_m": 7.5}, tide=tide, **parts)
    return prepare(case)[0]


@pytest.mark.parametrize(("wind_m_s", "from_deg"), [(0, 90), (10, 90), (30, 90), (10, 270), (30, 270)])
def test_a_beam_wind_is_shared_as_by_hand(linear, wind_m_s, from_deg):
    simulation = breast_lines(linear, 200)
    off_kn = 1.1 * 0.613e-3 * wind_m_s**2 * 13 * 194 * (1 if from_deg == 90 else -1)
    pressed_m = 2 * 200 / (4 * 400)
    line_kn_m = 1000 / 0.08 / (40 - pressed_m)

    def loads_kn(off_m):
        return max(200 + line_kn_m * off_m, 0), max(400 * (pressed_m - off_m), 0)

    line_kn, fender_kn = loads_kn(brentq(lambda m: np.dot(loads_kn(m), [2, -4]) - off_kn, -5, 5))
    _, lines, fenders = simulation.system.settle(simulation.steady_force(wind_m_s, from_deg))
    assert lines["load_kn"] == approx([line_kn] * 2, abs=0.1)
    assert fenders["load_kn"] == approx([fender_kn] * 4, abs=0.1)


def test_a_tide_since_the_lines_were_tended_tightens_them(linear):
    simulation = breast_lines(linear, 0, tide={"tended_at_m": -3.0})
    # They were tended 4 m below level, and now lie level, so they are slack until she is 0.2 m off.
    position, lines, _ = simulation.system.settle(simulation.steady_force(1, 90))
    assert position[1] == approx(
        hypot(40, 4) - 40 + lines["load_kn"][0] * 0.08 * hypot(40, 4) / 1000, abs=1e-3
    )


def test_a_rising_tide_ends_at_the_static_loads_of_its_last_level(moored):
    calm = {"wind": {"speed_m_s": 0}, "waves": [], "berth": {"friction": 0, "hysteresis": 0}}
    simulation = prepare(moored(**calm, tide={"rise_m_h": 2}, run={"duration_h": 1}))[0]
    last_kn = simulation.run(0, 0, 0).trace.load_kn[-1, :12]
    first_kn, static_kn = (
        simulation.system.settle(simulation.steady_force(0, 0), m)[1]["load_kn"] for m in (0, 2)
    )
    assert last_kn == approx(static_kn, rel=0.01)
    assert (last_kn > 1.2 * first_kn).all()


def one_fender(moored, **berth):
    system = prepare(moored(berth=berth))[0].system
    lines, fenders, force = system.lines[:0].copy(), system.fenders[:1].copy(), np.zeros(6)

    restraint_force(np.zeros(6), 0.0, lines, fenders, False, force)

    def along(path):
        """The force at each (surge, sway). The berth is to starboard."""
        forces = []
        for surge_m, sway_m in path:
            restraint_force(np.array([surge_m, sway_m, 0, 0, 0, 0]), 0.0, lines, fenders, True, force)
            forces.append(force[:2].copy())
        return np.array(forces)

    return system.curves[0], along


def test_a_fender_takes_its_tables_energy_and_gives_back_less(moored):
    curve, along = one_fender(moored, hysteresis=0.3)
    inward_m = np.linspace(0, 0.8, 801)
    taken_kj, given_kj = (
        np.trapezoid(along([(0, -m) for m in path])[:, 1], dx=0.001) for path in (inward_m, inward_m[::-1])
    )
    assert taken_kj == approx(curve.energy_kj(0.8), rel=0.002)
    assert given_kj == approx(0.7 * taken_kj + 0.3 * 1205 * 0.05 / 2, rel=0.002)  # it reverses over 5 cm


def test_friction_opposes_sliding_up_to_coulombs_limit(moored):
    _, along = one_fender(moored, friction=0.25)
    forward = along([(m, -0.2) for m in np.linspace(0, 1, 101)])
    assert forward[1] == approx([-15, 959], rel=0.002)
    assert forward[-1] == approx([-0.25 * 959, 959], rel=0.002)
    assert along([(m, -0.2) for m in np.linspace(1, 0, 101)])[-1, 0] == approx(0.25 * 959, rel=0.002)


def test_no_path_takes_energy_from_a_fender(moored):
    random = np.random.default_rng(1)
    for size_m in (0.002, 0.02, 0.2):
        _, along = one_fender(moored, hysteresis=0.5, friction=0.6)
        corners = np.vstack([[0, 0], [0, -0.3] + size_m * random.normal(size=(40, 2)), [0, 0]])
        path = np.column_stack([np.interp(np.linspace(0, 41, 4101), range(42), each) for each in corners.T])
        forces = along(path)
        assert ((forces[1:] + forces[:-1]) / 2 * np.diff(path, axis=0)).sum(axis=1).cumsum().max() <= 1e-9


def test_a_flexible_support_is_in_series_with_its_fender(moored):
    fenders = [each.model_copy(update={"support_stiffness_kn_m": 5000.0}) for each in moored().berth.fenders]
    _, along = one_fender(moored, fenders=fenders)
    assert along([(0, -0.2 - 959 / 5000)])[0, 1] == approx(959, rel=0.002)


def test_retardation_of_a_known_pair():
    """K = exp(−t) (cos t − sin t) has the transform s / (s² + 2 s + 2)."""
    omega = np.linspace(0.05, 12, 240)
    transform = (1j * omega / (2 - omega**2 + 2j * omega))[:, None, None] * np.eye(6)
    found = retardation(
        omega, 3 * np.eye(6) + transform.imag / omega[:, None, None], transform.real, np.eye(6), 20
    )
    time_s = found.sample_s * np.arange(1, len(found.memory) + 1)
    assert found.memory[:, 1, 1] / found.sample_s == approx(
        np.exp(-time_s) * (np.cos(time_s) - np.sin(time_s)), abs=0.02
    )
    assert found.infinite_mass == approx(3 * np.eye(6), abs=0.002)


def test_radiation_never_feeds_a_motion(moored):
    radiation = prepare(moored())[0].system.ship.radiation
    damping = np.fft.rfft(
        [radiation.damping, *radiation.memory], 4 * (len(radiation.memory) + 1), axis=0
    ).real
    assert np.linalg.eigvalsh(damping).min() > -1e-3


def test_a_very_long_wave_moves_her_with_the_water(moored):
    ship, omega = prepare(moored())[0].system.ship, np.array([2 * pi / 300])
    head, beam, k = ship.wave_force(omega, 0)[0], ship.wave_force(omega, 90)[0], wavenumber(omega, 14)[0]
    assert k == approx(omega[0] / (9.81 * 14) ** 0.5, rel=1e-3)
    for force, motion in ((head, 0), (beam, 1)):  # G. I. Taylor: (M + A) times the water's acceleration
        assert force[motion] == approx(
            1j * (ship.mass + ship.added_mass[0])[motion, motion] * 9.81 * k, rel=0.1
        )
    assert abs(beam[2]) == approx(ship.stiffness[2, 2], rel=0.05)


def test_waves_and_gusts_have_the_size_asked_for(moored):
    long = {"kind": "long", "height_m": 0.4, "periods_s": [300, 600], "from_deg": 0}
    calm = {"current": {"speed_m_s": 0}, "run": {"duration_h": 3}}
    simulation = prepare(moored(**calm, waves=[long]))[0]
    level_m = simulation.force(0, 0, 0)[simulation.time_s > 0, 2] / simulation.system.ship.stiffness[2, 2]
    assert 4 * level_m.std() == approx(0.4, rel=0.05)
    simulation = prepare(moored(**calm, waves=[]))[0]
    force = simulation.force(20, 90, 0)[simulation.time_s > 0]
    wind = simulation.system.flow.wind
    u, v = force[:, 0] / np.where(force[:, 0] > 0, wind.stern, wind.bow), force[:, 1] / wind.beam
    along_m_s = v / np.hypot(u, v) ** 0.5
    assert (along_m_s.mean(), along_m_s.std()) == approx((20, 0.15 * 20), rel=0.04)


def test_short_waves_on_the_beam_push_as_on_a_wall(moored):
    waves = {"kind": "regular", "height_m": 1, "period_s": 3, "from_deg": 270}
    drift = prepare(moored(waves=[waves], current={"speed_m_s": 0}))[0].steady_force(0, 0)
    assert drift[:2] == approx([0, -1.025 * 9.81 * 0.5**2 / 2 * 194], rel=0.01, abs=1e-6)
