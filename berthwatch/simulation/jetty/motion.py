"""The ship's true motion at a real jetty, and the state of each fender and support."""

import math
from dataclasses import dataclass, replace

import numpy as np

from berthwatch.model.fender_type import Factors
from berthwatch.model.readings import Floats
from berthwatch.model.site import Berth, Site
from berthwatch.simulation import dynamics as plain
from berthwatch.simulation.effects import Effects, Roll
from berthwatch.simulation.fenders import SimulatedFender
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.jetty import dynamics
from berthwatch.simulation.jetty.dynamics import (
    POSITION,
    ROLL,
    SPEED,
    STRETCH,
    SURGE,
    SWAY,
    WATER_SPEED,
    YAW,
    FloatingBody,
    Structure,
    advance,
)
from berthwatch.simulation.jetty.memory import Memory, memory_of
from berthwatch.simulation.motion import (
    LONG_STAY_S,
    LONG_STAY_STEPS_PER_COMMAND,
    SETTLING_COMMANDS,
    STEPS_PER_COMMAND,
    Motion,
    body_of,
    external_loads,
    fender_line,
)
from berthwatch.simulation.pilot import RESPONSE_PERIODS, Pilot
from berthwatch.simulation.scenario import Scenario, SimulatedShip
from berthwatch.simulation.weather import SimulatedWeather

# By judgement.
SURGE_MASS = 1.08  # virtual, over her displacement
ROLL_GYRATION_SHARE = 0.4  # of her beam, with the water that rolls with her
ROLL_DAMPING = 0.05  # of the critical damping
STATIONS = 1201
FACTOR_POINTS = 1001


@dataclass(frozen=True)
class JettyMotion(Motion):
    """`states` has her sway and yaw as in the plain model, and `ship` all of her state."""

    ship: Floats
    fenders: Floats
    loads: Floats  # of tugs, weather and winches, from each step to the next
    resting_air: Floats  # of each fender
    body: FloatingBody
    structure: Structure

    def station_m(self, chainage_m: float) -> Floats:
        """How far forward of her centre of gravity this chainage lies, as she moves along the berth."""
        return self.hull.forward_m(chainage_m) - self.ship[:, POSITION, SURGE]

    def distance_m(self, chainage_m: float, height_m: float = 0.0) -> Floats:
        """From the fender line to her fair side, this far above the fenders' centres."""
        station_m, position, body = self.station_m(chainage_m), self.ship[:, POSITION], self.body
        setback_m: Floats = np.interp(station_m, body.station_m, body.setback_m, left=np.inf, right=np.inf)
        heeled_m: Floats = (body.fender_height_m + height_m) * np.tan(position[:, ROLL])
        turned_m: Floats = station_m * np.tan(position[:, YAW])
        return setback_m - position[:, SWAY] - turned_m - heeled_m

    def velocity_m_s(self, chainage_m: float) -> Floats:
        """How fast her side closes on this chainage. Headway counts where her side slants."""
        station_m, body = self.station_m(chainage_m), self.body
        position, speed = self.ship[:, POSITION], self.ship[:, SPEED]
        taper = np.interp(station_m, body.station_m, np.gradient(body.setback_m, body.station_m))
        closing_m_s: Floats = (
            speed[:, SWAY]
            + speed[:, YAW] * station_m / np.cos(position[:, YAW]) ** 2
            + speed[:, SURGE] * (taper - np.tan(position[:, YAW]))
            + speed[:, ROLL] * body.fender_height_m / np.cos(position[:, ROLL]) ** 2
        )
        return closing_m_s

    def during(self, steps: slice) -> "JettyMotion":
        histories = ("time_s", "states", "ship", "fenders", "loads", "resting_air")
        return replace(self, **{name: getattr(self, name)[steps] for name in histories})


