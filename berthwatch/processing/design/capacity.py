"""The speed and angle at which a given ship takes a fender to its rated energy.

    V = √(2 (E + F² / 2k) / (M Cm Ce))        θ = atan((δ + F / k + s) / g)

This is the kinetic energy method of WG33 4.2, solved for the speed V (m/s). E is the rated energy (kJ), F the
force at the rated deflection δ (kN, m), and k the stiffness of the fender's support (kN/m), infinite if it
is rigid. M is the displacement (t), Cm the added-mass factor and Ce the eccentricity factor. θ is the angle,
g the gap to the next fender towards her middle, and s how far this face stands behind that fender's (m).

At other speeds the fender and its support are taken to divide the energy as they do at the rating.

V is an estimate. The cautious end of its range takes an added mass that few berthings exceed, an eccentricity
no less than the quarter point's, and a fender at the weak end of its tolerance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import atan2, degrees, sqrt
from typing import Literal

from berthwatch.model.assessment import RecordedCapacity
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.added_mass import block_coefficient, by_formula
from berthwatch.processing.design.energy import berthing_energy_kj, eccentricity, gyration_radius_m
from berthwatch.processing.design.ranges import collected
from berthwatch.processing.fenders import FenderCurve

AddedMassSource = Literal["given", "measured", "design", "formula"]

# From the 24 complete runs at Saldanha other than run 42 (Haldenwang 1987, chapter 7), whose design assumed
# 1.3. tests/design/test_evidence.py derives them again.
FIELD_ADDED_MASS = 6.9  # their 95th percentile
FIELD_SCATTER = 1.9  # that, over their median
QUARTER_POINT = 0.5  # eccentricity, WG33 4.2.4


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
    support_energy_kj: float  # what a flexible support holds besides, at the fender's rating
    low_m_s: float  # the cautious end of the range, which is what pilots and speed limits are given
    high_m_s: float
    added_mass_source: AddedMassSource
    cautious_added_mass: float  # that `low_m_s` takes

    def energy_share(self, velocity_m_s: float) -> float:
        """The share of the rated energy that a touch at this speed gives. Zero if she is moving away."""
        return (max(velocity_m_s, 0.0) / self.velocity_m_s) ** 2

    def energy_kj(self, velocity_m_s: float) -> float:
        return self.rated_energy_kj * self.energy_share(velocity_m_s)

    def cautious_energy_share(self, velocity_m_s: float) -> float:
        return (max(velocity_m_s, 0.0) / self.low_m_s) ** 2

    def velocity_at_share_m_s(self, share: float) -> float:
        """At the cautious end."""
        return self.low_m_s * sqrt(share)


@dataclass(frozen=True)
class CheckedCapacity(Capacity):
    """With what it assumes, and what the berth's record implies."""

    record: RecordedCapacity | None
    warnings: tuple[str, ...]


