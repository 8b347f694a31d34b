"""The limits on a moored ship: her lines, her movement along the berth, and the weather.

The live watch and the record of a stay both read them from here. docs/stay.md explains each key.
"""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from berthwatch.model.quantities import Measure
from berthwatch.model.record import Positive, Record, Text

# A line counts as made fast above this share of its breaking load, which is half of a usual pretension.
# The bounds keep that clear of a load cell's noise, and within a winch's pull. All are by judgement.
FAST_SHARE, FAST_BOUNDS_KN, FAST_UNKNOWN_KN = 0.05, (10.0, 40.0), 30.0
SLACK_OF_FAST = 0.5

GUST_S = 3.0  # a gust is the mean over this time (WMO-No. 8)
SEA_MEAN_S = 60.0  # of the current, and of a sensor that gives the swell's height. By judgement
# A swell sensor that reads below this gives the surface about its mean. The significant height is then four
# standard deviations of the surface, over a time that holds some tens of waves.
TROUGH_M, HEIGHT_OVER_SD, SURFACE_S = -0.1, 4.0, 600.0

Bearing = Annotated[float, Field(ge=0, le=360)]
LimitSource = Literal["call", "berth", "hook"]
Criterion = Literal["wind_m_s", "gust_m_s", "current_m_s", "swell_m"]


class WeatherCriterion(NamedTuple):
    label: str
    unit: str
    measure: Measure


CRITERIA: dict[Criterion, WeatherCriterion] = {
    "wind_m_s": WeatherCriterion("mean wind", "m/s", "wind_speed"),
    "gust_m_s": WeatherCriterion("gust", "m/s", "wind_speed"),
    "current_m_s": WeatherCriterion("current", "m/s", "current_speed"),
    "swell_m": WeatherCriterion("swell", "m", "swell"),
}


class WeatherLimit(Record):
    """The weather above which the site takes an action. Any one of its criteria is enough."""

    action: Text
    level: Literal["caution", "alarm"]
    wind_m_s: Annotated[float, Field(gt=0, le=120)] | None = None
    gust_m_s: Annotated[float, Field(gt=0, le=120)] | None = None
    current_m_s: Annotated[float, Field(gt=0, le=12)] | None = None
    swell_m: Annotated[float, Field(gt=0, le=35)] | None = None
    sector_deg: tuple[Bearing, Bearing] | None = Field(
        None, description="True bearings that the wind comes from, clockwise from the first to the second."
    )
    clear_share: Annotated[float, Field(ge=0.5, le=1)] = 0.9
    clear_after_s: Annotated[float, Field(ge=0, le=86_400)] = 180.0

    @property
    def allowed(self) -> dict[Criterion, float]:
        return {key: value for key in CRITERIA if (value := getattr(self, key)) is not None}

    def applies(self, key: Criterion, from_deg: float | NDArray[np.float64]) -> bool | NDArray[np.bool_]:
        """Whether a criterion holds in a wind from this bearing. An unknown one, NaN, is in every sector."""
        if self.sector_deg is None or CRITERIA[key].measure != "wind_speed":
            return True
        first, last = self.sector_deg
        outside = (from_deg - first) % 360 > ((last - first) % 360 or 360)
        return outside ^ True

    @model_validator(mode="after")
    def _check_criteria(self) -> Self:
        if not self.action:
            raise ValueError("action is empty; say what is to be done, such as 'stop cargo'")
        if not self.allowed:
            raise ValueError(f"{self.action!r} needs one of {', '.join(CRITERIA)}")
        if self.sector_deg and not (self.wind_m_s or self.gust_m_s):
            raise ValueError(f"{self.action!r}: sector_deg is of the wind, so it needs wind_m_s or gust_m_s")
        if self.sector_deg and self.sector_deg[0] == self.sector_deg[1]:
            raise ValueError(f"{self.action!r}: sector_deg has no width; leave it out for all directions")
        return self


class HookLimits(NamedTuple):
    """The loads by which the line on one hook is judged."""

    limit_kn: float | None
    source: LimitSource | None
    known: bool  # false if the line may break below `limit_kn`, since only the hook's rating is known
    fast_kn: float
    slack_kn: float


class MooringSettings(Record):
    # OCIMF's MEG4 gives 50 % for synthetic lines and 55 % for wire. The lower is the default.
    line_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    line_limit_kn: Positive | None = Field(None, description="For a ship with no breaking load in her call.")
    made_fast_kn: Positive | None = None
    # By judgement. A berth takes its own from the envelope of its loading arms or ship loader.
    surge_caution_m: Positive = 1.0
    surge_alarm_m: Positive = 2.0
    wind_mean_s: Annotated[float, Field(ge=GUST_S, le=600)] = 30.0

    def hook_limits(self, breaking_load_kn: float | None, rating_kn: float | None) -> HookLimits:
        line_kn = self.line_share * breaking_load_kn if breaking_load_kn else self.line_limit_kn
        source: LimitSource | None = "call" if breaking_load_kn else "berth" if line_kn else None
        limit_kn = line_kn
        if rating_kn and (line_kn is None or rating_kn < line_kn):
            limit_kn, source = rating_kn, "hook"
        usual_kn = FAST_SHARE * line_kn / self.line_share if line_kn else FAST_UNKNOWN_KN
        fast_kn = self.made_fast_kn or min(max(usual_kn, FAST_BOUNDS_KN[0]), FAST_BOUNDS_KN[1])
        return HookLimits(limit_kn, source, line_kn is not None, fast_kn, SLACK_OF_FAST * fast_kn)

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        if self.surge_caution_m >= self.surge_alarm_m:
            raise ValueError(
                f"surge_caution_m {self.surge_caution_m:g} must be below surge_alarm_m {self.surge_alarm_m:g}"
            )
        return self
