"""What keeps the service from watching its berths, as this API process sees it."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from fastapi import FastAPI

from berthwatch.api.broadcaster import StateBroadcaster
from berthwatch.api.deps import within_timeout
from berthwatch.ingest.live_protocol import OVERLOAD_NOTE
from berthwatch.store.claims import unclaimed
from berthwatch.store.connection import OUTAGE

Cause = Literal["broker", "tracker", "overload", "database", "writer", "analyst"]


class ServiceFault(NamedTuple):
    cause: Cause
    berths: tuple[str, ...]


async def service_faults(app: FastAPI) -> list[ServiceFault]:
    """Those of the live path first, which are found without the database."""
    berths: tuple[str, ...] = app.state.settings.berth_ids
    roles: tuple[Cause, ...] = ("writer", "analyst")
    try:
        stored = await within_timeout(
            app.state.pool,
            lambda conn: [ServiceFault(role, tuple(unclaimed(conn, role, berths))) for role in roles],
        )
    except OUTAGE:
        stored = [ServiceFault("database", berths)]
    return [fault for fault in (*_live_faults(app.state.broadcaster), *stored) if fault.berths]


def describe(faults: Sequence[ServiceFault], total: int) -> str:
    """It names no berth, since anyone may ask."""
    sentences = {
        "broker": "The broker cannot be reached.",
        "tracker": "{count} of {total} berths have no tracker that sends fresh states.",
        "overload": "{count} of {total} berths are not watched, because the tracker is overloaded.",
        "database": "The database cannot be reached.",
        "writer": "{count} of {total} berths have no writer.",
        "analyst": "{count} of {total} berths have no analyst.",
    }
    return " ".join(sentences[each.cause].format(count=len(each.berths), total=total) for each in faults)


def shed_berths(broadcaster: StateBroadcaster) -> tuple[str, ...]:
    return tuple(
        berth
        for berth, stream in broadcaster.streams.items()
        if stream.fresh and any(note["code"] == OVERLOAD_NOTE for note in stream.state.get("notes", ()))
    )


def unusable_receivers(app: FastAPI) -> list[str]:
    """Why a receiver gets no notices, from this process or from a tracker."""
    return sorted({*app.state.unusable_receivers, *app.state.broadcaster.unusable_receivers})


def _live_faults(broadcaster: StateBroadcaster) -> Iterator[ServiceFault]:
    streams = broadcaster.streams
    if broadcaster.connection is None:
        yield ServiceFault("broker", tuple(streams))
    else:
        yield ServiceFault("tracker", tuple(berth for berth, stream in streams.items() if not stream.fresh))
        yield ServiceFault("overload", shed_berths(broadcaster))
