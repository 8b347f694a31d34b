"""Acknowledging alerts."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from berthwatch.api.access import Controller, Signature
from berthwatch.api.broadcaster import State, StateBroadcaster
from berthwatch.api.deps import Broadcaster, with_timeout
from berthwatch.ingest.live_protocol import acknowledge_topic, encode_acknowledgement
from berthwatch.model.alert_detail import without_detail
from berthwatch.model.live import Alert
from berthwatch.model.record import Id
from berthwatch.model.user import User
from berthwatch.store.alerts import acknowledge_alerts
from berthwatch.store.connection import OUTAGE

_FIGURES = ("subject", "message", "value", "allowed", "unit")

router = APIRouter(tags=["Alerts"])


class Acknowledgements(Signature):
    alerts: list[Id] = Field(min_length=1, max_length=5000, description="Their ids.")


class Acknowledged(BaseModel):
    items: list[Alert]
    unknown: list[Id] = Field(description="Ids that no alert has.")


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
        done |= {alert.id: as_shown(alert, user, broadcaster) for alert in stored}
    except OUTAGE:
        if len(done) < len(ids):
            raise
    return Acknowledged(
        items=[done[each] for each in ids if each in done], unknown=[each for each in ids if each not in done]
    )


def as_shown(alert: Alert, user: User, broadcaster: StateBroadcaster) -> Alert:
    """With its present figures while it is open, and with no device detail for a pilot."""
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
