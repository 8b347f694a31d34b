"""The ship's true motion through a scenario, under the tugs, the weather and any other forces."""

import math
from dataclasses import dataclass

import numpy as np

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.simulation.dynamics import POSITION, SPEED, STATE_SIZE, WATER_SPEED, Body, FenderLine, advance
from berthwatch.simulation.fenders import SimulatedFender
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.pilot import Pilot
from berthwatch.simulation.scenario import Scenario, SimulatedShip
from berthwatch.simulation.weather import SimulatedWeather

# By judgement. tests/simulation/test_physics.py checks the motion against closed forms.
STEPS_PER_COMMAND = 60
LONG_STAY_STEPS_PER_COMMAND = 12
LONG_STAY_S = 7200.0
SETTLING_COMMANDS = 200  # before the start, for a ship that starts moored


@dataclass(frozen=True)
class Motion:
    """Her state at each step. Times are seconds from the scenario's start."""

    hull: SimulatedHull
    time_s: Floats
    states: Floats

    @property
    def angle_deg(self) -> Floats:
        return np.degrees(self.states[:, POSITION + 1])

    @property
    def yaw_rate_deg_s(self) -> Floats:
        return np.degrees(self.states[:, SPEED + 1])

    @property
    def cg_velocity_m_s(self) -> Floats:
        return self.states[:, SPEED]

    @property
    def water_velocity_m_s(self) -> Floats:
        return self.states[:, WATER_SPEED]

    def distance_m(self, chainage_m: float) -> Floats:
        """From the fender line to her side: negative in a fender, infinite beyond her ends."""
        turned_m = self.hull.forward_m(chainage_m) * np.tan(self.states[:, POSITION + 1])
        return self.hull.setback_m(chainage_m) - self.states[:, POSITION] - turned_m

    def deflection_m(self, chainage_m: float) -> Floats:
        return np.maximum(-self.distance_m(chainage_m), 0)

    def velocity_m_s(self, chainage_m: float) -> Floats:
        lever_m: Floats = self.hull.forward_m(chainage_m) / np.cos(self.states[:, POSITION + 1]) ** 2
        return self.states[:, SPEED] + lever_m * self.states[:, SPEED + 1]


def move(
    scenario: Scenario,
    ship: SimulatedShip,
    fender_models: dict[str, SimulatedFender],
    weather: SimulatedWeather,
) -> Motion:
    """Her state at every step of the scenario."""
    hull = SimulatedHull.at(scenario.berth, ship)
    body, line = body_of(hull), fender_line(scenario, hull, list(fender_models.values()))
    pilot = Pilot(scenario, hull, body, line, weather.mean_wind_kn(hull))
    steps = STEPS_PER_COMMAND if scenario.duration_s < LONG_STAY_S else LONG_STAY_STEPS_PER_COMMAND
    step_s = pilot.period_s / steps
    time_s = np.arange(math.ceil(scenario.duration_s / pilot.period_s) * steps + 1, dtype=np.float64) * step_s
    loads = external_loads(scenario, hull, weather, time_s + step_s / 2)
    command_times_s = time_s[:-1:steps]
    warming = weather.warming(command_times_s)
    air = np.column_stack([model.air(command_times_s, warming) for model in fender_models.values()])
    retained = np.ones(len(fender_models))

    states = np.empty((len(time_s), STATE_SIZE))
    states[0] = pilot.first_state()
    for _ in range(0 if scenario.approach else SETTLING_COMMANDS):
        pushed = np.tile(loads[0] + pilot.command(0.0, states[0]), (steps, 1))
        advance(states[: steps + 1], pushed, step_s, body, line, air[0], retained)
        states[0] = states[steps]
    tugs = pilot.command(0.0, states[0])
    ramp = (np.arange(steps)[:, None] + 0.5) / steps  # the tugs reach each command linearly, over one period
    for number, now_s in enumerate(command_times_s.tolist()):
        first = number * steps
        command = pilot.command(now_s, states[first])
        pushed = loads[first : first + steps] + tugs + ramp * (command - tugs)
        advance(states[first : first + steps + 1], pushed, step_s, body, line, air[number], retained)
        tugs = command
    return Motion(hull, time_s, states)


def body_of(hull: SimulatedHull) -> Body:
    ship, water = hull.ship, hull.ship.water
    displaced = ship.displacement_t * np.array([1, hull.gyration_radius_m**2])
    cross_flow = 0.5 * SEA_WATER_T_M3 * water.drag_coefficient * ship.length_m * ship.draught_m
    return Body(
        inertia=displaced * (water.added_mass - water.lagging_mass),
        lagging_inertia=displaced * water.lagging_mass,
        drag=cross_flow * np.array([1, ship.length_m**3 / 32]),
        lag_rad_s=2 * math.pi / water.lag_period_s,
        lag_damping=float(water.lag_damping),
    )


def fender_line(scenario: Scenario, hull: SimulatedHull, fender_models: list[SimulatedFender]) -> FenderLine:
    chainages_m = [fender.chainage_m for fender in scenario.berth.fenders]
    setback_m = np.array([hull.setback_m(chainage_m) for chainage_m in chainages_m])
    if np.isinf(setback_m).all():
        raise InputError(f"with her bow at {hull.ship.bow_chainage_m:g} m the ship lies abreast of no fender")
    return FenderLine(
        forward_m=np.array([hull.forward_m(chainage_m) for chainage_m in chainages_m]),
        setback_m=setback_m,
        spacing_m=np.array([model.grid_m[1] for model in fender_models]),
        force_kn=np.array([model.force_kn for model in fender_models]),
        absolute_kpa=np.array([model.absolute_kpa for model in fender_models]),
        relief_kpa=np.array([model.relief_kpa for model in fender_models]),
        hysteresis=np.array([model.state.hysteresis for model in fender_models], dtype=float),
    )


def external_loads(
    scenario: Scenario, hull: SimulatedHull, weather: SimulatedWeather, time_s: Floats
) -> Floats:
    force_kn, moment_kn_m = weather.loads(hull, time_s)
    build_up_s = hull.ship.length_m / 100
    for external in scenario.external_forces:
        share = np.clip(np.minimum(time_s - external.start_s, external.end_s - time_s) / build_up_s, 0, 1)
        force_kn += share * external.force_kn
        moment_kn_m += share * external.force_kn * external.forward_m
    return np.column_stack([force_kn, moment_kn_m])
