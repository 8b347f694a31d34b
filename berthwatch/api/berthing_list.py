"""The page that lists, searches and sorts berthings."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from berthwatch.api.access import Viewer
from berthwatch.api.berthings import Paging
from berthwatch.api.deps import CurrentSite, Database
from berthwatch.api.rendering import render
from berthwatch.dashboards import findings, wording
from berthwatch.model.errors import FieldError
from berthwatch.model.selection import RANGED, SortColumn
from berthwatch.store import query

router = APIRouter(include_in_schema=False)


class SortedPaging(Paging):
    sort: SortColumn = "time"
    order: Literal["ascending", "descending"] = "descending"
    skip: int = Field(0, ge=0, le=10**9)


@router.get("/berthings")
def berthings(
    request: Request, user: Viewer, site: CurrentSite, conn: Database, given: Annotated[SortedPaging, Query()]
) -> Response:
    _check_ranges(given)
    asked = given.at(site)
    order = query.Order(asked.sort, descending=asked.order == "descending")
    items, total = query.sorted_berthings(
        conn,
        asked,
        order,
        names=user.sees_pilot_names,
        limit=asked.limit,
        skip=asked.skip,
        cursor=asked.cursor,
    )
    first_page = request.url.remove_query_params(["cursor", "skip"])
    filters = first_page.remove_query_params(["limit", "sort", "order"]).query
    shown = {"items": items, "total": total, "listing": asked, "first_page": first_page, "filters": filters}
    return render(request, "berthings.html", 200, **shown, findings=findings, wording=wording)


def _check_ranges(given: SortedPaging) -> None:
    for name in RANGED:
        least, most = getattr(given, f"min_{name}"), getattr(given, f"max_{name}")
        if least is not None and most is not None and most < least:
            raise FieldError(f"max_{name}", f"is less than `min_{name}`; swap the two")
