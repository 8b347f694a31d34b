"""Declaring that the ship alongside is to leave. It goes straight to her tracker, and needs no database."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from fastapi import APIRouter, HTTPException
from pydantic import Field

from berthwatch.api.access import BerthPilot, Signature
from berthwatch.api.broadcaster import State, StateBroadcaster
from berthwatch.api.deps import Broadcaster, CurrentSite, KnownBerth, fresh_state
from berthwatch.ingest.live_protocol import DepartureOrder, departure_topic
from berthwatch.model.errors import InputError
from berthwatch.model.live import Departure
from berthwatch.model.results import iso_time
from berthwatch.model.selection import Moment

MOST_AHEAD = timedelta(hours=48)
THE_PILOT = "the pilot"  # every viewer sees the state, and not all may know a pilot's name

log = logging.getLogger(__name__)
router = APIRouter(prefix="/api/v1/berths/{berth}/departure", tags=["Live"])


class Declaration(Signature):
    time: Moment | None = Field(None, description="By default, now. Without an offset, in the site's zone.")


@router.put("")
async def declare_departure(
    user: BerthPilot,
    site: CurrentSite,
    berth: KnownBerth,
    broadcaster: Broadcaster,
    asked: Declaration | None = None,
) -> Departure:
    """From that time on, her leaving is no breakaway. It replaces any other, and lapses after two hours."""
    asked = asked or Declaration()
    name = asked.of(user)
    by = THE_PILOT if user.is_pilot else name
    state = fresh_state(broadcaster, berth.id)
    now = datetime.fromisoformat(state["time"])
    time = max(asked.time.replace(tzinfo=asked.time.tzinfo or site.zone), now) if asked.time else now
    if time - now > MOST_AHEAD:
        raise InputError("time: is more than 48 hours ahead. Give a later departure in her call")
    if not _may_be_alongside(state):
        raise HTTPException(409, f"No ship is alongside {berth.id}. Give her departure in her call.")

    def declared(shown: Departure | None) -> bool:
        return shown is not None and (shown.declared_by, iso_time(shown.time)) == (by, iso_time(time))

    departure = await _send_order(
        broadcaster, berth.id, DepartureOrder(time=time, user=by, as_of=now), declared
    )
    assert departure is not None
    log.info("A departure from %s at %s was declared by %s", berth.id, iso_time(time), name)
    return departure


@router.delete("", status_code=204)
async def withdraw_departure(user: BerthPilot, berth: KnownBerth, broadcaster: Broadcaster) -> None:
    """Her leaving is a breakaway again. This withdraws the departure in her call too."""
    now = datetime.fromisoformat(fresh_state(broadcaster, berth.id)["time"])
    order = DepartureOrder(time=None, user=THE_PILOT if user.is_pilot else user.name, as_of=now)
    await _send_order(broadcaster, berth.id, order, lambda shown: shown is None)
    log.info("The departure from %s was withdrawn by %s", berth.id, user.name)


def _may_be_alongside(state: State) -> bool:
    """A person may know of a ship that the sensors cannot show."""
    broken_away = any(alert["kind"] == "breakaway" for alert in state["alerts"])
    known = state["contact"] or state.get("lost") or broken_away
    return bool(known) or state["phase"] not in ("vacant", "approaching")


async def _send_order(
    broadcaster: StateBroadcaster,
    berth: str,
    order: DepartureOrder,
    confirmed: Callable[[Departure | None], bool],
) -> Departure | None:
    """The departure in the first later state that shows the order carried out."""
    stream = broadcaster.streams[berth]
    before = stream.state

    def shown() -> Departure | None:
        departure = stream.state.get("departure")
        return Departure(**departure) if departure else None

    messages = [(departure_topic(berth), order.model_dump_json().encode())]
    if not await broadcaster.publish_and_confirm(
        messages, lambda: stream.state is not before and confirmed(shown())
    ):
        cause = f"The tracker of {berth} has not confirmed it. Look at the berth's state, and try again."
        if order.time and stream.state is not before and stream.state["phase"] == "unknown":
            cause += " If the berth was last seen empty, declare it once the sensors show her."
        raise HTTPException(503, cause, {"Retry-After": "1"})
    return shown()
