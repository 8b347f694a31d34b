"""What was measured of a ship's stay alongside. A figure that could not be measured is None."""

from typing import Literal

from pydantic import Field

from berthwatch.model.call import Call
from berthwatch.model.record import Id, Record, Text
from berthwatch.model.results import Origin, Time
from berthwatch.model.selection import Period, Selection

StayLimit = Literal["line_load", "surge", "drift_off", "weather", "deflection", "hull_pressure", "reaction"]
Verdict = Literal["exceeded", "unknown", "within"]
Ending = Literal["ongoing", "departed", "unseen"]

# A limit that went unmeasured for longer than this is not shown to be kept. It allows for a restart.
MOST_UNKNOWN_S = 120


class LinePeak(Record):
    """The line on one hook. A hook that was never used has a `loaded_s` of 0."""

    sensor: str
    peak_kn: float | None = None
    peak_time: Time | None = None
    wind_m_s: float | None = Field(None, description="The mean wind at the peak.")
    wind_from_deg: float | None = None
    limit_kn: float | None = None
    loaded_s: int = Field(0, description="With the load of a line that is made fast.")
    near_s: int = Field(0, description="Above the load that is a caution.")


class FenderPeak(Record):
    """The most that one fender took once the ship had settled."""

    fender: str
    peak_time: Time | None = None
    deflection_m: float | None = None
    force_kn: float | None = None
    energy_kj: float | None = None
    energy_share: float | None = Field(None, description="Of its rated energy.")
    hull_pressure_kpa: float | None = None
    upper_bound: bool = Field(False, description="It has no gauge, and her side may curve away from it.")
    resting_pressure_kpa: float | None = None


class Extent(Record):
    low: float
    high: float
    peak_to_peak: float


class StayWeather(Record):
    """The highest of each figure that weather limits are held against."""

    wind_m_s: float | None = None
    wind_from_deg: float | None = Field(None, description="Of that mean wind.")
    wind_time: Time | None = None
    gust_m_s: float | None = None
    current_m_s: float | None = None
    swell_m: float | None = None


class TimeOverLimit(Record):
    limit: StayLimit
    subject: str | None = Field(None, description="The hook, sensor, fender or weather action.")
    level: Literal["caution", "alarm"] = "alarm"
    allowed: float | None = Field(None, description="None for a weather action, which may have several.")
    unit: str | None = None
    over_s: int = 0
    doubtful_s: int = Field(
        0, description="Over it by a figure that may be wrong, such as one reading alone."
    )
    unknown_s: int = Field(0, description="With the figure, or the limit, not known.")

    @property
    def verdict(self) -> Verdict:
        if self.over_s:
            return "exceeded"
        return "unknown" if self.doubtful_s or self.unknown_s > MOST_UNKNOWN_S else "within"


class StayRecord(Record):
    """One ship at one berth, from her touch until she is clear of it."""

    berth: str
    start: Time
    settled: Time = Field(description="Fenders and motions count from here. Before it, see the berthing.")
    end: Time = Field(description="Of the readings so far, while `ending` is `ongoing`.")
    arrival_seen: bool
    ending: Ending = "ongoing"
    origin: Origin = "measured"
    call: Call | None = Field(None, description="Without the pilot's name.")
    lines: tuple[LinePeak, ...] = ()
    fenders: tuple[FenderPeak, ...] = ()
    surge_m: Extent | None = Field(None, description="Along the berth, positive away from its sensor.")
    sway_m: Extent | None = Field(None, description="Her distance from the fenders, between the beams.")
    yaw_deg: Extent | None = Field(None, description="Positive when she is farther off at higher chainage.")
    surge_datums_m: dict[str, float] = Field(default_factory=dict, description="The range at no surge.")
    weather: StayWeather = StayWeather()
    limits: tuple[TimeOverLimit, ...] = ()
    method: str
    site_digest: str

    @property
    def exceeded(self) -> list[StayLimit]:
        return sorted({each.limit for each in self.limits if each.over_s})

    @property
    def verdict(self) -> Verdict:
        if self.exceeded:
            return "exceeded"
        whole = self.arrival_seen and self.ending != "unseen"
        return "within" if whole and all(each.verdict == "within" for each in self.limits) else "unknown"


class StaySelection(Period):
    """Stays that start in the period. Every filter must hold; one given several values matches any."""

    berth: list[Id] = Field([])
    origin: list[Origin] = Field([])
    vessel: Text | None = Field(None, description="Any part of the vessel's name.")
    verdict: list[Verdict] = Field([])
    exceeded: list[StayLimit | Literal["any"]] = Field([], description="A limit that was exceeded.")

    def as_selection(self) -> Selection:
        """For the queries that stays share with berthings. It is not checked again: its limits differ."""
        return Selection.model_construct(**{name: getattr(self, name) for name in StaySelection.model_fields})
