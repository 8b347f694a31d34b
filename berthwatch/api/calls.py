"""Entering and correcting calls. What a person enters wins over AIS and recordings, key by key."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path
from pydantic import BaseModel, Field

from berthwatch.api.access import Controller, Viewer
from berthwatch.api.deps import Broadcaster, CurrentSite, Database, KnownBerth, KnownBerthing
from berthwatch.model.call import Call
from berthwatch.model.results import Time
from berthwatch.model.user import User
from berthwatch.processing.design.capacity import Capacity
from berthwatch.store import calls
from berthwatch.store.berthings import SAME_TOUCH
from berthwatch.store.connection import Connection
from berthwatch.store.pilots import shown_to

router = APIRouter(tags=["Calls"])


class CallChange(BaseModel):
    source: calls.Source
    call: Call
    changed_by: str
    changed_at: Time


class CallRecord(BaseModel):
    call: Call | None = Field(description="All sources together, as the tracker and the analyst use it.")
    entered: Call | None = Field(description="What a person last entered, which a PUT replaces.")
    changes: list[CallChange] = Field(description="Every revision of this ship's call, oldest first.")


async def _first_touch(
    berth: KnownBerth,
    broadcaster: Broadcaster,
    ship: Annotated[Literal["next", "alongside"], Path(description="`next` has yet to touch the fenders.")],
) -> datetime | None:
    if ship == "next":
        return None
    if touch := broadcaster.streams[berth.id].first_touch:
        return touch
    raise HTTPException(
        404, f"No ship is known to be alongside {berth.id}. Correct the call of her berthing."
    )


FirstTouch = Annotated[datetime | None, Depends(_first_touch)]


async def _entered(site: CurrentSite, call: Call) -> Call:
    return call.in_zone(site.zone)


EnteredCall = Annotated[Call, Depends(_entered)]


@router.get("/api/v1/berths/{berth}/calls/{ship}")
def get_call(user: Viewer, berth: KnownBerth, touch: FirstTouch, conn: Database) -> CallRecord:
    """The call of the ship that is expected or approaching, or of the one that has touched."""
    return _record(conn, user, berth.id, touch or datetime.now(UTC))


@router.put("/api/v1/berths/{berth}/calls/{ship}")
def enter_call(
    user: Controller, berth: KnownBerth, touch: FirstTouch, conn: Database, call: EnteredCall
) -> CallRecord:
    """Enter that call. An empty one withdraws what was entered; that of a next ship lapses after 12 hours."""
    calls.check_entry(conn, berth.id, touch or datetime.now(UTC), call)
    calls.expect_call(conn, berth.id, call, user.name, since=touch and touch - SAME_TOUCH)
    return get_call(user, berth, touch, conn)


@router.get("/api/v1/berthings/{id}/call")
def get_berthing_call(user: Viewer, stored: KnownBerthing, conn: Database) -> CallRecord:
    """A berthing's call, and its revisions with their sources."""
    berthing = stored.berthing
    if berthing.origin == "imported":
        return CallRecord(call=berthing.call, entered=None, changes=[])
    return _record(conn, user, berthing.berth, berthing.time)


@router.put("/api/v1/berthings/{id}/call")
def correct_call(user: Controller, stored: KnownBerthing, conn: Database, call: EnteredCall) -> CallRecord:
    """Correct a berthing's call. The berthing is derived again within seconds, and keeps its id."""
    calls.check_entry(conn, stored.berthing.berth, stored.berthing.time, call)
    calls.correct_call(conn, stored.id, call, user.name)
    return get_berthing_call(user, stored, conn)


@router.get("/berths/{berth}/capacity", include_in_schema=False)
def get_capacity(_: Viewer, site: CurrentSite, berth: KnownBerth, broadcaster: Broadcaster) -> list[Capacity]:
    """For the ship on the live screen: the capacity of the fender at each end of her flat side."""
    from berthwatch.processing.live.tracking.approach_limits import ApproachLimits

    terms = ApproachLimits(site, berth, Call(**broadcaster.streams[berth.id].state.get("call") or {}))
    ends = dict.fromkeys([terms.beside[0].id, terms.beside[-1].id])
    return [capacity for fender in ends if (capacity := terms.capacity[fender])]


def _record(conn: Connection, user: User, berth: str, touch: datetime) -> CallRecord:
    def shown(call: Call) -> Call:
        return shown_to(conn, user, call)

    changes = [
        CallChange(**change._replace(call=shown(change.call))._asdict())
        for change in calls.call_history(conn, berth, touch)
    ]
    entered = [change.call for change in changes if change.source == "entered"]
    merged = calls.call_at(conn, berth, touch)
    return CallRecord(
        call=merged and shown(merged), entered=entered[-1] if entered else None, changes=changes
    )
