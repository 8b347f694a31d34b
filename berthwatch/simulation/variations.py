"""Variations of an ordinary arrival. Each function takes a scenario and gives it with one change.

The sizes are by judgement.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from berthwatch.model.errors import InputError
from berthwatch.model.site import Measure, Sensor
from berthwatch.simulation import faults
from berthwatch.simulation.arrivals import hull_of, planned
from berthwatch.simulation.scenario import Approach, Craft, ExternalForce, FenderCondition, Scenario

Variation = Callable[[Scenario, Generator], Scenario]
DAY_S = 86_400.0


def without(*kinds: Measure) -> Variation:
    def silence(scenario: Scenario, rng: Generator) -> Scenario:
        return _with(scenario, *(faults.Silent(s.id) for s in scenario.berth.sensors if s.measures in kinds))

    return silence


def one_beam(scenario: Scenario, rng: Generator) -> Scenario:
    return _with(scenario, faults.Silent(_any_range_sensor(scenario, rng)))


def blind(scenario: Scenario, rng: Generator) -> Scenario:
    return _with(scenario, faults.Silent(_any_range_sensor(scenario, rng), _contact_s(scenario) - 15))


def lost_echoes(scenario: Scenario, rng: Generator) -> Scenario:
    start_s = _contact_s(scenario) - rng.uniform(10, 60)
    return _with(
        scenario, faults.LostEchoes(_any_range_sensor(scenario, rng), start_s, start_s + rng.uniform(15, 40))
    )


def false_echoes(scenario: Scenario, rng: Generator) -> Scenario:
    for sensor in _range_sensors(scenario):
        start_s = _contact_s(scenario) - rng.uniform(5, 90)
        scenario = _with(scenario, faults.FalseEchoes(sensor.id, start_s, start_s + rng.uniform(10, 25)))
    return scenario


def stuck(scenario: Scenario, rng: Generator) -> Scenario:
    sensor = _any_range_sensor(scenario, rng)
    if rng.random() < 0.5:
        sensor = next((s.id for s in scenario.berth.sensors if s.fender == _first_fender(scenario)), sensor)
    return _with(scenario, faults.Stuck(sensor, _contact_s(scenario) - rng.uniform(10, 60)))


def bursty(scenario: Scenario, rng: Generator) -> Scenario:
    return _with(
        scenario, *(faults.Bursty(s.id, every_s=rng.uniform(0.5, 1.5)) for s in scenario.berth.sensors)
    )


def wrong_zero(scenario: Scenario, rng: Generator) -> Scenario:
    return _with(
        scenario, faults.WrongZero(_any_range_sensor(scenario, rng), offset=_with_random_sign(rng, 0.1, 0.4))
    )


def wrong_clock(scenario: Scenario, rng: Generator) -> Scenario:
    """One sounder, or all the gauges, on another collector's clock."""
    gauges = [sensor.id for sensor in scenario.berth.sensors if sensor.fender]
    ahead_s = _with_random_sign(rng, 1, 1)
    sensors = gauges if rng.random() < 0.5 else [_any_range_sensor(scenario, rng)]
    return _with(scenario, *(faults.WrongClock(sensor, ahead_s=ahead_s) for sensor in sensors))


def wrong_bow(scenario: Scenario, rng: Generator) -> Scenario:
    return replace(
        scenario, call_errors=scenario.call_errors | {"bow_chainage_m": _with_random_sign(rng, 4, 12)}
    )


def curved_bow(scenario: Scenario, rng: Generator) -> Scenario:
    """She lies so far back that the forward range sensor faces her bow, which stands 0.3 to 2 m off there."""
    hull = hull_of(scenario)
    sensors_m = [sensor.chainage_m or 0 for sensor in _range_sensors(scenario)]
    into_bow = np.sqrt(1 - (1 - rng.uniform(0.3, 2) / (hull.ship.beam_m / 2)) ** 2)
    overhang_m = hull.ship.length_m * hull.ship.entrance_share * (1 - into_bow)
    bow_m = max(sensors_m, key=hull.forward_m) + hull.heading * overhang_m
    return replace(scenario, ship=replace(hull.ship, bow_chainage_m=round(float(bow_m), 1)))


def retardation(scenario: Scenario, rng: Generator) -> Scenario:
    ship = hull_of(scenario).ship
    water = replace(
        ship.water,
        lagging_mass=(ship.water.added_mass - 1) * rng.uniform(0.4, 0.75),
        lag_period_s=rng.uniform(12, 30),
        lag_damping=rng.uniform(0.4, 1.0),
    )
    return replace(scenario, ship=replace(ship, water=water))


def changing_tugs(scenario: Scenario, rng: Generator) -> Scenario:
    """One tug changes its push just before the touch, and the other during the impact."""
    hull, contact_s = hull_of(scenario), _contact_s(scenario)
    starts_s = contact_s - rng.uniform(5, 20), contact_s + rng.uniform(0, 12)
    levers_m = rng.permutation([-0.35, 0.35]) * hull.ship.length_m
    external_forces = tuple(
        ExternalForce(start_s, start_s + rng.uniform(20, 45), _with_random_sign(rng, 100, 300), lever_m)
        for start_s, lever_m in zip(starts_s, levers_m, strict=True)
    )
    return replace(scenario, external_forces=scenario.external_forces + external_forces)


