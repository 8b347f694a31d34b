"""The loads on the mooring hooks, and the ship's movement along the berth.

The lines are quasi-static: they take what a squall adds to the wind's load, and do not act on her motion.

    T = max(T₀ + k (d − d₀) + w F + T_s r(t), 0)        F = ½ ρ A (U² − U₀²)        x = X q² + x_s r(t)

T is a line's load and T₀ its pretension (kN), k its stiffness (kN/m), and d − d₀ how far she has moved off
since it was made fast (m). F is the squall's load (kN), of which each whole line takes a share w; U and U₀
are the wind with and without the squall. x is her surge (m), which is X at the squall's height, q = 1.
r(t) is a slow random signal, and T_s and x_s grow with the swell. All constants are by judgement.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from berthwatch.model.readings import Floats
from berthwatch.model.site import Berth, Sensor
from berthwatch.model.stay_limits import WeatherLimit
from berthwatch.simulation.dynamics import POSITION
from berthwatch.simulation.motion import Motion
from berthwatch.simulation.scenario import MooringPlan, Scenario, Squall
from berthwatch.simulation.weather import AIR_T_M3, FREEBOARD_SHARE, SimulatedWeather, SumOfSines

PRETENSION_SHARE = 0.1  # of the breaking load
STRETCH_M = 12.0  # at the breaking load: synthetic lines of about 80 m
HEAVING_S, SLACKING_S = 20.0, 8.0
LINES_PER_HOOK = 1.5  # she has more lines than the berth has load cells
RANGING_PERIODS_S = 25, 120
RANGING_SHARE, RANGING_M = 0.006, 0.05  # T_s over the breaking load, and x_s, in a calm
SWELL_GAIN = 4.0  # by which each grows for each metre of swell
TARGET_M = 40.0  # from a sensor that looks along the berth to the ship

HOOK_RATING_KN = 1000.0
# The hooks' places from the middle of the fenders, as shares of the fenders' spread.
HOOK_PLACES = (-0.85, -0.6, -0.08, 0.08, 0.6, 0.85)
LADDER = (
    WeatherLimit(action="stop cargo", level="caution", wind_m_s=15, gust_m_s=20),
    WeatherLimit(action="disconnect", level="alarm", wind_m_s=18),
    WeatherLimit(action="leave the berth", level="alarm", wind_m_s=28),
)


class SimulatedMooring:
    def __init__(
        self, scenario: Scenario, motion: Motion | None, weather: SimulatedWeather, rng: Generator
    ) -> None:
        self._scenario, self._motion, self._weather = scenario, motion, weather
        hooks = [hook.id for hook in scenario.berth.sensors_of("line_load")]
        self._surging = SumOfSines(*RANGING_PERIODS_S, rng, waves=8)
        self._ranging = {hook: SumOfSines(*RANGING_PERIODS_S, rng, waves=8) for hook in hooks}
        self._weights = {hook: rng.uniform(0.6, 1.4) for hook in hooks}
        self._pretensions = {hook: PRETENSION_SHARE * rng.uniform(0.85, 1.25) for hook in hooks}
        self._gain = 1 + SWELL_GAIN * scenario.conditions.swell_m

    def load_kn(self, hook: Sensor, time_s: Floats) -> Floats:
        plan, motion = self._scenario.mooring, self._motion
        if plan is None or motion is None or hook.id in plan.unused:
            return np.zeros_like(time_s)
        whole = {name: time_s < plan.parts_s.get(name, np.inf) for name in self._weights}
        sharing = sum(
            weight * whole[name] for name, weight in self._weights.items() if name not in plan.unused
        )
        squall_kn = (
            self._weights[hook.id] * self._squall_kn(time_s) / (LINES_PER_HOOK * np.maximum(sharing, 1))
        )
        off_m = -motion.states[:, POSITION]
        moved_m = np.interp(time_s, motion.time_s, off_m) - np.interp(plan.fast_s, motion.time_s, off_m)
        share = self._pretensions[hook.id] + np.maximum(moved_m, -0.3) / STRETCH_M
        share += RANGING_SHARE * self._gain * self._ranging[hook.id](time_s)
        let_go_s = np.inf if self._scenario.depart_s is None else self._scenario.depart_s
        heaved = np.minimum((time_s - plan.fast_s) / HEAVING_S, 1 - (time_s - let_go_s) / SLACKING_S)
        load_kn: Floats = np.maximum(share * plan.breaking_load_kn + squall_kn, 0) * np.clip(heaved, 0, 1)
        return np.where(whole[hook.id], load_kn, 0.0)

    def range_m(self, sensor: Sensor, time_s: Floats) -> Floats:
        """Of a sensor that looks along the berth. It sees her only while she lies near the fenders."""
        if self._motion is None:
            return np.full_like(time_s, np.inf)
        squall, surge_m = self._scenario.conditions.squall, RANGING_M * self._gain * self._surging(time_s)
        if squall:
            surge_m += squall.surge_m * self._weather.squall_share(time_s) ** 2
        near = np.interp(time_s, self._motion.time_s, -self._motion.states[:, POSITION]) < 5
        return np.where(near, (sensor.zero_m or TARGET_M) + surge_m, np.inf)

    def _squall_kn(self, time_s: Floats) -> Floats:
        assert self._scenario.ship is not None
        area_m2 = FREEBOARD_SHARE * self._scenario.ship.length_m**2
        squared = self._weather.felt_wind_m_s(time_s) ** 2 - self._weather.wind_m_s(time_s) ** 2
        return 0.5 * AIR_T_M3 * area_m2 * squared


def with_mooring_sensors(berth: Berth) -> Berth:
    """The berth with six hooks, a sensor that looks along it, an anemometer and weather limits."""
    chainages_m = [fender.chainage_m for fender in berth.fenders]
    middle_m, spread_m = (min(chainages_m) + max(chainages_m)) / 2, max(chainages_m) - min(chainages_m)
    added = [
        Sensor(
            id=f"hook-{number}",
            measures="line_load",
            chainage_m=round(middle_m + place * spread_m, 1),
            rating_kn=HOOK_RATING_KN,
        )
        for number, place in enumerate(HOOK_PLACES, 1)
    ]
    added.append(Sensor(id="surge", measures="surge_range"))
    added += [Sensor(id=each.replace("_", "-"), measures=each) for each in ("wind_speed", "wind_direction")]
    sensors = berth.sensors + tuple(each for each in added if not berth.sensors_of(each.measures))
    return berth.model_copy(update={"sensors": sensors, "weather_limits": berth.weather_limits or LADDER})


def made_fast(scenario: Scenario, rng: Generator, after_s: float = 100.0) -> Scenario:
    """Her lines are made fast so long after the touch. They are of a usual strength for her length."""
    assert scenario.ship is not None
    fast_s = scenario.approach.contact_s + after_s if scenario.approach else -HEAVING_S
    breaking_load_kn = round(scenario.ship.length_m * rng.uniform(2.8, 3.2), -1)
    return replace(scenario, mooring=MooringPlan(breaking_load_kn, fast_s))


def with_squall(scenario: Scenario, start_s: float, duration_s: float, wind_m_s: float) -> Scenario:
    """It blows from the land, 30° from straight off the berth."""
    from_deg = 120 if scenario.berth.water_side == "left" else 240
    squall = Squall(start_s, duration_s, wind_m_s, from_deg, surge_m=(wind_m_s / 22) ** 2)
    return replace(scenario, conditions=replace(scenario.conditions, squall=squall))


def squall(scenario: Scenario, rng: Generator) -> Scenario:
    moored = made_fast(replace(scenario, approach=None, duration_s=900), rng)
    return with_squall(moored, rng.uniform(150, 200), rng.uniform(300, 400), rng.uniform(28, 32))


def parted_line(scenario: Scenario, rng: Generator) -> Scenario:
    scenario = squall(scenario, rng)
    plan, gale, hooks = scenario.mooring, scenario.conditions.squall, scenario.berth.sensors_of("line_load")
    assert plan is not None
    assert gale is not None
    parts_s = {hooks[rng.integers(len(hooks))].id: gale.start_s + gale.duration_s / 2} if hooks else {}
    return replace(scenario, mooring=replace(plan, parts_s=parts_s))
