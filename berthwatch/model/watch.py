"""What the live watch warns of, and whom it tells."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from berthwatch.model.record import Id, Positive, Record

Share = Annotated[float, Field(gt=0, le=1)]


class Zone(Record):
    within_m: Positive
    m_s: Annotated[float, Field(gt=0, le=10)]


class WatchSettings(Record):
    """A berth's live limits, beyond its design limits. docs/alerts.md explains each."""

    reach_m: Positive = 200.0
    final_zone_m: Positive | None = None
    zones: tuple[Zone, ...] = ()
    caution_share: Share = 0.9
    reaction_kn: Positive | None = None
    drift_off_m: Positive = 1.0
    undeclared_departure: Literal["caution", "alarm"] = "alarm"
    compression_share: Share = 0.5
    compression_s: Positive = 120.0
    leak_share: Annotated[float, Field(gt=0, le=0.3)] = 0.05

    @field_validator("zones")
    @classmethod
    def _check_zones(cls, zones: tuple[Zone, ...]) -> tuple[Zone, ...]:
        zones = tuple(sorted(zones, key=lambda zone: zone.within_m))
        for near, far in pairwise(zones):
            if near.within_m == far.within_m:
                raise ValueError(f"within_m {near.within_m:g} stands twice")
            if near.m_s > far.m_s:
                raise ValueError(f"more speed is allowed within {near.within_m:g} m than farther out")
        return zones


class Receiver(Record):
    """Somewhere that notices of alerts go. Its URL holds a password or token, so is never shown."""

    name: Id
    url: SecretStr | None = None
    url_variable: str | None = None
    level: Literal["caution", "alarm"] = "alarm"
    berths: tuple[Id, ...] = Field((), description="All, if none is named.")
    simulated: bool = Field(False, description="Also tell it of simulated ships.")

    @model_validator(mode="before")
    @classmethod
    def _refuse_bare_url(cls, data: Any) -> Any:
        if isinstance(data, str):  # the usual message would quote it
            raise ValueError("write a receiver as a table with a name and a url")
        return data

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        if (self.url is None) == (self.url_variable is None):
            raise ValueError(f"receiver {self.name!r} needs either url or url_variable")
        if self.url_variable is not None and not self.url_variable.isidentifier():
            raise ValueError(f"receiver {self.name!r}: url_variable is the name of an environment variable")
        return self
