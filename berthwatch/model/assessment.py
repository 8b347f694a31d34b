"""What is asked of a berth's assessment, and what it finds. Every interval is a 95 % one."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from berthwatch.model.criteria import CriterionCount
from berthwatch.model.record import Record, Text
from berthwatch.model.results import Origin, Quantity, Time
from berthwatch.model.selection import Period, Selection

ONCE_IN_A_LIFETIME = 1 / 3000
"""One berthing in 30 years of 100 a year (Balfour, Feben and Martin, in Haldenwang 3.11)."""

Withheld = Literal["too_few_berthings", "too_few_energies", "contradicted"]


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
    chance: float = Field(
        ONCE_IN_A_LIFETIME, description="That the largest ship overloads a fender: 0.001, or 1/1000."
    )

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

    @field_validator("chance", mode="before")
    @classmethod
    def _read_one_in(cls, chance: object) -> object:
        if isinstance(chance, str) and (
            found := re.fullmatch(r" *1 *(?:/|:|in) *([1-9][\d, ]{0,12})", chance)
        ):
            return 1 / int(re.sub(r"\D", "", found[1]))
        return chance

    @field_validator("chance")
    @classmethod
    def _check_chance(cls, chance: float) -> float:
        if not 1e-6 <= chance <= 0.5:
            raise ValueError(f"must lie between 1/1000000 and 1/2, such as 1/3000 or 0.001, not {chance:g}")
        return chance


class Comparison(Record):
    """A measured quantity beside what the design assumed."""

    quantity: str
    count: int
    median: float
    upper: float = Field(description="The 95th percentile.")
    highest: float
    design: tuple[float, ...] = Field(description="Several where the limit depends on the ship and fender.")
    over: int | None = Field(description="How many berthings passed it.")
    undecided: int | None = Field(None, description="Not shown to have kept it, nor to have passed it.")
    doubtful_over: int | None = Field(None, description="Doubtful berthings that passed it; not in `over`.")


class Overloads(Record):
    """Berthings on record in which a fender reached its rated energy."""

    count: int = Field(description="As in the statistics, without the doubtful ones.")
    doubtful: int = Field(description="Further ones. They are in the plain count and in the forecast.")
    not_in_forecast: int = Field(description="Of them all, those with no displacement, velocity or energy.")

    @property
    def understatement(self) -> str:
        return (
            f"The forecast is too low: it leaves out {self.not_in_forecast:,} of the "
            f"{self.count + self.doubtful:,} overloads on record, for want of a displacement or a velocity."
        )


class CountedRisk(Record):
    """The plain count, with the fenders that were there at the time. No distribution is assumed."""

    overloads: int = Field(description="With the doubtful ones.")
    berthings: int = Field(description="Those with an energy, which could have shown an overload.")
    undecided: int = Field(description="Further berthings that may have overloaded a fender.")
    per_berthing: Quantity
    per_year: Quantity | None = Field(description="Of at least one overload. Null if the traffic is unknown.")


class RecordedCapacity(Record):
    """The speeds at which one ship reaches a fender's rating, if she loads it as those on record did."""

    count: int = Field(description="Berthings with a displacement, a velocity and a measured energy.")
    median_m_s: float | None
    low_m_s: float | None = Field(description="By the energy ratio that 1 in 20 of them exceeded.")
    lowest_m_s: float | None = Field(description="By their highest energy ratio.")
    overloads: int = Field(description="Of any fender of the berth, by any ship.")
    slowest_overload_m_s: float | None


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
    by_measurement_t: Quantity = Field(description="Fitted to the measured energies, at `chance`.")
    chance: float = Field(description="That a ship of `by_measurement_t` overloads it in one berthing.")
    extrapolated: bool = Field(description="`chance` is rarer than one in the measured energies.")
    by_record_t: float = Field(description="With no fit: if she loads it as the worst on record did.")


class Risk(Record):
    """Of taking a fender past its rated energy, for one arrangement of the fenders."""

    per_berthing: Quantity
    extrapolated: bool = Field(description="`per_berthing` is rarer than one in the measured energies.")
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
    energy_measured: int = Field(description="Of those. The rest give only a displacement and a velocity.")
    displacement_estimated: int
    draws: int
    overloads_on_record: int = Field(description="The same as the assessment's `overloads.count`.")
    fender_known: int
    largest_displacement_t: float
    correlations: dict[str, float] = Field(description="Of normal scores, as kept in the draws.")
    over_angle: Quantity | None = Field(
        description="The chance that a berthing passes the angle limit. Null if the count contradicts it."
    )
    energy: EnergyCurve
    risk: Risk
    swap: Swap | None


class Assessment(Record):
    berth: str
    count: int
    doubtful: int = Field(description="Left out, except for their overloads.")
    origins: dict[Origin, int]
    first: Time | None
    last: Time | None
    berthings_per_year: float | None
    berthings_per_year_given: bool = Field(description="False if it is counted from the record.")
    overloads: Overloads
    counted: CountedRisk | None = Field(description="Null if no energy is on record.")
    comparisons: tuple[Comparison, ...]
    criteria: tuple[CriterionCount, ...] = Field((), description="With the doubtful berthings.")
    characteristic_velocity_m_s: Quantity | None = Field(description="Exceeded in 0.02 % of berthings.")
    characteristic_extrapolated: bool
    measured_added_mass: Quantity | None = Field(description="The median, for the site key of this name.")
    forecast: OverloadForecast | None = Field(description="Null if it is withheld.")
    withheld: Withheld | None = Field(description="Why there is no forecast. The first warning explains it.")
    warnings: tuple[str, ...]
