"""Port control, the list of berthings, one berthing, and the API's reference."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from berthwatch.api.access import Viewer
from berthwatch.api.berthings import Paging
from berthwatch.api.berths import layout
from berthwatch.api.deps import CurrentSite, Database, KnownBerth, KnownBerthing, with_timeout
from berthwatch.api.rendering import render
from berthwatch.dashboards import findings, landings, wording
from berthwatch.dashboards.disagreements import disagreements
from berthwatch.dashboards.reference import reference
from berthwatch.model.selection import Selection
from berthwatch.model.site import Berth, Site
from berthwatch.store.berthings import Stored
from berthwatch.store.connection import OUTAGE, Connection
from berthwatch.store.query import alerts_of, berthings_page
from berthwatch.store.stays import stay_of_berthing

Digest = Literal["latest", "history"]

# Imported history has a list of its own, so that new arrivals never push it off the first page.
_DIGESTS: dict[Digest, tuple[Selection, int]] = {
    "latest": (Selection(origin=["measured", "simulated"]), 4),
    "history": (Selection(origin=["imported"]), 25),
}
_HELPERS = {"findings": findings, "landings": landings, "wording": wording}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def port_control(request: Request, _: Viewer, site: CurrentSite) -> Response:
    return await _control(request, site, site.berths[0], following=True)


@router.get("/berths/{berth}")
async def berth_control(request: Request, _: Viewer, site: CurrentSite, berth: KnownBerth) -> Response:
    return await _control(request, site, berth, following=False)


async def _control(request: Request, site: Site, berth: Berth, *, following: bool) -> Response:
    try:
        digests = await with_timeout(request, lambda conn: {name: _digest(conn, name) for name in _DIGESTS})
    except OUTAGE:
        digests = {}
    berths = [layout(site, each).model_dump() for each in site.berths]
    data = {"berths": berths, "selected": berth.id, "following": following}
    return render(request, "control.html", 200, data=data, digests=digests, **_HELPERS)


@router.get("/digests/{name}")
async def digest(request: Request, _: Viewer, name: Digest) -> Response:
    """A part of port control, which the page fetches again from time to time."""
    berthings = await with_timeout(request, lambda conn: _digest(conn, name))
    return render(request, f"parts/{name}.html", 200, berthings=berthings, **_HELPERS)


def _digest(conn: Connection, name: Digest) -> list[Stored]:
    selection, limit = _DIGESTS[name]
    return berthings_page(conn, selection, names=False, limit=limit).items


@router.get("/berthings")
def berthings(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, asked: Annotated[Paging, Query()]
) -> Response:
    page = berthings_page(
        conn, asked.placed_in(site.zone), names=user.sees_pilot_names, limit=asked.limit, cursor=asked.cursor
    )
    filters = request.url.remove_query_params(["cursor", "limit"]).query
    return render(request, "berthings.html", 200, page=page, filters=filters, **_HELPERS)


@router.get("/berthings/{id}")
def berthing(request: Request, site: CurrentSite, stored: KnownBerthing, conn: Database) -> Response:
    berth = next((layout(site, each) for each in site.berths if each.id == stored.berthing.berth), None)
    data = {
        "berth": berth and berth.model_dump(),
        "url": f"/api/v1/berthings/{stored.id}",
        "touches": [each.time.isoformat() for each in stored.berthing.impacts or [stored.berthing]],
    }
    alarms = disagreements(stored.berthing, alerts_of(conn, stored.berthing), site.zone)
    stay = stay_of_berthing(conn, stored.id, stored.berthing.berth, stored.berthing.time)
    return render(
        request,
        "berthing.html",
        200,
        **stored._asdict(),
        data=data,
        stay=stay,
        disagreements=alarms,
        **_HELPERS,
    )


@router.get("/reference")
def api_reference(request: Request, _: Viewer) -> Response:
    return render(request, "reference.html", reference=reference(request.app.openapi()))
