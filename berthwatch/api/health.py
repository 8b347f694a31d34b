"""Whether the service can take readings."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel

from berthwatch.api.deps import Broadcaster, CurrentSettings, with_timeout
from berthwatch.store.claims import unclaimed

router = APIRouter(tags=["Operations"])


class Healthy(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def health(request: Request, settings: CurrentSettings, broadcaster: Broadcaster) -> Healthy:
    """200 once the service can take readings: the broker and database answer, and each berth has a writer."""
    if broadcaster.connection is None:
        raise HTTPException(503, "The broker cannot be reached.")
    if waiting := await with_timeout(request, lambda conn: unclaimed(conn, "writer", settings.berth_ids)):
        raise HTTPException(503, f"{len(waiting)} of {len(settings.berth_ids)} berths have no writer.")
    return Healthy()
