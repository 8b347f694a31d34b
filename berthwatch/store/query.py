"""Finding berthings, impacts and fender loads, newest first.

`names` says whether the asker may see pilots' names. Without it a name is neither shown nor matched.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from psycopg.rows import dict_row
from psycopg.sql import SQL, Composable, Identifier
from psycopg.sql import Literal as Value

from berthwatch.model.errors import InputError
from berthwatch.model.live import Alert
from berthwatch.model.results import Berthing
from berthwatch.model.selection import Selection
from berthwatch.store.alerts import list_alerts
from berthwatch.store.berthings import Stored, derived_between
from berthwatch.store.connection import Connection

T = TypeVar("T")
BerthingView = Literal["berthings", "impacts", "fender_loads"]
StayView = Literal["stays", "stay_lines", "stay_fenders", "stay_limits"]
View = BerthingView | StayView

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
KEYS: dict[View, tuple[str, ...]] = {
    "berthings": ("time", "id"),
    "impacts": ("berthing_time", "berthing_id", "number"),
    "fender_loads": ("berthing_time", "berthing_id", "number", "fender"),
    "stays": ("time", "id"),
    "stay_lines": ("stay_time", "stay_id", "number"),
    "stay_fenders": ("stay_time", "stay_id", "number"),
    "stay_limits": ("stay_time", "stay_id", "number"),
}
"""What each view is ordered by. A cursor is these columns of the last row given."""

_CURSOR = re.compile(r"(-?\d{1,17})\.(\d{1,18})(?:\.(\d{1,9})(?:\.([\w-]{1,64}))?)?", re.ASCII)
_RANGED = ("displacement_t", "deadweight_t", "length_m", "wind_speed_m_s")
_APPROACH, _SETTLING = timedelta(minutes=30), timedelta(minutes=5)
_MOST_ALERTS = 1000


class Page(NamedTuple, Generic[T]):
    items: list[T]
    cursor: str | None
    """Where the next page starts, if there is one."""


def find_berthing(conn: Connection, berthing_id: int, *, names: bool) -> Berthing | None:
    query = SQL("SELECT result::text, pilot_code FROM berthings JOIN berthing_facts USING (id) WHERE id = %s")
    row = conn.execute(query, [berthing_id]).fetchone()
    return _berthing(row[0], row[1], names) if row else None


def berthings_page(
    conn: Connection, selection: Selection, *, names: bool, limit: int, cursor: str | None = None
) -> Page[Stored]:
    result = SQL(
        "time, id, pilot_code, (SELECT result::text FROM berthings AS b WHERE b.id = v.id) AS result"
    )
    rows, cursor = _page(conn, "berthings", result, selection, names, limit, cursor)
    return Page(
        [Stored(row["id"], _berthing(row["result"], row["pilot_code"], names)) for row in rows], cursor
    )


def rows_page(
    conn: Connection, view: View, selection: Selection, *, names: bool, limit: int, cursor: str | None
) -> Page[dict[str, Any]]:
    """The view's columns, and `pilot`."""
    return _page(conn, view, SQL("*, {} AS pilot").format(pilot(names)), selection, names, limit, cursor)


def alert_counts(conn: Connection, selection: Selection) -> dict[tuple[str, str], tuple[int, int]]:
    """By kind and level: how many were raised at these berths and times, and how many never acknowledged."""
    rows = conn.execute(
        """SELECT kind, level, count(*), count(*) - count(acknowledged) FROM alerts
           WHERE berth = ANY (%s) AND tstzrange(%s, %s) @> raised
             AND CASE WHEN simulated THEN 'simulated' ELSE 'measured' END = ANY (%s)
           GROUP BY 1, 2 ORDER BY 2, 3 DESC, 1""",
        [selection.berth, selection.start, selection.end, selection.origin],
    )
    return {(kind, level): (raised, unseen) for kind, level, raised, unseen in rows}


def alerts_of(conn: Connection, berthing: Berthing) -> list[Alert]:
    """Those raised about her approach and her first minutes alongside, and not in another ship's berthing."""
    if berthing.origin == "imported":
        return []
    start, end = berthing.start - _APPROACH, berthing.end + _SETTLING
    for _, other in derived_between(conn, berthing.berth, start - _APPROACH, end + _APPROACH):
        if other.time < berthing.time:
            start = max(start, min(other.end, berthing.start))
        elif other.time > berthing.time:
            end = berthing.end  # later alerts count as the next berthing's approach
    return list_alerts(conn, berth=berthing.berth, start=start, end=end, limit=_MOST_ALERTS)


