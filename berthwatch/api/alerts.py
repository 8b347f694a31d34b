"""The alerts on record, and acknowledging one."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Literal

import aiomqtt
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from berthwatch.api.access import Controller, Viewer
from berthwatch.api.berthings import Next, next_page
from berthwatch.api.deps import CurrentSite, Database, LiveHub, briefly, render
from berthwatch.api.hub import Hub
from berthwatch.ingest.live_protocol import acknowledge_topic, encode_acknowledgement
from berthwatch.model.errors import InputError
from berthwatch.model.live import Alert
from berthwatch.model.record import Id, Text
from berthwatch.model.selection import Period
from berthwatch.store.alerts import acknowledge_alert, list_alerts
from berthwatch.store.connection import OUTAGE

TRACKER_PATIENCE_S = 2.0

router = APIRouter(tags=["Alerts"])


class AlertQuery(Period):
    berth: Id | None = None
    status: Literal["all", "open"] = Field("all", description="An alert is open until it clears.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: Id | None = Field(None, description="Comes with `next`.")


class Alerts(BaseModel):
    items: list[Alert]
    next: Next


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text | None = Field(None, description="Who acknowledges, where the service has no accounts.")


@router.get("/api/v1/alerts")
def get_alerts(
    request: Request, _: Viewer, site: CurrentSite, conn: Database, query: Annotated[AlertQuery, Query()]
) -> Alerts:
    """Alerts, the latest raised first."""
    query = query.placed_in(site.zone)
    found = list_alerts(
        conn,
        berth=query.berth,
        start=query.start,
        end=query.end,
        open_only=query.status == "open",
        after=query.cursor,
        limit=query.limit + 1,
    )
    page = found[: query.limit]
    return Alerts(items=page, next=next_page(request, page[-1].id if len(found) > len(page) else None))


@router.get("/alerts", include_in_schema=False)
def alerts_page(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, query: Annotated[AlertQuery, Query()]
) -> Response:
    return render(request, "alerts.html", alerts=get_alerts(request, user, site, conn, query), query=query)


@router.post("/api/v1/alerts/{alert}/acknowledge")
async def acknowledge(
    request: Request, user: Controller, hub: LiveHub, alert: Id, signature: Signature | None = None
) -> Alert:
    """Record that a person has seen the alert. The first to do so stands. Works in a database outage."""
    name = user.name if user.signed_in else signature and signature.name
    if not name:
        raise InputError("an alert is acknowledged by a named person: give `name`")
    now = datetime.now(UTC)
    live = await _tell_tracker(hub, alert, name, now)
    try:
        stored = await briefly(request, lambda conn: acknowledge_alert(conn, alert, name, now))
    except OUTAGE:
        if live is None:
            raise
        stored = None
    if (answer := stored or live) is None:
        raise HTTPException(404, f"There is no alert {alert}.")
    return answer


async def _tell_tracker(hub: Hub, alert_id: str, name: str, now: datetime) -> Alert | None:
    """The alert as acknowledged, if it is open and its tracker has shown that it heard."""
    alert = _open_alert(hub, alert_id)
    if alert is None or hub.connection is None:
        return None
    with suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(TRACKER_PATIENCE_S):
            message = encode_acknowledgement(alert_id, name, now)
            await hub.connection.publish(acknowledge_topic(alert.berth), message, qos=1)
            while (latest := _open_alert(hub, alert_id)) and not latest.acknowledged:
                await asyncio.sleep(0.02)
            # An alert about a past impact clears when acknowledged, and so leaves the state.
            return latest or alert.model_copy(update={"acknowledged": now, "acknowledged_by": name})
    return None


def _open_alert(hub: Hub, alert_id: str) -> Alert | None:
    alerts = (alert for feed in hub.feeds.values() for alert in feed.state.get("alerts", ()))
    return next((Alert(**alert) for alert in alerts if alert["id"] == alert_id), None)
