"""The record of imports, and the berthings and calls that each has stored.

Call all of this inside one transaction that holds `lock_imports`.
"""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.results import Berthing
from berthwatch.store.berthings import Stored, replace_derived, save_berthings
from berthwatch.store.calls import call_history, save_call
from berthwatch.store.connection import Connection, lock, scalar
from berthwatch.store.pending_spans import enqueue

Kind = Literal["readings", "berthings", "calls"]


class ImportSpan(NamedTuple):
    berth: str
    start: datetime
    end: datetime


class Import(NamedTuple):
    id: int
    kind: Kind
    file: str
    rows: int
    start_time: datetime
    end_time: datetime
    columns: list[dict[str, Any]]
    imported_by: str
    imported_at: datetime
    undone_by: str | None
    undone_at: datetime | None
    replaced_by: int | None


def lock_imports(conn: Connection) -> None:
    lock(conn, "imports")


def list_imports(conn: Connection) -> list[Import]:
    """Oldest first."""
    return [
        Import(*row) for row in conn.execute(f"SELECT {', '.join(Import._fields)} FROM imports ORDER BY id")
    ]


def record_import(
    conn: Connection,
    kind: Kind,
    file: str,
    rows: int,
    times: tuple[datetime, datetime],
    columns: Sequence[Mapping[str, Any]],
    by: str,
) -> int:
    number: int = scalar(
        conn,
        """INSERT INTO imports (kind, file, rows, start_time, end_time, columns, imported_by)
           VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING id""",
        (kind, file.encode(errors="replace").decode(), rows, *times, json.dumps(columns), by),
    )
    return number


def record_undoing(conn: Connection, number: int, by: str) -> Import:
    found = next((each for each in list_imports(conn) if each.id == number), None)
    if found is None:
        raise InputError(f"there is no import {number}; `berthwatch import list` shows them")
    if found.undone_at:
        fate = f"replaced by import {found.replaced_by}" if found.replaced_by else "undone"
        raise InputError(f"import {number} was already {fate}, on {found.undone_at:%Y-%m-%d}")
    conn.execute("UPDATE imports SET undone_by = %s, undone_at = now() WHERE id = %s", (by, number))
    return found


def record_replacement(conn: Connection, old: Sequence[int], new: int) -> None:
    conn.execute("UPDATE imports SET replaced_by = %s WHERE id = ANY(%s)", (new, list(old)))


def add_berthings(conn: Connection, number: int, berthings: Sequence[Berthing]) -> int:
    """How many were new or different."""
    conn.execute(
        """INSERT INTO imported_berthings (import, berth, reference, result, original)
           SELECT DISTINCT %s, berth, reference, 'null'::jsonb,
                  CASE WHEN earlier.import IS NULL THEN result ELSE earlier.original END
           FROM unnest(%s::text[], %s::text[]) AS given (berth, reference)
           LEFT JOIN berthings USING (berth, reference)
           LEFT JOIN LATERAL (SELECT import, original FROM imported_berthings AS own
                              WHERE (own.berth, own.reference) = (given.berth, given.reference)
                              LIMIT 1) AS earlier ON true""",
        (number, [each.berth for each in berthings], [each.reference or "" for each in berthings]),
    )
    changed = save_berthings(conn, berthings)
    conn.execute(
        """UPDATE imported_berthings AS own SET result = berthings.result FROM berthings
           WHERE import = %s AND (own.berth, own.reference) = (berthings.berth, berthings.reference)""",
        (number,),
    )
    return changed


def remove_berthings(conn: Connection, number: int) -> int:
    """Restore each to the latest other import's version, or else to the original. Gives how many changed."""
    rows = conn.execute(
        """SELECT id, berthings.result::text,
                  coalesce((SELECT result FROM imported_berthings AS other
                            WHERE (other.berth, other.reference) = (own.berth, own.reference)
                              AND other.import <> own.import ORDER BY other.import DESC LIMIT 1),
                           original)::text
           FROM imported_berthings AS own JOIN berthings USING (berth, reference) WHERE import = %s""",
        (number,),
    ).fetchall()
    conn.execute("DELETE FROM imported_berthings WHERE import = %s", (number,))
    gone = [Stored(id_, Berthing.model_validate_json(now)) for id_, now, before in rows if before is None]
    replace_derived(conn, gone, [])
    restored = (Berthing.model_validate_json(before) for _, now, before in rows if before not in (None, now))
    return len(gone) + save_berthings(conn, restored)


def add_call(conn: Connection, number: int, span: ImportSpan, call: Call, by: str) -> bool:
    """False if this call stood for the whole span already."""

    def standing(time: datetime) -> list[Call]:
        return [each.call for each in call_history(conn, span.berth, time) if each.source == "recording"][-1:]

    new = not standing(span.start) == standing(span.end) == [call]
    if new:
        save_call(conn, span.berth, call, "recording", span.start, span.end, by)
    conn.execute(
        """INSERT INTO imported_calls (import, call)
           SELECT %(number)s, id FROM (
               SELECT max(id) AS id FROM calls, unnest(%(edges)s::timestamptz[]) AS edge
               WHERE berth = %(berth)s AND source = 'recording' AND particulars = %(call)s::jsonb
                 AND edge BETWEEN start_time AND end_time GROUP BY edge) AS standing
           WHERE %(new)s OR id IN (SELECT call FROM imported_calls) ON CONFLICT DO NOTHING""",
        {
            "number": number,
            "berth": span.berth,
            "edges": [span.start, span.end],
            "call": call.model_dump_json(exclude_defaults=True),
            "new": new,
        },
    )
    return new


def remove_calls(conn: Connection, number: int) -> list[ImportSpan]:
    """Those that no other import holds."""
    rows = conn.execute(
        """WITH own AS (DELETE FROM imported_calls WHERE import = %(number)s RETURNING call)
           DELETE FROM calls WHERE id IN (SELECT call FROM own)
             AND id NOT IN (SELECT call FROM imported_calls WHERE import <> %(number)s)
           RETURNING berth, start_time, end_time""",
        {"number": number},
    )
    spans = [ImportSpan(*row) for row in rows]
    for span in spans:
        enqueue(conn, *span)
    return spans
