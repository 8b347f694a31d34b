"""Whose state a tracker makes next: earliest deadline first, in short slices of time.

A tracker that is short of time thus sends fewer states, and quiet berths wait longest. It still reads every
message, and its claims and connections are renewed between the slices.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping
from math import inf
from typing import TypeVar

from berthwatch.service.live.runner import BerthRunner

SLICE_S = 0.02  # of work, before the event loop gets a turn
SOONEST_S, LATEST_S, SHED_S = 0.02, 0.5, 0.7  # between a berth's states
OVERLOADED_S = 0.25  # the soonest while any berth is shed: fewer states leave time for more berths
STATES_PER_S = 1400  # from one worker; with many berths, each has fewer
QUIET_WAIT_S = 0.4  # added to the deadline of a vacant berth or a moored ship
SEARCH_GAP_S = 2e-5  # times the number of berths: the least time between two searches for due states

T = TypeVar("T")


class StateSchedule:
    def __init__(self) -> None:
        self.overdue_s = 0.0  # the longest that a state had waited, at the last search
        self.unfinished = False  # the last slice left states that are due
        self._search_s = -inf

    def due(self, runners: Mapping[str, BerthRunner], shed: Collection[str]) -> Iterator[str]:
        """The berths whose states are due, most pressing first, until the slice is used up."""
        began_s = time.monotonic()
        if began_s < self._search_s and not self.unfinished:
            return
        self._search_s, self.unfinished = began_s + SEARCH_GAP_S * len(runners), False
        for _, berth in sorted(self._deadlines(runners, shed, began_s)):
            runners[berth].sent_s, runners[berth].heard_s = time.monotonic(), inf
            yield berth
            if time.monotonic() > began_s + SLICE_S:
                self.unfinished = True
                return

    def _deadlines(
        self, runners: Mapping[str, BerthRunner], shed: Collection[str], now_s: float
    ) -> Iterator[tuple[float, str]]:
        soonest_s = OVERLOADED_S if shed else max(SOONEST_S, len(runners) / STATES_PER_S)
        self.overdue_s = 0.0
        for berth, runner in runners.items():
            latest_s = SHED_S if berth in shed else LATEST_S
            due_s = min(max(runner.sent_s + soonest_s, runner.heard_s), runner.sent_s + latest_s)
            if runner.hand_over_now:
                yield -inf, berth
            elif due_s <= now_s:
                self.overdue_s = max(self.overdue_s, now_s - due_s)
                can_wait = runner.quiet and berth not in shed
                yield due_s + (QUIET_WAIT_S if can_wait else 0.0), berth


async def in_slices(items: Iterable[T]) -> AsyncIterator[T]:
    """The items, with a turn for the event loop whenever the work on them has taken a slice."""
    end_s = time.monotonic() + SLICE_S
    for item in items:
        if time.monotonic() > end_s:
            await asyncio.sleep(0)
            end_s = time.monotonic() + SLICE_S
        yield item
