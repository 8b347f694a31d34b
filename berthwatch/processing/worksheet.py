"""The hand method of the Saldanha Bay study (Haldenwang 1987, chapters 4 and 6): the added mass Cm.

    W = (Vs − Vb) / s        Vcg = Vb + X W        Ce = J² / (J² + R²)        Cm = 2 E / (M Ce V²)
    V² = Vcg² (1 + (R cos α / J)²) − 2 Vcg R W sin α + (W R)²

Vb, Vs and Vcg are the velocities (m/s) at the bow sensor, the stern sensor and the centre of gravity, and W
the yaw rate (rad/s). s is the sensors' spacing, X the distance from the centre of gravity to the bow sensor,
R that to the impact, and J the radius of gyration (m). α is the angle between R and the normal to the berth,
E the fenders' energy (kJ) and M the displacement (t).

It assumes one point of contact, no tugs, the centre of gravity amidships and a radius of gyration of a
fifth of the length. The study's yaw rate W is positive when the stern closes faster than the bow, which
is the opposite of Berthwatch's.
"""

from math import atan, cos, degrees, hypot, radians, sin, sqrt
from typing import Annotated, NamedTuple

from pydantic import Field

from berthwatch.model.record import Record, Text

GYRATION_RADIUS_SHARE = 0.2  # J over her length, as in the study

Size = Annotated[float, Field(ge=1e-3, le=1e7)]
Distance = Annotated[float, Field(ge=-1e4, le=1e4)]


class TraceReadings(Record):
    """What is scaled off the two echo traces of one run."""

    run: Text
    length_m: Size
    beam_m: Size
    displacement_t: Size
    sensor_spacing_m: Size
    bow_before_m: Distance
    bow_at_contact_m: Distance
    bow_interval_s: Size
    stern_before_m: Distance
    stern_at_contact_m: Distance
    stern_interval_s: Size
    cg_to_impact_m: Distance
    bow_sensor_to_impact_m: Distance
    energy_kj: Annotated[float, Field(ge=0, le=1e7)] | None = None


class WorksheetResult(NamedTuple):
    """One run, in the columns of the study's appendices 7.9 and 7.10."""

    angle_deg: float
    bow_velocity_m_s: float
    stern_velocity_m_s: float
    cg_velocity_m_s: float
    w_cg_rad_s: float
    alpha_rad: float
    r_m: float
    j_m: float
    eccentricity: float
    representative_velocity_m_s: float
    energy_kj: float | None
    added_mass: float | None


class _Contact(NamedTuple):
    alpha_rad: float
    r_m: float
    j_m: float
    eccentricity: float
    representative_velocity_m_s: float

    def added_mass(self, energy_kj: float, displacement_t: float) -> float | None:
        """Equation 4.14. A ship at rest has none."""
        kinetic_kj = displacement_t * self.eccentricity * self.representative_velocity_m_s**2 / 2
        return energy_kj / kinetic_kj if kinetic_kj > 1e-9 else None


def _contact(
    length_m: float, beam_m: float, cg_to_impact_m: float, angle_rad: float, cg_m_s: float, w_rad_s: float
) -> _Contact:
    """Equations 4.9 and 4.12, the first as a sum of squares so that rounding cannot make it negative."""
    j_m = GYRATION_RADIUS_SHARE * length_m
    r_m = hypot(cg_to_impact_m, beam_m / 2)
    alpha = atan(cg_to_impact_m / (beam_m / 2)) - angle_rad
    normal_m_s = cg_m_s - w_rad_s * r_m * sin(alpha)
    velocity_m_s = sqrt(normal_m_s**2 + (r_m * cos(alpha)) ** 2 * ((cg_m_s / j_m) ** 2 + w_rad_s**2))
    return _Contact(alpha, r_m, j_m, j_m**2 / (j_m**2 + r_m**2), velocity_m_s)


def work_out(run: TraceReadings) -> WorksheetResult:
    """One run's velocities, angle and eccentricity; and its added mass, if its energy is given."""
    bow_m_s = (run.bow_before_m - run.bow_at_contact_m) / run.bow_interval_s
    stern_m_s = (run.stern_before_m - run.stern_at_contact_m) / run.stern_interval_s
    angle_rad = atan((run.stern_at_contact_m - run.bow_at_contact_m) / run.sensor_spacing_m)
    w_rad_s = (stern_m_s - bow_m_s) / run.sensor_spacing_m
    cg_m_s = bow_m_s + (run.cg_to_impact_m - run.bow_sensor_to_impact_m) * w_rad_s
    contact = _contact(run.length_m, run.beam_m, run.cg_to_impact_m, angle_rad, cg_m_s, w_rad_s)
    added_mass = None if run.energy_kj is None else contact.added_mass(run.energy_kj, run.displacement_t)
    return WorksheetResult(
        degrees(angle_rad), bow_m_s, stern_m_s, cg_m_s, w_rad_s, *contact, run.energy_kj, added_mass
    )


def saldanha_added_mass(
    *,
    energy_kj: float,
    displacement_t: float,
    length_m: float,
    beam_m: float,
    cg_to_impact_m: float,
    cg_velocity_m_s: float,
    angle_deg: float,
    yaw_rate_deg_s: float,
) -> float | None:
    """Equation 4.14, from motion in Berthwatch's own signs.

    `cg_to_impact_m` runs from amidships towards the bow, so it is negative for an impact aft. The study
    treats that as the mirror image of an impact forward.
    """
    end = 1 if cg_to_impact_m >= 0 else -1
    angle_rad, w_rad_s = end * radians(angle_deg), -end * radians(yaw_rate_deg_s)
    contact = _contact(length_m, beam_m, abs(cg_to_impact_m), angle_rad, cg_velocity_m_s, w_rad_s)
    return contact.added_mass(energy_kj, displacement_t)
