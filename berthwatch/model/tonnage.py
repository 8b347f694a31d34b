"""Whether a displacement and a deadweight can belong to a ship of given dimensions.

A ship displaces M = Cb ρ L B T, where the block coefficient Cb is the share of the box L × B × T that the
hull fills (M in t, ρ in t/m³, the rest in m). A displacement is plausible if

    max(Cb_min(L) ρ L B T, k_L L³, k_B B³, k_T T³) ≤ M ≤ Cb_max ρ L B T

Cb_min is interpolated, on logarithmic scales, between small craft and large ships. The factors k apply when
other dimensions are unknown. All the constants are set by judgement, from the craft named beside them.

The bounds lie outside every real craft, from a racing trimaran to a barge. They catch a wrong unit or lost
digits (180 for 180,000, or kilograms), but not a figure that is only inaccurate.
"""

from math import inf, log
from typing import NamedTuple

SEA_WATER_T_M3 = 1.025

_MAX_BLOCK = 1.25  # a barge fills the box; the rest allows for trim, and for roughly given dimensions
# Cb_min at two lengths. A racing trimaran with its boards down fills 0.4 % of its box. A large
# catamaran ferry fills over 10 %, and a semi-submersible over 20 %.
_SMALL_CRAFT_M, _SMALL_CRAFT_BLOCK = 40.0, 0.003
_LARGE_SHIP_M, _LARGE_SHIP_BLOCK = 160.0, 0.1
# The least M over the cube of one dimension, in t/m³, for when others are unknown.
_LEAST_BY_LENGTH = 1e-4  # a long train of empty barges has about twice this
_LEAST_BY_BEAM = 5e-3  # a floating wind turbine's platform has about twice this
_LEAST_BY_DRAUGHT = 1.0
_WIDEST_YACHT_M, _DEEPEST_YACHT_M = 30.0, 11.0  # up to these, beam and draught tell nothing of weight
_MOST_LENGTH_PER_BEAM = 25.0

# Deadweight is carrying capacity, so it is only loosely related to the displacement on one call.
_LIGHTEST_PER_DEADWEIGHT = 0.08  # a large tanker with no cargo or ballast weighs about 0.14 of its deadweight
_LEAST_DEADWEIGHT_SHARE = 0.01  # of displacement; a yacht's or a cruise ship's is 0.05 or more
_LEAST_DEADWEIGHT_OF_LIGHTEST = 0.1  # of the lightest displacement that the dimensions allow


class Dimensions(NamedTuple):
    length_m: float | None = None
    beam_m: float | None = None
    draught_m: float | None = None

    def __str__(self) -> str:
        return ", ".join(f"{key} {value:g}" for key, value in self._asdict().items() if value)

    @property
    def least_t(self) -> float:
        length_m, beam_m, draught_m = (each or 0.0 for each in self)
        return max(
            _min_block(length_m) * SEA_WATER_T_M3 * length_m * beam_m * draught_m,
            _LEAST_BY_LENGTH * length_m**3,
            _LEAST_BY_BEAM * beam_m**3 if beam_m > _WIDEST_YACHT_M else 0.0,
            _LEAST_BY_DRAUGHT * draught_m**3 if draught_m > _DEEPEST_YACHT_M else 0.0,
        )

    @property
    def most_t(self) -> float:
        """A dimension that is unknown is taken as large as the others allow."""
        length_m = self.length_m or _MOST_LENGTH_PER_BEAM * (self.beam_m or inf)
        beam_m = self.beam_m or length_m
        draught_m = self.draught_m or min(beam_m, length_m / 2)
        return _MAX_BLOCK * SEA_WATER_T_M3 * length_m * beam_m * draught_m


def implausible_tonnages(
    size: Dimensions, displacement_t: float | None, deadweight_t: float | None = None
) -> dict[str, str]:
    """Why `displacement_t` or `deadweight_t` cannot fit this size, by key. Empty if both can."""
    causes = {}
    least_t = size.least_t
    if displacement_t and (cause := _outside(displacement_t, least_t, size.most_t, size)):
        causes["displacement_t"] = cause
    if deadweight_t:
        # Deadweight is defined at the deepest draught, not at the present one.
        most_t = Dimensions(size.length_m, size.beam_m).most_t
        if cause := _outside(deadweight_t, _LEAST_DEADWEIGHT_OF_LIGHTEST * least_t, most_t, size):
            causes["deadweight_t"] = cause
    if causes or not (displacement_t and deadweight_t):
        return causes
    if _LEAST_DEADWEIGHT_SHARE <= deadweight_t / displacement_t <= 1 / _LIGHTEST_PER_DEADWEIGHT:
        return {}
    # Nothing shows which of the two is wrong, so both are reported.
    return {
        "displacement_t": f"{_tonnes(displacement_t)} cannot fit a deadweight_t of {_tonnes(deadweight_t)}",
        "deadweight_t": f"{_tonnes(deadweight_t)} cannot fit a displacement_t of {_tonnes(displacement_t)}",
    }


def _min_block(length_m: float) -> float:
    """Cb_min: a power law in length between small craft and large ships, and constant outside them."""
    part = log(max(length_m / _SMALL_CRAFT_M, 1.0)) / log(_LARGE_SHIP_M / _SMALL_CRAFT_M)
    return float(_SMALL_CRAFT_BLOCK * (_LARGE_SHIP_BLOCK / _SMALL_CRAFT_BLOCK) ** min(part, 1.0))


def _outside(value_t: float, least_t: float, most_t: float, size: Dimensions) -> str | None:
    if value_t < least_t:
        return f"{_tonnes(value_t)} is too little for a ship of {size} (at least {_tonnes(least_t, 2)})"
    if value_t > most_t:
        return f"{_tonnes(value_t)} is too much for a ship of {size} (at most {_tonnes(most_t, 2)})"
    return None


def _tonnes(value_t: float, figures: int = 10) -> str:
    return f"{float(f'{value_t:.{figures}g}'):,.10g} t"
