"""The berthing energy, by the kinetic energy method (WG33 4.2 and 6.5).

E is the energy (kJ), M the displacement (t), V the velocity (m/s), L her length (m), K her radius of
gyration (m) and Cb her block coefficient. The factors are Cm for added mass, Ce for eccentricity, Cs for
softness and Cc for the berth's configuration.
"""

from math import cos, radians

from berthwatch.processing.design.ranges import check_range


def gyration_radius_m(length_m: float, block: float) -> float:
    """K = (0.19 Cb + 0.11) L, in yaw (WG33 4.2.4)."""
    return (0.19 * block + 0.11) * length_m


def eccentricity(gyration_radius_m: float, contact_distance_m: float, contact_angle_deg: float = 90) -> float:
    """Ce = (K² + R² cos² φ) / (K² + R²) (WG33 4.2.4; the scan misprints the numerator).

    R runs from her centre of mass to the contact, and φ lies between that line and her velocity.
    The default of 90° is WG33's simplification, with R measured along the berth.
    """
    along_m = contact_distance_m * cos(radians(contact_angle_deg))
    return (gyration_radius_m**2 + along_m**2) / (gyration_radius_m**2 + contact_distance_m**2)


def dolphin_contact_distance_m(spacing_m: float, off_centre_m: float) -> float:
    """R = s / 2 − e, along the berth, to the nearer of two dolphins s apart (WG33 4.2.4).

    Her centre of mass lies e from midway between them. Where it can lie abreast of a dolphin, R is 0.
    """
    return max(spacing_m / 2 - off_centre_m, 0)


def berthing_energy_kj(
    displacement_t: float,
    velocity_m_s: float,
    added_mass: float,
    eccentricity: float,
    softness: float = 1.0,
    configuration: float = 1.0,
) -> float:
    """E = ½ M V² Ce Cm Cs Cc (WG33 4.2.1).

    The defaults are WG33's general softness (4.2.6) and its configuration for an open berth (4.2.7).
    """
    check_range("softness factor", softness, 0.9, 1.0, "WG33 4.2.6")
    check_range("berth configuration factor", configuration, 0.9, 1.0, "WG33 4.2.7")
    return 0.5 * displacement_t * velocity_m_s**2 * added_mass * eccentricity * softness * configuration


def pair_mass_t(first_t: float, second_t: float) -> float:
    """M = M1 M2 / (M1 + M2): the reduced mass when two ships meet (WG33 6.5.2).

    Each is a virtual mass, so no added-mass factor follows.
    """
    return first_t * second_t / (first_t + second_t)


def abnormal_energy_kj(normal_kj: float, abnormal_factor: float) -> float:
    """The energy of a mishandled berthing (WG33 4.2.8)."""
    check_range("abnormal-impact factor", abnormal_factor, 1.1, 2.0, "WG33 4.2.8.5")
    return normal_kj * abnormal_factor
