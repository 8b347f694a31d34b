"""What statistics say of many berthings. Quantities go by their column names, such as `velocity_m_s`."""

from pydantic import ConfigDict, Field

from berthwatch.model.record import Record
from berthwatch.model.results import Time


def one_in(probability: float) -> str:
    """A probability in words, such as "1 in 5,000"."""
    return f"1 in {1 / probability:,.{int(probability > 0.1)}f}".removesuffix(".0")


class Goodness(Record):
    """A family's parameters, under their own names, and how well it fits."""

    model_config = ConfigDict(extra="allow")

    log_likelihood: float
    aic: float
    kolmogorov_smirnov: float
    anderson_darling: float
    p_value: float = Field(description="Of the Anderson-Darling statistic. A small one rejects the family.")
    characteristic: float = Field(description="The characteristic value by this family alone.")

    @property
    def parameters(self) -> dict[str, float]:
        return self.model_extra or {}


class Extreme(Record):
    value: float
    low: float
    high: float
    probability: float = Field(description="Of being exceeded in one berthing.")
    distribution: str = Field(description="The family that gives the value.")
    rivals: tuple[str, ...] = Field(description="Families that fit nearly as well. The interval spans them.")
    small_sample: bool
    extrapolated: bool = Field(False, description="Rarer than one in the sample's count.")
    fitted_low: float | None = Field(None, description="`low`, with no allowance for a mixed population.")
    fitted_high: float | None = Field(None, description="`high`, with no allowance for a mixed population.")


class Histogram(Record):
    edges: tuple[float, ...]
    counts: tuple[int, ...]


class ExceedanceCurve(Record):
    """The sample's own, at plotting positions rank / (count + 1). A long sample keeps its whole tail."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]


class Description(Record):
    count: int
    mean: float
    standard_deviation: float
    lowest: float
    median: float
    highest: float
    highest_exceedance: float | None = Field(
        None, description="The most often that `highest` is exceeded, at 95 % confidence and with no fit."
    )
    fits: dict[str, Goodness]
    characteristic: Extreme
    return_value: Extreme | None = Field(description="Exceeded once in the return period, on average.")
    warnings: tuple[str, ...]
    histogram: Histogram
    exceedance: ExceedanceCurve


class Regression(Record):
    """y = slope × x + intercept, by least squares."""

    y: str
    x: str
    count: int
    slope: float
    intercept: float
    r: float
    p_value: float = Field(description="Of so strong a correlation arising by chance.")


class Spread(Record):
    count: int
    median: float
    p90: float
    highest: float


class Group(Record):
    name: str
    count: int
    exceeded: int = Field(description="Berthings that exceeded any limit.")
    figures: dict[str, Spread]


class DesignCheck(Record):
    quantity: str
    design: tuple[float, ...] = Field(
        description="Today's design values; several where fenders or ships differ."
    )
    count: int = Field(description="Berthings with this quantity measured.")
    exceeded: int
    undecided: int = Field(description="Berthings not shown to have kept the limit, nor to have passed it.")
    doubtful_exceeded: int = Field(0, description="Doubtful berthings that passed it, and are left out.")
    highest: float | None


class Rotation(Record):
    """Velocity at the fender is that of the centre of gravity, plus what the ship's turning adds."""

    count: int
    reinforced: int = Field(description="Berthings in which turning added to the velocity.")
    median_translation_m_s: float
    median_rotation_m_s: float
    highest_rotation_m_s: float


class FormulaCheck(Record):
    formula: str
    count: int
    median: float
    median_ratio: float = Field(description="Measured added mass over the formula's.")
    exceeded: int = Field(description="Berthings whose added mass was above the formula's.")


class FenderPeriod(Record):
    start: Time
    impacts: int
    highest_energy_kj: float | None
    highest_energy_share: float | None


class FenderHistory(Record):
    berth: str
    fender: str
    impacts: int
    over_rated: int = Field(description="Impacts that took it to its rated energy, or past it.")
    total_energy_kj: float | None
    highest_energy_kj: float | None
    highest_energy_share: float | None
    highest_force_kn: float | None
    highest_deflection_m: float | None
    periods: tuple[FenderPeriod, ...]


class LeftOut(Record):
    doubtful: int
    simulated: int


class Study(Record):
    count: int = Field(description="Berthings that these statistics rest on.")
    left_out: LeftOut
    origins: dict[str, int]
    first: Time | None
    last: Time | None
    berthings_per_year: float | None
    return_period_years: float
    notes: tuple[str, ...]
    quantities: dict[str, Description | None]
    added_mass_for_design: Description | None = Field(
        None, description="Of the equivalent added mass, with `added_mass` where that is lacking."
    )
    design: tuple[DesignCheck, ...]
    groups: dict[str, tuple[Group, ...]]
    regressions: tuple[Regression, ...]
    rotation: Rotation | None
    formulas: tuple[FormulaCheck, ...]
    fenders: tuple[FenderHistory, ...]

    def held_against_design(self, quantity: str) -> Description | None:
        return self.added_mass_for_design if quantity == "added_mass" else self.quantities.get(quantity)
