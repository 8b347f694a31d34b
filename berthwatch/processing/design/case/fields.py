"""The field types of a case. Their bounds lie beyond any real design, to catch wrong units and overflow."""

from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from berthwatch.files.fender_table import ENERGY_MISMATCH, load_fender_table
from berthwatch.model.errors import InputError
from berthwatch.model.fender_type import FenderTable
from berthwatch.model.record import Record

T = TypeVar("T")

Metres = Annotated[float, Field(ge=0.001, le=1000)]
Level = Annotated[float, Field(ge=-1000, le=1000)]
Margin = Annotated[float, Field(ge=0, le=100)]
Area = Annotated[float, Field(ge=1e-4, le=1e6)]
Inertia = Annotated[float, Field(ge=1e-10, le=1000)]
Tonnes = Annotated[float, Field(ge=0.01, le=2e6)]
Speed = Annotated[float, Field(ge=0.001, le=10)]
Energy = Annotated[float, Field(ge=0.001, le=1e6)]
Force = Annotated[float, Field(ge=0.001, le=1e6)]
Pressure = Annotated[float, Field(ge=0.1, le=1e9)]
Factor = Annotated[float, Field(ge=0.1, le=10)]
PartialFactor = Annotated[float, Field(ge=1, le=10)]
TemperatureFactors = Annotated[tuple[Factor, ...], Field(min_length=1, max_length=20)]
Friction = Annotated[float, Field(ge=0, le=2)]
Tolerance = Annotated[float, Field(ge=0, le=0.5)]
Count = Annotated[int, Field(ge=1, le=100_000)]
_Column = Annotated[tuple[Annotated[float, Field(ge=0, le=1e6)], ...], Field(min_length=2, max_length=10_000)]


def needed(value: T | None, key: str, why: str = "") -> T:
    if value is None:
        raise InputError(f"{key} is needed{why and ' ' + why}")
    return value


def named_file(name: str, info: ValidationInfo) -> Path:
    """Only a case that was itself read from a file may name another. A request never can."""
    if not info.context or "folder" not in info.context:
        raise ValueError("a file cannot be named here; give its figures instead")
    return Path(info.context["folder"], name)


class Points(Record):
    """A load-deflection curve, from zero. Energy, where absent, is the area under it."""

    deflection_m: _Column
    force_kn: _Column
    energy_kj: _Column | None = None

    def table(self) -> FenderTable:
        return FenderTable(
            deflection_m=self.deflection_m,
            force_kn=self.force_kn,
            energy_kj=self.energy_kj or self._areas_kj(),
        )

    def _areas_kj(self) -> tuple[float, ...]:
        force_kn = np.array(self.force_kn)
        return 0.0, *np.cumsum(np.diff(self.deflection_m) * (force_kn[1:] + force_kn[:-1]) / 2).tolist()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(self.force_kn), len(self.energy_kj or self.force_kn)} != {len(self.deflection_m)}:
            raise ValueError("its columns differ in length")
        if self.deflection_m[0] or self.force_kn[0] or (self.energy_kj and self.energy_kj[0]):
            raise ValueError("must start at zero")
        if np.diff(self.deflection_m).min() < 1e-9 or min(self.force_kn[1:]) < 1e-9:
            raise ValueError("deflection_m must rise from row to row, and force_kn stay above zero")
        if self.energy_kj:
            if np.diff(self.energy_kj).min() < 0:
                raise ValueError("energy_kj falls as deflection grows")
            if abs(self.energy_kj[-1] / self._areas_kj()[-1] - 1) > ENERGY_MISMATCH:
                raise ValueError("energy_kj is far from the area under force_kn; check the units")
        return self


def _read_curve(given: Any, info: ValidationInfo) -> Any:
    if not isinstance(given, str):
        return given
    table = load_fender_table(named_file(given, info), (info.context or {}).get("dialect"))
    return table.model_dump(include=set(Points.model_fields))


Curve = Annotated[Points, BeforeValidator(_read_curve)]
