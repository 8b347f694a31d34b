"""The pilot's screen, its debrief, and handing it over."""

from datetime import datetime

import segno
from fastapi import APIRouter, Request, Response

from berthwatch.api.access import BerthViewer, Pilot
from berthwatch.api.berths import layout
from berthwatch.api.broadcaster import Speeds
from berthwatch.api.deps import Broadcaster, CurrentSite, KnownBerth, with_timeout
from berthwatch.api.login import PilotLink, make_pilot_link
from berthwatch.api.rendering import render
from berthwatch.dashboards.debrief import Debrief, debrief
from berthwatch.model.settings import is_loopback
from berthwatch.store.berthings import SAME_TOUCH, derived_between

router = APIRouter(include_in_schema=False)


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
    span = touch - SAME_TOUCH, touch + SAME_TOUCH
    found = await with_timeout(request, lambda conn: derived_between(conn, berth.id, *span))
    return debrief(site, found[-1].berthing) if found else None


@router.post("/berths/{berth}/hand-over")
def hand_over(request: Request, user: Pilot, berth: KnownBerth) -> dict[str, str | bool | datetime | None]:
    return with_qr_code(request, make_pilot_link(request, user, berth))


def with_qr_code(request: Request, link: PilotLink) -> dict[str, str | bool | datetime | None]:
    code = segno.make_qr(link.url, error="m").svg_data_uri(light="#fff", border=4, omitsize=True)
    return dict(link) | {"code": code, "loopback": is_loopback(request.url.hostname or "")}
