"""Readiness and Prometheus metrics, for the whole service whichever machines its workers run on."""

from collections.abc import Iterator, Mapping

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from berthwatch.api.access import Viewer
from berthwatch.api.broadcaster import StateBroadcaster
from berthwatch.api.deps import Broadcaster, CurrentSettings, connection
from berthwatch.api.health import Healthy
from berthwatch.api.readiness import describe, service_faults, shed_berths, unusable_receivers
from berthwatch.store.connection import OUTAGE
from berthwatch.store.status import Status, status, unattended

router = APIRouter(tags=["Operations"])


@router.get("/readyz")
async def readiness(request: Request, settings: CurrentSettings) -> Healthy:
    """200 while the screens get fresh states of every berth, and each berth has a writer and an analyst."""
    if faults := await service_faults(request.app):
        raise HTTPException(503, describe(faults, len(settings.berth_ids)))
    return Healthy()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(
    request: Request, settings: CurrentSettings, broadcaster: Broadcaster, _: Viewer
) -> PlainTextResponse:
    """In Prometheus's text format. In a database outage, only those that need no database."""
    found = list(_live_metrics(broadcaster))
    unusable = len(unusable_receivers(request.app))
    found.append(_metric("receivers_unusable", "Receivers whose URL is missing or wrong.", unusable))
    try:
        with connection(request) as conn:
            found += _stored_metrics(status(conn), unattended(conn, settings.berth_ids))
        reachable = True
    except OUTAGE:
        reachable = False
    found.append(_metric("database_up", "Whether the database answers.", reachable))
    registry = CollectorRegistry()
    registry.register(_Fixed(found))
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")


class _Fixed(Collector):
    def __init__(self, found: list[Metric]) -> None:
        self._found = found

    def collect(self) -> list[Metric]:
        return self._found


def _live_metrics(broadcaster: StateBroadcaster) -> Iterator[Metric]:
    yield _metric("broker_up", "Whether the broker answers.", broadcaster.connection is not None)
    yield _metric("screens", "Live streams open on this API process.", len(broadcaster.screens))
    fresh = {berth: stream.fresh for berth, stream in broadcaster.streams.items()}
    yield _metric("live_state_fresh", "Whether the berth's tracker is publishing.", fresh)
    yield _metric(
        "berths_shed", "Berths that an overloaded tracker does not watch.", len(shed_berths(broadcaster))
    )


def _stored_metrics(now: Status, unattended_berths: Mapping[str, int]) -> Iterator[Metric]:
    yield _metric("database_size_bytes", "The database's size on disk.", now.size_bytes)
    yield _metric("messages_set_aside", "Messages kept as they could not be stored.", now.messages_set_aside)
    yield _metric("workers", "Running workers.", now.workers, "role")
    yield _metric("unattended_berths", "Berths that no worker holds.", unattended_berths, "role")
    newest = {each.berth: each.newest_reading.timestamp() for each in now.berths if each.newest_reading}
    yield _metric("newest_reading_timestamp_seconds", "The time of the newest stored reading.", newest)
    for name, field, meaning in (
        ("readings_stored_total", "readings", "Readings ever stored."),
        ("berthings", "berthings", "Stored berthings."),
        ("analysis_waiting", "spans_waiting", "Spans of time that the analyst has yet to finish."),
        ("analysis_failing", "spans_failing", "Spans of time on which the analyst fails."),
    ):
        yield _metric(name, meaning, {each.berth: getattr(each, field) for each in now.berths})


def _metric(name: str, meaning: str, values: float | Mapping[str, float], label: str = "berth") -> Metric:
    name, kind = f"berthwatch_{name}", "counter" if name.endswith("_total") else "gauge"
    metric = Metric(name.removesuffix("_total"), meaning, kind)
    if isinstance(values, Mapping):
        for key, value in values.items():
            metric.add_sample(name, {label: key}, value)
    else:
        metric.add_sample(name, {}, values)
    return metric
