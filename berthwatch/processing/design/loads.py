"""Steady forces of wind and current on a ship (Malfanti, chapter II; Haldenwang, appendix 7.7), in SI.

All are drag forces, F = c q A, with q = ½ ρ V². c is a coefficient, q the dynamic pressure (kPa), A the
area that faces the flow (m²), ρ the density (t/m³) and V the speed (m/s). L is her length, D her draught
and h the water depth (m). Equation numbers are Malfanti's.
"""

from math import cos, radians
from typing import Literal

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.processing.design.ranges import check_range

Heading = Literal["bow", "stern", "beam"]

LEAST_WIND_SHAPE_FACTOR = 1.3  # usually enough for a ship (equation 16)
_AIR_KPA = 0.613e-3  # at 1 m/s. Malfanti's 0.00256 lb/ft² at 1 mph is the same
_WATER_KPA = SEA_WATER_T_M3 / 2  # his 2.86 lb/ft² at 1 knot; the 2.64 under equation 28 is a misprint
_FRICTION_KPA = 1.809e-3  # his 0.01 lb/ft² at 1 knot
_WIND_COEFFICIENT: dict[Heading, float] = {"bow": 0.45, "stern": 0.50, "beam": 1.10}
_CURRENT_COEFFICIENT: dict[Heading, float] = {"bow": 0.06, "stern": 0.07, "beam": 0.22}


def windage_m2(length_m: float, freeboard_m: float, accommodation_m2: float = 1000) -> float:
    """Her side above water. The default is Haldenwang's allowance for an ore carrier."""
    return length_m * freeboard_m + accommodation_m2


def wind_force_kn(
    speed_m_s: float,
    area_m2: float,
    off_beam_deg: float = 0,
    exposure: float = 1,
    shape_factor: float | None = None,
) -> float:
    """F = 0.613 (S V)² A cos a (Haldenwang), times Malfanti's shape factor if one is given (equation 16).

    `exposure` is S, the product of the building code's factors for topography and height.
    """
    check_range("wind speed", speed_m_s, None, 39.3, "Malfanti's design winds (88 mph)", "m/s")
    if shape_factor is not None:
        check_range("wind shape factor", shape_factor, LEAST_WIND_SHAPE_FACTOR, 1.6, "Malfanti's equation 16")
    facing_m2 = area_m2 * cos(radians(off_beam_deg))
    return _AIR_KPA * (speed_m_s * exposure) ** 2 * facing_m2 * (shape_factor or 1)


def woodruff_wind_kn(speed_m_s: float, area_m2: float, on: Heading) -> float:
    """From model tests (equations 17 to 19). The area is the one that faces the wind."""
    return _WIND_COEFFICIENT[on] * wind_force_kn(speed_m_s, area_m2)


def current_force_kn(speed_m_s: float, area_m2: float, shape_factor: float = 1.0) -> float:
    """The pressure force on her underwater profile (equation 23). The factor is 0.75 for a rounded bilge."""
    check_range("current shape factor", shape_factor, 0.75, 1.0, "Malfanti's equation 23")
    return shape_factor * _WATER_KPA * speed_m_s**2 * area_m2


def current_friction_kn(speed_m_s: float, wetted_area_m2: float) -> float:
    """Froude's friction (equation 24)."""
    return _FRICTION_KPA * speed_m_s**2 * wetted_area_m2


def woodruff_current_kn(
    speed_m_s: float, width_m: float, draught_m: float, water_depth_m: float, on: Heading
) -> float:
    """c q W D (1 + D / h)³, pressure and friction together (equations 25 to 27).

    The width faces the current: her length for one on the beam, else her beam.
    """
    check_range("water depth", water_depth_m, draught_m, None, "a ship afloat", "m")
    shallows = (1 + draught_m / water_depth_m) ** 3
    return _CURRENT_COEFFICIENT[on] * current_force_kn(speed_m_s, width_m * draught_m) * shallows


def yaw_moment_knm(beam_force_kn: float, length_m: float) -> float:
    """The greatest, with wind or current at 45°: 0.08 L times the force on the beam (equations 20, 28)."""
    return 0.08 * beam_force_kn * length_m
