"""Each fender's page and routes: its loads, resting pressure and leaks, and its log of inspections."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field

from berthwatch.api.access import Signature, Technician, Viewer
from berthwatch.api.deps import CurrentSite, Database, KnownBerth
from berthwatch.api.rendering import render
from berthwatch.dashboards import wording
from berthwatch.model.errors import FieldError, InputError
from berthwatch.model.inspections import (
    STATUSES,
    FenderCondition,
    Inspection,
    InspectionKind,
    InspectionState,
    inspection_state,
)
from berthwatch.model.results import Origin, Time
from berthwatch.model.selection import Moment, PlotPeriod, instant
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.store import fender_history, inspections
from berthwatch.store.connection import Connection
from berthwatch.store.readings import EARLIEST, LATEST

USUAL_PERIOD = timedelta(days=365)
CLOCK_ERROR = timedelta(minutes=2)  # by which a phone's clock may be ahead
LOADS_LISTED, MOST_LOADS, PRESSURE_POINTS = 15, 10_000, 365
ONE_FENDER = "/api/v1/berths/{berth}/fenders/{fender}"

router = APIRouter(tags=["Fenders"])


class FenderStanding(InspectionState):
    berth: str
    fender: str
    leaking: bool = Field(description="An alert of a loss of air is open.")


class FenderList(BaseModel):
    items: list[FenderStanding]


class LoadPoint(BaseModel):
    time: Time
    berthing: int
    origin: Origin
    doubtful: bool
    energy_kj: float | None
    resting_pressure_kpa: float | None = Field(description="Before the ship's approach.")


class PressurePoint(BaseModel):
    time: Time
    pressure_kpa: float


class FenderTrend(BaseModel):
    start: Time
    end: Time
    loads: list[LoadPoint] = Field(description="Oldest first; the latest 10,000 of the period.")
    lowest_pressures: list[PressurePoint] = Field(description="The lowest one-minute mean of each interval.")
    interval_s: float


class NewInspection(Signature):
    kind: InspectionKind = Field("maintenance", description="By the maintainers, or by the mooring crew.")
    condition: FenderCondition
    notes: str = Field("", max_length=2000, description="Needed unless the fender is sound.")
    time: Moment | None = Field(None, description="Now, by default. Without an offset, in the site's zone.")


class InspectionLog(BaseModel):
    items: list[Inspection]


async def _fender(berth: KnownBerth, fender: Annotated[str, Path(description="The fender's id.")]) -> Fender:
    try:
        return berth.fender(fender)
    except InputError as error:
        raise HTTPException(404, str(error)) from None


KnownFender = Annotated[Fender, Depends(_fender)]


@router.get("/fenders", include_in_schema=False)
def fenders_page(request: Request, user: Viewer, site: CurrentSite, conn: Database) -> Response:
    standings = list_fenders(user, site, conn).items
    return render(request, "fenders.html", standings=standings, statuses=STATUSES, wording=wording)


@router.get("/fenders/{berth}/{fender}", include_in_schema=False)
def fender_page(
    request: Request, _: Viewer, site: CurrentSite, berth: KnownBerth, fender: KnownFender, conn: Database
) -> Response:
    log = inspections.inspections_at(conn, berth.id)[fender.id]
    overloads = fender_history.overloads_at(conn, site, berth)[fender.id]
    now = datetime.now(UTC)
    on_record = now - (fender_history.first_berthing(conn, berth.id) or now)
    return render(
        request,
        "fender.html",
        berth=berth,
        fender=fender,
        rated=site.type_of(fender),
        gauge=_gauge(berth, fender),
        state=inspection_state(log, overloads, now),
        whole_record_s=round((on_record + USUAL_PERIOD).total_seconds()),
        log=log,
        loads=fender_history.loads_on(conn, berth.id, fender.id, EARLIEST, LATEST, LOADS_LISTED),
        leaks=fender_history.leaks_at(conn, berth.id)[fender.id],
        statuses=STATUSES,
        wording=wording,
    )


@router.get("/api/v1/fenders")
def list_fenders(_: Viewer, site: CurrentSite, conn: Database) -> FenderList:
    """Every fender of the site, and whether an inspection is due."""
    return FenderList(items=[each for berth in site.berths for each in _standings(conn, site, berth)])


@router.get(f"{ONE_FENDER}/trend")
def fender_trend(
    _: Viewer,
    site: CurrentSite,
    berth: KnownBerth,
    fender: KnownFender,
    conn: Database,
    period: Annotated[PlotPeriod, Query()],
) -> FenderTrend:
    """Its loads and its resting pressure, for a plot. By default, of the last year."""
    start, end = period.span(site.zone, USUAL_PERIOD)
    loads = fender_history.loads_on(conn, berth.id, fender.id, start, end, MOST_LOADS)
    interval = max((end - start) / PRESSURE_POINTS, timedelta(minutes=1))
    gauge = _gauge(berth, fender)
    pressures = fender_history.lowest_pressures(conn, berth.id, gauge, start, end, interval) if gauge else []
    return FenderTrend(
        start=start,
        end=end,
        loads=[LoadPoint.model_validate(load._asdict()) for load in reversed(loads)],
        lowest_pressures=[PressurePoint(time=time, pressure_kpa=round(kpa, 2)) for time, kpa in pressures],
        interval_s=interval.total_seconds(),
    )


@router.get(f"{ONE_FENDER}/inspections")
def list_inspections(_: Viewer, berth: KnownBerth, fender: KnownFender, conn: Database) -> InspectionLog:
    """Newest first."""
    return InspectionLog(items=inspections.inspections_at(conn, berth.id)[fender.id])


@router.post(f"{ONE_FENDER}/inspections", status_code=201)
def record_inspection(
    user: Technician,
    site: CurrentSite,
    berth: KnownBerth,
    fender: KnownFender,
    conn: Database,
    new: NewInspection,
) -> Inspection:
    """One by the maintainers answers every overload before its time."""
    if new.condition != "sound" and not new.notes.strip():
        raise FieldError("notes", "must say what was found or done")
    return inspections.record_inspection(
        conn,
        berth.id,
        fender.id,
        time=_past(new.time, site),
        kind=new.kind,
        condition=new.condition,
        notes=new.notes.strip(),
        by=new.of(user),
    )


@router.post(f"{ONE_FENDER}/inspections/{{inspection}}/withdraw", status_code=204)
def withdraw_inspection(
    user: Technician,
    berth: KnownBerth,
    fender: KnownFender,
    inspection: Annotated[int, Path(ge=1, lt=2**63)],
    conn: Database,
    signature: Signature = Signature(),  # noqa: B008
) -> None:
    """For an entry that was a mistake. It stays in the log."""
    if not inspections.withdraw_inspection(conn, berth.id, fender.id, inspection, signature.of(user)):
        raise HTTPException(404, f"{fender.id} has no inspection {inspection}.")


def _standings(conn: Connection, site: Site, berth: Berth) -> list[FenderStanding]:
    logs, overloads = (
        inspections.inspections_at(conn, berth.id),
        fender_history.overloads_at(conn, site, berth),
    )
    leaks, now = fender_history.leaks_at(conn, berth.id), datetime.now(UTC)
    return [
        FenderStanding(
            berth=berth.id,
            fender=fender.id,
            leaking=any(leak.cleared is None for leak in leaks[fender.id]),
            **dict(inspection_state(logs[fender.id], overloads[fender.id], now)),
        )
        for fender in berth.fenders
    ]


def _gauge(berth: Berth, fender: Fender) -> str | None:
    return next((sensor.id for sensor in berth.sensors_of("pressure") if sensor.fender == fender.id), None)


def _past(given: datetime | None, site: Site) -> datetime:
    """An inspection dated ahead would answer overloads that have not yet happened."""
    now = datetime.now(UTC)
    time = instant("time", given, site.zone) or now
    if time > now + CLOCK_ERROR:
        raise FieldError("time", "lies in the future")
    return min(time, now)
