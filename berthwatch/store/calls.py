"""Calls from people, their list, recordings and AIS, and the rules for which ship each call applies to."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.expected_calls import EARLY, LATE, CallMatch, match_calls
from berthwatch.store.berthings import SAME_TOUCH, derived_between, get_berthing, last_touch
from berthwatch.store.connection import Connection, lock, scalar
from berthwatch.store.expected_calls import entries_between
from berthwatch.store.pending_spans import enqueue

Source = Literal["ais", "expected", "recording", "entered"]
SOURCE_PRECEDENCE: tuple[Source, ...] = ("ais", "expected", "recording", "entered")

# A call with no end expires after this long, so that it is not applied to another ship.
EXPECTED_WITHIN = timedelta(hours=12)
# Which expected call is a ship's depends on which the ships before her have taken, in this long.
MATCHED_OVER = 3 * LATE


class CallRevision(NamedTuple):
    source: Source
    call: Call
    changed_by: str
    changed_at: datetime


def expect_call(conn: Connection, berth: str, call: Call, by: str, since: datetime | None = None) -> None:
    """Enter the call of the next ship to touch after `since` (now), and of no other.

    It replaces what was entered for her before, so an empty call withdraws it.
    """
    since = since or datetime.now(UTC)
    save_call(conn, berth, call, "entered", since, None, by)


def correct_call(conn: Connection, berthing_id: int, call: Call, by: str) -> None:
    """Enter the call of a stored berthing, which the analyst then derives again."""
    berthing = get_berthing(conn, berthing_id)
    if berthing is None:
        raise InputError(f"there is no berthing {berthing_id}")
    if berthing.origin == "imported":
        raise InputError("an imported berthing has no readings; correct its table and import it again")
    # The span reaches back over her approach, where late readings may yet show an earlier touch.
    start = berthing.start - SAME_TOUCH
    for other in derived_between(conn, berthing.berth, start, berthing.time):
        start = other.berthing.time + SAME_TOUCH
    save_call(conn, berthing.berth, call, "entered", start, last_touch(berthing) + SAME_TOUCH, by)
    enqueue_later_berthings(conn, berthing.berth, berthing.time)  # she may give up an expected call


def save_call(
    conn: Connection,
    berth: str,
    call: Call,
    source: Source,
    start: datetime,
    end: datetime | None,
    by: str,
    issued: datetime | None = None,
) -> None:
    """The call of the ship that first touches from `start` to `end`; a recording's is for all of them.

    Of the calls with one berth, source and start the latest issued stands, in whatever order they come.
    """
    one_ship = source != "recording" or end is None
    end = end or start + EXPECTED_WITHIN
    particulars = call.model_dump_json(exclude_defaults=True)
    with conn.transaction():
        lock(conn, "calls", berth)
        issued = issued or scalar(conn, "SELECT clock_timestamp()")
        current = conn.execute(
            """SELECT id, end_time, issued >= %s, particulars = %s::jsonb FROM calls
               WHERE berth = %s AND source = %s AND start_time = %s ORDER BY id DESC LIMIT 1""",
            (issued, particulars, berth, source, start),
        ).fetchone()
        number, old_end, outdated, unchanged = current or (None, end, False, False)
        if outdated:
            return
        if unchanged and source == "ais":  # her stay has only grown longer, or ended
            conn.execute("UPDATE calls SET end_time = %s, issued = %s WHERE id = %s", (end, issued, number))
            start = min(end, old_end)
        else:
            conn.execute(
                """INSERT INTO calls (berth, source, start_time, end_time, one_ship, particulars, issued,
                                      changed_by) VALUES (%s, %s, %s, %s, %s, %s, %s, %s)""",
                (berth, source, start, end, one_ship, particulars, issued, by),
            )
        enqueue(conn, berth, start, max(end, old_end))


def call_at(conn: Connection, berth: str, touch: datetime) -> Call | None:
    """The call of the ship that first touched at `touch`. For a ship still approaching, give the present."""
    merged = _merged(call_history(conn, berth, touch))
    return None if merged == Call() else merged


def check_entry(conn: Connection, berth: str, touch: datetime, call: Call) -> None:
    """Refuse an entered tonnage that is implausible for her dimensions, as entered or as otherwise known."""
    known = _merged(change for change in call_history(conn, berth, touch) if change.source != "entered")
    if refusal := call.refusal(_overlay(known, call)):
        raise InputError(refusal)


def call_history(conn: Connection, berth: str, touch: datetime) -> list[CallRevision]:
    """Every revision of the call of the ship that first touched at `touch`, oldest first."""
    changes = _revisions(conn, berth, touch)
    if entry := expected_matches(conn, berth, [touch])[0].entry:
        earlier = sum(change.changed_at < entry.changed_at for change in changes)
        changes.insert(earlier, CallRevision("expected", entry.call, entry.changed_by, entry.changed_at))
    return changes


def expected_matches(conn: Connection, berth: str, touches: Sequence[datetime]) -> list[CallMatch]:
    """The expected calls that may be of each ship. `touches` rise, and leave out no berthing between them."""
    start = touches[0] - MATCHED_OVER
    entries = entries_between(conn, start, touches[-1] + LATE + SAME_TOUCH, berth)
    if not entries:
        return [CallMatch(touch, []) for touch in touches]
    earlier = touches_between(conn, berth, start, touches[0] - SAME_TOUCH)
    ships = [(touch, _merged(_revisions(conn, berth, touch))) for touch in (*earlier, *touches)]
    return match_calls(entries, ships)[len(earlier) :]


def touches_between(conn: Connection, berth: str, start: datetime, end: datetime) -> dict[datetime, int]:
    """The ids of the berthings made from readings, by their first touch, oldest first."""
    rows = conn.execute(
        """SELECT time, id FROM berthings
           WHERE berth = %s AND time >= %s AND time < %s AND origin <> 'imported' ORDER BY time""",
        (berth, start, end),
    )
    return dict(rows.fetchall())


def _revisions(conn: Connection, berth: str, touch: datetime) -> list[CallRevision]:
    rows = conn.execute(
        """SELECT source, particulars, changed_by, changed_at FROM calls
           WHERE berth = %(berth)s AND start_time <= %(touch)s AND end_time >= %(touch)s
             AND NOT EXISTS (  -- a later report has cut the span short
                 SELECT FROM calls AS later WHERE later.berth = calls.berth AND later.source = calls.source
                   AND later.start_time = calls.start_time AND later.id > calls.id
                   AND later.end_time < %(touch)s)
             AND NOT (one_ship AND EXISTS (  -- it applied to an earlier ship
                 SELECT FROM berthings WHERE berth = %(berth)s AND origin <> 'imported'
                   AND time >= calls.start_time AND time < %(earlier)s))
           ORDER BY issued, id""",
        {"berth": berth, "touch": touch, "earlier": touch - SAME_TOUCH},
    )
    return [CallRevision(source, Call(**particulars), by, at) for source, particulars, by, at in rows]


def call_spans(
    conn: Connection, berth: str, start: datetime, end: datetime
) -> list[tuple[datetime, datetime]]:
    """The parts of this span that some call is about."""
    rows = conn.execute(
        """SELECT greatest(start_time, %(start)s), least(max(end_time), %(end)s)
           FROM (SELECT berth, start_time, end_time FROM calls UNION ALL
                 SELECT berth, arrival - %(early)s, arrival + %(late)s FROM expected_calls
                 WHERE NOT withdrawn) AS spans
           WHERE berth = %(berth)s AND start_time < %(end)s AND end_time >= %(start)s
           GROUP BY 1 ORDER BY 1""",
        {"berth": berth, "start": start, "end": end, "early": EARLY, "late": LATE},
    )
    return [(since, until) for since, until in rows]


def enqueue_later_berthings(conn: Connection, berth: str, touch: datetime) -> None:
    """Queue the berthings whose call may change because one at `touch` was added or removed."""
    conn.execute(
        """INSERT INTO marks (berth, start_time, end_time)
           SELECT DISTINCT berth, time, time FROM calls JOIN berthings USING (berth)
           WHERE berth = %(berth)s AND one_ship AND start_time <= %(touch)s
             AND end_time >= %(touch)s AND time > %(touch)s AND time <= end_time
           UNION SELECT berth, time, time FROM expected_calls JOIN berthings USING (berth)
           WHERE berth = %(berth)s AND NOT withdrawn AND origin <> 'imported'
             AND arrival BETWEEN %(touch)s - %(late)s AND %(touch)s + %(late)s
             AND time > %(touch)s AND time <= arrival + %(late)s""",
        {"berth": berth, "touch": touch, "late": LATE},
    )


def _merged(changes: Iterable[CallRevision]) -> Call:
    latest = {change.source: change.call for change in changes}
    merged = Call()
    for source in SOURCE_PRECEDENCE:
        merged = _overlay(merged, latest.get(source, Call()))
    return merged


def _overlay(under: Call, over: Call) -> Call:
    """`over` wins, key by key."""
    if under.mmsi and over.mmsi and under.mmsi != over.mmsi:
        return over  # two different ships
    lower: dict[str, Any] = under.model_dump(exclude_defaults=True)
    upper: dict[str, Any] = over.model_dump(exclude_defaults=True)
    if over.displacement_t is not None:
        lower.pop("displacement_estimated", None)
    try:
        return Call(**lower | upper)
    except ValidationError:  # the two cannot be of one ship
        return over


def change_stamps(conn: Connection, touches: Mapping[str, datetime], since: datetime) -> dict[str, object]:
    """For each berth, a value that changes with its `call_at` that touch, or with a berthing since then."""
    rows = conn.execute(
        """SELECT asked.berth,
                  (SELECT max(id) FROM calls WHERE berth = asked.berth AND end_time >= %(since)s),
                  array(SELECT id FROM calls WHERE berth = asked.berth
                          AND start_time <= touch AND end_time >= touch ORDER BY id),
                  array(SELECT concat(id, derived_at, time < touch - %(same)s) FROM berthings
                        WHERE berth = asked.berth AND time >= %(since)s ORDER BY id),
                  array(SELECT concat_ws(' ', id, revision, date_trunc('minute', touch)) FROM expected_calls
                        WHERE berth = asked.berth AND arrival BETWEEN touch - %(late)s AND touch + %(late)s
                        ORDER BY id)
           FROM unnest(%(berths)s::text[], %(touches)s::timestamptz[]) AS asked (berth, touch)""",
        {"berths": list(touches), "touches": list(touches.values()), "since": since}
        | {"same": SAME_TOUCH, "late": LATE},
    )
    return {berth: stamp for berth, *stamp in rows}
