"""A berth as it is now. None means unknown, and is never to be shown as zero or as normal.

A state is made many times a second for every berth, so its parts are plain dataclasses, which
`orjson` writes as they stand. Those made again each time are not frozen, which would triple their cost.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from berthwatch.model.alert_kinds import AlertKind, alert_key
from berthwatch.model.call import Loading, Side
from berthwatch.model.live_stay import Level as Level
from berthwatch.model.live_stay import LineState, SurgeState, WeatherState
from berthwatch.model.record import Id, Record, Text
from berthwatch.model.results import Time

Phase = Literal["unknown", "vacant", "approaching", "contact", "moored", "departing"]
Health = Literal["ok", "no_echo", "doubtful", "silent", "unplugged", "garbled", "stuck", "out_of_service"]

SEVERITY: dict[Level, int] = {"normal": 0, "unknown": 1, "caution": 2, "alarm": 3}


def worst(*levels: Level) -> Level:
    return max(levels, key=SEVERITY.__getitem__, default="normal")


class Alert(Record):
    """Raised once, perhaps escalated, acknowledged, cleared, and kept."""

    model_config = ConfigDict(extra="ignore")

    id: Id
    berth: Id
    kind: AlertKind
    subject: str | None = Field(None, description="The fender, sensor or collector that it concerns.")
    level: Literal["caution", "alarm"] = Field(description="The gravest that it has been.")
    message: str
    value: float | None = None
    allowed: float | None = None
    unit: str | None = None
    vessel: str | None = None
    simulated: bool = False
    raised: Time
    acknowledged: Time | None = Field(None, description="Withdrawn if a caution becomes an alarm.")
    acknowledged_by: str | None = None
    cleared: Time | None = None
    detail: str | None = Field(
        None, description="For a technician. It may name devices, so no pilot sees it."
    )
    repeats: int = Field(0, description="How often an equipment fault has come back soon after clearing.")

    @property
    def cause(self) -> tuple[str, AlertKind, str | None]:
        """Only one alert of a cause is open at a time."""
        return self.berth, *alert_key(self.kind, self.subject)


class Departure(Record):
    """From `time` on, the ship alongside is expected to leave."""

    model_config = ConfigDict(extra="ignore")

    time: Time
    declared_by: Text | None = Field(None, description="None where it comes from her call.")
    lapses: Time | None = Field(None, description="If she has not left by then.")


class OutOfService(Record):
    """A sensor whose readings are not used, and whose faults raise nothing, from `since` to `until`."""

    model_config = ConfigDict(extra="ignore")

    sensor: Id
    by: Text
    reason: Text
    since: Time
    until: Time


@dataclass(frozen=True)
class Note:
    """Something that the monitor cannot vouch for, or has stopped believing. Screens show `text`."""

    code: str
    text: str


@dataclass
class LostShip:
    """A ship that was closing when the beams lost it. The figures are by dead reckoning, not measured."""

    since: datetime
    chainage_m: float  # of the point that is due at the fenders first
    distance_m: float
    velocity_m_s: float
    allowed_m_s: float | None  # at this distance
    time_to_contact_s: float


@dataclass
class SensorState:
    measures: str
    health: Health
    value: float | None = None  # the latest reading, in the sensor's own unit, while it is fresh
    time: datetime | None = None  # of the latest reading
    distance_m: float | None = None  # range sensors: filtered, from the face of the fenders
    velocity_m_s: float | None = None  # range sensors: positive when closing
    out_of_service: OutOfService | None = None


@dataclass
class End:
    """The ship's bow or stern, taken at the last fender that this end of its flat side can touch."""

    level: Level = "unknown"
    chainage_m: float | None = None
    distance_m: float | None = None
    velocity_m_s: float | None = None
    allowed_m_s: float | None = None  # at this distance


@dataclass
class Pose:
    """The ship's near side lies `distance_m + slope * (x - chainage_m)` off the fenders at chainage x."""

    chainage_m: float
    distance_m: float
    slope: float | None  # None where a single beam is on the ship