def pilot(names: bool) -> Composable:
    return SQL("(SELECT name FROM pilot_codes WHERE code = pilot_code)" if names else "pilot_code")


def select(view: View, columns: Composable, selection: Selection, names: bool) -> Composable:
    """A query of the view, as `v`, that ends in its WHERE clause."""
    conditions = SQL(" AND ").join([SQL("true"), *_conditions(view, selection, names)])
    return SQL("SELECT {} FROM {} AS v WHERE {}").format(columns, Identifier("research", view), conditions)


def paged(view: View, query: Composable, limit: int, cursor: str | None) -> Composable:
    keys = [Identifier("v", key) for key in KEYS[view]]
    if cursor is not None:
        after = [Value(part) for part in _parse_cursor(cursor, len(keys))]
        # The first comparison is the one that the index can serve.
        parts: tuple[Sequence[Composable], ...] = keys[:2], after[:2], keys, after
        query += SQL(" AND ({}) <= ({}) AND ({}) < ({})").format(*(SQL(", ").join(part) for part in parts))
    order = SQL(", ").join(key + SQL(" DESC") for key in keys)
    return query + SQL(" ORDER BY {} LIMIT {}").format(order, limit)


def cursor_after(view: View, row: dict[str, Any]) -> str:
    time, *rest = (row[key] for key in KEYS[view])
    return ".".join(map(str, [(time - EPOCH) // timedelta(microseconds=1), *rest]))


def _parse_cursor(cursor: str, length: int) -> list[Any]:
    match = _CURSOR.fullmatch(cursor)
    if not match or match.lastindex != length or abs(int(match[1])) > 5e16:
        raise InputError("the cursor is not one that this list gave; follow `next` as it is")
    time = EPOCH + timedelta(microseconds=int(match[1]))
    return [time, int(match[2]), int(match[3] or 0), match[4]][:length]


def _page(
    conn: Connection,
    view: View,
    columns: Composable,
    selection: Selection,
    names: bool,
    limit: int,
    cursor: str | None,
) -> Page[dict[str, Any]]:
    query = paged(view, select(view, columns, selection, names), limit + 1, cursor)
    rows = conn.cursor(row_factory=dict_row).execute(SQL("{}").format(query), prepare=False).fetchall()
    return Page(rows[:limit], cursor_after(view, rows[limit - 1]) if len(rows) > limit else None)


def _berthing(result: str, pilot_code: str | None, names: bool) -> Berthing:
    berthing = Berthing.model_validate_json(result)
    if names or berthing.call is None:
        return berthing
    return berthing.model_copy(update={"call": berthing.call.model_copy(update={"pilot": pilot_code})})


def _conditions(view: View, selection: Selection, names: bool) -> list[Composable]:
    time = KEYS[view][0]
    named = " OR pilot_code = (SELECT code FROM pilot_codes WHERE lower(name) = lower({0}))" if names else ""
    tests: list[tuple[str, Any]] = [
        (f"{time} >= {{}}", selection.start),
        (f"{time} < {{}}", selection.end),
        (f"(pilot_code = upper({{0}}){named})", selection.pilot),
        ("strpos(lower(vessel), lower({})) > 0", selection.vessel),
        ("fender = ANY ({})" if view == "fender_loads" else "fenders && {}::text[]", selection.fender),
        (
            "exceeded <> '{{}}'" if "any" in selection.exceeded else "exceeded && {}::text[]",
            selection.exceeded,
        ),
    ]
    for column in ("berth", "origin", "loading", "verdict"):
        values = getattr(selection, column)
        # Only a plain equality lets the index give the rows in order.
        tests.append(
            (f"{column} = {{}}", values[0]) if len(values) == 1 else (f"{column} = ANY ({{}})", values)
        )
    for column in _RANGED:
        tests.append((f"{column} >= {{}}", getattr(selection, f"min_{column}")))
        tests.append((f"{column} <= {{}}", getattr(selection, f"max_{column}")))
    return [SQL(test).format(Value(value)) for test, value in tests if value not in (None, [])]
