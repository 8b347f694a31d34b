"""The floating ship: her mass, buoyancy, radiation forces and wave forces, about her centre of gravity."""

from math import radians, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.processing.design.energy import gyration_radius_m
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.mooring.case import MooredShip
from berthwatch.processing.mooring.dispersion import GRAVITY_M_S2, wavenumber
from berthwatch.processing.mooring.radiation import retardation

Complexes = NDArray[np.complex128]

_ROLL_RADIUS = 0.35  # of her beam, the usual first estimate
_MEMORY_TIMES = 20  # of √(L / g); benchmarks.mooring_checks checks it
_DEEP_M = 1e5
_WIDEST_GAP_DEG = 45  # between wave directions that may be interpolated
_MOST_PHASE = 2.0  # radians from one point to the next, at which a spline is 7 % too low
_SYMMETRIC = 0.01  # the most coupling of sway, roll and yaw with the others, as a share of her mass
# By judgement, how far the coefficients may be from the case, or from themselves: (with a warning, at all).
_OTHER_SHIP, _OTHER_DEPTH, _MISFIT = (0.05, 0.15), (0.05, 0.2), (0.1, 0.5)
_PLACE = "ship.coefficients"


class FloatingShip:
    def __init__(self, ship: MooredShip, water_depth_m: float) -> None:
        given = ship.coefficients
        _check_match(ship, water_depth_m)
        roll_m = ship.roll_radius_m or _ROLL_RADIUS * ship.beam_m
        yaw_m = ship.yaw_radius_m or gyration_radius_m(ship.length_m, ship.block)
        self.mass = ship.displacement_t * np.diag([1, 1, 1, roll_m**2, yaw_m**2, yaw_m**2])

        # The motion at the file's rotation centre is `shift` times the motion at her centre of gravity.
        centre_m = np.array([ship.cg_forward_m, 0, ship.cg_height_m - ship.draught_m])
        shift = np.eye(6)
        shift[:3, 3:] = np.cross(np.eye(3), given.rotation_centre_m - centre_m).T
        self.omega = np.array(given.omega_rad_s)
        self.added_mass = shift.T @ np.array(given.added_mass) @ shift
        vertical = np.diag([0, 0, 1, 0, 1, 0])
        self.stiffness = (
            vertical @ shift.T @ vertical @ np.array(given.stiffness) @ vertical @ shift @ vertical
        )
        self.stiffness[3, 3] = ship.displacement_t * GRAVITY_M_S2 * ship.metacentric_height_m

        self.damping = shift.T @ np.array(given.damping) @ shift
        memory_s = _MEMORY_TIMES * sqrt(ship.length_m / GRAVITY_M_S2)
        self.radiation = retardation(self.omega, self.added_mass, self.damping, self.mass, memory_s)
        self._check_physics(ship)

        self._length_m, self._depth_m = ship.length_m, given.water_depth_m or _DEEP_M
        self._k = wavenumber(self.omega, self._depth_m)
        self._directions_deg = np.array(given.direction_deg)
        self._force = (np.array(given.force_real) - 1j * np.array(given.force_imaginary)) @ shift
        self._mirror_directions()

    def wave_force(self, omega: Floats, direction_deg: float) -> Complexes:
        """F at each frequency, where a wave of 1 m amplitude gives the force Re(F exp(i ω t)).

        F is interpolated in the wavenumber k, through F(−k) = F*(k) and through F(0), which is the buoyancy
        of a rise in level. That gives the forces of long waves. Above the highest frequency F is held.
        """
        known, k = self._towards(direction_deg % 360), self._k
        forces = np.concatenate([known[::-1].conj(), self.stiffness[None, 2], known])
        curve = CubicSpline(np.concatenate([-k[::-1], [0], k]), forces)
        return np.asarray(curve(np.minimum(wavenumber(omega, self._depth_m), k[-1])))

    def _towards(self, direction_deg: float) -> Complexes:
        """A spline through the known directions.

        Between directions whose waves differ much in phase at her ends, a spline is too low. There the
        size of the force is at least that of the greater neighbour.
        """
        known = self._directions_deg
        past, short = (direction_deg - known) % 360, (known - direction_deg) % 360
        before, after = past.argmin(), short.argmin()
        if min(past[before], short[after]) < 0.1:
            return np.asarray(self._force[:, before if past[before] < short[after] else after])
        if (gap_deg := past[before] + short[after]) > _WIDEST_GAP_DEG + 0.1:
            raise InputError(
                f"has no waves that travel at {direction_deg:.0f}° from the bow; "
                f"give directions at most {_WIDEST_GAP_DEG}° apart",
                place=_PLACE,
            )
        round_trip = (
            np.append(known, known[0] + 360),
            np.concatenate([self._force, self._force[:, :1]], axis=1),
        )
        force = CubicSpline(*round_trip, axis=1, bc_type="periodic")(direction_deg)
        coarse = self._k * self._length_m / 2 * radians(gap_deg) > _MOST_PHASE
        least = np.abs(self._force[:, [before, after]]).max(axis=1) * coarse[:, None]
        return np.asarray(np.maximum(np.abs(force), least) * np.exp(1j * np.angle(force)))

    def _mirror_directions(self) -> None:
        """Without a quay or a list, waves on one side give the forces of those on the other."""
        sign = np.array([1, -1, 1, -1, 1, -1])
        lowest = self.added_mass[0] / np.sqrt(np.outer(*2 * [np.diag(self.mass)]))
        if np.abs(lowest[np.outer(sign, sign) < 0]).max() < _SYMMETRIC:
            both = np.concatenate([self._directions_deg, -self._directions_deg]).round(3) % 360
            self._directions_deg, kept = np.unique(both, return_index=True)
            self._force = np.concatenate([self._force, self._force * sign], axis=1)[:, kept]

    def _check_physics(self, ship: MooredShip) -> None:
        waterplane = self.stiffness[2, 2] / (SEA_WATER_T_M3 * GRAVITY_M_S2 * ship.length_m * ship.beam_m)
        if not 0.5 <= waterplane <= 1.1:
            cause = f"its waterplane is {waterplane:.2g} of length times beam, so it is of another ship"
            raise InputError(cause, place=_PLACE)
        masses = self.mass + np.stack([self.radiation.infinite_mass, self.added_mass[0]])
        if np.linalg.eigvalsh(masses).min() <= 0 or np.linalg.eigvalsh(self.stiffness[2:5, 2:5]).min() <= 0:
            raise InputError("gives a negative mass or stiffness; check the mesh's normals", place=_PLACE)
        misfit = self.radiation.misfit
        cause = (
            f"added mass and damping disagree by {misfit:.0%}; use more frequencies, a finer mesh or a lid"
        )
        _judge(misfit, _MISFIT, cause)


def _check_match(ship: MooredShip, water_depth_m: float) -> None:
    given = ship.coefficients
    for key in ("displacement_t", "draught_m"):
        if (theirs := getattr(given, key)) is not None:
            hers = getattr(ship, key)
            _judge(
                abs(theirs / hers - 1), _OTHER_SHIP, f"made for a {key} of {theirs:.6g}, and hers is {hers:g}"
            )
    theirs = given.water_depth_m or _DEEP_M
    made_for = f"{theirs:g} m of water" if given.water_depth_m else "deep water"
    cause = f"made for {made_for}, and with the tide the berth has {water_depth_m:g} m"
    _judge(abs(ship.draught_m / theirs - ship.draught_m / water_depth_m), _OTHER_DEPTH, cause)


def _judge(difference: float, bounds: tuple[float, float], cause: str) -> None:
    if not difference <= bounds[1]:
        raise InputError(cause, place=_PLACE)
    if difference > bounds[0]:
        warn(f"{_PLACE}: {cause}")
