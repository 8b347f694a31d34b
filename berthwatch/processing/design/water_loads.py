"""Loads of a seiche, of waves and of an earthquake on a moored ship and her berth (Malfanti, chapter II).

W is her weight (kN), D her draught and H the water depth (m). ρ is the water's density (t/m³), g is gravity
and a the horizontal acceleration of the ground. Equation numbers are Malfanti's.
"""

from math import pi, sqrt
from typing import NamedTuple

from berthwatch.model.tonnage import SEA_WATER_T_M3
from berthwatch.model.units import GRAVITY_M_S2
from berthwatch.processing.design.ranges import check_range

SURGE_FACTOR = 1 / 3  # of the wind's force, for ordinary waves (NAVFAC DM-26, as Malfanti cites it)
SEISMIC_ZONE_G = {1: 0.1, 2: 0.2, 3: 0.4}  # Li's least a / g, by zone of the Uniform Building Code of his day
_WESTERGAARD = 7 / 12  # ∫ (7/8) √(H y) dy / H² (equation 32); Malfanti's 36.5 lb/ft³ is this in fresh water


class SeicheMode(NamedTuple):
    """A standing wave along one side of a rectangular basin."""

    side_m: float
    amplitude_m: float
    nodes: int


def seiche_force_kn(
    displacement_t: float, offset_m: float, line_reach_m: float, across: SeicheMode, along: SeicheMode
) -> float:
    """P = π Y W (2 π m² A / B² + n A' / (X L)): Wilson's greatest impact on the quay (equations 29 and 30).

    The seiche across the berth has m nodes and amplitude A over the side B; that along it has n and A' over
    L. Y is `offset_m`, from the quay to her centre line at rest, and X the reach of her bow line along it.
    """
    check_range("ship's offset", offset_m, None, across.side_m / (2 * across.nodes), "the first node", "m")
    sway_per_m = 2 * pi * across.nodes**2 * across.amplitude_m / across.side_m**2
    pull_per_m = along.nodes * along.amplitude_m / (line_reach_m * along.side_m)
    return pi * offset_m * displacement_t * GRAVITY_M_S2 * (sway_per_m + pull_per_m)


def wave_allowance_kn(wind_force_kn: float) -> float:
    """A third of the wind's force. It is a rule for sheltered berths, and takes no account of wave height."""
    return SURGE_FACTOR * wind_force_kn


def seismic_force_kn(weight_kn: float, acceleration_g: float) -> float:
    """W a / g, where W is the structure's dead and live load (equation 31)."""
    return weight_kn * acceleration_g


class SeismicLoad(NamedTuple):
    """For each metre of length. The moment is about the sea bed."""

    force_kn_m: float
    moment_knm_m: float


def seismic_water_load(
    depth_m: float, acceleration_g: float, density_t_m3: float = SEA_WATER_T_M3
) -> SeismicLoad:
    """R = (7/12) ρ H² a and M = 0.4 H R: Westergaard's water on a solid face (equations 33 and 34)."""
    force_kn_m = _WESTERGAARD * density_t_m3 * GRAVITY_M_S2 * depth_m**2 * acceleration_g
    return SeismicLoad(force_kn_m, 0.4 * depth_m * force_kn_m)


def seismic_line_load(
    depth_m: float, draught_m: float, acceleration_g: float, density_t_m3: float = SEA_WATER_T_M3
) -> SeismicLoad:
    """T = (7/12) ρ D √(H D) a and M = T (H − 0.6 D): the pull on her lines (equations 35 and 36)."""
    water_m2 = _WESTERGAARD * draught_m * sqrt(depth_m * draught_m)
    force_kn_m = water_m2 * density_t_m3 * GRAVITY_M_S2 * acceleration_g
    return SeismicLoad(force_kn_m, force_kn_m * (depth_m - 0.6 * draught_m))
