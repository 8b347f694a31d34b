"""Wind, swell, tide and temperature over time, and the forces that they put on a ship.

    wind: F = ½ ρ A U² cos β        swell: F = M ω² k H r(t)

ρ is the density of air (t/m³), A her side area (m²), U the wind speed (m/s), and β its angle from straight
onshore. Each half of the ship has its own gusts. M is her virtual mass (t), ω the swell's frequency (rad/s),
H its height (m) and k her sway per metre of swell. The gusts and r(t) are sums of sines with random phases.
"""

from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.scenario import Scenario

AIR_T_M3 = 1.225e-3  # the standard atmosphere at sea level
# By judgement.
GUST_PERIODS_S = 15, 400
TIDE_AMPLITUDE_M = 0.6
WARMEST_HOUR = 15
FREEBOARD_SHARE = 0.04  # of her length, with the deckhouse spread over it
SWAY_PER_SWELL = 0.02  # a big ship in a harbour: metres of sway, as a standard deviation, per metre of swell
SWELL_ONSET_S = 40.0
SQUALL_EDGE_SHARE = 0.3  # of its duration, in which it rises, and in which it dies away
TIDAL_STREAM_M_S = 0.3

DAY_S = 86_400.0
TIDE_S = 44_712.0  # the principal lunar tide, M2: 12.42 hours


class SumOfSines:
    """A smooth random signal of unit variance, which can be read at any time."""

    def __init__(self, shortest_s: float, longest_s: float, rng: np.random.Generator, waves: int) -> None:
        self._rad_s = 2 * np.pi / np.exp(rng.uniform(np.log(shortest_s), np.log(longest_s), waves))
        self._phase = rng.uniform(0, 2 * np.pi, waves)

    def __call__(self, time_s: Floats) -> Floats:
        total = np.zeros_like(time_s)
        for rad_s, phase in zip(self._rad_s, self._phase, strict=True):
            total += np.sin(rad_s * time_s + phase)
        return total * float(np.sqrt(2 / len(self._phase)))


class SimulatedWeather:
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self._given = given = scenario.conditions
        self._gusts = [SumOfSines(*GUST_PERIODS_S, rng, waves=12) for _ in ("fore", "aft")]
        band_s = given.swell_period_s * 0.85, given.swell_period_s * 1.15
        self._swells = [SumOfSines(*band_s, rng, waves=6) for _ in ("sway", "yaw")]

    def wind_m_s(self, time_s: Floats, end: int = 0) -> Floats:
        return self._given.wind_m_s * np.abs(1 + self._given.gustiness * self._gusts[end](time_s))

    def squall_share(self, time_s: Floats) -> Floats:
        """From 0 outside the squall to 1 at its height."""
        if (squall := self._given.squall) is None:
            return np.zeros_like(time_s)
        since_s = np.maximum(time_s - squall.start_s, 0) % squall.every_s
        inside_s = np.minimum(since_s, squall.duration_s - since_s)
        return np.sin(np.pi / 2 * np.clip(inside_s / (SQUALL_EDGE_SHARE * squall.duration_s), 0, 1)) ** 2

    def felt_wind_m_s(self, time_s: Floats) -> Floats:
        """With the squall, if there is one."""
        given = self._given
        added_m_s = given.squall.wind_m_s - given.wind_m_s if given.squall else 0.0
        gusting = np.abs(1 + given.gustiness * self._gusts[0](time_s))
        return (given.wind_m_s + added_m_s * self.squall_share(time_s)) * gusting

    def wind_from_deg(self, time_s: Floats) -> Floats:
        given = self._given
        veer_deg = (given.squall.from_deg - given.wind_from_deg + 180) % 360 - 180 if given.squall else 0.0
        return given.wind_from_deg + veer_deg * np.sqrt(self.squall_share(time_s))

    def current_m_s(self, time_s: Floats) -> Floats:
        return TIDAL_STREAM_M_S * np.cos(2 * np.pi * (self._scenario.start.timestamp() + time_s) / TIDE_S)

    def tide_m(self, time_s: Floats) -> Floats:
        return self._given.tide_m + TIDE_AMPLITUDE_M * np.sin(
            2 * np.pi * (self._scenario.start.timestamp() + time_s) / TIDE_S
        )

    def temperature_c(self, time_s: Floats) -> Floats:
        local = self._scenario.start.astimezone(self._scenario.site.zone)
        since_warmest_s = (local.hour - WARMEST_HOUR) * 3600 + local.minute * 60 + time_s
        return self._given.temperature_c + self._given.daily_swing_c * np.cos(
            2 * np.pi * since_warmest_s / DAY_S
        )

    def warming(self, time_s: Floats) -> Floats:
        """What the day's warmth multiplies a closed fender's absolute pressure by."""
        return (self.temperature_c(time_s) + 273.15) / (self._given.temperature_c + 273.15)

    def mean_wind_kn(self, hull: SimulatedHull) -> float:
        """Towards the berth."""
        area_m2 = FREEBOARD_SHARE * hull.ship.length_m**2
        return 0.5 * AIR_T_M3 * area_m2 * self._given.wind_m_s**2 * self._onshore

    def loads(self, hull: SimulatedHull, time_s: Floats) -> tuple[Floats, Floats]:
        """The force towards the berth in kN, and the moment that turns her bow in, in kN m."""
        force, moment = np.zeros_like(time_s), np.zeros_like(time_s)
        if self._given.wind_m_s:
            half_kn = self.mean_wind_kn(hull) / 2
            fore, aft = (half_kn * (self.wind_m_s(time_s, end) / self._given.wind_m_s) ** 2 for end in (0, 1))
            force += fore + aft
            moment += (fore - aft) * hull.ship.length_m / 4
        if self._given.swell_m:
            # Swell sets in gently, or its first push would leave her drifting.
            onset = np.sin(np.pi / 2 * np.minimum(time_s / SWELL_ONSET_S, 1)) ** 2
            rad_s = 2 * np.pi / self._given.swell_period_s
            size_kn = hull.virtual_mass_t * rad_s**2 * SWAY_PER_SWELL * self._given.swell_m * onset
            force += size_kn * self._swells[0](time_s)
            moment += size_kn * self._swells[1](time_s) * hull.gyration_radius_m / 2
        return force, moment

    @cached_property
    def _onshore(self) -> float:
        from_water_deg = 270 if self._scenario.berth.water_side == "left" else 90
        return float(np.cos(np.radians(self._given.wind_from_deg - from_water_deg)))
