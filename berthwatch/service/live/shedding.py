"""Load shedding: which berths a tracker stops watching when it cannot keep up with them all.

The number watched is cut quickly and raised slowly, by the tracker's delay: that of its most overdue state,
or of its own message through the broker, which waits in the same queue as the readings. The berths are ranked
by their phase and their raw ranges, which cost little to read, so a ship that comes to a shed berth is still
noticed.
"""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from math import inf
from statistics import median
from typing import NamedTuple

import orjson

from berthwatch.model.live import Phase
from berthwatch.model.site import Berth, Site
from berthwatch.processing.live.tracking.phases import ALONGSIDE_M

REVIEW_S = 1.0
LATE_S, PROMPT_S = 0.6, 0.2  # of delay, throughout a review period
BUSY_SHARE = 0.3  # of the time. A tracker that works less is late for another cause, such as the network
SPARE_SHARE = 0.6  # one that works less, and is prompt, takes berths back
VERY_LATE_S = 2.0  # readings are then near the age at which they are no longer used
KEPT_SHARE, REGAINED_SHARE = 0.6, 0.1  # of the watched berths, at each decrease and at each increase
ALWAYS_WATCHED = 10  # approaching ships, since to shed so few would save little
SAMPLE_S, SAMPLES = 0.5, 20  # of a beam's raw ranges
MOVED_M = 0.1  # between the medians of the older and newer samples: 2 cm/s
SLOWEST_M_S = 0.02  # assumed of a ship that is not closing
FASTEST_M_S = 0.5  # assumed of one that has just appeared
LANDING_S = 120.0  # for so long after it comes alongside, a ship is still berthing
INCUMBENT_SHARE = 0.7  # scales a watched ship's rank, so that two do not keep changing places

log = logging.getLogger(__name__)


class Sighting(NamedTuple):
    nearest_m: float
    closing: bool  # in any beam
    leaving: bool
    arrives_in_s: float  # until it is alongside; negative once it is


class RangeSampler:
    """The last few distances in each of a berth's beams, unfiltered."""

    def __init__(self, berth: Berth, off_s: float = -inf) -> None:
        self._off_s = off_s  # when there was last nothing alongside
        self._zeros_m = {sensor.id: sensor.zero_m or 0.0 for sensor in berth.sensors_of("range")}
        self._reach_m = berth.watch.reach_m
        self._samples: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=SAMPLES))
        self._due_s = dict.fromkeys(self._zeros_m, -inf)

    def take(self, payload: bytes, now_s: float) -> None:
        if not (due := [name for name, due_s in self._due_s.items() if now_s >= due_s]):
            return
        with suppress(ValueError, LookupError, TypeError, AttributeError):  # the writer reports it
            readings = orjson.loads(payload)["readings"]
            for name in readings.keys() & due:
                value = readings[name]["value"][-1]
                distance_m = inf if value is None else value - self._zeros_m[name]
                self._samples[name].append(distance_m if distance_m <= self._reach_m else inf)
                self._due_s[name] = now_s + SAMPLE_S

    def look(self, now_s: float) -> Sighting:
        """Call it at every review: the time of arrival is that of the last call with nothing alongside."""
        nearest_m, closing, leaving, arrives_in_s = inf, False, False, inf
        for samples in map(list, self._samples.values()):
            half = len(samples) // 2
            if (distance_m := median(samples[half:])) == inf:
                leaving |= bool(half) and median(samples[:half]) < inf
                continue
            closed_m = median(samples[:half]) - distance_m if half else 0.0
            closing, leaving = closing or closed_m > MOVED_M, leaving or closed_m < -MOVED_M
            speed_m_s = min(max(closed_m / (max(half, 1) * SAMPLE_S), SLOWEST_M_S), FASTEST_M_S)
            nearest_m = min(nearest_m, distance_m)
            arrives_in_s = min(arrives_in_s, (distance_m - ALONGSIDE_M) / speed_m_s)
        if nearest_m < ALONGSIDE_M:
            arrives_in_s = self._off_s - now_s
        elif self._samples:
            self._off_s = now_s
        return Sighting(nearest_m, closing, leaving, arrives_in_s)


