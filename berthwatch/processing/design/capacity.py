"""The speed and angle at which a given ship takes a fender to its rated energy.

    V = √(2 E / (M Cm Ce))        θ = atan(δ / g)

This is the kinetic energy method of WG33 4.2, solved for the speed V (m/s). E is the rated energy (kJ), M the
displacement (t), Cm the added-mass factor and Ce the eccentricity factor. θ is the angle, δ the rated
deflection (m), and g the gap to the next fender towards her middle (m).
"""

from dataclasses import dataclass
from math import atan2, degrees, sqrt

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.added_mass import block_coefficient, by_formula
from berthwatch.processing.design.energy import berthing_energy_kj, eccentricity, gyration_radius_m
from berthwatch.processing.design.ranges import collected


@dataclass(frozen=True)
class Capacity:
    """At `velocity_m_s`, and at `angle_deg` or more, she takes the fender to its rating.

    At a smaller angle she touches the next fender towards her middle before this one reaches its rating.
    """

    fender: str
    added_mass: float
    eccentricity: float
    rated_energy_kj: float
    velocity_m_s: float
    angle_deg: float

    def energy_share(self, velocity_m_s: float) -> float:
        """The share of the rated energy that a touch at this speed gives. Zero if she is moving away."""
        return (max(velocity_m_s, 0.0) / self.velocity_m_s) ** 2

    def energy_kj(self, velocity_m_s: float) -> float:
        return self.rated_energy_kj * self.energy_share(velocity_m_s)

    def velocity_at_share_m_s(self, share: float) -> float:
        return self.velocity_m_s * sqrt(share)


def capacity(
    site: Site, berth: Berth, call: Call | None, fender: Fender, added_mass: float | None = None
) -> Capacity | None:
    """By WG33 4.2, with one fender absorbing all the energy. None without her displacement and length.

    An implausible displacement counts as unknown. Unless given, the added mass is the berth's own (see
    `_berth_added_mass`). Where her place along the berth is unknown, she touches at her quarter point.
    """
    call = call and call.believed()
    if call is None or call.displacement_t is None or call.length_m is None:
        return None
    added_mass = added_mass or _berth_added_mass(berth, call)
    if added_mass is None:
        return None
    middle_m = _middle_chainage_m(berth, call, call.length_m, fender)
    lever_m = call.length_m / 4 if middle_m is None else abs(fender.chainage_m - middle_m)
    share = eccentricity(_gyration_radius_m(call, call.length_m), lever_m)
    rated = site.type_of(fender)
    at_1_m_s_kj = berthing_energy_kj(call.displacement_t, 1.0, added_mass, share)
    gap_m = _gap_m(berth, fender, middle_m, call.length_m)
    return Capacity(
        fender=fender.id,
        added_mass=added_mass,
        eccentricity=share,
        rated_energy_kj=rated.rated_energy_kj,
        velocity_m_s=sqrt(rated.rated_energy_kj / at_1_m_s_kj),
        angle_deg=0.0 if gap_m is None else degrees(atan2(rated.rated_deflection_m, gap_m)),
    )


def capacities(site: Site, berth: Berth, call: Call, added_mass: float | None = None) -> list[Capacity]:
    """The capacity of each fender that her hull reaches, or of all if her position is unknown."""
    if refusal := call.refusal():
        raise InputError(refusal)
    length_m = call.length_m or 0
    reached = [each for each in berth.fenders if _middle_chainage_m(berth, call, length_m, each) is not None]
    found = [
        each
        for fender in reached or berth.fenders
        if (each := capacity(site, berth, call, fender, added_mass))
    ]
    if not found:
        raise InputError(
            "the call needs displacement_t and length_m, and beam_m and draught_m if no added mass is set"
        )
    return found


def _berth_added_mass(berth: Berth, call: Call) -> float | None:
    """The site file's measured value, else its design value, else the PIANC rule's, else Vasco Costa's."""
    if stated := berth.limits.measured_added_mass or berth.limits.design_added_mass:
        return stated
    formulas = by_formula(call, berth.water_depth_m)
    return formulas.get("pianc", formulas.get("vasco_costa"))


def _gyration_radius_m(call: Call, length_m: float) -> float:
    """From her block coefficient where the call gives it; else WG33's 0.25 L for a large tanker."""
    if not (call.displacement_t and call.beam_m and call.draught_m):
        return length_m / 4
    with collected():
        block = block_coefficient(call.displacement_t, length_m, call.beam_m, call.draught_m)
    return gyration_radius_m(length_m, min(block, 1.0))


def _middle_chainage_m(berth: Berth, call: Call, length_m: float, fender: Fender) -> float | None:
    """None too where the call puts her clear of the fender: then the call is wrong."""
    if call.bow_chainage_m is None or call.side_to is None:
        return None
    middle_m = call.bow_chainage_m - berth.heading(call.side_to) * length_m / 2
    return middle_m if abs(fender.chainage_m - middle_m) <= length_m / 2 else None


def _gap_m(berth: Berth, fender: Fender, middle_m: float | None, length_m: float) -> float | None:
    """To the next fender towards her middle, if her hull reaches it."""
    offsets_m = [other.chainage_m - fender.chainage_m for other in berth.fenders if other.id != fender.id]
    if middle_m is None:
        return min((abs(each) for each in offsets_m if abs(each) <= 0.75 * length_m), default=None)
    inward = 1 if middle_m >= fender.chainage_m else -1
    reach_m = abs(middle_m - fender.chainage_m) + length_m / 2
    return min((each * inward for each in offsets_m if 0 <= each * inward <= reach_m), default=None)
