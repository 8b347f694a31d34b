"""A pilot's own berthings, and the debrief of each."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from berthwatch.api.access import Pilot
from berthwatch.api.deps import CurrentSite, Database, KnownBerthing
from berthwatch.api.rendering import render
from berthwatch.dashboards import findings, wording
from berthwatch.dashboards.approach_chart import ApproachChart, approach_chart
from berthwatch.dashboards.debrief import debrief
from berthwatch.model.record import Text
from berthwatch.store import pilots
from berthwatch.store.approach_profiles import latest_profiles, profiles_of
from berthwatch.store.berthings import Stored
from berthwatch.store.connection import Connection

ON_A_PAGE = 50
MOST_LINES = 10  # on one chart
MOST_IN_BAND = 200

router = APIRouter(include_in_schema=False)


@router.get("/debriefs")
def own_berthings(
    request: Request,
    user: Pilot,
    conn: Database,
    pilot: Annotated[Text, Query()] = "",
    page: Annotated[int, Query(ge=1, le=10_000)] = 1,
) -> Response:
    """Those who may see pilots' names choose whose."""
    if pilot and not user.sees_pilot_names:
        raise HTTPException(403, "A pilot sees her own berthings only.")
    pilot = pilot if user.sees_pilot_names else user.name
    codes = pilots.codes_of(conn, pilot) if pilot else []
    found = pilots.berthings_of(conn, codes, ON_A_PAGE + 1, (page - 1) * ON_A_PAGE)
    return render(
        request,
        "debriefs.html",
        pilot=pilot,
        pilots=pilots.pilot_names(conn) if user.sees_pilot_names else [],
        codes=codes,
        berthings=found[:ON_A_PAGE],
        older=len(found) > ON_A_PAGE and f"?{request.url.include_query_params(page=page + 1).query}",
        charts=_charts(conn, found[:ON_A_PAGE]),
        findings=findings,
        wording=wording,
    )


@router.get("/debriefs/{id}")
def kept_debrief(
    request: Request, user: Pilot, site: CurrentSite, stored: KnownBerthing, conn: Database
) -> Response:
    berthing = stored.berthing
    code = berthing.call.pilot if berthing.call else None
    if not (user.sees_pilot_names or code in pilots.codes_of(conn, user.name)):
        raise HTTPException(403, "The call of this berthing does not name you as its pilot.")
    return render(
        request,
        "debrief.html",
        **stored._asdict(),
        status_code=200,
        debrief=debrief(site, berthing),
        limits=findings.limits_of(site, berthing),
        chart=next(iter(_charts(conn, [stored]).values()), None),
        findings=findings,
        wording=wording,
    )


def _charts(conn: Connection, berthings: Sequence[Stored]) -> dict[tuple[str, str], ApproachChart]:
    """By berth and origin, so that no simulated ship counts towards what is usual for real ones."""
    profiles = profiles_of(conn, [each.id for each in berthings])
    groups: dict[tuple[str, str], list[int]] = {}
    for number, berthing in berthings:
        if profiles.get(number):
            groups.setdefault((berthing.berth, berthing.origin), []).append(number)
    return {
        key: approach_chart(
            [profiles[number] for number in numbers[:MOST_LINES]], latest_profiles(conn, *key, MOST_IN_BAND)
        )
        for key, numbers in groups.items()
    }
