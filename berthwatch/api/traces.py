"""A past berthing's traces, and its playback."""

import gzip
from datetime import timedelta
from typing import Literal

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from berthwatch.api.deps import CurrentSite, Database, KnownBerthing, find_berth
from berthwatch.dashboards.thinning import thin
from berthwatch.ingest.live_protocol import encode_state
from berthwatch.model.live import LiveState
from berthwatch.model.readings import Series
from berthwatch.model.results import Berthing, Time
from berthwatch.model.site import Site
from berthwatch.store.connection import Connection
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.readings import load_readings

MOST_POINTS = 2000  # for each sensor
MOST_STATES = 600
BEFORE, AFTER = timedelta(seconds=90), timedelta(seconds=20)
RUN_UP = timedelta(minutes=5)  # for the tracker to find the ship and each fender's resting pressure

router = APIRouter(prefix="/api/v1/berthings/{id}", tags=["Berthings"])


class Trace(BaseModel):
    time_s: list[float] = Field(description="Since the first touch.")
    value: list[float | None] = Field(description="As read, in the sensor's unit; null for no echo.")


class Traces(BaseModel):
    time: Time = Field(description="The first touch.")
    sensors: dict[str, Trace]


@router.get("/traces")
def get_traces(stored: KnownBerthing, conn: Database) -> Traces:
    """Each sensor's readings during a berthing, for a plot: at most 2,000 a sensor, with the extremes kept.

    An imported berthing has none.
    """
    berthing = stored.berthing
    span = berthing.start - BEFORE, berthing.end + AFTER
    readings = {} if berthing.origin == "imported" else load_readings(conn, berthing.berth, *span)
    touch_s = berthing.time.timestamp()
    return Traces(
        time=berthing.time, sensors={name: _trace(each, touch_s) for name, each in readings.items()}
    )


@router.get("/playback", response_model=dict[Literal["states"], list[LiveState]])
def get_playback(request: Request, stored: KnownBerthing, site: CurrentSite, conn: Database) -> Response:
    """What the live screens show for this berthing's readings, with today's call, site file and tracker."""
    states = map(encode_state, played_states(conn, site, stored.berthing))
    body = b'{"states":[%b]}' % b",".join(states)
    if "gzip" in request.headers.get("accept-encoding", ""):  # a couple of megabytes become a twentieth
        return Response(gzip.compress(body, 3), 200, {"Content-Encoding": "gzip"}, "application/json")
    return Response(body, media_type="application/json")


def played_states(conn: Connection, site: Site, berthing: Berthing) -> list[LiveState]:
    """What the tracker makes of the berthing's stored readings."""
    from berthwatch.processing.live.playback import play

    start = berthing.start - BEFORE
    span = start - RUN_UP, berthing.end + AFTER
    if berthing.origin == "imported" or not (readings := readings_in_service(conn, berthing.berth, *span)):
        return []
    every_s = max((berthing.end + AFTER - start).total_seconds() / MOST_STATES, 0.2)
    played = play(site, find_berth(site, berthing.berth), readings, berthing.call, every_s)
    return [state for state in played if state.time >= start]


def _trace(series: Series, touch_s: float) -> Trace:
    time_s, value = thin(series, MOST_POINTS)
    values = [None if np.isnan(each) else each for each in value.tolist()]
    return Trace(time_s=(time_s - touch_s).round(3).tolist(), value=values)
