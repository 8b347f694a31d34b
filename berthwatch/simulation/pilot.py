"""The pilot and the tugs: steer her in, let her land, pin her alongside, pull her off."""

import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.simulation.dynamics import PLACE, SPEED, STATE_SIZE, WATER_SPEED, Body, FenderLine
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.scenario import Approach, Scenario

LEAVING_M_S = 0.2
TUG_POWER_M2_S2 = 0.8  # over her length, the most that tugs can accelerate her
ORDERS_TO_RESPOND = 8


class Pilot:
    """Gives an order, as a force and a moment, every `order_s`. Small ships are handled more briskly."""

    def __init__(
        self, scenario: Scenario, hull: SimulatedHull, body: Body, line: FenderLine, wind_kn: float
    ) -> None:
        self.order_s = hull.ship.length_m / 100
        self._approach, self._body = scenario.approach, body
        self._depart_s = math.inf if scenario.depart_s is None else scenario.depart_s
        self._response_s = ORDERS_TO_RESPOND * self.order_s
        self._inertia: Floats = body.inertia + body.lagging_inertia
        self._wind = np.array([wind_kn, 0.0])
        most_kn = hull.virtual_mass_t * TUG_POWER_M2_S2 / hull.ship.length_m + abs(wind_kn)
        self._most = np.array([most_kn, most_kn * hull.ship.length_m / 3])
        if self._approach:
            slope = math.tan(math.radians(self._approach.angle_deg))
            gaps_m = line.setback_m - line.forward_m * slope
            first = int(np.argmin(gaps_m))
            yaw_rad_s = math.radians(self._approach.yaw_rate_deg_s)
            turning_m_s = line.forward_m[first] * (1 + slope**2) * yaw_rad_s
            self._end_place = np.array([gaps_m[first] - self._approach.short_m, math.atan(slope)])
            self._end_speed = np.array([self._approach.velocity_m_s - turning_m_s, yaw_rad_s])

    def first_state(self) -> Floats:
        state = np.zeros(STATE_SIZE)
        if self._approach:
            place, speed, _ = self._plan(self._approach, 0.0)
            state[PLACE : PLACE + 2] = place
            state[SPEED : SPEED + 2] = state[WATER_SPEED : WATER_SPEED + 2] = speed
        return state

    def order(self, time_s: float, state: Floats) -> Floats:
        place, speed = state[PLACE : PLACE + 2], state[SPEED : SPEED + 2]
        approach = self._approach
        if time_s >= self._depart_s:
            load = self._make_way(-LEAVING_M_S, place, speed) + self._drag(speed)
        elif approach is None or time_s >= approach.contact_s + approach.hold_after_s:
            load = self._make_way((approach or Approach()).pinning_m_s, place, speed)
        elif time_s >= approach.contact_s - approach.steady_s:
            load = self._drag(self._end_speed) + np.array([approach.push_kn, 0.0])
        else:
            planned_place, planned_speed, planned_gain = self._plan(approach, time_s)
            correction = (planned_place - place) / (4 * self._response_s) + planned_speed - speed
            load = self._inertia * (planned_gain + correction / self._response_s) + self._drag(speed)
        ordered: Floats = np.minimum(np.maximum(load - self._wind, -self._most), self._most)
        return ordered

    def _make_way(self, sway_m_s: float, place: Floats, speed: Floats) -> Floats:
        """Towards this speed, while bringing her parallel."""
        wanted: Floats = np.array([sway_m_s, -place[1] / (12 * self._response_s)])
        return self._inertia * (wanted - speed) / self._response_s

    def _drag(self, speed: Floats) -> Floats:
        return self._body.drag * speed * np.abs(speed)

    def _plan(self, approach: Approach, time_s: float) -> tuple[Floats, Floats, Floats]:
        """Place, speed and acceleration: an even change from the first speed, then the steady push."""
        pushed = np.array([approach.push_kn, 0.0]) / self._inertia
        steady_s = min(approach.steady_s, approach.contact_s)
        eased_speed = self._end_speed - pushed * steady_s
        eased_place = self._end_place - (self._end_speed + eased_speed) / 2 * steady_s
        easing_s = approach.contact_s - steady_s
        if not easing_s:
            return eased_place, eased_speed, pushed
        gain = (eased_speed - np.array([approach.start_velocity_m_s, 0.0])) / easing_s
        left_s = easing_s - time_s
        return eased_place - eased_speed * left_s + gain * left_s**2 / 2, eased_speed - gain * left_s, gain
