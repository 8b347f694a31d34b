"""A flexible dolphin: vertical piles that share a berthing's energy with their fender (WG33 6.4.3 and 6.6).

    k = 3 EI / L³        P_y = f_y I / (c L)        E(δ) = E_f(δ) + F(δ)² / 2k

Each pile is a cantilever with a free head. k is its stiffness (kN/m), EI its flexural rigidity (kN m²), L its
length from the load to the level of fixity (m), c its radius (m) and P_y the load (kN) at which it reaches
the yield stress f_y (kPa). The fender and the piles bear the same force F. E_f is the energy in the fender at
a deflection δ, and E that in both (kJ).
"""

from math import pi
from typing import NamedTuple

import numpy as np

from berthwatch.processing.design.wg211 import peak_reaction_kn
from berthwatch.processing.fenders import FenderCurve

LOAD_FACTOR = 1.25  # on a pile that cannot yield (6.6.4)
YIELDING_LOAD_FACTOR = 1.0  # on one that can yield to twice its elastic deflection (6.6.4)
CLEARANCE_PER_DEFLECTION = 2  # of the greatest elastic deflection, as room for an accident (6.6.3)
_STEPS = 1000  # of the fender's deflection, by judgement


def tube_inertia_m4(diameter_m: float, wall_m: float) -> float:
    """I = π (D⁴ − d⁴) / 64, with D the outer diameter and d the inner."""
    return pi * (diameter_m**4 - (diameter_m - 2 * wall_m) ** 4) / 64


def pile_stiffness_kn_m(length_m: float, rigidity_knm2: float) -> float:
    """k = 3 EI / L³."""
    return 3 * rigidity_knm2 / length_m**3


def yield_load_kn(length_m: float, inertia_m4: float, diameter_m: float, yield_stress_kpa: float) -> float:
    """P_y = f_y I / (c L)."""
    return yield_stress_kpa * inertia_m4 / (diameter_m / 2 * length_m)


class EnergyShares(NamedTuple):
    """The moment at which the ship stops, or their capacity is reached if that comes first."""

    fender_kj: float
    pile_kj: float
    reaction_kn: float
    """The greatest on the way."""
    capacity_kj: float
    """The most that both hold before the fender passes its rating."""


def share_energy(
    energy_kj: float, curve: FenderCurve, stiffness_kn_m: float | None, factor: float = 1
) -> EnergyShares:
    """Solves E(δ) = `energy_kj`. `factor` multiplies the fender's forces; a rigid support has no stiffness.

    When a fender buckles, the piles spring back and pass their energy to it. So their energy at the fender's
    peak force cannot be added to its rated energy.
    """
    rated_m = curve.type.rated_deflection_m
    steps_m = np.union1d(np.linspace(0, rated_m, _STEPS + 1), curve.type.table.deflection_m)
    in_pile_kj = factor**2 * curve.support_energy_kj(steps_m, stiffness_kn_m)
    held_kj = np.maximum.accumulate(factor * curve.energy_kj(steps_m) + in_pile_kj)
    reached = np.searchsorted(held_kj, min(energy_kj, held_kj[-1])) + 1  # the first time that it is held
    deflection_m = float(np.interp(energy_kj, held_kj[:reached], steps_m[:reached]))
    return EnergyShares(
        fender_kj=factor * float(curve.energy_kj(deflection_m)),
        pile_kj=factor**2 * float(curve.support_energy_kj(deflection_m, stiffness_kn_m)),
        reaction_kn=factor * peak_reaction_kn(curve, deflection_m),
        capacity_kj=float(held_kj[-1]),
    )


def bare_pile_reaction_kn(energy_kj: float, stiffness_kn_m: float) -> float:
    """F = √(2 k E), where the piles alone absorb the energy and stay elastic."""
    return float(np.sqrt(2 * stiffness_kn_m * energy_kj))
