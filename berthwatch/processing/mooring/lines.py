"""How a mooring line stretches. Without the maker's curve, a power law is taken:

    T / T_b = (ε / ε_b)^p

T is the tension and T_b the breaking load (kN), ε the strain and ε_b the strain at breaking. A line and its
tail carry the same tension, so their extensions add. The line is straight and weightless, and cannot push.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from berthwatch.model.readings import Floats
from berthwatch.model.record import Record

Material = Literal["wire", "hmpe", "polyester", "polypropylene", "nylon"]

# (ε_b, p) of a used line, by judgement. Ropes of one material differ widely, so the maker's curve is better.
_POWER_LAWS: dict[Material, tuple[float, float]] = {
    "wire": (0.018, 1.0),
    "hmpe": (0.025, 1.1),
    "polyester": (0.12, 1.4),
    "polypropylene": (0.15, 1.4),
    "nylon": (0.22, 1.9),
}
_WIRE_LIMIT, _SYNTHETIC_LIMIT = 0.55, 0.50  # of the breaking load: OCIMF's MEG4, as others quote it

_Share = Annotated[float, Field(ge=0, le=1)]


class LineType(Record):
    material: Material
    breaking_load_kn: Annotated[float, Field(ge=1, le=50_000)]
    working_limit: Annotated[float, Field(ge=0.05, le=1)] | None = Field(
        None, description="A share of the breaking load. By default 0.55 for wire and 0.50 for the others."
    )
    curve: Annotated[tuple[tuple[_Share, _Share], ...], Field(max_length=200)] = Field(
        (), description="The maker's rows of [strain, share of the breaking load], up to a share of 1."
    )
    tail_m: Annotated[float, Field(ge=0, le=100)] = 0
    tail_material: Material | None = None

    @property
    def limit_kn(self) -> float:
        usual = _WIRE_LIMIT if self.material == "wire" else _SYNTHETIC_LIMIT
        return (self.working_limit or usual) * self.breaking_load_kn

    def extension_m(self, share: Floats, length_m: float) -> Floats:
        """At these shares of the breaking load. The length includes the tail."""
        strain = _typical_strain(self.material, share)
        if self.curve:
            strains, shares = zip((0, 0), *self.curve, strict=True)
            strain = np.interp(share, shares, strains)
        tail_strain = _typical_strain(self.tail_material or self.material, share)
        return (length_m - self.tail_m) * strain + self.tail_m * tail_strain

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.tail_m) != bool(self.tail_material):
            raise ValueError("give tail_m and tail_material together")
        rows = [(0, 0), *(self.curve[1:] if self.curve[:1] == ((0, 0),) else self.curve)]
        if self.curve and (rows[-1][1] != 1 or np.diff(rows, axis=0).min() < 1e-5):
            raise ValueError(
                "curve: give rows of [strain, share of the breaking load], both rising, up to a share of 1"
            )
        return self


def _typical_strain(material: Material, share: Floats) -> Floats:
    breaking_strain, exponent = _POWER_LAWS[material]
    return breaking_strain * share ** (1 / exponent)
