"""Malfanti's buffers, each as a load-deflection table from rest to its rating.

Sources are the equations of Malfanti (1970). E is energy (kJ), except in EI; P is load (kN); G is the
shear modulus and S the shear stress (kPa). Lengths are in metres.
"""

from dataclasses import dataclass
from math import degrees, exp, pi, radians, sqrt
from typing import Literal, NamedTuple

import numpy as np

from berthwatch.model.errors import InputError
from berthwatch.model.fender_type import FenderTable
from berthwatch.model.readings import Floats
from berthwatch.processing.design.ranges import check_range

PileSupport = Literal["cantilever", "rigid-wharf", "jetty"]

PSI_KPA = 6.894757
GRAVITY_M_S2 = 9.80665
_SHARES = np.linspace(0, 1, 41)  # of the rated deflection, one for each row of a table
_MAX_ARM_ANGLE_DEG = 175  # by judgement: at 180° the arm has no lever, and the reaction is infinite


def spring(
    wire_diameter_m: float, coil_radius_m: float, coils: float, travel_m: float, shear_modulus_kpa: float
) -> FenderTable:
    """A coil in torsion and direct shear: k = G d⁴ / (8 R n (8 R² + d²)), from equation 49.

    k is its stiffness (kN/m), d the wire's diameter, R the coil's radius and n the number of coils.
    """
    coil_m3 = 8 * coil_radius_m * coils * (8 * coil_radius_m**2 + wire_diameter_m**2)
    return _linear(travel_m, shear_modulus_kpa * wire_diameter_m**4 / coil_m3 * travel_m)


def spring_stress_kpa(wire_diameter_m: float, coil_radius_m: float, load_kn: float) -> float:
    """S = K 16 P R / (π d³) in the wire, with Wahl's K for curvature and direct shear.

    Malfanti gives no stress. This is the textbook form: K = (4C − 1) / (4C − 4) + 0.615 / C, C = 2R / d.
    """
    index = 2 * coil_radius_m / wire_diameter_m
    if index <= 1:
        raise InputError("coil_radius_m must be more than half of wire_diameter_m")
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    return wahl * 16 * load_kn * coil_radius_m / (pi * wire_diameter_m**3)


def pile(
    length_m: float,
    inertia_m4: float,
    area_m2: float,
    fibre_m: float,
    bending_stress_kpa: float,
    elastic_modulus_kpa: float,
    shear_modulus_kpa: float,
    load_share: float = 1.0,
) -> FenderTable:
    """Bent until its outer fibre reaches the stress: E = M² L / 6 EI + k P² L / 2 GA (equations 37, 38).

    `load_share` is k, from `pile_load_share`. For each kind of support M = k P L.
    """
    moment_knm = bending_stress_kpa * inertia_m4 / fibre_m
    load_kn = moment_knm / (load_share * length_m)
    bending_kj = moment_knm**2 * length_m / (6 * elastic_modulus_kpa * inertia_m4)
    shear_kj = load_share * load_kn**2 * length_m / (2 * shear_modulus_kpa * area_m2)
    return _linear(2 * (bending_kj + shear_kj) / load_kn, load_kn)


def pile_load_share(support: PileSupport, struck_at: float = 0.5) -> float:
    """Figure 7. A rigid wharf holds the pile at both ends; it is struck this share of the way along."""
    return {"cantilever": 1.0, "rigid-wharf": struck_at * (1 - struck_at), "jetty": 0.25}[support]


class TwistedPile(NamedTuple):
    """A pile at its rated load. The deflections are those of the tip of its arm."""

    load_kn: float
    bending_m: float
    torsion_m: float
    combined_stress_kpa: float
    """√(f_b² + 3 f_s²), by von Mises. Malfanti allows each stress in full, though both act at the foot."""

    @property
    def table(self) -> FenderTable:
        return _linear(self.bending_m + self.torsion_m, self.load_kn)


def balanced_arm_m(length_m: float, bending_stress_kpa: float, shear_stress_kpa: float) -> float:
    """n = 2 L f_s / f_b: the arm at which a tube reaches both stresses together (equations 51 to 57)."""
    return 2 * length_m * shear_stress_kpa / bending_stress_kpa


def twisted_pile(
    length_m: float,
    inertia_m4: float,
    radius_m: float,
    arm_m: float,
    bending_stress_kpa: float,
    shear_stress_kpa: float,
    elastic_modulus_kpa: float,
    shear_modulus_kpa: float,
) -> TwistedPile:
    """A cantilever tube struck on an arm n: E = M² L / 6 EI + T² L / 2 GJ (equations 50 to 58).

    M = P L, T = P n and J = 2 I. It is rated where either stress is first reached. Direct shear is left out.
    """
    bending_per_kn, shear_per_kn = length_m * radius_m / inertia_m4, arm_m * radius_m / (2 * inertia_m4)
    load_kn = min(bending_stress_kpa / bending_per_kn, shear_stress_kpa / shear_per_kn)
    return TwistedPile(
        load_kn,
        bending_m=load_kn * length_m**3 / (3 * elastic_modulus_kpa * inertia_m4),
        torsion_m=load_kn * arm_m**2 * length_m / (2 * shear_modulus_kpa * inertia_m4),
        combined_stress_kpa=load_kn * sqrt(bending_per_kn**2 + 3 * shear_per_kn**2),
    )


