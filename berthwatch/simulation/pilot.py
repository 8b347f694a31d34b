"""The pilot and the tugs, as a proportional-derivative controller with feedforward, in sway and yaw.

    Q = m (a_p + ((x_p − x) / 4τ + v_p − v) / τ) + c v |v| − W

Q is the tugs' force (kN) or moment (kN m), m the inertia, c the drag and W the mean wind load. x and v are
her position and velocity, and x_p, v_p and a_p those of the plan, with its acceleration. τ is the response
time (s); the factor 4 gives critical damping. Before the touch the tugs hold a constant force. After it they
control only her speed and her angle.
"""

import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.simulation.dynamics import POSITION, SPEED, STATE_SIZE, WATER_SPEED, Body, FenderLine
from berthwatch.simulation.hull import SimulatedHull
from berthwatch.simulation.scenario import Approach, Scenario

# By judgement. tests/simulation/test_catalogue.py checks that she lands close to the plan.
LEAVING_M_S = 0.2
TUG_LIMIT_M2_S2 = 0.8  # over her length, the most that tugs can accelerate her
RESPONSE_PERIODS = 8  # τ, in periods of the controller
ALIGNING_RESPONSES = 12  # the time constant with which she is brought parallel, in τ


class Pilot:
    """Commands a force and a moment every `period_s`, which is shorter for a smaller ship."""

    def __init__(
        self, scenario: Scenario, hull: SimulatedHull, body: Body, line: FenderLine, wind_kn: float
    ) -> None:
        self.period_s = hull.ship.length_m / 100
        self._approach, self._body = scenario.approach, body
        self._depart_s = math.inf if scenario.depart_s is None else scenario.depart_s
        self._response_s = RESPONSE_PERIODS * self.period_s
        self._inertia: Floats = body.inertia + body.lagging_inertia
        self._wind = np.array([wind_kn, 0.0])
        max_kn = hull.virtual_mass_t * TUG_LIMIT_M2_S2 / hull.ship.length_m + abs(wind_kn)
        self._max_load = np.array([max_kn, max_kn * hull.ship.length_m / 3])
        if self._approach:
            slope = math.tan(math.radians(self._approach.angle_deg))
            gaps_m = line.setback_m - line.forward_m * slope
            first = int(np.argmin(gaps_m))
            yaw_rad_s = math.radians(self._approach.yaw_rate_deg_s)
            turning_m_s = line.forward_m[first] * (1 + slope**2) * yaw_rad_s
            self._end_position = np.array([gaps_m[first] - self._approach.short_m, math.atan(slope)])
            self._end_speed = np.array([self._approach.velocity_m_s - turning_m_s, yaw_rad_s])

    def first_state(self) -> Floats:
        state = np.zeros(STATE_SIZE)
        if self._approach:
            position, speed, _ = self._plan(self._approach, 0.0)
            state[POSITION : POSITION + 2] = position
            state[SPEED : SPEED + 2] = state[WATER_SPEED : WATER_SPEED + 2] = speed
        return state

    def command(self, time_s: float, state: Floats) -> Floats:
        position, speed = state[POSITION : POSITION + 2], state[SPEED : SPEED + 2]
        approach = self._approach
        if time_s >= self._depart_s:
            load = self._velocity_control(-LEAVING_M_S, position, speed) + self._drag(speed)
        elif approach is None or time_s >= approach.contact_s + approach.hold_after_s:
            load = self._velocity_control((approach or Approach()).pinning_m_s, position, speed)
        elif time_s >= approach.contact_s - approach.steady_s:
            load = self._drag(self._end_speed) + np.array([approach.push_kn, 0.0])
        else:
            planned_position, planned_speed, planned_acceleration = self._plan(approach, time_s)
            correction = (planned_position - position) / (4 * self._response_s) + planned_speed - speed
            load = self._inertia * (planned_acceleration + correction / self._response_s) + self._drag(speed)
        limited: Floats = np.minimum(np.maximum(load - self._wind, -self._max_load), self._max_load)
        return limited

    def _velocity_control(self, sway_m_s: float, position: Floats, speed: Floats) -> Floats:
        """Towards this speed, while bringing her parallel."""
        wanted: Floats = np.array([sway_m_s, -position[1] / (ALIGNING_RESPONSES * self._response_s)])
        return self._inertia * (wanted - speed) / self._response_s

    def _drag(self, speed: Floats) -> Floats:
        return self._body.drag * speed * np.abs(speed)

    def _plan(self, approach: Approach, time_s: float) -> tuple[Floats, Floats, Floats]:
        """Position, speed and acceleration: a linear change from the first speed, then the steady push."""
        pushed = np.array([approach.push_kn, 0.0]) / self._inertia
        steady_s = min(approach.steady_s, approach.contact_s)
        eased_speed = self._end_speed - pushed * steady_s
        eased_position = self._end_position - (self._end_speed + eased_speed) / 2 * steady_s
        easing_s = approach.contact_s - steady_s
        if not easing_s:
            return eased_position, eased_speed, pushed
        acceleration = (eased_speed - np.array([approach.start_velocity_m_s, 0.0])) / easing_s
        left_s = easing_s - time_s
        return (
            eased_position - eased_speed * left_s + acceleration * left_s**2 / 2,
            eased_speed - acceleration * left_s,
            acceleration,
        )
