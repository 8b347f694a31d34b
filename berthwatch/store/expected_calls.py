"""The stored list of expected calls, with every revision."""

from datetime import UTC, datetime
from typing import Any

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.expected_calls import EARLY, LATE, CallEntry, ExpectedCall
from berthwatch.store.connection import Connection, lock
from berthwatch.store.pending_spans import enqueue

_COLUMNS = "id, berth, arrival, reference, particulars, withdrawn, revision, changed_by, changed_at"


def lock_list(conn: Connection) -> None:
    lock(conn, "expected calls")


def get_entry(conn: Connection, number: int) -> CallEntry | None:
    return next(iter(_select(conn, "expected_calls WHERE id = %s", [number])), None)


def revisions(conn: Connection, number: int) -> list[CallEntry]:
    """Oldest first."""
    return _select(conn, "expected_call_revisions WHERE id = %s ORDER BY revision", [number])


def entries_between(
    conn: Connection,
    start: datetime,
    end: datetime | None = None,
    berth: str | None = None,
    *,
    after: int | None = None,
    limit: int | None = None,
) -> list[CallEntry]:
    """By arrival, with the withdrawn. `after` is the id of the last entry of the page before."""
    filters = {
        "arrival >= %s": start,
        "arrival < %s": end,
        "berth = %s": berth,
        "(arrival, id) > (SELECT arrival, id FROM expected_calls WHERE id = %s)": after,
    }
    given = {clause: value for clause, value in filters.items() if value is not None}
    query = f"expected_calls WHERE {' AND '.join(given)} ORDER BY arrival, id LIMIT %s"
    return _select(conn, query, [*given.values(), limit])


def add_entry(conn: Connection, expected: ExpectedCall, by: str) -> CallEntry:
    return _write(
        conn,
        """INSERT INTO expected_calls (berth, arrival, reference, particulars, withdrawn, revision,
                                       changed_by)
           VALUES (%(berth)s, %(arrival)s, %(reference)s, %(particulars)s, false, 1, %(by)s)""",
        _values(expected) | {"by": by},
    )


def change_entry(
    conn: Connection, old: CallEntry, expected: ExpectedCall, by: str, *, withdrawn: bool = False
) -> CallEntry:
    """A change that changes nothing is not recorded."""
    if all(getattr(old, key) == getattr(expected, key) for key in ExpectedCall.model_fields) and (
        old.withdrawn == withdrawn
    ):
        return old
    with conn.transaction():
        _enqueue_berthings(conn, old)
        return _write(
            conn,
            """UPDATE expected_calls SET berth = %(berth)s, arrival = %(arrival)s, reference = %(reference)s,
                   particulars = %(particulars)s, withdrawn = %(withdrawn)s, revision = revision + 1,
                   changed_by = %(by)s, changed_at = clock_timestamp()
               WHERE id = %(id)s AND revision = %(revision)s""",
            _values(expected) | {"by": by, "withdrawn": withdrawn, "id": old.id, "revision": old.revision},
        )


def _values(expected: ExpectedCall) -> dict[str, Any]:
    return dict(expected) | {"particulars": expected.call.model_dump_json(exclude_defaults=True)}


def _write(conn: Connection, statement: str, values: dict[str, Any]) -> CallEntry:
    with conn.transaction():
        row = conn.execute(
            f"""WITH written AS ({statement} RETURNING {_COLUMNS})
                INSERT INTO expected_call_revisions ({_COLUMNS}) SELECT * FROM written
                RETURNING {_COLUMNS}""",
            {key: value for key, value in values.items() if key != "call"},
        ).fetchone()
        if row is None:
            raise BerthwatchError("Someone else has changed this call meanwhile. Open it again.")
        _enqueue_berthings(conn, entry := _entry(row))
        return entry


def _enqueue_berthings(conn: Connection, entry: CallEntry) -> None:
    """Those that this call may be of, and the later ones, which may now take another call."""
    conn.execute(
        """INSERT INTO marks (berth, start_time, end_time) SELECT berth, time, time FROM berthings
           WHERE berth = %s AND origin <> 'imported' AND time BETWEEN %s AND %s""",
        (entry.berth, entry.arrival - LATE, entry.arrival + 2 * LATE),
    )
    if entry.arrival - EARLY < (now := datetime.now(UTC)):  # finding her touch may depend on her call
        enqueue(conn, entry.berth, entry.arrival - EARLY, min(entry.arrival + LATE, now))


def _select(conn: Connection, source: str, values: list[Any]) -> list[CallEntry]:
    return [_entry(row) for row in conn.execute(f"SELECT {_COLUMNS} FROM {source}", values)]


def _entry(row: tuple[Any, ...]) -> CallEntry:
    values = dict(zip(_COLUMNS.split(", "), row, strict=True))
    return CallEntry(call=Call(**values.pop("particulars")), **values)
