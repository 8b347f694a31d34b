"""The HTTP application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import FastAPI, Response
from fastapi.staticfiles import StaticFiles

from berthwatch import __version__
from berthwatch.api import (
    accounts,
    alert_history,
    alerts,
    assessment,
    berthing_list,
    berthings,
    berths,
    calls,
    crew,
    debriefs,
    departures,
    design,
    expected_calls,
    exports,
    fenders,
    health,
    live,
    login,
    mooring,
    operations,
    pages,
    pilot,
    reports,
    sensors,
    setup,
    statistics,
    stays,
    traces,
)
from berthwatch.api.broadcaster import StateBroadcaster
from berthwatch.api.collector_reports import CollectorReports
from berthwatch.api.errors import Problem, handle_errors
from berthwatch.api.guard import protect
from berthwatch.dashboards import alert_kinds
from berthwatch.dashboards.templating import STATIC, UPLOT
from berthwatch.ingest.mqtt import Broker
from berthwatch.model.settings import Settings
from berthwatch.store.connection import open_pool

ROUTERS = [
    berths.router,
    sensors.router,
    setup.router,
    fenders.router,
    live.router,
    departures.router,
    alert_history.router,
    alerts.router,
    calls.router,
    expected_calls.router,
    traces.router,
    pages.router,
    pilot.router,
    crew.router,
    debriefs.router,
    health.router,
    operations.router,
    berthings.router,
    berthing_list.router,
    stays.router,  # before the exports, whose route would match its own
    exports.router,
    statistics.router,
    reports.router,
    design.router,
    assessment.router,
    mooring.router,
    login.router,
    accounts.router,
]

DESCRIPTION = (
    "Berths as they are now, and the berthings measured at them. Distance is from the face of the "
    "uncompressed fenders, velocity is positive when closing, and angle is positive when the bow is nearer "
    "than the stern. A figure that is not known is null."
)


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        title="Berthwatch",
        version=__version__,
        description=DESCRIPTION,
        # FastAPI's own pages load from the internet, which a port's network often lacks. See /reference.
        docs_url=None,
        redoc_url=None,
        responses={
            "4XX": {"model": Problem, "description": "The request is wrong, or not allowed."},
            503: {"model": Problem, "description": "The database or the tracker cannot be reached."},
        },
        lifespan=_lifespan,
    )
    app.state.settings, app.state.site = settings, settings.site
    app.state.broadcaster = StateBroadcaster(Broker.parse(settings.broker), settings.berth_ids)
    app.state.collector_reports = CollectorReports(Broker.parse(settings.broker), settings.berth_ids)
    app.state.unusable_receivers = []
    for router in ROUTERS:
        app.include_router(router)
    app.add_api_route(alert_kinds.SCRIPT_PATH, _alert_kinds_script, include_in_schema=False)
    app.mount("/static/uplot", StaticFiles(directory=UPLOT))
    app.mount("/static", StaticFiles(directory=STATIC))
    handle_errors(app)
    protect(app)
    return app


async def _alert_kinds_script() -> Response:
    return Response(alert_kinds.script(), media_type="text/javascript")


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with open_pool(app.state.settings.database) as app.state.pool:
        listeners = app.state.broadcaster, app.state.collector_reports
        listening = [asyncio.create_task(each.run()) for each in listeners]
        try:
            yield
        finally:
            for task in listening:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task
