"""Which berthings or readings are asked for. The field names are those of the API's query parameters."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from berthwatch.model.call import Loading
from berthwatch.model.errors import FieldError, suggestion
from berthwatch.model.record import Id, Text
from berthwatch.model.results import Limit, Origin
from berthwatch.model.site import Site
from berthwatch.model.time_zones import instants

YEARS = range(1800, 3001)
RANGED = ("displacement_t", "deadweight_t", "length_m", "wind_speed_m_s")  # each has a min_ and a max_ filter

SortColumn = Literal[
    "time", "ship", "berth", "displacement", "fender", "impacts",
    "velocity", "angle", "energy", "added_mass", "limits",
]  # fmt: skip


def _iso_8601(given: Any) -> datetime:
    try:
        # An unescaped "+" in an address arrives as a space.
        time = datetime.fromisoformat(re.sub(r"(:[\d.]+) (\d\d(:?\d\d)?)$", r"\1+\2", str(given)))
    except ValueError:
        raise ValueError("is not an ISO 8601 time, such as 2026-04-05 or 2026-04-05T13:55:00+02:00") from None
    if time.year not in YEARS:
        raise ValueError(f"must lie in the years {YEARS[0]} to {YEARS[-1]}")
    return time


Moment = Annotated[datetime, BeforeValidator(_iso_8601)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


class Period(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)

    start: Moment | None = Field(None, alias="from", description="Without an offset, in the site's zone.")
    end: Moment | None = Field(None, alias="to", description="Up to this time, but not at it.")

    def placed_in(self, zone: ZoneInfo) -> Self:
        """The same, with times that have no offset read on this zone's clocks."""
        start, end = instant("from", self.start, zone), instant("to", self.end, zone)
        if start and end and end < start:
            raise FieldError("to", "is earlier than `from`; swap the two")
        return self.model_copy(update={"start": start, "end": end})

    @model_validator(mode="before")
    @classmethod
    def _check_parameters(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends its empty fields too. A misspelt filter, if ignored, would give wrong statistics."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given.keys() - {*known, *cls.model_fields}:
            raise ValueError(f"unknown parameter {key[:60]!r}{suggestion(key, known)}")
        return {
            key: [each for each in value if each != ""] if isinstance(value, list) else value
            for key, value in given.items()
            if value != ""
        }


class PlotPeriod(Period):
    last_s: float | None = Field(None, ge=1, le=1e10, description="In place of `from`: so long before `to`.")

    def span(self, zone: ZoneInfo, usual: timedelta) -> tuple[datetime, datetime]:
        """Its ends. By default it ends now, and lasts for `usual`."""
        placed = self.placed_in(zone)
        end = placed.end or datetime.now(UTC)
        start = placed.start or end - (timedelta(seconds=self.last_s) if self.last_s else usual)
        if end - start < timedelta(seconds=1):
            raise FieldError("from", "must be a second or more earlier than `to`")
        return start, end


class Selection(Period):
    """Every filter given must hold. One given several values matches any of them."""

    berth: list[Id] = []
    origin: list[Origin] = []
    loading: list[Loading] = []
    pilot: Text | None = Field(None, description="A pilot's code; or the name, for those who may see names.")
    vessel: Text | None = Field(None, description="Any part of the vessel's name.")
    fender: list[Id] = Field([], description="A fender that was touched.")
    verdict: list[Literal["exceeded", "unknown", "within"]] = []
    exceeded: list[Limit | Literal["any"]] = Field([], description="A limit that was exceeded.")
    min_displacement_t: Amount | None = None
    max_displacement_t: Amount | None = None
    min_deadweight_t: Amount | None = None
    max_deadweight_t: Amount | None = None
    min_length_m: Amount | None = None
    max_length_m: Amount | None = None
    min_wind_speed_m_s: Amount | None = None
    max_wind_speed_m_s: Amount | None = None


class ListSelection(Selection):
    """The filters of a list or an export."""

    search: Text | None = Field(None, description="Any text that the list shows, in any letter case.")
    _site: Site = PrivateAttr()

    def at(self, site: Site) -> Self:
        """The same, ready for a query. A list's text depends on the site's zone and its berths' names."""
        placed = self.placed_in(site.zone)
        placed._site = site
        return placed

    @property
    def site(self) -> Site:
        return self._site


def instant(field: str, time: datetime | None, zone: ZoneInfo) -> datetime | None:
    """The time given in a field, in UTC. Without an offset, it is read on this zone's clocks."""
    if time is None or time.tzinfo:
        return time and time.astimezone(UTC)
    if len(instants(time, zone)) == 2 and time.time() != datetime.min.time():
        cause = f"is {time.isoformat()}, which came twice when {zone.key} changed its clocks; add the offset"
        raise FieldError(field, cause)
    return time.replace(tzinfo=zone).astimezone(UTC)
