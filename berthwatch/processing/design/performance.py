"""What a fender's catalogue rating must be (WG33 appendix D), and whether a sample meets it (A and B).

E is the energy to absorb (kJ) and R the allowed reaction (kN). VF, TF and AF are the maker's factors for
velocity, temperature and angle.
"""

from collections.abc import Collection, Iterable, Sequence
from math import ceil

import numpy as np

from berthwatch.model.fender_type import FenderTable
from berthwatch.processing.design.ranges import warn

TOLERANCE = 0.1  # of manufacture, usual for both energy and reaction (appendix D)


def warn_of_corrections(factors: Sequence[float], given: Collection[str], wanted: Iterable[str]) -> None:
    """Names the `wanted` keys that are not `given`, and a lone temperature factor among `factors`.

    One factor covers the soft fender or the stiff one, but not both.
    """
    if absent := [key for key in wanted if key not in given]:
        warn(f"assumed to be 1, since the maker's value is not given: {', '.join(absent)}")
    if len(set(factors)) == 1 and factors[0] != 1:
        warn(f"the temperature factor is {factors[0]:g} all year; give the hottest and the coldest day's")


def required_energy_kj(
    energy_kj: float,
    temperature_factors: Sequence[float] = (1.0,),
    velocity_factor: float = 1.0,
    angle_factor: float = 1.0,
    tolerance: float = TOLERANCE,
) -> float:
    """The least rated energy: E / (VF TF AF (1 − tolerance)), with the fender at its softest.

    The factors are the maker's, and 1 at the rating conditions of 23 °C, 0.15 m/s and no angle.
    """
    return energy_kj / (velocity_factor * min(temperature_factors) * angle_factor * (1 - tolerance))


def allowed_reaction_kn(
    limit_kn: float,
    temperature_factors: Sequence[float] = (1.0,),
    velocity_factor: float = 1.0,
    tolerance: float = TOLERANCE,
) -> float:
    """The greatest rated reaction: R / (VF TF (1 + tolerance)), with the fender at its stiffest.

    No angle factor applies to a reaction (appendix A, 7.1.2).
    """
    return limit_kn / (velocity_factor * max(temperature_factors) * (1 + tolerance))


def energy_within_reaction_kj(test: FenderTable, reaction_kn: float, factor: float = 1.0) -> float:
    """What a sample absorbed before its reaction first passed this one, both multiplied by `factor`.

    A sample passes if it shows enough energy and little enough reaction together (appendix A, 6.1.2).
    A buckling fender's dip after too high a peak does not count, since the ship would have felt the peak.
    """
    force_kn = factor * np.array(test.force_kn)
    over = np.flatnonzero(force_kn > reaction_kn)
    if not over.size:
        return factor * test.energy_kj[-1]
    row = over[0] - 1
    part = (reaction_kn - force_kn[row]) / (force_kn[row + 1] - force_kn[row])
    step_m = part * (test.deflection_m[row + 1] - test.deflection_m[row])
    return float(factor * test.energy_kj[row] + step_m * (force_kn[row] + reaction_kn) / 2)


def samples_to_test(ordered: int) -> int:
    """A tenth of the order, where no other scheme is agreed (appendix A, 6.1.3)."""
    return ceil(ordered / 10)