def move(
    scenario: Scenario,
    effects: Effects,
    ship: SimulatedShip,
    fender_models: dict[str, SimulatedFender],
    weather: SimulatedWeather,
) -> JettyMotion:
    """Her state at every step of the scenario. She lies at her call's chainage when the touch is planned."""
    memory = memory_of(ship, effects.basin)
    lagging = float(memory.mass[SWAY].sum())
    water = replace(ship.water, added_mass=memory.sudden_mass + lagging, lagging_mass=lagging)
    hull = SimulatedHull.at(scenario.berth, replace(ship, water=water))
    body = floating_body(hull, memory, effects.roll)
    structure = _structure(scenario, effects, hull, list(fender_models.values()))
    pilot = _JettyPilot(scenario, effects, hull, body, structure, weather.mean_wind_kn(hull))
    steps = STEPS_PER_COMMAND if scenario.duration_s < LONG_STAY_S else LONG_STAY_STEPS_PER_COMMAND
    step_s = pilot.period_s / steps
    time_s = np.arange(math.ceil(scenario.duration_s / pilot.period_s) * steps + 1, dtype=np.float64) * step_s
    loads = np.zeros((len(time_s), 4))
    loads[:, :2] = external_loads(scenario, hull, weather, time_s + step_s / 2)
    loads[:, ROLL] = _rolling_moment_kn_m(effects.roll, body, time_s + step_s / 2)
    air = np.column_stack([model.air(time_s, weather.warming(time_s)) for model in fender_models.values()])
    states = np.empty((len(time_s), *dynamics.SHIP_STATE))
    fenders = np.empty((len(time_s), len(fender_models), len(dynamics.UNLOADED)))
    states[0], fenders[0] = pilot.first_state(), dynamics.UNLOADED

    def follow(first: int, pushed: Floats) -> None:
        rows = slice(first, first + steps + 1)
        advance(states[rows], fenders[rows], pushed, step_s, body, structure, air[first])

    for _ in range(0 if scenario.approach else SETTLING_COMMANDS):
        follow(0, np.tile(loads[0] + pilot.command(0.0, states[0]), (steps, 1)))
        states[0], fenders[0] = states[steps], fenders[steps]
    tugs = pilot.command(0.0, states[0])
    ramp = (np.arange(steps)[:, None] + 0.5) / steps
    for first in range(0, len(time_s) - 1, steps):
        command = pilot.command(time_s[first], states[first])
        loads[first : first + steps] += tugs + ramp * (command - tugs)
        follow(first, loads[first : first + steps])
        tugs = command
    return JettyMotion(hull, time_s, _in_plane(states, memory), states, fenders, loads, air, body, structure)


def floating_body(hull: SimulatedHull, memory: Memory, roll: Roll) -> FloatingBody:
    ship = hull.ship
    own = ship.displacement_t * np.array([1, hull.gyration_radius_m**2])
    roll_t_m2 = ship.displacement_t * (ROLL_GYRATION_SHARE * ship.beam_m) ** 2
    rad_s, in_roll = 2 * math.pi / roll.period_s, np.eye(4)[ROLL]
    inside = 1e-9  # rounding must not put an end station beyond her
    station_m = ship.length_m * (np.linspace(inside - 0.5, 0.5 - inside, STATIONS) - ship.cg_forward_share)
    return FloatingBody(
        inertia=np.array([*own * memory.sudden_mass, SURGE_MASS * ship.displacement_t, roll_t_m2]),
        drag=np.array([*body_of(hull).drag, 0.0, 0.0]),
        linear_damping=in_roll * 2 * ROLL_DAMPING * rad_s * roll_t_m2,
        restoring=in_roll * rad_s**2 * roll_t_m2,
        water_inertia=own[:, None] * memory.mass,
        water_rad_s=memory.rad_s,
        water_damping=memory.damping,
        station_m=station_m,
        setback_m=np.array([hull.setback_m(hull.cg_chainage_m + hull.heading * x) for x in station_m]),
        half_beam_m=ship.beam_m / 2,
        fender_height_m=float(roll.fender_height_m),
    )


def as_built(scenario: Scenario) -> Site:
    return (scenario.effects and scenario.effects.as_built) or scenario.site


def berth_as_built(scenario: Scenario) -> Berth:
    built = scenario.effects and scenario.effects.as_built
    return built.berth(scenario.berth.id) if built else scenario.berth


