"""The ship as a rigid body. This is the only module that lists her degrees of freedom.

Her position is q = (sway, yaw). At chainage x her straight side lies b(x)·q off the fender line:

    b(x) = (1, ℓ)        ℓ = (x − midships) / (L / 4)

Sway is the gap at midships. Yaw is how much more it is a quarter of her length L along the berth. So both are
in metres and of one size. Angles are small. A force F (kN) that pushes her off at x accelerates her by

    q̈ = M⁻¹ b F        q̈_yaw = F (ℓ − g) / (m k²)        q̈_sway = F / m − g q̈_yaw

m is her virtual mass (t), g the ℓ of her centre of gravity, and k her radius of gyration over L / 4. This is
the eccentric impact of PIANC WG33 4.2.4, written for any number of contacts.
"""

import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.models.parameters import Parameter
from berthwatch.processing.analysis.models.ship import ShipPrior
from berthwatch.processing.jit import kernel

SWAY, YAW = range(DOF := 2)
INERTIA = ("cg", "log_gyration")  # the parameters of M besides m, in the order that `mobility` takes them
MASSES = 6  # each of the first impacts has its own virtual mass; later ones share the last

_GYRATION = 0.24  # of her length: WG33 4.2.4's 0.19 Cb + 0.11, at a block coefficient of 0.68
_ADDED_MASS = 1.9  # near the top of WG33 4.2.5's values, since most berths have little keel clearance
# By judgement, checked by benchmarks.accuracy.
_CG_SD, _STATED_CG_SD = 0.02, 0.01  # of her length, about midships or about where the call puts it
_LOG_GYRATION_SD = 0.13
_LOG_MASS_SD_BETWEEN_IMPACTS = 0.07
# As a ship of the reference length comes near:
_SWAY_SD_M, _SWAY_RATE_SD_M_S, _ANGLE_SD_DEG = 50.0, 1.0, 3.0
_YAW_RATE_SD, _LEAST_SPEED_M_S = 0.4, 0.05  # as a share of her speed, taken as at least this
_SWAY_DISTURBANCE_SD_M_S2, _YAW_DISTURBANCE_SD_M_S2 = 0.003, 0.001


def lever_m(ship: ShipPrior) -> float:
    """The unit of ℓ."""
    return ship.length_m / 4


def influence(ship: ShipPrior, chainage_m: Floats) -> Floats:
    """b(x), a row for each chainage."""
    return np.column_stack([np.ones(len(chainage_m)), (chainage_m - ship.midships_m) / lever_m(ship)])


def parameters(ship: ShipPrior) -> dict[str, Parameter]:
    between_impacts = np.full(MASSES, _LOG_MASS_SD_BETWEEN_IMPACTS)
    cg_m = ship.heading * (ship.cg_forward_m or 0.0)
    cg_sd_m = (_CG_SD if ship.cg_forward_m is None else _STATED_CG_SD) * ship.length_m
    return {
        "cg": Parameter(cg_m / lever_m(ship), math.hypot(cg_sd_m, ship.midships_sd_m) / lever_m(ship)),
        "log_gyration": Parameter(math.log(_GYRATION * ship.length_m / lever_m(ship)), _LOG_GYRATION_SD),
        "log_mass": Parameter(math.log(_ADDED_MASS * ship.mass_t), between_impacts, ship.log_mass_sd),
    }


def approach_sd(ship: ShipPrior, speed_m_s: float) -> Floats:
    """Loose priors about zero as she comes near. The rows are for q, q̇ and the disturbance."""
    return np.array(
        [
            (_SWAY_SD_M, math.radians(_ANGLE_SD_DEG) * ship.agility**0.5 * lever_m(ship)),
            (_SWAY_RATE_SD_M_S, _YAW_RATE_SD * max(speed_m_s, _LEAST_SPEED_M_S)),
            (_SWAY_DISTURBANCE_SD_M_S2 * ship.agility, _YAW_DISTURBANCE_SD_M_S2 * ship.agility),
        ]
    )


@kernel
def mobility(theta: Floats, inertia: Ints, log_mass: float, b: Floats, out: Floats) -> None:
    """Row 0 of `out` gets M⁻¹ b. Each later row gets its derivative by one parameter of `INERTIA`."""
    cg, per_k2, per_t = theta[inertia[0]], math.exp(-2 * theta[inertia[1]]), math.exp(-log_mass)
    yaw = per_t * (b[YAW] - cg) * per_k2
    out[0, SWAY], out[0, YAW] = per_t - cg * yaw, yaw
    out[1, SWAY], out[1, YAW] = cg * per_t * per_k2 - yaw, -per_t * per_k2
    out[2, SWAY], out[2, YAW] = 2 * yaw * cg, -2 * yaw


@kernel
def project(b: Floats, station: int, q: Floats, knot: int) -> float:
    """b·q, for one row of each."""
    total = 0.0
    for dof in range(DOF):
        total += b[station, dof] * q[knot, dof]
    return total


def project_all(b: Floats, q: Floats) -> Floats:
    """b·q, with a row for each row of `q` and a column for each row of `b`."""
    return np.asarray(sum(q[:, dof, None] * b[:, dof] for dof in range(DOF)))
