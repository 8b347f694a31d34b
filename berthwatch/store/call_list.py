"""The list of expected calls as people use it: how each call stands, adding one, and importing many."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from itertools import groupby
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.expected_calls import LATE, CallEntry, ExpectedCall, same_ship
from berthwatch.model.record import explain
from berthwatch.model.results import Time
from berthwatch.store.berthings import SAME_TOUCH
from berthwatch.store.calls import expected_matches, touches_between
from berthwatch.store.connection import Connection
from berthwatch.store.expected_calls import add_entry, change_entry, entries_between, lock_list
from berthwatch.store.ships import with_own_particulars

CallStatus = Literal["expected", "overdue", "uncertain", "arrived", "lapsed", "withdrawn"]
Touches = Mapping[str, datetime | None]  # by berth: the first touch of the ship that is alongside now

STILL_TO_COME: tuple[CallStatus, ...] = ("expected", "overdue", "uncertain")


class ListedCall(CallEntry):
    status: CallStatus = "expected"
    in_force: bool = Field(False, description="It would apply to a ship that touched now.")
    touched: Time | None = None
    berthing: int | None = Field(None, description="Her berthing's id, once it has been measured.")
    warning: str | None = None


class NextCall(NamedTuple):
    """What a person has entered for the next ship to touch, with no arrival time."""

    berth: str
    call: Call
    changed_by: str
    changed_at: datetime


class ListImport(BaseModel):
    added: list[CallEntry] = []
    changed: list[CallEntry] = []
    unchanged: int = 0
    warnings: list[str] = []


def with_status(conn: Connection, entries: Sequence[CallEntry], alongside: Touches) -> list[ListedCall]:
    """`entries` are in order of arrival."""
    now = datetime.now(UTC)
    found: dict[int, ListedCall] = {}
    for berth, group in groupby(sorted(entries, key=lambda each: each.berth), lambda each: each.berth):
        own = list(group)
        standing = _standing(conn, berth, own, alongside.get(berth), now)
        listed = [ListedCall(**dict(each) | standing[each.id]) for each in own]
        found |= {each.id: _with_overlap(each, listed) for each in listed}
    return [found[each.id] for each in entries]


def still_to_come(conn: Connection, alongside: Touches, limit: int) -> list[ListedCall]:
    """Of the first `limit` calls that have not lapsed."""
    entries = entries_between(conn, datetime.now(UTC) - LATE, limit=limit)
    return [each for each in with_status(conn, entries, alongside) if each.status in STILL_TO_COME]


def next_calls(conn: Connection, alongside: Touches) -> list[NextCall]:
    rows = conn.execute(
        """SELECT DISTINCT ON (berth) berth, particulars, changed_by, changed_at, start_time FROM calls
           WHERE source = 'entered' AND now() BETWEEN start_time AND end_time AND NOT EXISTS (
               SELECT FROM berthings WHERE berth = calls.berth AND origin <> 'imported'
                 AND time >= calls.start_time)
           ORDER BY berth, start_time DESC, id DESC"""
    )
    return [
        NextCall(berth, Call(**particulars), by, at)
        for berth, particulars, by, at, start in rows
        if particulars and not ((touch := alongside.get(berth)) and touch >= start)
    ]


def add_call(conn: Connection, expected: ExpectedCall, by: str, *, fill: bool = True) -> CallEntry:
    """With `fill`, a ship seen before gets her own particulars where the call has gaps."""
    with conn.transaction():
        lock_list(conn)
        refuse_duplicate(conn, expected)
        if fill:
            expected = expected.model_copy(update={"call": with_own_particulars(conn, [expected.call])[0]})
        return add_entry(conn, expected, by)


def refuse_duplicate(conn: Connection, expected: ExpectedCall, but: int | None = None) -> None:
    for each in entries_between(conn, expected.arrival, expected.arrival + SAME_TOUCH, expected.berth):
        if each.id != but and not each.withdrawn and same_ship(each.call, expected.call):
            raise BerthwatchError(f"{each.call.vessel} is already listed for this berth and time.")


def import_calls(
    conn: Connection, rows: Sequence[ExpectedCall], by: str, zone: tzinfo, *, dry_run: bool = False
) -> ListImport:
    """All or nothing. A row changes the call with its reference, or else that of its ship and arrival time.

    An empty cell keeps what is listed, and a call that the table lacks stays.
    """
    result, since = ListImport(), datetime.now(UTC) - LATE
    if past := sum(row.arrival < since for row in rows):
        result.warnings.append(f"Left out {past} of {len(rows)} rows, whose arrival is over 12 hours past.")
    rows = [row for row in rows if row.arrival >= since]
    with conn.transaction(force_rollback=dry_run):
        lock_list(conn)
        unmatched = entries_between(conn, since - LATE)
        for row, filled in zip(rows, with_own_particulars(conn, [row.call for row in rows]), strict=True):
            if (old := _listed_as(row, unmatched)) is None:
                result.added.append(add_entry(conn, row.model_copy(update={"call": filled}), by))
                continue
            unmatched.remove(old)
            if old.withdrawn:
                result.warnings.append(
                    f"{_named(old, zone)} was withdrawn by {old.changed_by}, and stays so."
                )
            elif (new := change_entry(conn, old, _updated(old, row, filled, zone), by)) is old:
                result.unchanged += 1
            else:
                result.changed.append(new)
    result.warnings += _possible_repeats(result.added, unmatched, zone)
    return result


def _standing(
    conn: Connection, berth: str, entries: Sequence[CallEntry], alongside: datetime | None, now: datetime
) -> dict[int, dict[str, object]]:
    standing: dict[int, dict[str, object]] = {each.id: {"status": _by_clock(each, now)} for each in entries}
    start, end = entries[0].arrival - LATE, min(entries[-1].arrival + LATE, now)
    if start > now:
        return standing
    ids = touches_between(conn, berth, start, end)
    unmeasured = [alongside] if alongside and all(abs(alongside - each) > SAME_TOUCH for each in ids) else []
    for match in expected_matches(conn, berth, sorted([*ids, *unmeasured, now])):
        names = " or ".join(dict.fromkeys(str(each.call.vessel) for each in match.candidates))
        change: dict[str, object]
        if match.touch == now:
            warning = f"The next ship may be {names}, so neither call applies. Correct an arrival time."
            change = {"in_force": True} if match.entry else {"warning": warning}
        elif match.entry:
            change = {"status": "arrived", "touched": match.touch, "berthing": ids.get(match.touch)}
            change["warning"] = None
        else:
            warning = f"A ship has berthed that may be {names}, so neither call applies. Correct their times."
            change = {"status": "uncertain", "warning": warning}
        for each in match.candidates:
            standing.get(each.id, {}).update(change)
    return standing


def _by_clock(entry: CallEntry, now: datetime) -> CallStatus:
    if entry.withdrawn:
        return "withdrawn"
    return "lapsed" if now > entry.arrival + LATE else "overdue" if now > entry.arrival else "expected"


def _with_overlap(listed: ListedCall, at_berth: Sequence[ListedCall]) -> ListedCall:
    if listed.warning or listed.status not in STILL_TO_COME:
        return listed
    for other in at_berth:
        stays = other.status not in ("withdrawn", "lapsed") and other.call.departure
        if stays and other is not listed and other.arrival <= listed.arrival < stays:
            return listed.model_copy(update={"warning": f"Arrives before {other.call.vessel} is to leave."})
    return listed


def _listed_as(row: ExpectedCall, entries: Sequence[CallEntry]) -> CallEntry | None:
    same = [each for each in entries if row.reference and each.reference == row.reference] or [
        each
        for each in entries
        if each.arrival == row.arrival
        and same_ship(each.call, row.call)
        and not (each.reference and row.reference)
    ]
    return min(same, key=lambda each: each.withdrawn, default=None)


def _updated(old: CallEntry, row: ExpectedCall, filled: Call, zone: tzinfo) -> ExpectedCall:
    """Nothing is kept of the particulars of another ship, nor the place at another berth."""
    kept = (old.call if same_ship(old.call, row.call) else filled).model_dump(exclude_defaults=True)
    if row.berth != old.berth:
        kept = {key: value for key, value in kept.items() if key not in ("side_to", "bow_chainage_m")}
    try:
        call = Call(**kept | row.call.model_dump(exclude_defaults=True))
        updated = row.model_copy(update={"call": call, "reference": row.reference or old.reference})
        updated.check(datetime.now(UTC))
    except (InputError, ValidationError) as error:
        cause = explain(error)[1] if isinstance(error, ValidationError) else error
        raise InputError(f"{_named(row, zone)} does not fit the call that is listed: {cause}") from None
    return updated


def _possible_repeats(added: Sequence[CallEntry], others: Sequence[CallEntry], zone: tzinfo) -> Iterator[str]:
    since = datetime.now(UTC) - LATE
    for other in others:
        pending = other.arrival > since and not other.withdrawn
        if pending and any(same_ship(other.call, each.call) for each in added):
            yield (
                f"{_named(other, zone)} is listed too, and is not in the table. Withdraw it if her time has "
                "changed. With a reference column, an import changes the time."
            )


def _named(expected: ExpectedCall, zone: tzinfo) -> str:
    return f"{expected.call.vessel} on {expected.arrival.astimezone(zone):%Y-%m-%d at %H:%M}"
