"""Listing berthings, their impacts and the loads on each fender."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field, computed_field

from berthwatch.api.access import Viewer
from berthwatch.api.deps import CurrentSite, Database, KnownBerthing
from berthwatch.model.results import Berthing, iso_time
from berthwatch.model.selection import Selection
from berthwatch.model.user import User
from berthwatch.store import query
from berthwatch.store.connection import Connection

router = APIRouter(prefix="/api/v1", tags=["Berthings"])

Next = Annotated[str | None, Field(description="The address of the next page; null on the last.")]


class Paging(Selection):
    limit: int = Field(100, ge=1, le=1000, description="Items on a page.")
    cursor: str | None = Field(None, max_length=120, description="As `next` gives it.")


class StoredBerthing(Berthing):
    id: int

    @computed_field(description="`within` only where every limit is shown to be kept.")  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Literal["exceeded", "unknown", "within"]:
        return super().verdict


class BerthingPage(BaseModel):
    items: list[StoredBerthing]
    next: Next


class RowPage(BaseModel):
    items: list[dict[str, Any]] = Field(description="The columns of the SQL view of this name, and `pilot`.")
    next: Next


@router.get("/berthings")
def list_berthings(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, asked: Annotated[Paging, Query()]
) -> BerthingPage:
    """Newest first, of every origin unless `origin` is given."""
    page = query.berthings_page(
        conn, asked.placed_in(site.zone), names=user.sees_pilot_names, limit=asked.limit, cursor=asked.cursor
    )
    return BerthingPage(items=[_stored(*item) for item in page.items], next=next_page(request, page.cursor))


@router.get("/berthings/{id}")
def one_berthing(stored: KnownBerthing) -> StoredBerthing:
    return _stored(*stored)


@router.get("/impacts")
def list_impacts(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, asked: Annotated[Paging, Query()]
) -> RowPage:
    """Newest first. `fender` and `exceeded` choose among impacts; the other filters among their berthings."""
    return _rows(request, user, conn, "impacts", asked.placed_in(site.zone))


@router.get("/fender_loads")
def list_fender_loads(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, asked: Annotated[Paging, Query()]
) -> RowPage:
    """The most that each fender took in each impact, newest first."""
    return _rows(request, user, conn, "fender_loads", asked.placed_in(site.zone))


def _stored(berthing_id: int, berthing: Berthing) -> StoredBerthing:
    return StoredBerthing(id=berthing_id, **dict(berthing))


def _rows(request: Request, user: User, conn: Connection, view: query.View, asked: Paging) -> RowPage:
    page = query.rows_page(
        conn, view, asked, names=user.sees_pilot_names, limit=asked.limit, cursor=asked.cursor
    )
    return row_page(request, page)


def row_page(request: Request, page: query.Page[dict[str, Any]]) -> RowPage:
    items = [
        {key: iso_time(value) if isinstance(value, datetime) else value for key, value in row.items()}
        for row in page.items
    ]
    return RowPage(items=items, next=next_page(request, page.cursor))


def next_page(request: Request, cursor: str | None) -> str | None:
    return cursor and f"{request.url.path}?{request.url.include_query_params(cursor=cursor).query}"
