"""A call: one ship's visit to a berth."""

import json
from datetime import datetime, tzinfo
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from berthwatch.model.flags import Flag
from berthwatch.model.record import Positive, Record, Text
from berthwatch.model.tonnage import SEA_WATER_T_M3 as SEA_WATER_T_M3
from berthwatch.model.tonnage import Dimensions, implausible_tonnages

_LEAST_T, _MOST_T = 1, 1_000_000

Side = Literal["port", "starboard"]
Loading = Literal["ballast", "part", "laden"]


class Call(Record):
    """The particulars of a ship on one visit. The bounds lie beyond any ship afloat, and catch a wrong unit.

    An implausible displacement or deadweight is refused where a person enters it. From any other source it
    is kept, and counts as unknown.
    """

    vessel: Text | None = None
    length_m: Annotated[float, Field(ge=1, le=600)] | None = None
    beam_m: Annotated[float, Field(ge=0.5, le=150)] | None = None
    draught_m: Annotated[float, Field(ge=0.1, le=40)] | None = None
    displacement_t: Positive | None = None
    deadweight_t: Positive | None = None
    side_to: Side | None = None
    bow_chainage_m: Annotated[float, Field(ge=-100_000, le=100_000)] | None = None
    cg_forward_m: Annotated[float, Field(ge=-100, le=100)] | None = Field(
        None, description="How far her centre of gravity lies forward of midships."
    )
    loading: Loading | None = None
    pilot: Text | None = None
    mmsi: Annotated[int, Field(ge=0, le=999_999_999)] | None = None
    displacement_estimated: bool = Field(False, description="Estimated from the dimensions, not surveyed.")
    simulated: bool = False
    departure: datetime | None = Field(
        None, description="From then on, leaving the berth is expected. With no offset, in the site's zone."
    )
    line_breaking_load_kn: Annotated[float, Field(ge=10, le=10_000)] | None = Field(
        None, description="The ship design minimum breaking load of her mooring lines."
    )

    def in_zone(self, zone: tzinfo) -> Self:
        """This call, with a departure that has no offset placed in the site's time zone."""
        if self.departure is None or self.departure.tzinfo is not None:
            return self
        return self.model_copy(update={"departure": self.departure.replace(tzinfo=zone)})

    def implausible(self) -> dict[str, str]:
        """Why the displacement or deadweight cannot be right, by key. Empty if both are plausible."""
        causes, bounded = {}, {}
        for key, value_t in (("displacement_t", self.displacement_t), ("deadweight_t", self.deadweight_t)):
            if value_t is None or _LEAST_T <= value_t <= _MOST_T:
                bounded[key] = value_t
            elif value_t < _LEAST_T:
                causes[key] = f"should be greater than or equal to {_LEAST_T}, not {value_t:.10g}"
            else:
                causes[key] = f"should be less than or equal to {_MOST_T}, not {value_t:.10g}"
        size = Dimensions(self.length_m, self.beam_m, self.draught_m)
        return causes | implausible_tonnages(size, bounded.get("displacement_t"), bounded.get("deadweight_t"))

    def believed(self) -> Self:
        """This call, with what is implausible made unknown. Figures and limits are worked from this."""
        keys = self.implausible()
        return self.model_copy(update=dict.fromkeys(keys)) if keys else self

    def flags(self) -> tuple[Flag, ...]:
        """The flags that a berthing gets for implausible figures in this call."""
        return tuple(
            Flag("call_implausible", f"The call's {key} counts as unknown: {cause}. Correct the call.")
            for key, cause in self.implausible().items()
        )

    def refusal(self, merged: "Call | None" = None) -> str | None:
        """Why a person may not enter this call, naming the key. `merged` adds what other sources say."""
        causes = self.implausible() or (merged.implausible() if merged else {})
        key = next((key for key in causes if getattr(self, key) is not None), None)
        return key and f"{key}: {causes[key]}. Give tonnes and metres, or leave out what is not known"

    def as_toml(self) -> str:
        known = self.model_dump(mode="json", exclude_defaults=True)
        return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in known.items())

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.length_m and self.beam_m and self.beam_m > self.length_m:
            raise ValueError(f"beam_m {self.beam_m:g} is more than length_m {self.length_m:g}")
        return self
