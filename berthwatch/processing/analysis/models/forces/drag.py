"""Linear and quadratic damping by the water, and more by tugs once they steady her.

    q̈_sway = −(c₁ + h c₄) u − c₂ u |u|        q̈_yaw = −(c₃ + h c₅) r

u and r are the rates of sway and yaw (m/s), and h is `MotionState.steadying`. c₂ is in 1/m, the others
in 1/s. Fossen, "Handbook of Marine Craft Hydrodynamics and Motion Control" (2011), 6.4.
"""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.models.forces.base import Acceleration, Force, MotionState
from berthwatch.processing.analysis.models.parameters import Parameter
from berthwatch.processing.analysis.models.rigid_body import SWAY, YAW
from berthwatch.processing.analysis.models.ship import ShipPrior

# Mean and standard deviation for a ship of the reference length.
# By judgement, checked by benchmarks.accuracy.
_PRIORS = {
    "sway_drag": (0.003, 0.005),
    "quadratic_sway_drag": (0.015, 0.02),
    "yaw_drag": (0.005, 0.008),
    # These are separate so that the tugs' damping is not read back into the first impact.
    "tug_sway_drag": (0.0, 0.015),
    "tug_yaw_drag": (0.0, 0.015),
}


def usual_drag_m_s2(ship: ShipPrior, sway_m_s: Floats) -> Floats:
    """The acceleration in sway, with the mean of each prior."""
    c1, c2 = _PRIORS["sway_drag"][0], _PRIORS["quadratic_sway_drag"][0]
    return -ship.agility * (c1 + c2 * np.abs(sway_m_s)) * sway_m_s


class Drag(Force):
    def parameters(self) -> dict[str, Parameter]:
        agility = self.problem.ship.agility
        return {name: Parameter(mean * agility, sd * agility) for name, (mean, sd) in _PRIORS.items()}

    def add(self, state: MotionState, total: Acceleration) -> None:
        u, r, h = state.velocity[:, SWAY], state.velocity[:, YAW], state.steadying
        total.add_linear(state, SWAY, "sway_drag", -u)
        total.add_linear(state, SWAY, "quadratic_sway_drag", -u * np.abs(u))
        total.add_linear(state, SWAY, "tug_sway_drag", -u * h)
        total.add_linear(state, YAW, "yaw_drag", -r)
        total.add_linear(state, YAW, "tug_yaw_drag", -r * h)
        c1, c2, c3, c4, c5 = (state.theta[state.layout[name]] for name in _PRIORS)
        total.by_velocity[:, SWAY, SWAY] -= c1 + c4 * h
        total.by_velocity[:, SWAY, SWAY] -= 2 * c2 * np.abs(u)
        total.by_velocity[:, YAW, YAW] -= c3 + c5 * h
