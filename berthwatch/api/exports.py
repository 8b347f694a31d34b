"""Berthings and readings as files. Each chunk takes its own connection, so a slow reader holds none."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field

from berthwatch.api.access import Researcher
from berthwatch.api.deps import CurrentSite, KnownBerth, connection
from berthwatch.files.recording import CSV_HEADER, csv_lines
from berthwatch.model.readings import Readings
from berthwatch.model.record import Id
from berthwatch.model.selection import Period, Selection
from berthwatch.store.query import BerthingView, View
from berthwatch.store.readings import stream_readings

if TYPE_CHECKING:
    import pyarrow as pa

router = APIRouter(prefix="/api/v1", tags=["Research"])

PIECE_ROWS = 10_000
MEDIA_TYPES = {
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
A_FILE: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
}


class ReadingsQuery(Period):
    sensor: list[Id] = Field([], description="Only these sensors.")


@router.get("/exports/{view}.{format}", **A_FILE)
def export_table(
    request: Request,
    user: Researcher,
    site: CurrentSite,
    view: BerthingView,
    suffix: Annotated[Literal["csv", "parquet", "xlsx"], Path(alias="format")],
    asked: Annotated[Selection, Query()],
) -> StreamingResponse:
    """The columns of the SQL view of this name, and `pilot`; newest first."""
    return view_file(request, view, asked.placed_in(site.zone), suffix, names=user.sees_pilot_names)


def view_file(
    request: Request, view: View, selection: Selection, suffix: str, *, names: bool
) -> StreamingResponse:
    from berthwatch.dashboards.exports import table_file

    tables = _prefetched(_tables(request, view, selection, names))
    return _download(view, suffix, table_file(tables, suffix, request.app.state.site.zone))


@router.get("/berths/{berth}/readings.csv", **A_FILE)
def readings_csv(
    request: Request,
    user: Researcher,
    site: CurrentSite,
    berth: KnownBerth,
    asked: Annotated[ReadingsQuery, Query()],
) -> StreamingResponse:
    """The stored readings in the recording format, oldest first."""
    pieces = _prefetched(_readings(request, berth.id, asked.placed_in(site.zone)))
    lines = ("".join(islice(csv_lines(readings), 1, None)).encode() for readings in pieces)
    return _download(f"{berth.id}-readings", "csv", chain([CSV_HEADER.encode()], lines))


@router.get("/berths/{berth}/readings.{format}", **A_FILE)
def readings_file(
    request: Request,
    user: Researcher,
    site: CurrentSite,
    berth: KnownBerth,
    suffix: Annotated[Literal["parquet", "xlsx"], Path(alias="format")],
    asked: Annotated[ReadingsQuery, Query()],
) -> StreamingResponse:
    """The same readings in another format."""
    from berthwatch.dashboards.exports import readings_table, table_file

    pieces = _prefetched(_readings(request, berth.id, asked.placed_in(site.zone)))
    tables = map(readings_table, chain(pieces, [{}]))
    return _download(f"{berth.id}-readings", suffix, table_file(tables, suffix, site.zone))


def _tables(request: Request, view: View, selection: Selection, names: bool) -> Iterator["pa.Table"]:
    from berthwatch.store.frames import table_page

    cursor = None
    while True:
        with connection(request) as conn:
            table, cursor = table_page(conn, view, selection, names=names, limit=PIECE_ROWS, cursor=cursor)
        yield table
        if cursor is None:
            return


def _readings(request: Request, berth: str, asked: ReadingsQuery) -> Iterator[Readings]:
    start = asked.start
    while True:
        with connection(request) as conn:
            readings = next(stream_readings(conn, berth, start, asked.end, asked.sensor or None), None)
        if readings is None:
            return
        yield readings
        last_s = max(series.time_s[-1] for series in readings.values())
        start = datetime.fromtimestamp(last_s, UTC) + timedelta(microseconds=1)


def _prefetched(pieces: Iterator[Any]) -> Iterator[Any]:
    """With the first piece already fetched, while an outage can still be answered with its own status."""
    return chain(list(islice(pieces, 1)), pieces)


def _download(name: str, suffix: str, body: Iterator[bytes]) -> StreamingResponse:
    """`name` is made of ids, never of users' text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}
    return StreamingResponse(body, media_type=MEDIA_TYPES[suffix], headers=headers)
