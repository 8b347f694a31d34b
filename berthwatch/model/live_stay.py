"""The parts of a live state that concern a moored ship. None means unknown, as in `model.live`."""

from dataclasses import dataclass
from typing import Literal

from berthwatch.model.stay_limits import LimitSource

Level = Literal["normal", "unknown", "caution", "alarm"]
LineStatus = Literal["unknown", "unused", "fast", "slack", "lost"]


@dataclass
class LineState:
    """The line on one mooring hook. It is `lost` after a sudden loss of load."""

    level: Level = "unknown"
    status: LineStatus = "unknown"
    load_kn: float | None = None
    limit_kn: float | None = None
    limit_source: LimitSource | None = None
    share: float | None = None  # of `limit_kn`


@dataclass
class SurgeState:
    """How far the ship is along the berth from where she moored. Positive is away from the sensor."""

    level: Level
    surge_m: float | None
    caution_m: float
    alarm_m: float


@dataclass
class ActionState:
    """One action of the berth's weather limits. It is due while its level is a caution or an alarm."""

    action: str
    level: Level
    share: float | None  # the highest of its criteria, each as a share of its limit


@dataclass
class WeatherState:
    """The figures that weather limits are held against, and the actions in the site file's order."""

    wind_m_s: float | None
    gust_m_s: float | None
    wind_from_deg: float | None
    current_m_s: float | None
    swell_m: float | None
    actions: tuple[ActionState, ...]
