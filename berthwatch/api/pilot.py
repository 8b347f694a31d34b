"""The pilot's choice of berth, her screen, its debrief and report, and handing it over."""

from datetime import datetime

import segno
from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from berthwatch.api.access import BerthViewer, Pilot, Viewer
from berthwatch.api.berths import layout
from berthwatch.api.broadcaster import Speeds
from berthwatch.api.deps import Broadcaster, CurrentSite, Database, KnownBerth, with_timeout
from berthwatch.api.expected_calls import MOST_ON_PANEL, alongside
from berthwatch.api.login import PilotLink, make_pilot_link
from berthwatch.api.rendering import render
from berthwatch.api.reports import berthing_document
from berthwatch.dashboards.berth_choice import berth_choices
from berthwatch.dashboards.debrief import Debrief, debrief
from berthwatch.model.settings import is_loopback
from berthwatch.store.berthings import SAME_TOUCH, Stored, derived_between
from berthwatch.store.call_list import next_calls, still_to_come
from berthwatch.store.connection import OUTAGE, Connection
from berthwatch.store.pilots import is_pilot_of, shown_to

router = APIRouter(include_in_schema=False)


def _to_own_berth(request: Request) -> None:
    """A pilot link opens one berth, so its holder has nothing to choose."""
    if (user := request.state.user) and user.only_berth:
        raise HTTPException(303, "This link opens one berth.", {"Location": f"/pilot/{user.only_berth}"})


@router.get("/pilot", dependencies=[Depends(_to_own_berth)])
async def choose_berth(
    request: Request, _: Viewer, site: CurrentSite, broadcaster: Broadcaster, part: bool = False
) -> Response:
    """Works in a database outage. With `part`, the list alone, which the page fetches again and again."""
    touches = alongside(broadcaster)
    try:
        calls = await with_timeout(
            request, lambda conn: (still_to_come(conn, touches, MOST_ON_PANEL), next_calls(conn, touches))
        )
    except OUTAGE:
        calls = None
    states = {berth: stream.state for berth, stream in broadcaster.streams.items() if stream.fresh}
    return render(
        request,
        "parts/berth_choices.html" if part else "pilot_berths.html",
        choices=berth_choices(site.berths, states, *(calls or ([], []))),
        calls_known=calls is not None,
        is_pilot_of=is_pilot_of,
    )


@router.get("/pilot/{berth}")
async def pilot_screen(request: Request, _: BerthViewer, site: CurrentSite, berth: KnownBerth) -> Response:
    return render(
        request,
        "pilot.html",
        berth=layout(site, berth).model_dump(exclude={"sensors", "fenders", "weather_limits"}),
    )


@router.get("/pilot/{berth}/approach")
async def get_approach(_: BerthViewer, berth: KnownBerth, broadcaster: Broadcaster) -> list[Speeds]:
    """The minutes around her first touch, for a phone that was not connected during them."""
    return list(broadcaster.streams[berth.id].approach)


@router.get("/pilot/{berth}/debrief")
async def get_debrief(
    request: Request, _: BerthViewer, site: CurrentSite, berth: KnownBerth, broadcaster: Broadcaster
) -> Debrief | None:
    """Of the ship now alongside and no other, once the analyst has measured her berthing."""
    if (touch := broadcaster.streams[berth.id].first_touch) is None:
        return None
    found = await with_timeout(request, lambda conn: _berthing_at(conn, berth.id, touch))
    return debrief(site, found.berthing) if found else None


@router.get("/pilot/{berth}/report")
def report_of_ship_alongside(
    request: Request,
    user: BerthViewer,
    site: CurrentSite,
    berth: KnownBerth,
    broadcaster: Broadcaster,
    conn: Database,
) -> Response:
    """The holder of a pilot link may read this report, and no other."""
    touch = broadcaster.streams[berth.id].first_touch
    if not (touch and (stored := _berthing_at(conn, berth.id, touch))):
        raise HTTPException(404, "No measured berthing is of a ship that lies at this berth now.")
    if not user.only_berth:
        return RedirectResponse(f"/berthings/{stored.id}/report", 303)
    call = stored.berthing.call and shown_to(conn, user, stored.berthing.call)
    stored = stored._replace(berthing=stored.berthing.model_copy(update={"call": call}))
    links = {"Pilot's screen": f"/pilot/{berth.id}"}
    return render(request, "document.html", document=berthing_document(stored, site, conn), links=links)


@router.post("/berths/{berth}/hand-over")
def hand_over(request: Request, user: Pilot, berth: KnownBerth) -> dict[str, str | bool | datetime | None]:
    return with_qr_code(request, make_pilot_link(request, user, berth))


def with_qr_code(request: Request, link: PilotLink) -> dict[str, str | bool | datetime | None]:
    code = segno.make_qr(link.url, error="m").svg_data_uri(light="#fff", border=4, omitsize=True)
    return dict(link) | {"code": code, "loopback": is_loopback(request.url.hostname or "")}


def _berthing_at(conn: Connection, berth: str, touch: datetime) -> Stored | None:
    found = derived_between(conn, berth, touch - SAME_TOUCH, touch + SAME_TOUCH)
    return found[-1] if found else None