def gravity(mass_t: float, link_m: float, travel_m: float) -> FenderTable:
    """A block on links that hang plumb at rest: E = W h (equation 46). Its mass is less any buoyancy."""
    if travel_m >= link_m:
        raise InputError(f"travel_m {travel_m:g} must be less than link_m {link_m:g}")
    weight_kn, swing_m = mass_t * GRAVITY_M_S2, travel_m * _SHARES
    drop_m = np.sqrt(link_m**2 - swing_m**2)
    return _table(swing_m, weight_kn * swing_m / drop_m, weight_kn * swing_m**2 / (link_m + drop_m))


def shear(
    area_m2: float, thickness_m: float, shear_stress_kpa: float, shear_modulus_kpa: float
) -> FenderTable:
    """Rubber sandwiches, `thickness_m` in all, sheared up to the stress: E = V S² / 2 G (equation 44)."""
    return _linear(thickness_m * shear_stress_kpa / shear_modulus_kpa, shear_stress_kpa * area_m2)


def rubber_shear_modulus_kpa(durometer: float) -> float:
    """G = 16.9 exp(0.033 D) psi (figure 25). The maker's own figure is safer."""
    return 16.9 * exp(0.033 * durometer) * PSI_KPA


class Stop(NamedTuple):
    """A ship being stopped, from her touch until she is at rest."""

    time_s: Floats
    twist_deg: Floats
    deflection_m: Floats
    reaction_kn: Floats


@dataclass(frozen=True)
class TorsionalResponse:
    """Rubber bonded between two tubes, twisted by an arm whose tip takes the ship (chapter VI)."""

    length_m: float
    inner_radius_m: float
    outer_radius_m: float
    arm_m: float
    arm_angle_deg: float
    """At rest. The tip retreats by the arm × (cos β − cos(β + twist))."""
    shear_modulus_kpa: float

    def __post_init__(self) -> None:
        if self.outer_radius_m <= self.inner_radius_m:
            raise InputError("outer_radius_m must be more than inner_radius_m")

    @property
    def stiffness_knm(self) -> float:
        """Torque per radian (equation 81)."""
        tubes_m2 = 1 / (self.inner_radius_m**-2 - self.outer_radius_m**-2)
        return 4 * pi * self.length_m * self.shear_modulus_kpa * tubes_m2

    def table(self, bond_stress_kpa: float) -> FenderTable:
        """Rated where the bond to the inner tube reaches this stress (equations 65 and 84)."""
        twist = self._checked(bond_stress_kpa * self._bond_m3 / self.stiffness_knm) * _SHARES
        return _table(self._deflection_m(twist), self._reaction_kn(twist), self.stiffness_knm * twist**2 / 2)

    def stop(self, mass_t: float, velocity_m_s: float) -> Stop:
        """The solution of equation 76, for the virtual mass that bears on this one buffer.

        Energy is conserved, so with twist = greatest × sin φ her speed is V cos φ, and the time is a smooth
        integral over φ. That needs no time step.
        """
        greatest = self._checked(velocity_m_s * sqrt(mass_t / self.stiffness_knm))
        phase = np.linspace(0, pi / 2, 401)
        twist = greatest * np.sin(phase)
        time_per_phase_s = self.arm_m * greatest * np.sin(radians(self.arm_angle_deg) + twist) / velocity_m_s
        time_s = np.append(0, np.cumsum(np.diff(phase) * (time_per_phase_s[1:] + time_per_phase_s[:-1]) / 2))
        return Stop(time_s, np.degrees(twist), self._deflection_m(twist), self._reaction_kn(twist))

    @property
    def _bond_m3(self) -> float:
        return 2 * pi * self.inner_radius_m**2 * self.length_m

    def _checked(self, twist: float) -> float:
        if self.arm_angle_deg + degrees(twist) >= _MAX_ARM_ANGLE_DEG:
            raise InputError(f"a twist of {degrees(twist):.4g}° would swing the arm right over")
        strain = twist * self.stiffness_knm / (self._bond_m3 * self.shear_modulus_kpa)
        check_range("shear strain at the bond", strain, None, 1.571, "Malfanti's equation 68", "rad")
        return twist

    def _deflection_m(self, twist: Floats) -> Floats:
        return 2 * self.arm_m * np.sin(radians(self.arm_angle_deg) + twist / 2) * np.sin(twist / 2)

    def _reaction_kn(self, twist: Floats) -> Floats:
        return self.stiffness_knm * twist / (self.arm_m * np.sin(radians(self.arm_angle_deg) + twist))


def side_by_side(table: FenderTable, count: int) -> FenderTable:
    """The table of `count` identical buffers behind one face."""
    deflection_m, force_kn, energy_kj = map(np.array, (table.deflection_m, table.force_kn, table.energy_kj))
    return _table(deflection_m, count * force_kn, count * energy_kj)


def _linear(travel_m: float, force_kn: float) -> FenderTable:
    return _table(travel_m * _SHARES, force_kn * _SHARES, force_kn * travel_m * _SHARES**2 / 2)


def _table(deflection_m: Floats, force_kn: Floats, energy_kj: Floats) -> FenderTable:
    return FenderTable(
        deflection_m=deflection_m.tolist(), force_kn=force_kn.tolist(), energy_kj=energy_kj.tolist()
    )