class LoadShedder:
    """Times are monotonic."""

    def __init__(self, site: Site) -> None:
        self.shed: frozenset[str] = frozenset()
        self._berths = {berth.id: berth for berth in site.berths}
        self._samplers: dict[str, RangeSampler] = {}
        self._capacity: int | None = None  # None while all are watched
        self._reviewed_s = self._busy_s = 0.0
        self._least_delay_s, self._earlier_delay_s = inf, 0.0

    @contextmanager
    def working(self) -> Iterator[None]:
        began_s = time.monotonic()
        try:
            yield
        finally:
            self._busy_s += time.monotonic() - began_s

    def sample(self, berth: str, payload: bytes, now_s: float) -> None:
        """Takes each message of readings."""
        if sampler := self._samplers.get(berth):
            sampler.take(payload, now_s)

    def review(self, now_s: float, delay_s: float, phases: Mapping[str, Phase]) -> None:
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if now_s - self._reviewed_s < REVIEW_S:
            return
        self._adjust(self._least_delay_s, self._busy_s / (now_s - self._reviewed_s), len(phases))
        self._reviewed_s, self._busy_s = now_s, 0.0
        self._least_delay_s, self._earlier_delay_s = inf, self._least_delay_s
        if self._capacity is None:
            self.shed, self._samplers = frozenset(), {}
            return
        self._samplers = {
            name: self._samplers.get(name)
            or RangeSampler(self._berths[name], now_s if phase == "approaching" else -inf)
            for name, phase in phases.items()
        }
        ranks = {berth: self._rank(berth, phase, now_s) for berth, phase in phases.items()}
        approaching = sum(urgency == 0 for urgency, *_ in ranks.values())
        watched = max(self._capacity, min(approaching, ALWAYS_WATCHED))
        self.shed = frozenset(sorted(ranks, key=ranks.__getitem__)[watched:])

    def urgency(self, berth: str, messages: Iterable[tuple[str, bytes, float]]) -> tuple[bool, bool, float]:
        """Sorts the berths to take up: ships off the berth, then ships alongside, then the rest."""
        sampler = RangeSampler(self._berths[berth])
        for kind, payload, time_s in messages:
            if kind == "readings":
                sampler.take(payload, time_s)
        return (distance_m := sampler.look(0.0).nearest_m) == inf, distance_m < ALONGSIDE_M, distance_m

    def _adjust(self, delay_s: float, busy_share: float, berths: int) -> None:
        # A small delay that is falling needs no further cut: the queue is being worked off.
        behind = min(delay_s, VERY_LATE_S) >= min(self._earlier_delay_s, VERY_LATE_S) > LATE_S
        if behind and busy_share > BUSY_SHARE and berths > 1:
            if self._capacity is None:
                log.error("The tracker is %.1f s behind. It watches approaching ships first", delay_s)
            self._capacity = max(int(KEPT_SHARE * min(self._capacity or berths, berths)), 1)
        elif self._capacity is not None and delay_s < PROMPT_S and busy_share < SPARE_SHARE:
            self._capacity += max(int(REGAINED_SHARE * self._capacity), 1)
            if self._capacity >= berths:
                log.info("The tracker watches all its berths again")
                self._capacity = None

    def _rank(self, berth: str, phase: Phase, now_s: float) -> tuple[int, float, bool]:
        """Lowest first. The phase of a shed berth is the last that was known."""
        seen, is_shed = self._samplers[berth].look(now_s), berth in self.shed
        share = 1.0 if is_shed else INCUMBENT_SHARE
        berthing = phase in ("approaching", "contact")
        arriving = seen.arrives_in_s >= 0 and (seen.closing or berthing)
        just_arrived = -LANDING_S < seen.arrives_in_s < 0
        if arriving or just_arrived:
            return 0, share * abs(seen.arrives_in_s), is_shed
        if seen.leaving or phase == "departing":
            return 1, share * max(seen.nearest_m, 0.0), is_shed
        if berthing or phase == "moored" or seen.nearest_m < inf:
            return 2, 0.0 if seen.closing or berthing else 1.0, is_shed
        return 3, 0.0, is_shed
