"""What routes are given: the settings, the site, a berth, a database connection; and how they make a page."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, HTTPException, Path, Request
from fastapi.responses import HTMLResponse, StreamingResponse
from psycopg import OperationalError

from berthwatch.api.access import Viewer
from berthwatch.api.broadcaster import State, StateBroadcaster
from berthwatch.dashboards.templating import templates
from berthwatch.model.errors import InputError
from berthwatch.model.settings import Settings
from berthwatch.model.site import Berth, Site
from berthwatch.model.user import Role
from berthwatch.store.berthings import Stored
from berthwatch.store.connection import Connection, Pool
from berthwatch.store.query import find_berthing

T = TypeVar("T")
PATIENCE_S = 1.5

NAVIGATION: dict[str, tuple[str, Role]] = {
    "/": ("Port control", "viewer"),
    "/berthings": ("Berthings", "viewer"),
    "/alerts": ("Alerts", "viewer"),
    "/statistics": ("Statistics", "researcher"),
    "/assessment": ("Assessment", "researcher"),
    "/reference": ("API", "viewer"),
}


# The dependencies that never block are coroutines, so that the live routes need no thread.
async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


CurrentSettings = Annotated[Settings, Depends(_settings)]


async def _site(settings: CurrentSettings) -> Site:
    return settings.site


CurrentSite = Annotated[Site, Depends(_site)]


async def _hub(request: Request) -> StateBroadcaster:
    hub: StateBroadcaster = request.app.state.hub
    return hub


LiveHub = Annotated[StateBroadcaster, Depends(_hub)]


def fresh_state(hub: StateBroadcaster, berth_id: str) -> State:
    if not hub.feeds[berth_id].fresh:
        raise HTTPException(503, f"No tracker is reporting on {berth_id}.", {"Retry-After": "1"})
    return hub.feeds[berth_id].state


def find_berth(site: Site, berth_id: str) -> Berth:
    try:
        return site.berth(berth_id)
    except InputError as error:
        raise HTTPException(404, str(error)) from None


async def _berth(site: CurrentSite, berth: Annotated[str, Path(description="The berth's id.")]) -> Berth:
    return find_berth(site, berth)


KnownBerth = Annotated[Berth, Depends(_berth)]


def connection(request: Request) -> AbstractContextManager[Connection]:
    """Blocks, so not for a coroutine. In an outage it raises within seconds, and the route answers 503."""
    pool: Pool = request.app.state.pool
    return pool.connection()


async def briefly(request: Request, work: Callable[[Connection], T]) -> T:
    """For a route that must answer whatever the database does: raises one of `OUTAGE` even if it hangs."""

    def connected() -> T:
        with connection(request) as conn:
            return work(conn)

    with anyio.move_on_after(PATIENCE_S):
        return await anyio.to_thread.run_sync(connected, abandon_on_cancel=True)
    raise OperationalError(f"no answer within {PATIENCE_S:g} s")


def _database(request: Request) -> Iterator[Connection]:
    with connection(request) as conn:
        yield conn


# Given back before the response is sent, so that a slow reader keeps no connection.
Database = Annotated[Connection, Depends(_database, scope="function")]


def _berthing(
    user: Viewer, conn: Database, berthing_id: Annotated[int, Path(alias="id", ge=1, lt=2**63)]
) -> Stored:
    berthing = find_berthing(conn, berthing_id, names=user.sees_pilot_names)
    if berthing is None:
        raise HTTPException(404, f"There is no berthing {berthing_id}.")
    return Stored(berthing_id, berthing)


KnownBerthing = Annotated[Stored, Depends(_berthing)]
"""The berthing with the `{id}` in the route's path, its pilot named only to those who may know."""


def render(request: Request, template: str, status_code: int = 200, **context: object) -> HTMLResponse:
    return HTMLResponse(templates.get_template(template).render(_frame(request) | context), status_code)


def render_gradually(request: Request, template: str, **context: object) -> StreamingResponse:
    """For a page of many plots: its top can be read while the rest is drawn."""
    pieces = templates.get_template(template).stream(_frame(request) | context)
    pieces.enable_buffering(10)
    return StreamingResponse(pieces, media_type="text/html")


def _frame(request: Request) -> dict[str, object]:
    user = getattr(request.state, "user", None)
    return {
        "request": request,
        "site": request.app.state.site,
        "berth_names": {berth.id: berth.name or berth.id for berth in request.app.state.site.berths},
        "user": user,
        "navigation": {path: name for path, (name, role) in NAVIGATION.items() if user and user.can(role)},
    }
