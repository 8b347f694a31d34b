"""The history of alerts: the list and its page, comments, and the list as a file."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, field_validator

from berthwatch.api.access import Controller, Researcher, Signature, Viewer
from berthwatch.api.alerts import as_shown
from berthwatch.api.berthings import Next, next_page
from berthwatch.api.broadcaster import StateBroadcaster
from berthwatch.api.deps import Broadcaster, CurrentSite, Database, connection
from berthwatch.api.exports import MEDIA_TYPES
from berthwatch.api.rendering import render
from berthwatch.model.alert_kinds import ALERT_KINDS, AlertKind
from berthwatch.model.live import Alert
from berthwatch.model.record import Id
from berthwatch.model.selection import Period
from berthwatch.model.user import User
from berthwatch.store.alert_history import AlertComment, add_comment, berthings_concerned, comments_on
from berthwatch.store.alerts import get_alert, list_alerts
from berthwatch.store.connection import Connection

if TYPE_CHECKING:
    import pyarrow as pa

PIECE_ROWS = 2000

router = APIRouter(tags=["Alerts"])


class AlertFilters(Period):
    berth: Id | None = None
    status: Literal["all", "open", "unacknowledged", "acknowledged"] = Field(
        "all", description="An alert is open until it clears. An unacknowledged one may be open or cleared."
    )
    level: Literal["caution", "alarm"] | None = Field(None, description="The highest that it reached.")
    kind: AlertKind | None = None


class AlertQuery(AlertFilters):
    limit: int = Field(100, ge=1, le=1000)
    cursor: Id | None = Field(None, description="Comes with `next`.")


class RecordedAlert(Alert):
    berthing: int | None = Field(None, description="The berthing in whose approach or stay it was raised.")
    comments: list[AlertComment] | None = Field(
        None, description="Oldest first. They may name a pilot, so they are null for those who see codes."
    )


class Alerts(BaseModel):
    items: list[RecordedAlert]
    next: Next


class CommentRequest(Signature):
    text: str = Field(max_length=2000)

    @field_validator("text")
    @classmethod
    def _check_text(cls, text: str) -> str:
        if not (text := " ".join(text.split())) or not text.isprintable():
            raise ValueError("must have some words, and no control characters")
        return text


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
    found = _find(conn, query.placed_in(site.zone), query.cursor, query.limit + 1)
    page = _recorded(conn, user, broadcaster, found[: query.limit])
    return Alerts(items=page, next=next_page(request, page[-1].id if len(found) > len(page) else None))


@router.get("/api/v1/alerts/{alert}")
def get_one_alert(user: Viewer, broadcaster: Broadcaster, conn: Database, alert: Id) -> RecordedAlert:
    """One alert, as the list gives it. Its `detail` is null for a pilot."""
    return _recorded(conn, user, broadcaster, [_known(conn, alert)])[0]


@router.post("/api/v1/alerts/{alert}/comments", status_code=201)
def comment(
    user: Controller, broadcaster: Broadcaster, conn: Database, alert: Id, asked: CommentRequest
) -> RecordedAlert:
    """Add a comment, such as the cause or what was done. A comment is never changed or removed."""
    add_comment(conn, _known(conn, alert).id, asked.text, asked.of(user))
    return get_one_alert(user, broadcaster, conn, alert)


@router.get(
    "/api/v1/alerts.{format}",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
def export_alerts(
    request: Request,
    user: Researcher,
    site: CurrentSite,
    broadcaster: Broadcaster,
    suffix: Annotated[Literal["csv", "parquet", "xlsx"], Path(alias="format")],
    filters: Annotated[AlertFilters, Query()],
) -> StreamingResponse:
    """Every alert that matches, newest first. `time` is when it was raised."""
    from berthwatch.dashboards.exports import table_file

    def tables(filters: AlertFilters) -> Iterator["pa.Table"]:
        after = None
        while True:
            with connection(request) as conn:
                alerts = _recorded(conn, user, broadcaster, _find(conn, filters, after, PIECE_ROWS))
            yield _table(alerts)
            if len(alerts) < PIECE_ROWS:
                return
            after = alerts[-1].id

    pieces = tables(filters.placed_in(site.zone))
    first = next(pieces)  # while an outage can still be answered with its own status
    body = table_file(chain([first], pieces), suffix, site.zone)
    headers = {"Content-Disposition": f'attachment; filename="alerts.{suffix}"'}
    return StreamingResponse(body, media_type=MEDIA_TYPES[suffix], headers=headers)


@router.get("/alerts", include_in_schema=False)
def alerts_page(
    request: Request,
    user: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    query: Annotated[AlertQuery, Query()],
) -> Response:
    filters = request.url.remove_query_params(["cursor", "limit"]).query
    alerts = get_alerts(request, user, site, broadcaster, conn, query)
    kinds = {kind: each.title.capitalize() for kind, each in ALERT_KINDS.items()}
    return render(request, "alerts.html", alerts=alerts, query=query, filters=filters, kinds=kinds)


def _known(conn: Connection, alert_id: str) -> Alert:
    if (found := get_alert(conn, alert_id)) is None:
        raise HTTPException(404, f"There is no alert {alert_id}.")
    return found


def _find(conn: Connection, filters: AlertFilters, after: str | None, limit: int) -> list[Alert]:
    return list_alerts(
        conn,
        berth=filters.berth,
        start=filters.start,
        end=filters.end,
        level=filters.level,
        kind=filters.kind,
        open_only=filters.status == "open",
        unacknowledged_only=filters.status == "unacknowledged",
        acknowledged_only=filters.status == "acknowledged",
        after=after,
        limit=limit,
    )


def _recorded(
    conn: Connection, user: User, broadcaster: StateBroadcaster, alerts: Sequence[Alert]
) -> list[RecordedAlert]:
    berthings, comments = berthings_concerned(conn, alerts), comments_on(conn, alerts)
    return [
        RecordedAlert(
            **dict(as_shown(alert, user, broadcaster)),
            berthing=berthings[alert.id],
            comments=comments.get(alert.id, []) if user.sees_pilot_names else None,
        )
        for alert in alerts
    ]


def _table(alerts: Sequence[RecordedAlert]) -> "pa.Table":
    import pyarrow as pa

    time = pa.timestamp("us", "UTC")
    types = {"time": time, "acknowledged": time, "cleared": time, "simulated": pa.bool_()}
    types |= {"value": pa.float64(), "allowed": pa.float64(), "repeats": pa.int64(), "berthing": pa.int64()}
    names = ["time", *(name for name in RecordedAlert.model_fields if name != "raised")]
    rows = [
        dict(alert)
        | {
            "time": alert.raised,
            "comments": " | ".join(f"{each.written_by}: {each.text}" for each in alert.comments or ())
            or None,
        }
        for alert in alerts
    ]
    return pa.Table.from_pylist(rows, pa.schema([(name, types.get(name, pa.string())) for name in names]))