@dataclass
class FenderState:
    level: Level = "unknown"
    deflection_m: float | None = None
    deflection_share: float | None = None  # of the rated deflection
    force_kn: float | None = None
    energy_share: float | None = None  # of the rated energy
    pressure_kpa: float | None = None
    resting_pressure_kpa: float | None = None


@dataclass
class Forecast:
    """The contact to come, if the ship keeps its present speed."""

    fender: str
    time_to_contact_s: float | None  # None while the ship is not closing
    velocity_m_s: float
    allowed_m_s: float | None  # at contact, for this ship and fender
    energy_kj: float | None  # None without the ship's displacement
    energy_share: float | None  # of that fender's rated energy
    capacity_velocity_m_s: float | None  # from this speed that fender may reach its rating: the cautious end
    capacity_angle_deg: float | None  # the angle at which these fenders reach their rating
    added_mass: float | None = None  # that the energy, its share and the next figure assume
    capacity_estimate_m_s: float | None = None  # the speed at which `energy_share` is 1
    energy_share_high: float | None = None  # at the cautious end


@dataclass(frozen=True)
class Contact:
    """This ship's berthing so far, as seen live. The analyst's figures follow, and are better."""

    time: datetime  # this and the motion are of the ship's first touch
    fender: str | None
    velocity_m_s: float | None
    allowed_m_s: float | None
    angle_deg: float | None
    level: Level = "unknown"
    impacts: int = 1
    energy_kj: float | None = None  # the most that all fenders together have held
    energy_share: float | None = None  # the most that any one has held, of its rated energy
    reaction_kn: float | None = None


@dataclass(frozen=True)
class Ship:
    """The call, less the pilot's name, which not every screen may show."""

    vessel: str | None = None
    length_m: float | None = None
    beam_m: float | None = None
    draught_m: float | None = None
    displacement_t: float | None = None
    displacement_estimated: bool = False
    deadweight_t: float | None = None
    side_to: Side | None = None
    bow_chainage_m: float | None = None
    loading: Loading | None = None
    mmsi: int | None = None
    cg_forward_m: float | None = None


@dataclass
class CollectorState:
    online: bool
    clock_error_s: float | None = None  # positive when its clock is ahead of the tracker's
    spool_share: float | None = None  # of the spool's limit


@dataclass(kw_only=True)
class LiveState:
    berth: str
    time: datetime
    simulated: bool
    phase: Phase
    level: Level
    call: Ship | None
    # 1 if the ship's bow is towards higher chainage, else -1. Where the side to is unknown this is None:
    # `bow` is then simply the end at higher chainage, and a screen must not call it the bow.
    heading: Literal[1, -1] | None
    bow: End
    stern: End
    pose: Pose | None
    angle_deg: float | None
    allowed_angle_deg: float | None
    angle_level: Level
    yaw_rate_deg_s: float | None
    allowed_m_s: float | None  # now, for the ship's nearer end
    forecast: Forecast | None
    contact: Contact | None  # from the ship's first touch until it has left
    wind_speed_m_s: float | None
    wind_direction_deg: float | None
    sensors: dict[str, SensorState]
    fenders: dict[str, FenderState]
    collectors: dict[str, CollectorState]
    alerts: tuple[Alert, ...]  # those not yet cleared, most severe first
    # Cleared, and acknowledged by nobody; most severe, then newest, first.
    unacknowledged: tuple[Alert, ...] = ()
    lost: LostShip | None = None
    departure: Departure | None = None  # of the ship that is here; its time may still be ahead
    notes: tuple[Note, ...] = ()
    lines: dict[str, LineState] = field(default_factory=dict)  # by hook
    surge: dict[str, SurgeState] = field(default_factory=dict)  # by sensor, while a moored ship is to stay
    weather: WeatherState | None = None  # at a berth that has weather limits
