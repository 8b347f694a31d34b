"""The alerts on record, and acknowledging them."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from berthwatch.api.access import Controller, Signature, Viewer
from berthwatch.api.berthings import Next, next_page
from berthwatch.api.broadcaster import State, StateBroadcaster
from berthwatch.api.deps import Broadcaster, CurrentSite, Database, with_timeout
from berthwatch.api.rendering import render
from berthwatch.ingest.live_protocol import acknowledge_topic, encode_acknowledgement
from berthwatch.model.alert_detail import without_detail
from berthwatch.model.live import Alert
from berthwatch.model.record import Id
from berthwatch.model.selection import Period
from berthwatch.model.user import User
from berthwatch.store.alerts import acknowledge_alerts, get_alert, list_alerts
from berthwatch.store.connection import OUTAGE

_FIGURES = ("subject", "message", "value", "allowed", "unit")

router = APIRouter(tags=["Alerts"])


class AlertQuery(Period):
    berth: Id | None = None
    status: Literal["all", "open", "unacknowledged"] = Field(
        "all", description="An alert is open until it clears. An unacknowledged one may be open or cleared."
    )
    limit: int = Field(100, ge=1, le=1000)
    cursor: Id | None = Field(None, description="Comes with `next`.")


class Alerts(BaseModel):
    items: list[Alert]
    next: Next


class Acknowledgements(Signature):
    alerts: list[Id] = Field(min_length=1, max_length=5000, description="Their ids.")


class Acknowledged(BaseModel):
    items: list[Alert]
    unknown: list[Id] = Field(description="Ids that no alert has.")


@router.get("/api/v1/alerts")
def get_alerts(
    request: Request,
    user: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    query: Annotated[AlertQuery, Query()],
) -> Alerts:
    """Alerts, the latest raised first. An open one has its present figures, and a cleared one its worst."""
    query = query.placed_in(site.zone)
    found = list_alerts(
        conn,
        berth=query.berth,
        start=query.start,
        end=query.end,
        open_only=query.status == "open",
        unacknowledged_only=query.status == "unacknowledged",
        after=query.cursor,
        limit=query.limit + 1,
    )
    page = [_as_shown(alert, user, broadcaster) for alert in found[: query.limit]]
    return Alerts(items=page, next=next_page(request, page[-1].id if len(found) > len(page) else None))


@router.get("/api/v1/alerts/{alert}")
def get_one_alert(user: Viewer, broadcaster: Broadcaster, conn: Database, alert: Id) -> Alert:
    """One alert, as the list gives it. Its `detail` is null for a pilot."""
    if (found := get_alert(conn, alert)) is None:
        raise HTTPException(404, f"There is no alert {alert}.")
    return _as_shown(found, user, broadcaster)


@router.get("/alerts", include_in_schema=False)
def alerts_page(
    request: Request,
    user: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    query: Annotated[AlertQuery, Query()],
) -> Response:
    alerts = get_alerts(request, user, site, broadcaster, conn, query)
    return render(request, "alerts.html", alerts=alerts, query=query)


@router.post("/api/v1/alerts/{alert}/acknowledge")
async def acknowledge(
    request: Request,
    user: Controller,
    broadcaster: Broadcaster,
    alert: Id,
    signature: Signature | None = None,
) -> Alert:
    """Record that a person has seen the alert. The first to do so stands. Works in a database outage."""
    asked = Acknowledgements(alerts=[alert], name=signature and signature.name)
    done = await acknowledge_several(request, user, broadcaster, asked)
    if not done.items:
        raise HTTPException(404, f"There is no alert {alert}.")
    return done.items[0]


@router.post("/api/v1/alerts/acknowledge")
async def acknowledge_several(
    request: Request, user: Controller, broadcaster: Broadcaster, asked: Acknowledgements
) -> Acknowledged:
    """The same for several alerts, of any berths."""
    ids, name, now = list(dict.fromkeys(asked.alerts)), asked.of(user), datetime.now(UTC)
    done = await _acknowledge_at_trackers(broadcaster, ids, name, now)
    try:
        stored = await with_timeout(request, lambda conn: acknowledge_alerts(conn, ids, name, now))
        done |= {alert.id: _as_shown(alert, user, broadcaster) for alert in stored}
    except OUTAGE:
        if len(done) < len(ids):
            raise
    return Acknowledged(
        items=[done[each] for each in ids if each in done], unknown=[each for each in ids if each not in done]
    )


def _as_shown(alert: Alert, user: User, broadcaster: StateBroadcaster) -> Alert:
    stream = broadcaster.streams.get(alert.berth)
    for present in stream.state["alerts"] if stream and stream.fresh else ():
        if present["id"] == alert.id:
            alert = alert.model_copy(update={key: present[key] for key in _FIGURES})
    return without_detail(alert) if user.is_pilot else alert


async def _acknowledge_at_trackers(
    broadcaster: StateBroadcaster, ids: list[str], name: str, now: datetime
) -> dict[str, Alert]:
    """Those of the alerts that a tracker holds and has shown to be acknowledged."""
    held = _live_alerts(broadcaster)
    alerts = [Alert(**held[each]) for each in ids if each in held]

    def acknowledged() -> dict[str, State]:
        # A cleared alert leaves the state when acknowledged, and so does one about a past impact.
        latest = _live_alerts(broadcaster)
        signed: State = {"acknowledged": now, "acknowledged_by": name}
        shown = (latest.get(alert.id) or held[alert.id] | signed for alert in alerts)
        return {alert["id"]: alert for alert in shown if alert["acknowledged"]}

    messages = [
        (acknowledge_topic(each.berth), encode_acknowledgement(each.id, name, now, each.level))
        for each in alerts
    ]
    await broadcaster.publish_and_confirm(messages, lambda: len(acknowledged()) == len(alerts))
    return {key: Alert(**alert) for key, alert in acknowledged().items()}


def _live_alerts(broadcaster: StateBroadcaster) -> dict[str, State]:
    return {
        alert["id"]: alert
        for stream in broadcaster.streams.values()
        for alert in (*stream.state.get("alerts", ()), *stream.state.get("unacknowledged", ()))
    }