def gusts(scenario: Scenario, rng: Generator) -> Scenario:
    across_deg = rng.choice([90, 270]) + rng.uniform(-30, 30)
    wind = replace(scenario.conditions, wind_m_s=rng.uniform(9, 13), wind_from_deg=across_deg, gustiness=0.18)
    return replace(scenario, conditions=wind)


def swell(scenario: Scenario, rng: Generator) -> Scenario:
    sea = replace(scenario.conditions, swell_m=rng.uniform(1, 2.5), swell_period_s=rng.uniform(10, 16))
    return replace(scenario, conditions=sea)


def table_off(scenario: Scenario, rng: Generator) -> Scenario:
    stiffness = 1 + _with_random_sign(rng, 0.1, 0.1)
    return replace(
        scenario, fenders={k: replace(v, stiffness=stiffness) for k, v in scenario.fenders.items()}
    )


def soft_fender(scenario: Scenario, rng: Generator) -> Scenario:
    return _inflated(scenario, _first_fender(scenario), (0.0, rng.uniform(0.55, 0.8)))


def overload(scenario: Scenario, rng: Generator) -> Scenario:
    """At an angle, with more energy than the first fender is rated for."""
    scenario = planned(scenario, angle_deg=_with_random_sign(rng, 3, 4), yaw_rate_deg_s=0, push_kn=0)
    hull, fender = hull_of(scenario), scenario.berth.fender(_first_fender(scenario))
    mass_t = hull.virtual_mass_t / (1 + (hull.forward_m(fender.chainage_m) / hull.gyration_radius_m) ** 2)
    energy_kj = rng.uniform(1.15, 1.45) * scenario.site.type_of(fender).rated_energy_kj
    velocity_m_s = float(np.sqrt(2 * energy_kj / mass_t))
    return planned(scenario, velocity_m_s=velocity_m_s, start_velocity_m_s=velocity_m_s)


def second_harder(scenario: Scenario, rng: Generator) -> Scenario:
    """She touches with the end that is closing slowly, and swings the other on to the fenders."""
    angle_deg, cg_m_s = _with_random_sign(rng, 2.2, 2.8), rng.uniform(0.08, 0.11)
    swing_deg_s = -np.sign(angle_deg) * np.degrees(0.45 * cg_m_s / (0.33 * hull_of(scenario).ship.length_m))
    speeds = {"velocity_m_s": 0.55 * cg_m_s, "start_velocity_m_s": cg_m_s, "yaw_rate_deg_s": swing_deg_s}
    return planned(scenario, angle_deg=angle_deg, push_kn=0, hold_after_s=140, **speeds)


def boat_in_beam(scenario: Scenario, rng: Generator) -> Scenario:
    """A boat runs along the berth, between the fenders and the ship, a minute or so before the touch."""
    plan = scenario.approach or Approach()
    sensors_m = sorted(sensor.chainage_m or 0 for sensor in _range_sensors(scenario))
    from_m, to_m = rng.permutation([sensors_m[0] - 15, sensors_m[-1] + 15])
    early_s = rng.uniform(25, 45)
    clear_s, off_m = plan.contact_s - early_s, plan.velocity_m_s * early_s * rng.uniform(0.2, 0.5)
    track = (clear_s - abs(to_m - from_m) / rng.uniform(2, 3), from_m, off_m), (clear_s, to_m, off_m)
    return replace(scenario, traffic=(*scenario.traffic, Craft(rng.uniform(10, 16), track)))


def abort(scenario: Scenario, rng: Generator) -> Scenario:
    stop = {"velocity_m_s": 0, "yaw_rate_deg_s": 0, "steady_s": 0, "push_kn": 0}
    return replace(planned(scenario, short_m=rng.uniform(0.6, 2), **stop), depart_s=_contact_s(scenario))


def moored(scenario: Scenario, rng: Generator) -> Scenario:
    return replace(scenario, approach=None, duration_s=900)


def leaning(scenario: Scenario, rng: Generator) -> Scenario:
    lean = ExternalForce(
        rng.uniform(200, 300), rng.uniform(600, 700), rng.uniform(800, 2000), rng.uniform(-20, 20)
    )
    return replace(moored(scenario, rng), external_forces=(lean,))


def drift_off(scenario: Scenario, rng: Generator) -> Scenario:
    """An offshore squall is stronger than the tugs for three minutes."""
    hull = hull_of(scenario)
    force_kn = -hull.virtual_mass_t * rng.uniform(0.4, 0.5) / hull.ship.length_m
    return replace(moored(scenario, rng), external_forces=(ExternalForce(300, 480, force_kn),))


def departure(scenario: Scenario, rng: Generator) -> Scenario:
    return replace(moored(scenario, rng), depart_s=rng.uniform(200, 300))


