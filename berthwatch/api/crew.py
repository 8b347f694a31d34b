"""The crew's screen of the ship's lines, and the link that opens it."""

from datetime import datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from berthwatch.api.access import BerthWatcher, Controller
from berthwatch.api.berths import layout
from berthwatch.api.deps import CurrentSite, KnownBerth
from berthwatch.api.login import PilotLink, make_link
from berthwatch.api.pilot import with_qr_code
from berthwatch.api.rendering import render
from berthwatch.store.credentials import CREW_LABEL

router = APIRouter(tags=["accounts"])


@router.get("/crew/{berth}", include_in_schema=False)
async def crew_screen(request: Request, _: BerthWatcher, site: CurrentSite, berth: KnownBerth) -> Response:
    return render(request, "crew.html", berth=layout(site, berth).model_dump())


@router.post("/api/v1/berths/{berth}/crew-links", status_code=201)
def make_crew_link(
    request: Request, user: Controller, berth: KnownBerth, hours: Annotated[float, Query(gt=0, le=336)] = 72
) -> PilotLink:
    """An expiring link that shows this berth's lines without a login. Its holder can change nothing."""
    return make_link(request, user, berth, "crew", timedelta(hours=hours), CREW_LABEL)


@router.post("/berths/{berth}/crew-hand-over", include_in_schema=False)
def hand_over_to_crew(
    request: Request, user: Controller, berth: KnownBerth
) -> dict[str, str | bool | datetime | None]:
    return with_qr_code(request, make_crew_link(request, user, berth))
