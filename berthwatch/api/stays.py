"""Stays: listing and exporting them, and their pages and reports."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, computed_field

from berthwatch.api.access import Researcher, Viewer
from berthwatch.api.berthings import Next, RowPage, next_page, row_page
from berthwatch.api.deps import CurrentSite, Database
from berthwatch.api.exports import A_FILE, view_file
from berthwatch.api.rendering import render
from berthwatch.api.reports import A_PDF, pdf_response
from berthwatch.dashboards.reports.document import Document
from berthwatch.model.stay_record import StayRecord, StaySelection, Verdict
from berthwatch.store import query, stays
from berthwatch.store.alerts import list_alerts
from berthwatch.store.readings import bucket_readings
from berthwatch.store.stays import StoredStay

router = APIRouter(tags=["Stays"])

PLOTTED = ("line_load", "wind_speed")
PLOT_POINTS, MOST_ALERTS = 500, 200

Part = Literal["lines", "fenders", "limits"]
Suffix = Annotated[Literal["csv", "parquet", "xlsx"], Path(alias="format")]
PART_VIEWS: dict[Part, query.StayView] = {
    "lines": "stay_lines",
    "fenders": "stay_fenders",
    "limits": "stay_limits",
}


class StayPaging(StaySelection):
    limit: int = Field(100, ge=1, le=1000, description="Items on a page.")
    cursor: str | None = Field(None, max_length=120, description="As `next` gives it.")


class StayItem(StayRecord):
    id: int
    berthing_id: int | None = Field(description="Null if her arrival was not measured.")

    @computed_field(description="`within` only where every limit is shown to be kept.")  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        return super().verdict


class StayPage(BaseModel):
    items: list[StayItem]
    next: Next


def _stay(_: Viewer, conn: Database, stay_id: Annotated[int, Path(alias="id", ge=1, lt=2**63)]) -> StoredStay:
    if (stored := stays.get_stay(conn, stay_id)) is None:
        raise HTTPException(404, f"There is no stay {stay_id}.")
    return stored


KnownStay = Annotated[StoredStay, Depends(_stay)]
Asked = Annotated[StayPaging, Query()]
Chosen = Annotated[StaySelection, Query()]


def _report(stored: KnownStay, site: CurrentSite, conn: Database) -> Document:
    from berthwatch.dashboards.reports.stay import stay_report

    stay = stored.stay
    judged_by = stays.site_of_stay(conn, stay.berth, stay.start) or site
    span: tuple[datetime, datetime] = stay.start, max(stay.end, stay.start + timedelta(seconds=1))
    traces = {
        sensor: bucket_readings(conn, stay.berth, sensor.id, *span, PLOT_POINTS)
        for sensor in judged_by.berth(stay.berth).sensors
        if sensor.measures in PLOTTED
    }
    alerts = list_alerts(conn, berth=stay.berth, start=stay.start, end=stay.end, limit=MOST_ALERTS)
    return stay_report(stored, judged_by, traces, alerts)


StayReport = Annotated[Document, Depends(_report)]


@router.get("/api/v1/stays")
def list_stays(request: Request, _: Viewer, site: CurrentSite, conn: Database, asked: Asked) -> StayPage:
    """Newest first. The record of a ship still alongside is up to five minutes behind."""
    page = stays.stays_page(conn, asked.placed_in(site.zone), asked.limit, asked.cursor)
    return StayPage(items=[_item(each) for each in page.items], next=next_page(request, page.cursor))


@router.get("/api/v1/stays/{id}")
def one_stay(stored: KnownStay) -> StayItem:
    return _item(stored)


@router.get("/api/v1/stays/{id}/report.pdf", **A_PDF)
def stay_pdf(stored: KnownStay, document: StayReport) -> Response:
    """Her lines, the fenders, her motions, the weather, the time over each limit, and the alerts."""
    return pdf_response(f"stay-{stored.id}", document)


@router.get("/api/v1/stay_{part}")
def list_stay_parts(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, part: Part, asked: Asked
) -> RowPage:
    """A row for each hook, fender or limit in each stay, newest first."""
    selection, names = asked.placed_in(site.zone).as_selection(), user.sees_pilot_names
    page = query.rows_page(
        conn, PART_VIEWS[part], selection, names=names, limit=asked.limit, cursor=asked.cursor
    )
    return row_page(request, page)


@router.get("/api/v1/exports/stays.{format}", **A_FILE)
def export_stays(
    request: Request, user: Researcher, site: CurrentSite, suffix: Suffix, asked: Chosen
) -> StreamingResponse:
    """The columns of the SQL view `stays`, and `pilot`; newest first."""
    selection = asked.placed_in(site.zone).as_selection()
    return view_file(request, "stays", selection, suffix, names=user.sees_pilot_names)


@router.get("/api/v1/exports/stay_{part}.{format}", **A_FILE)
def export_stay_parts(
    request: Request, user: Researcher, site: CurrentSite, part: Part, suffix: Suffix, asked: Chosen
) -> StreamingResponse:
    """The same for the view of each hook, fender or limit."""
    selection = asked.placed_in(site.zone).as_selection()
    return view_file(request, PART_VIEWS[part], selection, suffix, names=user.sees_pilot_names)


@router.get("/stays", include_in_schema=False)
def stays_list_page(request: Request, _: Viewer, site: CurrentSite, conn: Database, asked: Asked) -> Response:
    from berthwatch.dashboards.reports.stay_list import stay_list

    page = stays.stays_page(conn, asked.placed_in(site.zone), asked.limit, asked.cursor)
    filters = request.url.remove_query_params(["cursor", "limit"]).query
    context: dict[str, Any] = {
        "document": stay_list(page.items, site),
        "older": next_page(request, page.cursor),
    }
    links = {
        name: f"/api/v1/exports/stays.{suffix}?{filters}"
        for name, suffix in (("CSV", "csv"), ("Excel", "xlsx"))
    }
    return render(
        request, "stays.html", links=links if request.state.user.can("researcher") else {}, **context
    )


@router.get("/stays/{id}", include_in_schema=False)
def stay_page(request: Request, stored: KnownStay, document: StayReport) -> Response:
    links = {"Berthing": f"/berthings/{stored.berthing_id}"} if stored.berthing_id else {}
    links["PDF"] = f"/api/v1/stays/{stored.id}/report.pdf"
    return render(request, "document.html", document=document, links=links)


def _item(stored: StoredStay) -> StayItem:
    return StayItem(id=stored.id, berthing_id=stored.berthing_id, **dict(stored.stay))
