"""Friction on a fender's panel, the chains that hold it, and its plates (WG33 4.1.6, 4.1.7 and 4.2.8.7).

R is the fender's reaction, S the shear on its face, W the panel's weight and T a chain's tension (kN). μ is
the coefficient of friction between hull and facing, for which WG33 gives no values. WG33 names the loads
that each chain bears and gives the factors; the tensions are by statics.
"""

from math import cos, hypot, radians
from typing import Literal

from berthwatch.processing.design.ranges import check_range

PlateExposure = Literal["two-faces", "one-face", "internal"]

# The least thickness of steel (4.1.6). For one exposed face it gives 9 to 10 mm.
LEAST_PLATE_MM: dict[PlateExposure, float] = {"two-faces": 12, "one-face": 10, "internal": 8}
NORMAL_CHAIN_FACTORS = (3.0, 5.0)  # the least and the greatest (4.2.8.7)
ABNORMAL_CHAIN_FACTOR = 2.0  # the least (4.2.8.7)


def shear_kn(reaction_kn: float, friction: float) -> float:
    """S = μ R, in whichever direction the hull slides (WG33 2.3)."""
    return friction * reaction_kn


def resultant_kn(reaction_kn: float, friction: float) -> float:
    """√(R² + S²): reaction and shear together, on the fender's support."""
    return hypot(reaction_kn, shear_kn(reaction_kn, friction))


def chain_tension_kn(load_kn: float, count: int, angle_deg: float) -> float:
    """T = load / (n cos θ), for n chains that share a load equally, each at θ to its direction.

    The load is S for shear chains, and W + S for weight chains (4.1.7).
    """
    return load_kn / (count * cos(radians(angle_deg)))


def required_breaking_load_kn(
    normal_kn: float,
    abnormal_kn: float,
    normal_factor: float = NORMAL_CHAIN_FACTORS[1],
    abnormal_factor: float = ABNORMAL_CHAIN_FACTOR,
) -> float:
    """The greater of the factored tensions in a normal and an abnormal impact (4.2.8.7)."""
    source = "WG33 4.2.8.7"
    check_range("chain factor for a normal impact", normal_factor, *NORMAL_CHAIN_FACTORS, source)
    check_range("chain factor for an abnormal impact", abnormal_factor, ABNORMAL_CHAIN_FACTOR, None, source)
    return max(normal_factor * normal_kn, abnormal_factor * abnormal_kn)
