"""The berths as they are now. These routes need no database."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from berthwatch.api.access import BerthWatcher, Viewer
from berthwatch.api.deps import Broadcaster, CurrentSite, KnownBerth, find_berth, fresh_state
from berthwatch.model.live import LiveState

router = APIRouter(tags=["Live"])


class EventStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(self, events: AsyncIterator[bytes], status_code: int = 200) -> None:
        super().__init__(events, status_code, {"X-Accel-Buffering": "no"})  # or nginx holds events back


@router.get("/api/v1/live", response_class=EventStream)
async def stream_port(
    _: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    berth: Annotated[str | None, Query(description="Also send this berth's `state` events.")] = None,
    also: Annotated[
        list[str] | None, Query(description="And these berths'. One that the site lacks is ignored.")
    ] = None,
) -> EventStream:
    """Server-sent `overview` events: each berth's phase, level, motion, ship, notes and alerts.

    One comes twice a second, and at once when a phase, level or alert changes. A berth whose tracker has
    been silent for 2 s is left out.
    """
    berths = broadcaster.streams.keys() & (also or ())
    if berth is not None:
        berths.add(find_berth(site, berth).id)
    return EventStream(broadcaster.events(berths, overview=True))


@router.get("/api/v1/berths/{berth}/live", response_class=EventStream)
async def stream_berth(_: BerthWatcher, berth: KnownBerth, broadcaster: Broadcaster) -> EventStream:
    """Server-sent `state` events, as readings arrive and at least once a second.

    Each is what `/state` gives. A client that reads slowly is sent the latest. Silence means unknown.
    """
    return EventStream(broadcaster.events([berth.id], overview=False))


@router.get("/api/v1/berths/{berth}/state", response_model=LiveState)
async def get_state(_: BerthWatcher, berth: KnownBerth, broadcaster: Broadcaster) -> Response:
    """The berth now: phase, distances, speeds, forecast, fenders, sensors and open alerts."""
    fresh_state(broadcaster, berth.id)
    return Response(broadcaster.streams[berth.id].payload, media_type="application/json")


@router.get("/berths/{berth}/trail", include_in_schema=False)
async def get_trail(_: Viewer, berth: KnownBerth, broadcaster: Broadcaster) -> Response:
    """The last few minutes, so that a screen just opened has its traces."""
    return Response(b"[%b]" % b",".join(broadcaster.streams[berth.id].trail), media_type="application/json")
