"""Stored berthings. Each is kept whole, under an id that stays the same when it is derived again."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from berthwatch.model.errors import InputError
from berthwatch.model.results import Berthing
from berthwatch.store.connection import Connection

# Two estimates of a touch that lie this close are of the same touch.
SAME_TOUCH = timedelta(seconds=60)

_BATCH = 2000


class Stored(NamedTuple):
    id: int
    berthing: Berthing


class Changes(NamedTuple):
    added: list[Stored]
    changed: list[Stored]
    removed: list[Stored]
    unchanged: list[Stored]


def get_berthing(conn: Connection, berthing_id: int) -> Berthing | None:
    found = _select(conn, "id = %s", [berthing_id])
    return found[0].berthing if found else None


def latest_berthings(conn: Connection, berth: str | None = None, limit: int = 50) -> list[Stored]:
    """Newest first."""
    where, params = ("berth = %s", [berth]) if berth else ("true", [])
    return _select(conn, f"{where} ORDER BY time DESC, id DESC LIMIT %s", [*params, limit])


def derived_between(conn: Connection, berth: str, start: datetime, end: datetime) -> list[Stored]:
    """The berthings made from readings whose first touch lies in this span, oldest first."""
    where = "berth = %s AND time >= %s AND time < %s AND origin <> 'imported' ORDER BY time"
    return _select(conn, where, [berth, start, end])


def save_berthings(conn: Connection, berthings: Iterable[Berthing]) -> int:
    """Add many at once, and count those that were new or different.

    One with a `reference` replaces the berthing of that berth and reference, so importing twice changes
    nothing.
    """
    count, remaining = 0, iter(berthings)
    with conn.transaction():
        while batch := list(islice(remaining, _BATCH)):
            count += len(_insert(conn, batch))
    return count


def replace_derived(conn: Connection, stored: Sequence[Stored], found: Sequence[Berthing]) -> Changes:
    """Replace `stored` with `found`. The same arrival keeps its id."""
    changes = Changes([], [], list(stored), [])
    with conn.transaction():
        for berthing in found:
            old = next((old for old in changes.removed if same_arrival(old.berthing, berthing)), None)
            if old is None:
                changes.added.append(Stored(_insert(conn, [berthing])[0], berthing))
                continue
            changes.removed.remove(old)
            outcome = changes.changed if _update(conn, old, berthing) else changes.unchanged
            outcome.append(Stored(old.id, berthing))
        for old in changes.removed:
            _keep_superseded(conn, old.id)
            conn.execute("DELETE FROM berthings WHERE id = %s", (old.id,))
    return changes


def same_arrival(one: Berthing, other: Berthing) -> bool:
    """Whether two results are of one arrival, though more readings may have moved or added impacts."""
    return one.time <= last_touch(other) + SAME_TOUCH and other.time <= last_touch(one) + SAME_TOUCH


def last_touch(berthing: Berthing) -> datetime:
    return berthing.impacts[-1].time if berthing.impacts else berthing.time


def _select(conn: Connection, where: str, params: Sequence[Any]) -> list[Stored]:
    rows = conn.execute(f"SELECT id, result::text FROM berthings WHERE {where}", params)
    return [Stored(number, Berthing.model_validate_json(result)) for number, result in rows]


def _insert(conn: Connection, berthings: Sequence[Berthing]) -> list[int]:
    for berthing in berthings:
        if berthing.origin == "imported" and berthing.reference is None:
            raise InputError(f"the imported berthing of {berthing.time:%Y-%m-%d %H:%M} needs a reference")
    # Of two with the same reference the later stands, as it would in separate batches.
    unique = {(each.berth, each.reference or index): each for index, each in enumerate(berthings)}.values()
    rows = conn.execute(
        """INSERT INTO berthings AS old (berth, time, origin, reference, verdict, result, implausible)
           SELECT result->>'berth', time, result->>'origin', result->>'reference', verdict, result,
               string_to_array(implausible, ' ')
           FROM unnest(%b::timestamptz[], %b::text[], %b::text[]::jsonb[], %b::text[])
               AS given (time, verdict, result, implausible)
           ON CONFLICT (berth, reference) WHERE reference IS NOT NULL DO UPDATE
           SET time = excluded.time, verdict = excluded.verdict, result = excluded.result,
               implausible = excluded.implausible, derived_at = now()
           WHERE jsonb_strip_nulls(old.result) <> jsonb_strip_nulls(excluded.result)
           RETURNING id""",
        (
            [each.time for each in unique],
            [each.verdict for each in unique],
            [each.model_dump_json() for each in unique],
            [" ".join(_implausible(each)) for each in unique],
        ),
    )
    return [number for (number,) in rows]


def _update(conn: Connection, old: Stored, berthing: Berthing) -> bool:
    before = old.berthing
    if (before.call, before.method, before.site_digest) != (
        berthing.call,
        berthing.method,
        berthing.site_digest,
    ):
        _keep_superseded(conn, old.id)
    updated = conn.execute(
        """UPDATE berthings SET time = %(time)s, origin = %(origin)s, verdict = %(verdict)s,
               result = %(result)s::jsonb, implausible = %(implausible)s, derived_at = now()
           WHERE id = %(id)s AND jsonb_strip_nulls(result) <> jsonb_strip_nulls(%(result)s::jsonb)""",
        {
            "id": old.id,
            "time": berthing.time,
            "origin": berthing.origin,
            "verdict": berthing.verdict,
            "result": berthing.model_dump_json(),
            "implausible": _implausible(berthing),
        },
    )
    return bool(updated.rowcount)


def _implausible(berthing: Berthing) -> list[str]:
    return list(berthing.call.implausible()) if berthing.call else []


def _keep_superseded(conn: Connection, berthing_id: int) -> None:
    conn.execute(
        "INSERT INTO superseded_berthings (berthing, result) SELECT id, result FROM berthings WHERE id = %s",
        (berthing_id,),
    )
