"""A fender type and its performance table."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from berthwatch.model.record import Positive, Record


class FenderTable(Record):
    """The maker's curve, from zero to rated deflection. Pressure is gauge pressure inside the fender."""

    deflection_m: tuple[float, ...]
    force_kn: tuple[float, ...]
    energy_kj: tuple[float, ...]
    pressure_kpa: tuple[float, ...] | None = None
    contact_area_m2: tuple[float, ...] | None = None


def _rising(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len({key for key, _ in rows}) < len(rows) or len(rows) == 1:
        raise ValueError("give two or more rows of [value, factor], each with a different value")
    return tuple(sorted(rows))


Factors = Annotated[tuple[tuple[float, Annotated[float, Field(ge=0.2, le=3)]], ...], AfterValidator(_rising)]
"""The maker's multipliers of the table's force and energy, as rows of [value, factor] (WG33 appendix A)."""


class FenderType(Record):
    kind: Literal["pneumatic", "buckling", "rubber", "foam", "buffer"]
    table: FenderTable
    panel_area_m2: Positive | None = Field(None, description="Where the table gives no contact area.")
    tolerance: Annotated[float, Field(gt=0, le=0.5)] = Field(0.1, description="Of the table's forces.")
    velocity_factors: Factors = Field((), description="By the initial velocity of compression, in m/s.")
    temperature_factors: Factors = Field((), description="By the rubber's temperature, in °C.")
    angle_factors: Factors = Field((), description="By the angle of compression, in degrees.")

    @property
    def rated_deflection_m(self) -> float:
        return self.table.deflection_m[-1]

    @property
    def rated_energy_kj(self) -> float:
        return self.table.energy_kj[-1]

    @property
    def rated_force_kn(self) -> float:
        return max(self.table.force_kn)

    @field_validator("table", mode="before")
    @classmethod
    def _read_table(cls, table: Any, info: ValidationInfo) -> Any:
        """A table given as a path is read by the function that `files.toml.read_toml` supplies."""
        if isinstance(table, str | Path):
            if info.context is None:  # a request's text must never name a file of the server
                raise ValueError("only a site or case file may name a table by its path")
            return info.context["read_fender_table"](table)
        return table

    @model_validator(mode="after")
    def _check_pressure(self) -> Self:
        if self.kind == "pneumatic" and self.table.pressure_kpa is None:
            raise ValueError("the table of a pneumatic fender needs a pressure_kpa column")
        return self
