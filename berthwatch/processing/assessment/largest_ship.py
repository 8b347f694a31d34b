"""The largest ship that overloads a fender with no more than a given chance in one berthing.

    M = 2 R / (V² ρ_p)  at a speed limit V        M = R / e_p  at the speeds on record

M is the displacement (t), R the rated energy (kJ) and V the speed (m/s). ρ_p is the energy ratio of
`peak_loads` that is exceeded with probability p, and e_p the same of the energy per tonne, ½ ρ V² (kJ/t).

The interval spans the bootstrap's, and that of `statistics.extremes` for the measured ρ or e. The second
allows for the choice of distribution and for a mixed population.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from berthwatch.model.assessment import LargestShip
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.results import Quantity
from berthwatch.model.site import Berth
from berthwatch.processing.design.capacity import QUARTER_POINT
from berthwatch.processing.design.energy import berthing_energy_kj
from berthwatch.processing.statistics.bootstrap import estimate
from berthwatch.processing.statistics.extremes import describe


class RareQuantile(NamedTuple):
    """The value of ρ or e that is exceeded with probability `chance`."""

    chance: float
    replicates: Floats
    """From the record itself, and then from each resampling of it."""
    measured: Floats
    highest_plausible: float


def rare_quantile(chance: float, replicates: Floats, measured: Floats) -> RareQuantile:
    try:
        high = describe(measured, chance).characteristic.high
    except InputError:  # they are all alike
        high = measured.max()
    return RareQuantile(chance, replicates, measured, high)


def largest_ships(
    berth: Berth, fender_type: str, ratings_kj: Floats, ratio: RareQuantile, energy_kj_t: RareQuantile
) -> Sequence[LargestShip]:
    """At each speed limit of this type of fender, the lowest first; then at the speeds on record."""

    def ship(limit_m_s: float | None) -> LargestShip:
        rare, factor = (ratio, 2 / limit_m_s**2) if limit_m_s else (energy_kj_t, 1.0)
        fitted = estimate(factor * ratings_kj / rare.replicates)
        low_t = np.minimum(fitted.low or 0, factor * ratings_kj[0] / rare.highest_plausible)
        by_design_t = None
        if limit_m_s and (added_mass := berth.limits.design_added_mass):
            by_design_t = ratings_kj[0] / berthing_energy_kj(1, limit_m_s, added_mass, QUARTER_POINT)
        return LargestShip(
            fender_type=fender_type,
            velocity_m_s=limit_m_s,
            by_design_t=by_design_t,
            by_measurement_t=Quantity(value=fitted.value, low=low_t, high=fitted.high),
            chance=rare.chance,
            extrapolated=len(rare.measured) * rare.chance < 1,
            by_record_t=factor * ratings_kj[0] / rare.measured.max(),
        )

    limits_m_s = {rule.m_s for rule in berth.limits.velocity if rule.fender_type in (None, fender_type)}
    return [*map(ship, sorted(limits_m_s)), ship(None)]