def capacity(
    site: Site, berth: Berth, call: Call | None, fender: Fender, added_mass: float | None = None
) -> Capacity | None:
    """By WG33 4.2, for one fender and its support alone. None without her displacement and length.

    An implausible displacement counts as unknown. Unless given, the added mass is the berth's own (see
    `_added_mass`). Where her place along the berth is unknown, she touches at her quarter point.
    """
    call = call and call.believed()
    if call is None or call.displacement_t is None or call.length_m is None:
        return None
    added_mass, source = _added_mass(berth, call, added_mass)
    if added_mass is None:
        return None
    middle_m = _middle_chainage_m(berth, call, call.length_m, fender)
    cg_offset_m = berth.heading(call.side_to) * (call.cg_forward_m or 0.0) if call.side_to else 0.0
    lever_m = call.length_m / 4 if middle_m is None else abs(fender.chainage_m - middle_m - cg_offset_m)
    share = eccentricity(_gyration_radius_m(call, call.length_m), lever_m)
    rated = site.type_of(fender)
    curve, support_kn_m = FenderCurve(rated), fender.support_stiffness_kn_m
    support_kj = float(curve.support_energy_kj(rated.rated_deflection_m, support_kn_m))
    depth_m = fender.face_offset_m + float(curve.travel_m(rated.rated_deflection_m, support_kn_m))
    angle_deg = 0.0
    if neighbour := _neighbour(berth, fender, middle_m, call.length_m):
        gap_m = abs(neighbour.chainage_m - fender.chainage_m)
        angle_deg = degrees(atan2(max(depth_m - neighbour.face_offset_m, 0.0), gap_m))
    displacement_t, (least, most) = call.displacement_t, _added_mass_range(berth, added_mass, source)

    def speed_m_s(strength: float, mass_factor: float, energy_share: float) -> float:
        held_kj = strength * rated.rated_energy_kj + strength**2 * support_kj
        return sqrt(held_kj / berthing_energy_kj(displacement_t, 1.0, mass_factor, energy_share))

    return Capacity(
        fender=fender.id,
        added_mass=added_mass,
        eccentricity=share,
        rated_energy_kj=rated.rated_energy_kj,
        velocity_m_s=speed_m_s(1, added_mass, share),
        angle_deg=angle_deg,
        support_energy_kj=support_kj,
        low_m_s=speed_m_s(1 - rated.tolerance, most, max(share, QUARTER_POINT)),
        high_m_s=speed_m_s(1 + rated.tolerance, least, share),
        added_mass_source=source,
        cautious_added_mass=most,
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


def assumptions(berth: Berth, call: Call, found: Capacity) -> Iterator[str]:
    """What the capacity assumes and what it leaves out, as warnings."""
    origin = {"given": "as given", "design": "the design's", "formula": "by formula"}
    if found.added_mass_source != "measured":
        yield (
            f"The added mass of {found.added_mass:.3g} is assumed ({origin[found.added_mass_source]}), not "
            "measured. At Saldanha, 22 of 24 berthings exceeded the design's 1.3, and their median was 3.6."
        )
    scatter = "the site file's" if berth.limits.cautious_added_mass else "assumed from Saldanha's berthings"
    yield (
        f"The cautious end takes an added mass of {found.cautious_added_mass:.3g} ({scatter}), an "
        f"eccentricity of at least {QUARTER_POINT} and a fender at the weak end of its tolerance. It is not "
        "a bound: a berthing can be harder still."
    )
    if _middle_chainage_m(berth, call, call.length_m or 0, berth.fender(found.fender)) is None:
        yield "The call does not place her at these fenders, so contact at her quarter point is assumed."
    if call.displacement_estimated:
        yield "Her displacement is estimated, and the range does not allow for its error."
    yield (
        "The estimate does not allow for her rotation, the push of tugs, wind, current or swell, or a fender "
        "that is worn, under-inflated, hot, cold or compressed at an angle."
    )


def _added_mass(berth: Berth, call: Call, given: float | None) -> tuple[float | None, AddedMassSource]:
    """The given value, else the site file's measured or design value, else PIANC's or Vasco Costa's."""
    if given:
        return given, "given"
    if berth.limits.measured_added_mass:
        return berth.limits.measured_added_mass, "measured"
    if berth.limits.design_added_mass:
        return berth.limits.design_added_mass, "design"
    formulas = by_formula(call, berth.water_depth_m)
    return formulas.get("pianc", formulas.get("vasco_costa")), "formula"


def _added_mass_range(berth: Berth, added_mass: float, source: AddedMassSource) -> tuple[float, float]:
    """A measured value is a median. An assumed one is taken as the least, since field values are higher."""
    least, most = added_mass, FIELD_ADDED_MASS
    if source == "measured":
        least, most = max(added_mass / FIELD_SCATTER, 1.0), added_mass * FIELD_SCATTER
    return least, max(berth.limits.cautious_added_mass or most, added_mass)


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


def _neighbour(berth: Berth, fender: Fender, middle_m: float | None, length_m: float) -> Fender | None:
    """The next fender towards her middle, if her hull reaches it."""
    if middle_m is None:
        low_m, high_m = fender.chainage_m - 0.75 * length_m, fender.chainage_m + 0.75 * length_m
    elif middle_m >= fender.chainage_m:
        low_m, high_m = fender.chainage_m, middle_m + length_m / 2
    else:
        low_m, high_m = middle_m - length_m / 2, fender.chainage_m
    reached = [each for each in berth.fenders if each.id != fender.id and low_m <= each.chainage_m <= high_m]
    return min(reached, key=lambda each: abs(each.chainage_m - fender.chainage_m), default=None)
