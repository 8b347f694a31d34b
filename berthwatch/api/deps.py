"""The routes' dependencies: the settings, the site, a berth, the live states and a database connection."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, HTTPException, Path, Request
from psycopg import OperationalError

from berthwatch.api.access import Viewer
from berthwatch.api.broadcaster import State, StateBroadcaster
from berthwatch.model.errors import InputError
from berthwatch.model.settings import Settings
from berthwatch.model.site import Berth, Site
from berthwatch.store.berthings import Stored
from berthwatch.store.connection import Connection, Pool
from berthwatch.store.query import find_berthing

T = TypeVar("T")
DATABASE_TIMEOUT_S = 1.5


# The dependencies that never block are coroutines, so that the live routes need no thread.
async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


CurrentSettings = Annotated[Settings, Depends(_settings)]


async def _site(settings: CurrentSettings) -> Site:
    return settings.site


CurrentSite = Annotated[Site, Depends(_site)]


async def _broadcaster(request: Request) -> StateBroadcaster:
    broadcaster: StateBroadcaster = request.app.state.broadcaster
    return broadcaster


Broadcaster = Annotated[StateBroadcaster, Depends(_broadcaster)]


def fresh_state(broadcaster: StateBroadcaster, berth_id: str) -> State:
    """The berth's latest state. The route answers 503 if there is no recent one."""
    if not broadcaster.streams[berth_id].fresh:
        raise HTTPException(503, f"No tracker is reporting on {berth_id}.", {"Retry-After": "1"})
    return broadcaster.streams[berth_id].state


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


async def with_timeout(request: Request, work: Callable[[Connection], T]) -> T:
    return await within_timeout(request.app.state.pool, work)


async def within_timeout(pool: Pool, work: Callable[[Connection], T]) -> T:
    """Run `work` in a thread. Raises one of `OUTAGE` if the database fails or does not answer in time."""

    def connected() -> T:
        with pool.connection() as conn:
            return work(conn)

    with anyio.move_on_after(DATABASE_TIMEOUT_S):
        return await anyio.to_thread.run_sync(connected, abandon_on_cancel=True)
    raise OperationalError(f"no answer within {DATABASE_TIMEOUT_S:g} s")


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