def three_days(scenario: Scenario, rng: Generator) -> Scenario:
    """Every few hours the wind presses her on, or takes her a little way off and lets her back."""
    starts_s = np.arange(2 * 3600, 3 * DAY_S - 7200, 5 * 3600)
    off_kn = -hull_of(scenario).virtual_mass_t * 0.3 / hull_of(scenario).ship.length_m
    external_forces = tuple(
        ExternalForce(start_s, start_s + 60, off_kn)
        if number % 2
        else ExternalForce(start_s, start_s + 1800, rng.uniform(500, 1500))
        for number, start_s in enumerate(starts_s)
    )
    warm = replace(scenario.conditions, daily_swing_c=6)
    return replace(
        scenario,
        duration_s=3 * DAY_S + 900,
        depart_s=3 * DAY_S,
        external_forces=external_forces,
        conditions=warm,
    )


def vacant(scenario: Scenario, rng: Generator) -> Scenario:
    return replace(scenario, ship=None, approach=None, faults=(), duration_s=900)


def passing_ship(scenario: Scenario, rng: Generator) -> Scenario:
    """On a course that slants in, so that to each beam she seems to close."""
    middle_m, off_m = np.mean([fender.chainage_m for fender in scenario.berth.fenders]), rng.uniform(30, 45)
    from_m, to_m = middle_m + rng.permutation([-400, 400])
    track = (100.0, from_m, off_m), (100 + 800 / rng.uniform(1.5, 3), to_m, off_m - rng.uniform(5, 20))
    return replace(vacant(scenario, rng), traffic=(Craft(rng.uniform(180, 280), track),))


def line_boat(scenario: Scenario, rng: Generator) -> Scenario:
    """It comes in down one beam, lies against the fender line, and leaves along the berth."""
    here_m = rng.choice([sensor.chainage_m or 0 for sensor in _range_sensors(scenario)])
    in_s = 100 + rng.uniform(60, 150)
    track = (100.0, here_m, 30.0), (in_s, here_m, 0.0), (in_s + 180, here_m, 0.0)
    away = in_s + 300, here_m + _with_random_sign(rng, 150, 200), 6.0
    return replace(vacant(scenario, rng), traffic=(Craft(12.0, (*track, away)),))


def inflation(scenario: Scenario, rng: Generator) -> Scenario:
    """A compressor overfills an underinflated fender, and the excess is let off."""
    full_s = 200 + rng.uniform(60, 300)
    history = (200.0, 0.7), (full_s, 1.12), (full_s + 40, 1.12), (full_s + 70, 1.0)
    return _inflated(vacant(scenario, rng), _any_fender(scenario, rng), *history)


def warm_days(scenario: Scenario, rng: Generator) -> Scenario:
    """Three days of an empty berth, with the gauges read once a minute."""
    gauge = replace(scenario.instruments.pressure, period_s=60.0)
    return replace(
        without("range")(vacant(scenario, rng), rng),
        duration_s=3 * DAY_S,
        instruments=replace(scenario.instruments, pressure=gauge),
        conditions=replace(scenario.conditions, daily_swing_c=rng.uniform(5, 10)),
    )


def leak(scenario: Scenario, rng: Generator) -> Scenario:
    """From the second day, one fender loses 10 to 25 % of its pressure a day."""
    history = (DAY_S, 1.0), (3 * DAY_S, rng.uniform(0.5, 0.8))
    return _inflated(warm_days(scenario, rng), _any_fender(scenario, rng), *history)


def _with(scenario: Scenario, *more: faults.Fault) -> Scenario:
    return replace(scenario, faults=scenario.faults + more)


def _inflated(scenario: Scenario, fender: str, *history: tuple[float, float]) -> Scenario:
    state = replace(scenario.fenders.get(fender, FenderCondition()), inflation=history)
    return replace(scenario, fenders=scenario.fenders | {fender: state})


def _contact_s(scenario: Scenario) -> float:
    return (scenario.approach or Approach()).contact_s


def _first_fender(scenario: Scenario) -> str:
    """The one that the pilot's plan brings her to."""
    hull, slope = hull_of(scenario), np.tan(np.radians((scenario.approach or Approach()).angle_deg))
    return min(
        scenario.berth.fenders,
        key=lambda f: hull.setback_m(f.chainage_m) - slope * hull.forward_m(f.chainage_m),
    ).id


def _range_sensors(scenario: Scenario) -> tuple[Sensor, ...]:
    if beams := scenario.berth.sensors_of("range"):
        return beams
    raise InputError(f"this case needs a range sensor, and berth {scenario.berth.id!r} has none")


def _any_range_sensor(scenario: Scenario, rng: Generator) -> str:
    return str(rng.choice([sensor.id for sensor in _range_sensors(scenario)]))


def _any_fender(scenario: Scenario, rng: Generator) -> str:
    return str(rng.choice([fender.id for fender in scenario.berth.fenders]))


def _with_random_sign(rng: Generator, least: float, most: float) -> float:
    return float(rng.choice([-1, 1]) * rng.uniform(least, most))
