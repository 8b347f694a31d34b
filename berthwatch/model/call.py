"""A call: one ship's visit to a berth."""

import json
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from berthwatch.model.record import Record, Text
from berthwatch.model.toml import read_toml

SEA_WATER_T_M3 = 1.025

Side = Literal["port", "starboard"]
Loading = Literal["ballast", "part", "laden"]


class Call(Record):
    """What is known of the ship. The bounds lie beyond any ship afloat, and catch a wrong unit."""

    vessel: Text | None = None
    length_m: Annotated[float, Field(ge=1, le=600)] | None = None
    beam_m: Annotated[float, Field(ge=0.5, le=150)] | None = None
    draught_m: Annotated[float, Field(ge=0.1, le=40)] | None = None
    displacement_t: Annotated[float, Field(ge=1, le=1_000_000)] | None = None
    deadweight_t: Annotated[float, Field(ge=1, le=1_000_000)] | None = None
    side_to: Side | None = None
    bow_chainage_m: Annotated[float, Field(ge=-100_000, le=100_000)] | None = None
    loading: Loading | None = None
    pilot: Text | None = None
    mmsi: Annotated[int, Field(ge=0, le=999_999_999)] | None = None
    displacement_estimated: bool = Field(False, description="Worked out from her dimensions, not surveyed.")
    simulated: bool = False
    departure: datetime | None = Field(
        None, description="From then on, leaving the berth is expected. With no offset, in the site's zone."
    )

    def in_zone(self, zone: tzinfo) -> Self:
        """This call, with a departure that has no offset placed in the site's time zone."""
        if self.departure is None or self.departure.tzinfo is not None:
            return self
        return self.model_copy(update={"departure": self.departure.replace(tzinfo=zone)})

    def as_toml(self) -> str:
        known = self.model_dump(mode="json", exclude_defaults=True)
        return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in known.items())

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.length_m and self.beam_m and self.beam_m > self.length_m:
            raise ValueError(f"beam_m {self.beam_m:g} is more than length_m {self.length_m:g}")
        return self


def load_call(path: str | Path) -> Call:
    return read_toml(Path(path), Call)
