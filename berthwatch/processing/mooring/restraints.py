"""The forces of lines and fenders on the hull, at their present points of contact (WG33 4.5.3).

A line pulls its fairlead towards its bollard, with the tension that its table gives for its extension. It
parts at its breaking load. A fender pushes at right angles to her flat side, with

    N = F(δ) (1 − η (1 − s) / 2)        s ← clip(s + 2 Δδ / δ_r, −1, 1)

F is the maker's curve (kN), δ how far the hull has moved in (m), and η the hysteresis. s goes from 1
(loading) to −1 (unloading) over a travel δ_r. Friction is a shear spring k that slips at Coulomb's limit
(Jenkins's model):

    f ← f + k Δu,    |f| ≤ μ N

Δu is how far the fender has slid over the hull (m), and μ the coefficient of friction. Both laws depend on
the path and not on the rate, so they can only take energy from her.
"""

from math import cos, hypot, sin, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel

Records = NDArray[np.void]
Vector = tuple[float, float, float]
Rotation = tuple[Vector, Vector, Vector]

TABLE_ROWS = 513
_TABLE = [("step_m", "f8"), ("table_kn", "f8", TABLE_ROWS)]  # force at equal steps of extension or travel
_LOADS = [("load_kn", "f8"), ("peak_kn", "f8")]
LINE = np.dtype(
    [
        ("fairlead_m", "f8", 3),  # in her own axes
        ("bollard_m", "f8", 3),
        ("slack_at_m", "f8"),  # the distance between the two at which the line goes slack
        ("breaking_kn", "f8"),
        ("parted", "i8"),
        *_LOADS,
        *_TABLE,
    ]
)
FENDER = np.dtype(
    [
        ("face_m", "f8", 3),  # the centre of its uncompressed face
        ("floats", "i8"),
        ("side", "f8"),  # 1 on her port side, −1 to starboard
        ("half_beam_m", "f8"),
        ("hysteresis", "f8"),  # η
        ("reversal_m", "f8"),  # δ_r
        ("friction", "f8"),  # μ
        ("shear_kn_m", "f8"),  # k
        ("travel_m", "f8"),  # δ
        ("peak_travel_m", "f8"),
        ("loading", "f8"),  # s
        ("contact_m", "f8", 2),  # along and up her side, in her own axes
        ("friction_kn", "f8", 2),  # f
        *_LOADS,
        *_TABLE,
    ]
)


@kernel
def restraint_force(
    q: Floats, rise_m: float, lines: Records, fenders: Records, moving: bool, force: Floats
) -> float:
    """Write the force of all lines and fenders into `force`, and return the fenders' total reaction.

    The axes rise with the tide, by `rise_m`. While `moving`, each call is one step along her path. Otherwise
    the fenders are on their loading curves, with no friction, and no line parts.
    """
    rotation = _rotation(q[3], q[4], q[5])
    force[:] = 0.0
    for index in range(len(lines)):
        arm, pull = _line_force(lines[index], q, rise_m, rotation, moving)
        _add(force, arm, pull)
    reaction_kn = 0.0
    for index in range(len(fenders)):
        arm, push = _fender_force(fenders[index], q, rise_m, rotation, moving)
        _add(force, arm, push)
        reaction_kn += fenders[index]["load_kn"]
    # The moments about the axes of the Euler angles, so that force · dq is exactly the work done.
    force[3], force[4] = (
        force[3] * rotation[0][0] + force[4] * rotation[1][0] + force[5] * rotation[2][0],
        force[4] * cos(q[5]) - force[3] * sin(q[5]),
    )
    return reaction_kn


@kernel
def _line_force(
    line: Any, q: Floats, rise_m: float, rotation: Rotation, moving: bool
) -> tuple[Vector, Vector]:
    """The arm from her centre of gravity to the fairlead, and the force there."""
    fairlead, bollard = line["fairlead_m"], line["bollard_m"]
    arm = _to_berth(rotation, (fairlead[0], fairlead[1], fairlead[2]))
    x, y, z = bollard[0] - q[0] - arm[0], bollard[1] - q[1] - arm[1], bollard[2] - rise_m - q[2] - arm[2]
    distance_m = sqrt(x * x + y * y + z * z)
    tension_kn = 0.0 if line["parted"] else _look_up(line, distance_m - line["slack_at_m"])
    if moving and tension_kn >= line["breaking_kn"]:
        line["parted"], tension_kn = 1, line["breaking_kn"]
    line["load_kn"], line["peak_kn"] = tension_kn, max(line["peak_kn"], tension_kn)
    scale = tension_kn / distance_m
    return arm, (x * scale, y * scale, z * scale)


