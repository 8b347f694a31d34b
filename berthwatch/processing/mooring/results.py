"""What a mooring study gives. A peak is the highest of all the seas. A figure that is not known is None."""

from typing import Literal

from pydantic import BaseModel, Field

from berthwatch.model.results import Origin, Time

Outcome = Literal["held", "lines_parted", "broke_away", "diverged"]  # from the best to the worst
Limit = Literal[
    "line_load",
    "deflection",
    "hull_pressure",
    "reaction",
    "motion",
    "keel_clearance",
    "broke_away",
    "diverged",
]


class SeaSpread(BaseModel):
    """A figure over the random seas."""

    mean: float
    sd: float | None = Field(description="Null with one sea.")
    lowest: float
    highest: float


class LineLoads(BaseModel):
    id: str
    static_load_kn: float | None = Field(description="In the mean wind, current and wave drift.")
    peak_load_kn: float | None
    peak_spread_kn: SeaSpread | None
    limit_kn: float
    parted: bool


class FenderLoads(BaseModel):
    id: str
    static_load_kn: float | None
    peak_load_kn: float | None
    peak_spread_kn: SeaSpread | None
    rated_load_kn: float
    peak_deflection_m: float | None
    rated_deflection_m: float = Field(description="The fender's limit.")
    peak_hull_pressure_kpa: float | None


class SixMotions(BaseModel):
    """Of her centre of gravity. Surge is to the bow, sway to port and heave up. Angles are right-handed."""

    surge_m: float | None = None
    sway_m: float | None = None
    heave_m: float | None = None
    roll_deg: float | None = None
    pitch_deg: float | None = None
    yaw_deg: float | None = None


class Governing(BaseModel):
    limit: Limit
    at: str | None = Field(description="The line, fender or motion.")
    share: float | None = Field(description="Of the limit. Null if a run ended early.")


class LimitingWind(BaseModel):
    direction_deg: float = Field(description="True, from which it blows.")
    wind_m_s: float = Field(description="The strongest mean wind within every limit, in steps of 0.5 m/s.")
    limit: Limit | None = Field(description="The first to be reached. Null if none is, up to this wind.")
    at: str | None


class ProposedLimit(BaseModel):
    """A table of `[[berths.weather_limits]]`, for the site file."""

    action: str
    level: Literal["caution", "alarm"]
    wind_m_s: float
    sector_deg: tuple[float, float]


class ComparedLine(BaseModel):
    """Over the periods in which the line was made fast."""

    id: str
    sensor: str | None
    measured_mean_kn: float | None = None
    predicted_mean_kn: float | None = None
    measured_peak_kn: float | None = None
    predicted_peak_kn: float | None = None
    rms_error_kn: float | None = Field(None, description="Of the ten-minute means.")


class ComparedPeriod(BaseModel):
    """Ten minutes. The peaks are of the most loaded line that has a sensor."""

    start: Time
    wind_m_s: float
    from_deg: float
    measured_peak_kn: float
    predicted_peak_kn: float | None


class ComparedStay(BaseModel):
    start: Time
    end: Time
    origin: Origin
    lines: list[ComparedLine]
    periods: list[ComparedPeriod]


class MooringStudy(BaseModel):
    title: str | None
    outcome: Outcome = Field(description="Of the worst sea.")
    passed: bool = Field(
        description="Whether every sea stayed within every limit, in the case's own weather."
    )
    governing: Governing = Field(description="The limit of which the most is used.")
    lines: list[LineLoads]
    fenders: list[FenderLoads] = Field(description="Those on her flat side.")
    peak_reaction_kn: float | None = Field(description="Of all fenders together.")
    static_offset: SixMotions = Field(description="From lying upright with her side on the fender line.")
    motions: SixMotions = Field(description="Peak to peak.")
    motion_spread: dict[str, SeaSpread]
    limiting_wind: list[LimitingWind]
    weather_limits: list[ProposedLimit]
    stays: list[ComparedStay] = Field([], description="Of a recording, which only the command takes.")
    warnings: list[str]
