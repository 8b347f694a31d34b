"""A berth's assessment, as a route and as a page."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from berthwatch.api.access import Researcher
from berthwatch.api.deps import CurrentSite, KnownBerth, connection, find_berth
from berthwatch.api.rendering import render
from berthwatch.model.assessment import Assessment, Inquiry
from berthwatch.model.record import Id
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site
from berthwatch.store.query import berthings_page

router = APIRouter(tags=["design"])


class PageInquiry(Inquiry):
    berth: Id | None = None


def latest_berthings(request: Request, site: Site, berth: Berth, asked: Inquiry) -> list[Berthing]:
    from berthwatch.processing.assessment import MAX_BERTHINGS

    with connection(request) as conn:
        page = berthings_page(conn, asked.selection(berth.id, site.zone), names=False, limit=MAX_BERTHINGS)
    return [each.berthing for each in page.items]


def _assess(request: Request, site: Site, berth: Berth, asked: Inquiry) -> Assessment:
    from berthwatch.processing.assessment import assess

    return assess(site, berth, latest_berthings(request, site, berth, asked), asked)


@router.get("/api/v1/berths/{berth}/assessment")
def assess_a_berth(
    request: Request, _: Researcher, site: CurrentSite, berth: KnownBerth, asked: Annotated[Inquiry, Query()]
) -> Assessment:
    """The record against the design, the chance of overloading a fender, and the largest ship."""
    return _assess(request, site, berth, asked)


@router.get("/assessment", include_in_schema=False)
def assessment_page(
    request: Request, _: Researcher, site: CurrentSite, asked: Annotated[PageInquiry, Query()]
) -> HTMLResponse:
    from berthwatch.dashboards.reports.assessment import assessment_document

    berth = find_berth(site, asked.berth) if asked.berth else site.berths[0]
    document = assessment_document(site, berth, _assess(request, site, berth, asked))
    swaps = [
        f"{fender.id}={name}" for fender in berth.fenders for name in site.fender_types if name != fender.type
    ]
    query = request.url.remove_query_params("berth").query
    links = {"JSON": f"/api/v1/berths/{berth.id}/assessment?{query}"}
    return render(
        request, "assessment.html", document=document, links=links, berth=berth, asked=asked, swaps=swaps
    )
