"""A site: its berths, their fenders and sensors."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from berthwatch.model.call import Side
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.fender_type import FenderType
from berthwatch.model.limits import Limits
from berthwatch.model.quantities import QUANTITIES, MeasuredQuantity
from berthwatch.model.quantities import UNITS as UNITS
from berthwatch.model.quantities import Measure as Measure
from berthwatch.model.record import Id, Positive, Record, Text
from berthwatch.model.stay_limits import MooringSettings, WeatherLimit
from berthwatch.model.time_zones import time_zone
from berthwatch.model.watch import Receiver, WatchSettings
from berthwatch.model.wiring import AisSettings, Wiring


class Fender(Record):
    """A fender at a chainage. `type` is a key of `Site.fender_types`."""

    id: Id
    chainage_m: float
    type: Id
    support_stiffness_kn_m: Positive | None = Field(None, description="Of its dolphin or pile, if not rigid.")
    face_offset_m: Annotated[float, Field(ge=-2, le=2)] = Field(
        0.0, description="How far its face stands behind the fender line. Negative if in front."
    )


class Sensor(Wiring):
    """One measured channel: its quantity, its place and its wiring."""

    id: Id
    measures: Measure
    chainage_m: float | None = None
    zero_m: float | None = Field(None, description="The reading as a hull touches the uncompressed fenders.")
    fender: Id | None = None
    rating_kn: Positive | None = Field(None, description="The safe working load of a mooring hook.")
    height_m: Annotated[float, Field(ge=-30, le=50)] | None = Field(
        None, description="Of a range sensor's beam, above the fenders' centres. Negative if below."
    )
    averaging_s: Annotated[float, Field(ge=0, le=30)] | None = Field(
        None, description="Each reading is the mean over this much time before it."
    )

    @property
    def quantity(self) -> MeasuredQuantity:
        """The quantity that it measures, with the site file's own plausible range if there is one."""
        usual = QUANTITIES[self.measures]
        return (
            replace(usual, low=self.plausible[0], high=self.plausible[1], codes=())
            if self.plausible
            else usual
        )

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        for key in QUANTITIES[self.measures].sensor_keys:
            if getattr(self, key) is None:
                raise ValueError(f"{self.measures} sensor {self.id!r} needs {key}")
        if self.rating_kn and self.measures != "line_load":
            raise ValueError(f"sensor {self.id!r}: rating_kn is of a hook, which measures line_load")
        return self


class Berth(Record):
    """One berth, with its fenders, sensors and limits."""

    id: Id
    name: Text | None = None
    water_side: Literal["left", "right"] = Field(description="Seen when looking towards higher chainage.")
    water_depth_m: Positive | None = None
    simulated: bool = Field(False, description="Its sensors are fed by the simulator.")
    fenders: Annotated[tuple[Fender, ...], Field(min_length=1)]
    sensors: tuple[Sensor, ...] = ()
    limits: Limits = Limits()
    watch: WatchSettings = WatchSettings()
    ais: AisSettings | None = None
    mooring: MooringSettings = MooringSettings()
    weather_limits: tuple[WeatherLimit, ...] = ()

    @property
    def design_limits(self) -> Limits:
        """`limits`, with the `reaction_kn` that a site file may give under `watch`. The lower one holds."""
        reaction_kn = min(filter(None, (self.limits.reaction_kn, self.watch.reaction_kn)), default=None)
        return self.limits.model_copy(update={"reaction_kn": reaction_kn})

    def fender(self, fender_id: str) -> Fender:
        for fender in self.fenders:
            if fender.id == fender_id:
                return fender
        known = suggestion(fender_id, (fender.id for fender in self.fenders))
        raise InputError(f"berth {self.id!r} has no fender {fender_id!r}{known}")

    def sensors_of(self, measures: Measure) -> tuple[Sensor, ...]:
        return tuple(sensor for sensor in self.sensors if sensor.measures == measures)

    def heading(self, side_to: Side) -> Literal[1, -1]:
        """1 if a ship lying this side to has the bow towards higher chainage, else -1."""
        return 1 if (self.water_side == "left") == (side_to == "starboard") else -1

    @model_validator(mode="after")
    def _check_fenders(self) -> Self:
        _refuse_repeats("fender id", (fender.id for fender in self.fenders))
        for sensor in self.sensors:
            if sensor.fender is not None:
                try:
                    self.fender(sensor.fender)
                except InputError as error:
                    raise ValueError(f"sensor {sensor.id!r}: {error}") from None
        return self


class Site(Record):
    """A site file: berths, fender types, and who is notified of alerts."""

    name: Text
    timezone: str
    fender_types: dict[Id, FenderType]
    berths: Annotated[tuple[Berth, ...], Field(min_length=1)]
    notices: tuple[Receiver, ...] = ()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def berth(self, berth_id: str) -> Berth:
        for berth in self.berths:
            if berth.id == berth_id:
                return berth
        raise InputError(
            f"the site has no berth {berth_id!r}{suggestion(berth_id, (b.id for b in self.berths))}"
        )

    def type_of(self, fender: Fender) -> FenderType:
        return self.fender_types[fender.type]

    def digest(self, berth: Berth) -> str:
        """A hash of the settings that a berth's results depend on.

        Wiring and display names do not change it.
        """
        unmeasured = {
            "name": True,
            "watch": True,
            "ais": True,
            "mooring": True,
            "weather_limits": True,
            "sensors": {"__all__": set(Wiring.model_fields)},
        }
        berth = berth.model_copy(update={"limits": berth.design_limits})
        parts = [berth.model_dump_json(exclude=unmeasured, exclude_defaults=True)]  # type: ignore[arg-type]
        parts += [self.type_of(fender).model_dump_json(exclude_defaults=True) for fender in berth.fenders]
        return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        return time_zone(name).key

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _refuse_repeats("berth id", (berth.id for berth in self.berths))
        _refuse_repeats("sensor id", (sensor.id for berth in self.berths for sensor in berth.sensors))
        for berth in self.berths:
            self._check_types(berth)
        _refuse_repeats("notice name", (receiver.name for receiver in self.notices))
        for receiver in self.notices:
            for berth_id in receiver.berths or ():
                self.berth(berth_id)
        return self

    def _check_types(self, berth: Berth) -> None:
        uses = [(f"fender {fender.id!r}", fender.type) for fender in berth.fenders]
        uses += [("limits.velocity", rule.fender_type) for rule in berth.limits.velocity if rule.fender_type]
        for user, name in uses:
            if name not in self.fender_types:
                known = suggestion(name, self.fender_types)
                raise ValueError(f"berth {berth.id!r}, {user}: no fender type {name!r}{known}")
        for sensor in berth.sensors_of("pressure"):
            if sensor.fender and self.type_of(berth.fender(sensor.fender)).table.pressure_kpa is None:
                raise ValueError(f"sensor {sensor.id!r}: the table of {sensor.fender!r} has no pressure_kpa")


def _refuse_repeats(what: str, names: Iterable[str]) -> None:
    # Recordings match names in any letter case, so names must differ by more than that.
    names = list(names)
    counts = Counter(name.lower() for name in names)
    for name in names:
        if counts[name.lower()] > 1:
            raise ValueError(f"{what} {name!r} is used more than once")
