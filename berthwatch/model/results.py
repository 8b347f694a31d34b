"""What was measured of a berthing. A figure that could not be measured is None, and a flag says why."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field, PlainSerializer

from berthwatch.model.call import Call
from berthwatch.model.flags import FlagCode, codes_of_uncoded
from berthwatch.model.quantities import WEATHER_QUANTITIES, MeasuredQuantity
from berthwatch.model.record import Record


def iso_time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


Time = Annotated[AwareDatetime, PlainSerializer(iso_time, when_used="json")]
Origin = Literal["measured", "imported", "simulated"]
Limit = Literal["velocity", "angle", "energy", "deflection", "hull_pressure", "reaction"]

LIMITED: dict[Limit, str] = {
    "velocity": "velocity_m_s",
    "angle": "angle_deg",
    "energy": "energy_kj",
    "deflection": "deflection_m",
    "hull_pressure": "hull_pressure_kpa",
    "reaction": "reaction_kn",
}
"""The quantity that each limit bounds."""


class Quantity(Record):
    """A best estimate with its 95 % interval. Only an imported figure lacks the interval."""

    value: float
    low: float | None = None
    high: float | None = None


class Exceedance(Record):
    limit: Limit
    value: float
    allowed: float
    fender: str | None = None


class FenderLoad(Record):
    """Her landing on one fender during an impact, and the most that the fender took.

    Where she lands on it more than once in the impact, the landing given is the fastest.
    """

    fender: str
    landing_time: Time | None = None
    velocity_m_s: Quantity | None = Field(None, description="Normal to the berth, as she landed on it.")
    deflection_m: Quantity | None = None
    force_kn: Quantity | None = None
    energy_kj: Quantity | None = None
    hull_pressure_kpa: Quantity | None = None
    support_deflection_m: Quantity | None = Field(None, description="Of its dolphin or pile, if flexible.")
    energy_share: float | None = Field(None, description="Of its rated energy.")
    resting_pressure_kpa: float | None = None


class Impact(Record):
    """An unbroken spell in which some fender is compressed. Motion is as at its first touch."""

    time: Time
    fender: str | None = None
    duration_s: float | None = None
    velocity_m_s: Quantity | None = Field(None, description="Normal to the berth, at the fender.")
    angle_deg: Quantity | None = Field(None, description="Positive when the bow is nearer than the stern.")
    yaw_rate_deg_s: Quantity | None = Field(None, description="Positive when the angle grows.")
    cg_velocity_m_s: Quantity | None = None
    energy_kj: Quantity | None = Field(None, description="The most that all fenders together held.")
    support_energy_kj: Quantity | None = Field(None, description="What flexible supports held besides.")
    reaction_kn: Quantity | None = Field(None, description="The most force from all fenders together.")
    added_mass: Quantity | None = Field(None, description="Virtual mass over displacement.")
    added_mass_equivalent: Quantity | None = Field(
        None, description="The constant added mass that gives the fenders the same first peak of energy."
    )
    added_mass_saldanha: float | None = Field(None, description="By Haldenwang's equation 4.14.")
    added_mass_formulas: dict[str, float] = Field(default_factory=dict)
    energy_ratio: Quantity | None = Field(
        None, description="Absorbed energy over ½ displacement × velocity²."
    )
    gyration_radius_m: Quantity | None = None
    cg_chainage_m: Quantity | None = None
    fenders: tuple[FenderLoad, ...] = ()
    exceedances: tuple[Exceedance, ...] = ()
    undecided: tuple[Limit, ...] = Field(
        (), description="Limits not shown to be kept: the figure is unknown, or its interval reaches past."
    )
    flags: tuple[str, ...] = ()
    flag_codes: tuple[FlagCode, ...] = Field(
        default_factory=codes_of_uncoded, description="One for each flag."
    )
    doubtful: bool = Field(False, description="Left out of statistics unless asked for.")

    def landing_velocities(self) -> dict[str | None, Quantity]:
        """The highest velocity known at each fender: at the first touch, or at that fender's own landing."""
        velocities = {self.fender: self.velocity_m_s} if self.velocity_m_s else {}
        for load in self.fenders:
            known = velocities.get(load.fender)
            if load.velocity_m_s and (known is None or load.velocity_m_s.value > known.value):
                velocities[load.fender] = load.velocity_m_s
        return velocities

    @property
    def highest_velocity_m_s(self) -> Quantity | None:
        return max(self.landing_velocities().values(), key=lambda velocity: velocity.value, default=None)

    @property
    def added_mass_for_design(self) -> Quantity | None:
        """What is held against a design: the equivalent added mass, or `added_mass` where it is lacking."""
        return self.added_mass_equivalent or self.added_mass

    def judged_figure(self, limit: Limit, fender: str | None) -> Quantity | None:
        """The figure that is held against this limit, at this fender where the limit is a fender's."""
        if limit == "velocity":
            return self.landing_velocities().get(fender)
        if limit in ("angle", "reaction") or not self.fenders:
            return getattr(self, LIMITED[limit], None)
        return next((getattr(load, LIMITED[limit]) for load in self.fenders if load.fender == fender), None)


def without_equivalent_note(count: int) -> str:
    """For a comparison in which this many berthings lack an equivalent added mass."""
    return (
        f"The equivalent added mass is unknown for {count:,} berthing{'s' * int(count > 1)}, so the measured "
        "or imported added mass is held against the design in its place."
    )


class Weather(Record):
    """Means at a berthing. Each field is the `weather_key` of a measured quantity."""

    wind_speed_m_s: float | None = None
    wind_direction_deg: float | None = None
    tide_m: float | None = None
    swell_m: float | None = None
    temperature_c: float | None = None
    current_speed_m_s: float | None = None

    def other_than_wind(self) -> list[tuple[MeasuredQuantity, float | None]]:
        """Each quantity with its value, except the wind's speed and direction, which are shown together."""
        return [(WEATHER_QUANTITIES[key], value) for key, value in self if not key.startswith("wind_")]


class Berthing(Record):
    """One ship's arrival, from her approach until she lies settled."""

    berth: str
    time: Time = Field(description="The first touch.")
    start: Time
    end: Time
    origin: Origin = "measured"
    reference: str | None = Field(None, description="The port's own name for an imported berthing.")
    call: Call | None = None
    weather: Weather = Weather()
    impacts: tuple[Impact, ...]
    flags: tuple[str, ...] = ()
    flag_codes: tuple[FlagCode, ...] = Field(
        default_factory=codes_of_uncoded, description="One for each flag."
    )
    method: str = Field(description="The name and version of the method that made these figures.")
    site_digest: str | None = Field(None, description="Names the site settings that were used.")

    def exceeded(self, limit: Limit) -> bool:
        return any(over.limit == limit for impact in self.impacts for over in impact.exceedances)

    @property
    def verdict(self) -> Literal["exceeded", "unknown", "within"]:
        if any(impact.exceedances for impact in self.impacts):
            return "exceeded"
        unsure = not self.impacts or any(impact.undecided or impact.doubtful for impact in self.impacts)
        return "unknown" if unsure else "within"
