"""The report of a berthing and the periodic report of a berth, each as a page and as a PDF."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from berthwatch.api.access import Viewer
from berthwatch.api.deps import CurrentSite, Database, KnownBerth, KnownBerthing
from berthwatch.api.rendering import render
from berthwatch.api.statistics import StudyQuery, run_study
from berthwatch.dashboards.findings import as_judged
from berthwatch.dashboards.reports.document import Document
from berthwatch.dashboards.reports.stay_list import stay_section, stays_section
from berthwatch.model.results import Berthing, Origin
from berthwatch.model.selection import Period
from berthwatch.model.site import Site
from berthwatch.model.stay_record import StaySelection
from berthwatch.store.connection import Connection
from berthwatch.store.query import alert_counts, alerts_of, berthings_page
from berthwatch.store.readings import load_readings
from berthwatch.store.site_history import settings_named
from berthwatch.store.stays import stay_of_berthing, stays_page

router = APIRouter(tags=["Research"])

MARGIN = timedelta(seconds=20)
MAX_LISTED = 200
A_PDF: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"application/pdf": {}}}},
}


class ReportQuery(Period):
    origin: list[Origin] = Field([], description="By default, measured and imported.")
    doubtful: bool = Field(False, description="Take doubtful berthings into the statistics.")


def _of_berthing(stored: KnownBerthing, site: CurrentSite, conn: Database) -> Document:
    from berthwatch.dashboards.reports.berthing import berthing_report

    berthing = stored.berthing
    judged_by = _judged_by(conn, site, berthing)
    if berthing.origin == "imported":
        return berthing_report(stored, site, judged_by, {}, [])
    start, end = berthing.start - MARGIN, berthing.end + MARGIN
    alerts = alerts_of(conn, berthing)
    report = berthing_report(stored, site, judged_by, load_readings(conn, berthing.berth, start, end), alerts)
    if stay := stay_of_berthing(conn, stored.id, berthing.berth, berthing.time):
        return replace(
            report, sections=[*report.sections[:-1], stay_section(stay, site.zone), report.sections[-1]]
        )
    return report


def _judged_by(conn: Connection, site: Site, berthing: Berthing) -> Site | None:
    """Today's limits may not be those that the berthing was held to."""
    if today := as_judged(site, berthing):
        return today
    stored = settings_named(conn, berthing.berth, berthing.site_digest)
    return stored and (as_judged(stored, berthing) or stored)


def _of_berth(
    user: Viewer, site: CurrentSite, berth: KnownBerth, conn: Database, given: Annotated[ReportQuery, Query()]
) -> Document:
    from berthwatch.dashboards.reports.berth import berth_report
    from berthwatch.dashboards.wording import period

    asked = StudyQuery(berth=[berth.id], **dict(given)).placed_in(site.zone)
    found, sample = run_study(conn, site, user, asked)
    over = asked.with_default_origin.model_copy(update={"verdict": ["exceeded"]})
    exceeded = berthings_page(conn, over, names=False, limit=MAX_LISTED).items
    subject = f"{berth.name or berth.id}, {site.name}, {period(asked.start, asked.end, site.zone)}"
    report = berth_report(
        found, sample, exceeded, alert_counts(conn, asked.with_default_origin), subject, site.zone
    )
    chosen = StaySelection(
        **{
            key: getattr(over, key)
            for key in ("start", "end", "berth", "origin", "verdict")
            if getattr(over, key)
        }
    )
    stays, more = stays_page(conn, chosen, MAX_LISTED)
    return replace(report, sections=[*report.sections, stays_section(stays, site, more=bool(more))])


BerthingReport = Annotated[Document, Depends(_of_berthing)]
BerthReport = Annotated[Document, Depends(_of_berth)]


@router.get("/berthings/{id}/report", include_in_schema=False)
def berthing_page(request: Request, stored: KnownBerthing, document: BerthingReport) -> HTMLResponse:
    links = {"Playback": f"/berthings/{stored.id}", "PDF": f"/api/v1/berthings/{stored.id}/report.pdf"}
    return render(request, "document.html", document=document, links=links)


@router.get("/api/v1/berthings/{id}/report.pdf", **A_PDF)
def berthing_pdf(stored: KnownBerthing, document: BerthingReport) -> Response:
    """The ship, the weather, every impact against the limits, the traces and the quality of the data."""
    return pdf_response(f"berthing-{stored.id}", document)


@router.get("/berths/{berth}/report", include_in_schema=False)
def berth_page(request: Request, site: CurrentSite, berth: KnownBerth, document: BerthReport) -> HTMLResponse:
    links = {"PDF": f"/api/v1/berths/{berth.id}/report.pdf?{request.url.query}"}
    periods = _usual_periods(datetime.now(site.zone).date())
    return render(request, "statistics.html", document=document, links=links, periods=periods)


@router.get("/api/v1/berths/{berth}/report.pdf", **A_PDF)
def berth_pdf(berth: KnownBerth, document: BerthReport) -> Response:
    """A period's berthings against the design, the fenders' loads, the limits exceeded and the alerts."""
    return pdf_response(f"{berth.id}-report", document)


def _usual_periods(today: date) -> dict[str, str]:
    month, year = today.replace(day=1), today.replace(month=1, day=1)
    return {
        "This month": f"from={month}",
        "Last month": f"from={(month - timedelta(days=1)).replace(day=1)}&to={month}",
        "This year": f"from={year}",
        "Last year": f"from={year.replace(year=year.year - 1)}&to={year}",
        "The whole record": "",
    }


def pdf_response(name: str, document: Document) -> Response:
    from berthwatch.dashboards.reports.pdf import as_pdf

    headers = {"Content-Disposition": f'inline; filename="{name}.pdf"'}
    return Response(as_pdf(document), media_type="application/pdf", headers=headers)
