"""What routes are given: the settings, the site, a berth, a database connection; and how they make a page."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request
from fastapi.responses import HTMLResponse

from berthwatch.dashboards.templating import templates
from berthwatch.model.errors import InputError
from berthwatch.model.settings import Settings
from berthwatch.model.site import Berth, Site
from berthwatch.store.connection import Connection, Pool

NAVIGATION = {
    "/": "Port control",
    "/berthings": "Berthings",
    "/alerts": "Alerts",
    "/reference": "API",
}


# The dependencies that never block are coroutines, so that the live routes need no thread.
async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


CurrentSettings = Annotated[Settings, Depends(_settings)]


async def _site(settings: CurrentSettings) -> Site:
    return settings.site


CurrentSite = Annotated[Site, Depends(_site)]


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


def _database(request: Request) -> Iterator[Connection]:
    with connection(request) as conn:
        yield conn


# Given back before the response is sent, so that a slow reader keeps no connection.
Database = Annotated[Connection, Depends(_database, scope="function")]


def render(request: Request, template: str, status_code: int = 200, **context: object) -> HTMLResponse:
    common = {
        "request": request,
        "site": request.app.state.site,
        "user": getattr(request.state, "user", None),
        "navigation": NAVIGATION,
    }
    return HTMLResponse(templates.get_template(template).render(common | context), status_code)
