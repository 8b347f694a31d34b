"""Fender performance by chapter 6 of PIANC WG211, a partial factor method, as Williams (2024) gives it.

    Ef,c = Ebase Cv Ct Cang Cmult        Ef,d = Ef,c / (γf γmult)        Rf,d = γf max(γR Rf,c, Rf,max)

E is a fender's energy capacity (kJ) and R its reaction (kN): base, characteristic (c) or design (d). Cv, Ct,
Cang and Cmult correct for velocity, temperature, angle and multiple contact. γf, γmult and γR are the partial
factors for the fender, multiple contact and the load. The paper has no tables, so these factors are inputs,
except Cmult.
"""

from dataclasses import dataclass
from math import cos, radians, sin, tan

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.design.ranges import check_range
from berthwatch.processing.fenders import FenderCurve

# The resolution of the geometric analysis, by judgement. tests/design/test_wg211.py has closed-form cases.
_PLACES = 48  # of the hull along one pitch
_STEPS = 100  # of deflection


@dataclass(frozen=True)
class HullShape:
    """Her side in plan: a straight run at `angle_deg` to the berth, then the arc of her bow."""

    angle_deg: float
    bow_radius_m: float
    straight_side_m: float

    def setback_m(self, ahead_m: Floats) -> Floats:
        """How far the hull stands back from its nearest point, this far ahead of that point."""
        angle, radius_m = radians(self.angle_deg), self.bow_radius_m
        shoulder_m = -radius_m * sin(angle)
        arc_m = radius_m - np.sqrt(np.maximum(radius_m**2 - ahead_m**2, 0))
        side_m = radius_m * (1 - cos(angle)) + (shoulder_m - ahead_m) * tan(angle)
        on_hull = (ahead_m >= shoulder_m - self.straight_side_m * cos(angle)) & (ahead_m <= radius_m)
        return np.where(on_hull, np.where(ahead_m < shoulder_m, side_m, arc_m), np.inf)


@dataclass(frozen=True)
class FenderContact:
    """A row of identical fenders under a hull, by base performance, wherever along the pitch she lands."""

    deflection_m: Floats
    """Of the most compressed fender, from nothing to its rating."""
    energy_kj: Floats
    """The least that all together hold at each deflection."""
    fenders: int
    """The fewest that are touched when one reaches its rating."""
    total_reaction_kn: float
    """The most that all together put on the structure."""
    hull_travel_m: float
    """The farthest that the hull passes the fenders' face."""


def contact(curve: FenderCurve, hull: HullShape | None = None, pitch_m: float | None = None) -> FenderContact:
    """The geometric analysis of figure 3. Without a hull and a pitch, a single fender."""
    rated_m = curve.type.rated_deflection_m
    steps_m = np.union1d(np.linspace(0, rated_m, _STEPS + 1), curve.type.table.deflection_m)
    setbacks_m = np.zeros((1, 1)) if hull is None or pitch_m is None else _setbacks_m(hull, pitch_m)
    nearest_m = setbacks_m.min(axis=1, keepdims=True)
    behind_m = setbacks_m - nearest_m
    energy_kj, reaction_kn = [], 0.0
    for step_m in steps_m:
        each_m = np.maximum(step_m - behind_m, 0)
        energy_kj.append(curve.energy_kj(each_m).sum(axis=1).min())
        reaction_kn = max(reaction_kn, float(curve.force_kn(each_m).sum(axis=1).max()))
    touched = int((behind_m < rated_m).sum(axis=1).min())
    return FenderContact(steps_m, np.array(energy_kj), touched, reaction_kn, rated_m + float(nearest_m.max()))


def _setbacks_m(hull: HullShape, pitch_m: float) -> Floats:
    """At each fender (columns) for each place of the hull (rows). She must be longer than the pitch."""
    astern = int((hull.straight_side_m + hull.bow_radius_m * sin(radians(hull.angle_deg))) / pitch_m) + 2
    fenders = np.arange(-astern, int(hull.bow_radius_m / pitch_m) + 1)
    return hull.setback_m(pitch_m * (fenders + np.arange(_PLACES)[:, None] / _PLACES))


def multiple_contact_factor(row: FenderContact, base_energy_kj: float) -> float:
    """Cmult: the energy in all the fenders touched, over one fender's (equation 1)."""
    factor = float(row.energy_kj[-1]) / base_energy_kj
    check_range("multiple-contact factor", factor, None, 3.0, "usual values (Williams 2024)")
    return factor


def design_energy_kj(characteristic_kj: float, fender_factor: float, contact_factor: float) -> float:
    """Ef,d = Ef,c / (γf γmult) (equations 2 and 3)."""
    return characteristic_kj / (fender_factor * contact_factor)


def peak_reaction_kn(curve: FenderCurve, deflection_m: float) -> float:
    """Rbase,c: the greatest base reaction on the way to this deflection (equation 4)."""
    table = curve.type.table
    passed = [
        force for at_m, force in zip(table.deflection_m, table.force_kn, strict=True) if at_m <= deflection_m
    ]
    return float(max(*passed, curve.force_kn(deflection_m)))


def design_reaction_kn(
    characteristic_kn: float, greatest_kn: float, fender_factor: float, load_factor: float
) -> float:
    """Rf,d: the greater of Rf,c γf γR and Rf,max γf (equations 5 and 6).

    It is for the fender's own parts and the hull. The structure takes the factors of its national code.
    """
    return fender_factor * max(characteristic_kn * load_factor, greatest_kn)


def steady_reaction_kn(curve: FenderCurve) -> float:
    """The most that a fender bears of a steady load: its first peak, since past that it buckles."""
    force_kn = np.array(curve.type.table.force_kn)
    falls = np.flatnonzero(np.diff(force_kn) < 0)
    return float(force_kn[falls[0] if falls.size else -1])