class _JettyPilot:
    """The plain pilot in sway and yaw. She keeps her headway until the tugs push her alongside."""

    def __init__(
        self,
        scenario: Scenario,
        effects: Effects,
        hull: SimulatedHull,
        body: FloatingBody,
        structure: Structure,
        wind_kn: float,
    ) -> None:
        self._effects, self._approach, self._surge_t = effects, scenario.approach, body.inertia[SURGE]
        listed_m = body.fender_height_m * math.tan(math.radians(effects.roll.list_deg))
        line = structure.line._replace(setback_m=structure.line.setback_m + structure.offset_m - listed_m)
        self._pilot = Pilot(scenario, hull, body_of(hull), line, wind_kn)
        self.period_s = self._pilot.period_s

    def first_state(self) -> Floats:
        planar, state, roll = self._pilot.first_state(), np.zeros(dynamics.SHIP_STATE), self._effects.roll
        state[POSITION, :2] = planar[plain.POSITION : plain.POSITION + 2]
        state[SPEED:STRETCH, :2] = planar[plain.SPEED : plain.SPEED + 2]
        if self._approach:
            state[SPEED, SURGE] = self._effects.headway_m_s
            state[POSITION, SURGE] = -self._effects.headway_m_s * self._approach.contact_s
        state[POSITION, ROLL] = math.radians(roll.list_deg + roll.amplitude_deg * math.sin(roll.phase_rad))
        state[SPEED, ROLL] = _roll_rate_rad_s(roll, np.zeros(1))[0]
        return state

    def command(self, time_s: float, state: Floats) -> Floats:
        load, approach = np.zeros(4), self._approach
        load[:2] = self._pilot.command(time_s, state[: SPEED + 1, :2].ravel())
        if approach is None or time_s >= approach.contact_s + approach.hold_after_s:
            load[SURGE] = -self._surge_t * state[SPEED, SURGE] / (RESPONSE_PERIODS * self.period_s)
        return load


def _structure(
    scenario: Scenario, effects: Effects, hull: SimulatedHull, fender_models: list[SimulatedFender]
) -> Structure:
    site, fenders = as_built(scenario), berth_as_built(scenario).fenders
    kinds, grid = [site.type_of(fender) for fender in fenders], np.arange(float(FACTOR_POINTS))
    temperature_c = np.array([scenario.conditions.temperature_c])
    line = fender_line(scenario, hull, fender_models)
    tempered = line.force_kn * np.array([_factor(kind.temperature_factors, temperature_c) for kind in kinds])
    return Structure(
        line=line._replace(force_kn=tempered),
        offset_m=np.array([fender.face_offset_m for fender in fenders], dtype=float),
        compliance_m_kn=np.array([1 / (fender.support_stiffness_kn_m or np.inf) for fender in fenders]),
        velocity_factor=np.array(
            [_factor(kind.velocity_factors, grid * dynamics.VELOCITY_GRID_M_S) for kind in kinds]
        ),
        angle_factor=np.array(
            [_factor(kind.angle_factors, grid * dynamics.ANGLE_GRID_DEG) for kind in kinds]
        ),
        friction=float(effects.friction),
        air_exponent=float(effects.air.exponent),
        cooling_s=float(effects.air.cooling_s),
    )


def _factor(rows: Factors, at: Floats) -> Floats:
    return np.interp(at, *np.array(rows).T) if rows else np.ones_like(at)


def _roll_rate_rad_s(roll: Roll, time_s: Floats) -> Floats:
    rad_s = 2 * math.pi / roll.period_s
    return math.radians(roll.amplitude_deg) * rad_s * np.cos(rad_s * time_s + roll.phase_rad)


def _rolling_moment_kn_m(roll: Roll, body: FloatingBody, time_s: Floats) -> Floats:
    """Her cargo holds the list, and waves at her natural period make up for the damping."""
    listing_kn_m = float(body.restoring[ROLL]) * math.radians(roll.list_deg)
    return listing_kn_m + float(body.linear_damping[ROLL]) * _roll_rate_rad_s(roll, time_s)


def _in_plane(states: Floats, memory: Memory) -> Floats:
    """The plain model's states. The water's velocity is that of its modes' centre of mass."""
    planar = np.zeros((len(states), plain.STATE_SIZE))
    planar[:, : plain.WATER_SPEED] = states[:, : SPEED + 1, :2].reshape(len(states), -1)
    if lagging := memory.mass[SWAY].sum():
        planar[:, plain.WATER_SPEED] = states[:, WATER_SPEED:STRETCH, SWAY] @ memory.mass[SWAY] / lagging
    return planar
