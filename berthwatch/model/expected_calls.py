"""Expected calls, and the rule for which arriving ship each one applies to.

A call sets a ship's limits, so another ship's call may allow too much. Where the list does not show which
ship has arrived, no call applies, and the berth's strictest limits hold.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from pydantic import Field

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.record import Id, Record, Text
from berthwatch.model.results import Time
from berthwatch.model.time_zones import instants

# By judgement.
EARLY, LATE = timedelta(hours=2), timedelta(hours=12)  # how far from her arrival time a ship may first touch
SAME_TIME = timedelta(minutes=10)  # arrival times this close do not say which ship comes first
MOST_AHEAD = timedelta(days=730)

_NAME_PREFIX = re.compile(r"^(m[./]?[vts]|s[./]?s)\b\.? ")  # MV, M/T and the like
_AIS_NAME_LENGTH = 20  # ITU-R M.1371


class ExpectedCall(Record):
    berth: Id
    arrival: Time
    call: Call = Field(description="Her particulars. `vessel` is needed, and `departure` is her departure.")
    reference: Text | None = Field(None, description="The port's own number, by which an import finds it.")

    def check(self, now: datetime) -> None:
        """Raises `InputError`, naming the key, for what a person may not enter."""
        if not self.call.vessel:
            raise InputError("vessel: an expected call needs the ship's name")
        if refusal := self.call.refusal():
            raise InputError(refusal)
        if self.arrival > now + MOST_AHEAD:
            raise InputError("arrival: is more than two years ahead")
        if self.call.departure and self.call.departure <= self.arrival:
            raise InputError("departure: must be later than the arrival")


class CallEntry(ExpectedCall):
    """An expected call as the list holds it."""

    id: int
    withdrawn: bool
    revision: int
    changed_by: str
    changed_at: Time


class CallMatch(NamedTuple):
    """The calls that may be of the ship that first touched at `touch`."""

    touch: datetime
    candidates: list[CallEntry]

    @property
    def entry(self) -> CallEntry | None:
        return self.candidates[0] if len(self.candidates) == 1 else None


def match_calls(entries: Iterable[CallEntry], ships: Iterable[tuple[datetime, Call]]) -> list[CallMatch]:
    """For one berth. `ships` are first touches in rising time, each with what else is known of that ship.

    A ship that is known by name takes her own call, up to `LATE` either side of its time. An unnamed one
    takes the call that is due. If those of two ships are due she takes neither, and from then on only a
    named ship can take them, since either may have been used.
    """
    waiting = sorted((each for each in entries if not each.withdrawn), key=lambda each: each.arrival)
    due_from = _due_from(waiting)
    matches = []
    for touch, known in ships:
        near = [each for each in waiting if abs(touch - each.arrival) <= LATE]
        candidates = [each for each in near if same_ship(each.call, known)] or [
            each
            for each in near
            if each.id in due_from and due_from[each.id] <= touch and same_ship(each.call, known) is None
        ]
        if candidates and all(same_ship(each.call, candidates[0].call) for each in candidates):
            candidates = [min(candidates, key=lambda each: abs(touch - each.arrival))]
            waiting.remove(candidates[0])
        for each in candidates:
            due_from.pop(each.id, None)
        matches.append(CallMatch(touch, candidates))
    return matches


def same_ship(one: Call, other: Call) -> bool | None:
    """By MMSI, or else by name. None where the calls do not say."""
    if one.mmsi and other.mmsi:
        return one.mmsi == other.mmsi
    return _name_key(one.vessel) == _name_key(other.vessel) if one.vessel and other.vessel else None


def site_time(key: str, time: datetime, zone: tzinfo) -> datetime:
    """In UTC. A time with no offset is read on the site's clocks, which must have shown it exactly once."""
    found = [time.astimezone(UTC)] if time.tzinfo else instants(time, zone)
    if len(found) != 1:
        cause = "comes twice; add the offset" if found else "is skipped"
        raise InputError(f"{key}: as the clocks change, {time:%Y-%m-%d %H:%M} {cause}")
    return found[0]


def _due_from(entries: Sequence[CallEntry]) -> dict[int, datetime]:
    """`EARLY` before each arrival, but never nearer to the arrival before it."""
    due_from = {each.id: each.arrival - EARLY for each in entries}
    for before, each in pairwise(entries):
        gap = each.arrival - before.arrival
        earliest = due_from[before.id] if gap < SAME_TIME else each.arrival - gap / 2
        due_from[each.id] = max(due_from[each.id], earliest)
    return due_from


def _name_key(vessel: str) -> str:
    return re.sub(r"[\W_]", "", _NAME_PREFIX.sub("", vessel.casefold())[:_AIS_NAME_LENGTH])