@kernel
def _fender_force(
    fender: Any, q: Floats, rise_m: float, rotation: Rotation, moving: bool
) -> tuple[Vector, Vector]:
    """The arm from her centre of gravity to the contact, and the force there."""
    face, contact, friction = fender["face_m"], fender["contact_m"], fender["friction_kn"]
    arm = face[0] - q[0], face[1] - q[1], face[2] - q[2] - (0.0 if fender["floats"] else rise_m)
    along_m, across_m, up_m = _to_ship(rotation, arm)
    travel_m = fender["half_beam_m"] - fender["side"] * across_m
    normal_kn = _look_up(fender, travel_m)
    if moving and travel_m > 0:
        loading = fender["loading"] + 2 * (travel_m - fender["travel_m"]) / fender["reversal_m"]
        fender["loading"] = min(max(loading, -1.0), 1.0)
        normal_kn *= 1 - fender["hysteresis"] * (1 - fender["loading"]) / 2
        along_kn = friction[0] + fender["shear_kn_m"] * (along_m - contact[0])
        up_kn = friction[1] + fender["shear_kn_m"] * (up_m - contact[1])
        held = min(1.0, fender["friction"] * normal_kn / (hypot(along_kn, up_kn) + 1e-12))
        friction[0], friction[1] = held * along_kn, held * up_kn
    else:
        fender["loading"], friction[0], friction[1] = 1.0, 0.0, 0.0
    contact[0], contact[1] = along_m, up_m
    fender["travel_m"], fender["peak_travel_m"] = travel_m, max(fender["peak_travel_m"], travel_m)
    fender["load_kn"], fender["peak_kn"] = normal_kn, max(fender["peak_kn"], normal_kn)
    return arm, _to_berth(rotation, (friction[0], -fender["side"] * normal_kn, friction[1]))


@kernel
def _look_up(record: Any, distance_m: float) -> float:
    """Linear interpolation in the record's table, whose last step is continued. Zero below zero."""
    if not distance_m > 0:
        return 0.0
    place, table = distance_m / record["step_m"], record["table_kn"]
    row = int(min(place, TABLE_ROWS - 2.0))
    force_kn: float = table[row] + (place - row) * (table[row + 1] - table[row])
    return force_kn


@kernel
def _add(total: Floats, arm: Vector, force: Vector) -> None:
    total[0] += force[0]
    total[1] += force[1]
    total[2] += force[2]
    total[3] += arm[1] * force[2] - arm[2] * force[1]
    total[4] += arm[2] * force[0] - arm[0] * force[2]
    total[5] += arm[0] * force[1] - arm[1] * force[0]


@kernel
def _rotation(roll: float, pitch: float, yaw: float) -> Rotation:
    """The rows of R_z(yaw) R_y(pitch) R_x(roll)."""
    cr, sr, cp, sp, cy, sy = cos(roll), sin(roll), cos(pitch), sin(pitch), cos(yaw), sin(yaw)
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


@kernel
def _to_berth(r: Rotation, v: Vector) -> Vector:
    return (
        r[0][0] * v[0] + r[0][1] * v[1] + r[0][2] * v[2],
        r[1][0] * v[0] + r[1][1] * v[1] + r[1][2] * v[2],
        r[2][0] * v[0] + r[2][1] * v[1] + r[2][2] * v[2],
    )


@kernel
def _to_ship(r: Rotation, v: Vector) -> Vector:
    return (
        r[0][0] * v[0] + r[1][0] * v[1] + r[2][0] * v[2],
        r[0][1] * v[0] + r[1][1] * v[1] + r[2][1] * v[2],
        r[0][2] * v[0] + r[1][2] * v[1] + r[2][2] * v[2],
    )
