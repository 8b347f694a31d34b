"""Rules for a fender's design energy that Haldenwang (1987) reviews, and holds against Saldanha's record.

E is the energy in the fender (kJ), M the displacement and DWT the deadweight (t), V the velocity (m/s) and Ce
the eccentricity factor. The sources work in tonne-force metres. Section numbers are Haldenwang's.
"""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from berthwatch.model.criteria import CriterionCount
from berthwatch.model.units import GRAVITY_M_S2
from berthwatch.processing.design.ranges import check_range, collected

TONNE_METRE_KJ = GRAVITY_M_S2
BALFOUR_CHANCE = 1 / 3000  # once in 30 years of 100 berthings (3.11.3)
SVENDSEN_CHANCES = (0.5, 0.05)  # of exceedance, at which he draws his lines (3.14.5)
SALDANHA_MARGIN = 2  # the energy required of a fender, over the design energy (3.17)
_INTERIOR_SHARE = 0.5  # of an end fender's energy (3.10.1)
# Balfour's unit energy (tf m per 1,000 t) at the edges of the two groups of displacement that 3.11 quotes.
_BALFOUR_UNIT_ENERGY = {90_000: 1.5, 115_000: 1.5, 230_000: 1.0, 250_000: 1.0}


def girgrah_kj(displacement_t: float, interior: bool = False) -> float:
    """E = M / (120 + √M) tf m for an end fender, and half for others (3.10; the scan lost the root)."""
    check_range("displacement", displacement_t, 500, 500_000, "Girgrah's table", "t")
    end_kj = TONNE_METRE_KJ * displacement_t / (120 + sqrt(displacement_t))
    return _INTERIOR_SHARE * end_kj if interior else end_kj


def balfour_kj(displacement_t: float) -> float:
    """The energy exceeded by 1 berthing in 3,000 at BP's sheltered jetties in Rotterdam (3.11).

    The unit energy is interpolated between the two quoted groups, and held beyond them. It rises as ships get
    smaller, so below 90,000 t this is too low.
    """
    sizes_t = list(_BALFOUR_UNIT_ENERGY)
    check_range("displacement", displacement_t, sizes_t[0], sizes_t[-1], "Balfour's quoted groups", "t")
    unit_energy = float(np.interp(displacement_t, sizes_t, list(_BALFOUR_UNIT_ENERGY.values())))
    return TONNE_METRE_KJ * unit_energy * displacement_t / 1000


def unit_energy_kj(energy_kj: float, displacement_t: float) -> float:
    """Balfour's unit energy: E for each 1,000 t of displacement (3.11.2)."""
    return 1000 * energy_kj / displacement_t


def ship_energy_kj(energy_kj: float, eccentricity: float) -> float:
    """Svendsen's Es = E / Ce, which compares berths of unlike layout (7.4.3; 3.14.6 misprints it as E Ce)."""
    return energy_kj / eccentricity


def saldanha_kj(deadweight_t: float, velocity_m_s: float) -> float:
    """E = 0.042 DWT V² tf m: Lievense's design energy for the Saldanha ore jetty (3.17 and 7.4.3)."""
    check_range("deadweight", deadweight_t, None, 350_000, "the Saldanha jetty's design", "t")
    return TONNE_METRE_KJ * 0.042 * deadweight_t * velocity_m_s**2


class MeasuredImpact(NamedTuple):
    energy_kj: float
    displacement_t: float | None
    deadweight_t: float | None
    velocity_m_s: float | None


def count_exceedances(impacts: Sequence[MeasuredImpact]) -> list[CriterionCount]:
    """Each criterion is worked for that impact's own ship and velocity, whatever its stated range.

    A criterion that no impact has the particulars for is left out: its count is unknown, not 0.
    """

    def by_size(criterion_kj: Callable[[float], float]) -> list[tuple[float, float]]:
        return [
            (each.energy_kj, criterion_kj(each.displacement_t)) for each in impacts if each.displacement_t
        ]

    with collected():
        end, balfour = by_size(girgrah_kj), by_size(balfour_kj)
        jetty = [
            (each.energy_kj, saldanha_kj(each.deadweight_t, each.velocity_m_s))
            for each in impacts
            if each.deadweight_t and each.velocity_m_s is not None
        ]
    rows = [
        ("girgrah", "Girgrah's end fender", end, 1),
        ("girgrah_interior", "Girgrah's interior fender", end, _INTERIOR_SHARE),
        ("balfour", "Balfour's 1 in 3,000", balfour, 1),
        ("saldanha", "Saldanha's design energy", jetty, 1),
        ("saldanha_required", "Saldanha's required energy", jetty, SALDANHA_MARGIN),
    ]
    return [
        CriterionCount(
            criterion=key,
            name=name,
            over=sum(energy_kj > factor * limit_kj for energy_kj, limit_kj in pairs),
            count=len(pairs),
            lacking=len(impacts) - len(pairs),
        )
        for key, name, pairs, factor in rows
        if pairs
    ]
