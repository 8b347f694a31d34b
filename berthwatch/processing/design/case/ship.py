"""A design ship, and what her berthing demands of the fenders."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from berthwatch.model.record import Record, Text
from berthwatch.model.tonnage import Dimensions, implausible_tonnages
from berthwatch.processing.design import guidance, performance
from berthwatch.processing.design.case.fields import Factor, Metres, Speed, Tonnes
from berthwatch.processing.design.ships import Confidence, ShipType

Formula = Literal["vasco-costa", "ueda", "stelson", "saurin", "pianc"]


class Particulars(Record):
    """What is not given comes from WG33 appendix C, by `type` and `tonnage`."""

    type: ShipType | None = None
    tonnage: Annotated[float, Field(ge=10, le=1e6)] | None = Field(
        None, description="Deadweight; but gross for a passenger ship, ferry or gas carrier."
    )
    confidence: Confidence = Field(95, description="Of the displacement; WG33 4.2.1 takes 95 %.")
    displacement_t: Tonnes | None = None
    length_m: Metres | None = Field(None, description="Between perpendiculars, where known.")
    beam_m: Metres | None = None
    draught_m: Metres | None = None
    added_mass: Formula | Annotated[float, Field(ge=1, le=20)] | None = Field(
        None, description="By default the PIANC rule, or Vasco Costa's formula where the depth is unknown."
    )

    @field_validator("added_mass", mode="wrap")
    @classmethod
    def _explain_added_mass(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        with suppress(ValidationError):
            if not isinstance(given, bool):
                return validate(given)
        raise ValueError(f"should be a number from 1 to 20, or one of {', '.join(get_args(Formula))}")

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.displacement_t is None and not (self.type and self.tonnage):
            raise ValueError("needs displacement_t, or else type and tonnage")
        if self.length_m and self.beam_m and self.beam_m > self.length_m:
            raise ValueError(f"beam_m {self.beam_m:g} is more than length_m {self.length_m:g}")
        size = Dimensions(self.length_m, self.beam_m, self.draught_m)
        for key, cause in implausible_tonnages(size, self.displacement_t, self.tonnage).items():
            raise ValueError(f"{key}: {cause}. Give tonnes and metres".replace("deadweight_t", "tonnage"))
        return self


class DolphinPair(Record):
    spacing_m: Metres
    off_centre_m: Annotated[float, Field(ge=0, le=1000)] = Field(
        description="The farthest that her centre of mass may lie from midway between them."
    )


class DesignShip(Particulars):
    name: Text | None = None
    berthing: Literal["side", "dolphins", "end-on"] = "side"
    dolphins: DolphinPair | None = Field(None, description="For the contact distance, at a pair of dolphins.")
    alongside: Particulars | None = Field(None, description="The other ship, for ship-to-ship berthing.")
    water_depth_m: Metres | None = None
    velocity_m_s: Speed | None = None
    conditions: guidance.Conditions | None = Field(None, description="For WG33's velocity, if none is given.")
    characteristic_velocity_m_s: Speed | None = Field(None, description="For WG211, in place of the above.")
    eccentricity: Annotated[float, Field(ge=0.01, le=1)] | None = None
    contact_distance_m: Annotated[float, Field(ge=0, le=1000)] | None = Field(
        None, description="From her centre of mass."
    )
    contact_angle_deg: Annotated[float, Field(ge=0, le=180)] = Field(
        90, description="Between her velocity and the line from her centre of mass to the contact."
    )
    softness: Factor = 1.0
    configuration: Factor = 1.0
    abnormal_factor: Annotated[float, Field(ge=1, le=10)] | None = None
    largest: bool = Field(False, description="The largest of her type here, so WG33's lower abnormal factor.")
    generation: Annotated[int, Field(ge=1, le=6)] | None = Field(None, description="Of a container ship.")
    hull_pressure_kpa: Annotated[float, Field(ge=1, le=100_000)] | None = None
    velocity_factor_energy: Factor = 1.0
    velocity_factor_reaction: Factor = 1.0
    angle_factor: Factor = 1.0
    depth_m: Metres | None = Field(None, description="From keel to deck, for the layout.")
    bow_radius_m: Metres | None = None

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for first, second in (
            *combinations(("eccentricity", "contact_distance_m", "dolphins"), 2),
            ("velocity_m_s", "conditions"),
        ):
            if None not in (getattr(self, first), getattr(self, second)):
                raise ValueError(f"give {first} or {second}, not both")
        if self.dolphins and (self.berthing == "end-on" or self.alongside):
            raise ValueError("dolphins is for berthing by the side, and not alongside another ship")
        if self.alongside and (self.berthing != "side" or self.conditions):
            raise ValueError(
                "ship-to-ship berthing is by the side, and WG33 has its velocity for good weather only"
            )
        return self


class Form(NamedTuple):
    """Her size, as far as it is known."""

    displacement_t: float
    length_m: float | None
    beam_m: float | None
    draught_m: float | None
    depth_m: float | None
    block: float | None


class Demand(NamedTuple):
    """One ship's berthing energies and allowed hull pressure, which the fenders must meet."""

    ship: DesignShip
    name: str
    form: Form
    velocity_m_s: float
    eccentricity: float
    normal_kj: float
    abnormal_kj: float | None
    hull_pressure_kpa: float | None

    @property
    def characteristic_velocity_m_s(self) -> float | None:
        """None where her velocity comes from WG33's tables, which hold means and typical values."""
        return self.ship.characteristic_velocity_m_s or self.ship.velocity_m_s

    @property
    def characteristic_kj(self) -> float:
        """At her characteristic velocity. Where she has none, her normal energy, which is too low."""
        velocity_m_s = self.characteristic_velocity_m_s or self.velocity_m_s
        return self.normal_kj * (velocity_m_s / self.velocity_m_s) ** 2


def warn_of_corrections(factors: Sequence[float], given: set[str], demands: Sequence[Demand]) -> None:
    """For a part with these temperature factors and keys, whose other factors are each ship's own."""
    by_ship = "velocity_factor_energy", "velocity_factor_reaction", "angle_factor"
    given = given | {key for key in by_ship if all(key in each.ship.model_fields_set for each in demands)}
    performance.warn_of_corrections(factors, given, (*by_ship, "temperature_factors"))
