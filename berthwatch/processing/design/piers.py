"""The layout of fenders on a small pier, and the members of a fender frame (the pier examples).

L is the length of a ship or a span (m), R the radius of her bow (m), h a fender's projection (m), P a
load (kN) and EI the flexural rigidity (kN m²). The members are simply supported beams.
"""

from math import sqrt

from berthwatch.processing.design.ranges import check_range

SPAN_PER_DEFLECTION = 360  # the deflection limit of a waling (example A.2)
ACCIDENTAL_FACTOR = 1.5  # the least, on the normal berthing energy
# Of the projection, where a case gives no compression. By judgement: more than rubber fenders are rated at.
ASSUMED_COMPRESSION = 0.75


def fender_levels_m(
    low_water_m: float, high_water_m: float, least_freeboard_m: float, below_m: float = 0, above_m: float = 0
) -> tuple[float, float]:
    """The foot and head of a fender: from low water to the lowest deck at high water, with margins.

    Example A.1 gives its levels in a figure and states no rule. They follow with 0.05 m and 0.15 m.
    """
    return low_water_m - below_m, high_water_m + least_freeboard_m + above_m


def spacing_by_length_m(shortest_ship_m: float) -> float:
    """0.15 L (example A.1)."""
    return 0.15 * shortest_ship_m


def spacing_by_bow_m(bow_radius_m: float, projection_m: float) -> float:
    """2 √(R² − (R − h)²): the chord at which her bow reaches the wall between two fenders (A.1).

    h is what is left of the projection with the fenders compressed, less any clearance.
    """
    check_range("fender projection", projection_m, None, bow_radius_m, "the bow-radius rule", "m")
    return 2 * sqrt(bow_radius_m**2 - max(bow_radius_m - projection_m, 0) ** 2)


def waling_moment_knm(reaction_kn: float, span_m: float, spacing_m: float) -> float:
    """Two fenders astride mid-span each push with one buffer's reaction (A.2, load case 2)."""
    return reaction_kn * (span_m - spacing_m) / 2


def waling_deflection_m(reaction_kn: float, span_m: float, spacing_m: float, rigidity_knm2: float) -> float:
    """At mid-span under the same two loads: P a (3 L² − 4 a²) / 24 EI, with a from load to buffer."""
    lever_m = (span_m - spacing_m) / 2
    return reaction_kn * lever_m * (3 * span_m**2 - 4 * lever_m**2) / (24 * rigidity_knm2)


def fender_moment_knm(load_kn: float, span_m: float) -> float:
    """P L / 4: an upright fender, struck midway between its walings (A.2, load case 3)."""
    return load_kn * span_m / 4
