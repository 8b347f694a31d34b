"""What is asked of a berth's assessment, and what it finds. Every interval is a 95 % one."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from berthwatch.model.record import Record, Text
from berthwatch.model.results import Origin, Quantity, Time
from berthwatch.model.selection import Period, Selection


class Inquiry(Period):
    """The field names are those of the API's query parameters."""

    swap: list[Text] = Field(
        [], max_length=100, description="FENDER=FENDER exchanges two; FENDER=TYPE fits a type."
    )
    berthings_per_year: Annotated[float, Field(ge=0.1, le=100_000)] | None = Field(
        None, description="By default, as on record."
    )
    draws: Annotated[int, Field(ge=1000, le=1_000_000)] = Field(
        10_000, description="How many berthings to simulate."
    )
    simulated: bool = Field(False, description="Count the simulator's berthings as part of the record.")

    def selection(self, berth_id: str, zone: ZoneInfo) -> Selection:
        origins: list[Origin] = [] if self.simulated else ["measured", "imported"]
        period = self.placed_in(zone)
        return Selection(berth=[berth_id], origin=origins).model_copy(
            update={"start": period.start, "end": period.end}
        )

    @field_validator("swap")
    @classmethod
    def _split(cls, swaps: list[str]) -> list[str]:
        return [part.strip() for swap in swaps for part in swap.split(",") if part.strip()]


class Comparison(Record):
    """A measured quantity beside what the design assumed."""

    quantity: str
    count: int
    median: float
    upper: float = Field(description="The 95th percentile.")
    highest: float
    design: tuple[float, ...] = Field(description="Several where the limit depends on the ship and fender.")
    over: int | None = Field(description="How many berthings passed it.")


class Overloads(Record):
    """Berthings on record in which a fender reached its rated energy."""

    count: int = Field(description="As in the statistics, without the doubtful ones.")
    doubtful: int
    not_in_forecast: int = Field(description="Of `count`, those with no displacement or no velocity.")

    @property
    def understatement(self) -> str:
        return (
            f"The forecast is too low: it leaves out {self.not_in_forecast:,} of the {self.count:,} "
            "overloads on record, for want of a displacement or a velocity."
        )


class FenderRisk(Record):
    fender: str
    type: str
    rated_energy_kj: float
    touches: int = Field(description="Berthings on record in which it was the hardest hit.")
    per_year: Quantity | None


class LargestShip(Record):
    """The displacement at which a type of fender reaches its rated energy."""

    fender_type: str
    velocity_m_s: float | None = Field(description="A speed limit; null for speeds as they were measured.")
    by_design_t: float | None = Field(description="With the design added mass, at the ship's quarter point.")
    by_measurement_t: Quantity = Field(description="19 berthings in 20 stay within the rating.")


class Risk(Record):
    """Of taking a fender past its rated energy, for one arrangement of the fenders."""

    per_berthing: Quantity
    per_year: Quantity | None = Field(description="Of at least one overload. Null if the traffic is unknown.")
    overloads_a_year: Quantity | None
    fenders: tuple[FenderRisk, ...]
    largest_ship: LargestShip = Field(description="On the weakest fender in use, at its lowest speed limit.")
    largest_ships: tuple[LargestShip, ...]


class Swap(Record):
    changes: dict[str, str] = Field(description="The new type of each fender that changes.")
    risk: Risk
    ratio: Quantity | None = Field(description="The chance of an overload after the swap, over that before.")


class EnergyCurve(Record):
    """The energy on the hardest-hit fender, in rising order."""

    measured_kj: tuple[float, ...]
    simulated_kj: tuple[float, ...]
    simulated_exceedance: tuple[float, ...]


class OverloadForecast(Record):
    count: int = Field(description="The berthings on record that it is drawn from.")
    draws: int
    overloads_on_record: int = Field(description="The same as the assessment's `overloads.count`.")
    fender_known: int
    largest_displacement_t: float
    correlations: dict[str, float] = Field(description="Of normal scores, as kept in the draws.")
    over_angle: Quantity | None = Field(description="The chance that a berthing passes the angle limit.")
    energy: EnergyCurve
    risk: Risk
    swap: Swap | None


class Assessment(Record):
    berth: str
    count: int
    doubtful: int = Field(description="Left out.")
    origins: dict[Origin, int]
    first: Time | None
    last: Time | None
    berthings_per_year: float | None
    overloads: Overloads
    comparisons: tuple[Comparison, ...]
    characteristic_velocity_m_s: Quantity | None = Field(description="Exceeded in 0.02 % of berthings.")
    measured_added_mass: Quantity | None = Field(description="The median, for the site key of this name.")
    forecast: OverloadForecast | None = Field(description="Null where the record is too short.")
    warnings: tuple[str, ...]
