"""Taking a sensor out of service, and returning it. The tracker and the analyst read the stored spans."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query
from pydantic import BaseModel, Field

from berthwatch.api.access import Signature, Technician, Viewer
from berthwatch.api.deps import CurrentSite, Database, KnownBerth
from berthwatch.model.errors import FieldError, suggestion
from berthwatch.model.live import OutOfService
from berthwatch.model.record import Text
from berthwatch.model.selection import Moment, Period
from berthwatch.store import out_of_service
from berthwatch.store.readings import EARLIEST, LATEST

LONGEST = timedelta(days=90)  # so that no sensor is forgotten

router = APIRouter(prefix="/api/v1/berths/{berth}", tags=["Berths"])


class Removal(Signature):
    reason: Text
    until: Moment = Field(description="Within 90 days. Without an offset, in the site's zone.")


class Spans(BaseModel):
    items: list[OutOfService]


async def _sensor(berth: KnownBerth, sensor: Annotated[str, Path(description="The sensor's id.")]) -> str:
    if sensor not in (known := [each.id for each in berth.sensors]):
        raise HTTPException(404, f"{berth.id} has no sensor {sensor!r}{suggestion(sensor, known)}")
    return sensor


KnownSensor = Annotated[str, Depends(_sensor)]


@router.get("/out-of-service")
def list_out_of_service(
    _: Viewer, site: CurrentSite, berth: KnownBerth, conn: Database, period: Annotated[Period, Query()]
) -> Spans:
    """The spans in which a sensor of this berth was, or is, out of service. Oldest first."""
    period = period.placed_in(site.zone)
    spans = out_of_service.spans_between(conn, [berth.id], period.start or EARLIEST, period.end or LATEST)
    return Spans(items=spans[berth.id])


@router.put("/sensors/{sensor}/out-of-service")
def take_out_of_service(
    user: Technician,
    site: CurrentSite,
    berth: KnownBerth,
    sensor: KnownSensor,
    conn: Database,
    asked: Removal,
) -> OutOfService:
    """From now until then its readings are stored but not used, and what depends on it is unknown."""
    now, until = datetime.now(UTC), asked.until.replace(tzinfo=asked.until.tzinfo or site.zone)
    if not asked.reason:
        raise FieldError("reason", "must say why the sensor is out of service")
    if not now < until <= now + LONGEST:
        raise FieldError("until", f"must lie in the next {LONGEST.days} days")
    span = OutOfService(sensor=sensor, by=asked.of(user), reason=asked.reason, since=now, until=until)
    out_of_service.take_out_of_service(conn, berth.id, span)
    return span


@router.delete("/sensors/{sensor}/out-of-service", status_code=204)
def return_to_service(user: Technician, berth: KnownBerth, sensor: KnownSensor, conn: Database) -> None:
    """Its readings from now on are used again."""
    out_of_service.return_to_service(conn, berth.id, sensor, user.name, datetime.now(UTC))
