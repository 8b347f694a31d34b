"""Dead reckoning: a lost target is extrapolated at its last speed.

    d(t) = max(d₀ − v₀ (t − t₀) + ∫ Δv dt, 0)

d₀ (m) and v₀ (m/s) are the distance and closing speed at the last fix t₀, and Δv is the slowing that another
beam has measured since. A loss is *explained* if another beam still tracks the ship, or if it passed along
the berth and left each beam in turn. Any other loss stays until the ship is found or is long overdue.

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from berthwatch.processing.live.tracking.estimates import TrackId
from berthwatch.processing.live.tracking.phases import NEARBY_M, UNDER_WAY_M_S
from berthwatch.processing.live.tracking.targets import Target

FIX_STEP_S = 1.0
# A sensor that sticks or fades seems to slow the ship first. So the fastest of its last fixes is
# extrapolated.
LAST_FIXES, LAST_FIXES_S = 5, 4.5
# What the ship can do unseen. Something outside these bounds is another target, and does not end the
# reckoning.
UNSEEN_M, UNSEEN_M_S2, UNSEEN_BACK_M_S = 3.0, 0.01, 0.5
OVERDUE_S = 120.0  # after the ship was due at the fenders
HARMLESS_S = 300.0  # for which something is reckoned that is too slow to pass any limit
LEAVING_CLOSING_M_S = 0.05  # a ship that is steaming away may close by less than this
# A passing ship enters two beams and leaves them with the same delay, to within this share and this time.
PASSING_SHARE, PASSING_S = 0.25, 5.0
LONGEST_SHIP_M = 500.0


class HullPoint(NamedTuple):
    """A point of the ship's side."""

    chainage_m: float
    distance_m: float
    velocity_m_s: float
    # Whose limit applies; None for the strictest, where the ship is not the ship of the call.
    fender: str | None


@dataclass
class Fix:
    """What one beam last knew of one target."""

    __pydantic_config__ = ConfigDict(serialize_by_alias=True, populate_by_name=True)  # aliases: handover keys

    beam: str
    born_s: float
    time_s: float
    points: Annotated[tuple[HullPoint, ...], Field(alias="marks")]  # at the beam, then at the ends if known
    on_ship: Annotated[bool, Field(alias="hers")]
    companions: tuple[str, ...] = ()  # the other beams that have been on the same hull
    explained: bool = False
    candidate: TrackId | None = None  # something new that may be the ship, and is not yet established
    stopped: bool = False  # a fender has met the ship's since
    # By how much another beam has seen the ship slow since, and the way that it has lost by it.
    slowed_m_s: float = 0.0
    slowed_m: float = 0.0

    @property
    def closing_m_s(self) -> float:
        return 0.0 if self.stopped else max(point.velocity_m_s for point in self.points) - self.slowed_m_s

    @property
    def closing(self) -> bool:
        return self.closing_m_s > UNDER_WAY_M_S

    @property
    def due_s(self) -> float:
        """When the ship would reach the fenders; or the time of the fix, if it was not closing."""
        closing = [point for point in self.points if point.velocity_m_s > UNDER_WAY_M_S]
        times_s = [(max(point.distance_m, 0.0) + self.slowed_m) / point.velocity_m_s for point in closing]
        return self.time_s + min(times_s, default=0.0)

    def reckon(self, now_s: float) -> list[HullPoint]:
        run_s = min(now_s, self.due_s) - self.time_s
        return [
            point._replace(
                distance_m=max(point.distance_m - point.velocity_m_s * run_s + self.slowed_m, 0.0),
                velocity_m_s=0.0 if self.stopped else point.velocity_m_s - self.slowed_m_s,
            )
            for point in self.points
        ]

    def could_be(self, target: Target, now_s: float) -> bool:
        (_, distance_m, velocity_m_s, _), run_s = self.points[0], now_s - self.time_s
        nearest_m = distance_m - velocity_m_s * run_s - UNSEEN_M_S2 * run_s**2 / 2 - UNSEEN_M
        return nearest_m <= target.distance_m <= distance_m + UNSEEN_BACK_M_S * run_s + UNSEEN_M


class Situation(NamedTuple):
    """What decides whether a loss matters."""

    alongside: bool  # the ship has touched or moored, and no departure is declared
    leaving: bool  # the ship is on its way out
    loaded: bool
    limit_share: Callable[[HullPoint], float]  # a mark's speed over the speed that causes a caution there
    awaited: bool  # an alert about a loss is waiting to be acknowledged


class DeadReckoning:
    def __init__(self) -> None:
        self.lost: list[Fix] = []
        self._fixes: dict[TrackId, deque[Fix]] = {}
        self._restored: list[Fix] = []
        self._gone: dict[str, Fix] = {}  # by beam, the last that left it
        self._seen: dict[TrackId, float] = {}  # each target's speed at the last step
        self._time_s = 0.0

    @property
    def unexplained(self) -> list[Fix]:
        return [fix for fix in self.lost if not fix.explained]

    def due_a_fix(self, target: Target) -> bool:
        """A ship that brakes hard looks like a passing bow, and must not be forgotten if it is then lost."""
        fixes = self._fixes.get(target.id)
        return (target.established or target.lasting) and (
            not fixes or target.seen_s - fixes[-1].time_s >= FIX_STEP_S / 2
        )

    def fix(self, target: Target, fix: Fix) -> None:
        fixes = self._fixes.setdefault(target.id, deque(maxlen=LAST_FIXES))
        if fixes:
            fix.companions = tuple({*fix.companions, *fixes[-1].companions})
        fixes.append(fix)

    def advance(
        self, now_s: float, seen: Mapping[TrackId, Target], on_hull: Sequence[Target], now: Situation
    ) -> None:
        vanished = [_fastest(self._fixes.pop(name)) for name in self._fixes.keys() - seen.keys()]
        vanished, self._restored = sorted(vanished, key=lambda fix: fix.beam) + self._restored, []
        if vanished or self.lost:
            for fix in vanished:
                self._lose(fix, now)
            self._find(now_s, seen, vanished)
            self._follow_companions(now_s, on_hull)
            for fix in self.lost:
                fix.stopped |= now.loaded and fix.on_ship and now_s >= fix.due_s
            self.lost = [fix for fix in self.lost if _stands(fix, now_s, now)]
        self._seen, self._time_s = {name: each.velocity_m_s for name, each in seen.items()}, now_s

    def stop(self, now_s: float) -> HullPoint | None:
        """A fender has been struck. Gives the fastest point of what was lost, as the likely cause."""
        points = [point for fix in self.unexplained for point in fix.reckon(now_s)]
        for fix in self.lost:
            fix.stopped = True
        return max(points, key=lambda point: point.velocity_m_s, default=None)

    def checkpoint(self) -> tuple[Fix, ...]:
        held = [_fastest(fixes) for fixes in self._fixes.values()]
        return tuple(replace(fix) for fix in (*self.lost, *self._restored, *held))

    def restore(self, fixes: Sequence[Fix]) -> None:
        """They count as lost until the beams show them again."""
        self.lost, self._restored = [], [replace(fix, candidate=None) for fix in fixes]

    def _find(self, now_s: float, seen: Mapping[TrackId, Target], vanished: list[Fix]) -> None:
        """Each pair is tried once, when it first arises, since the bounds soon grow to fit anything."""
        new = [target for name, target in seen.items() if name not in self._seen]
        for fix in self.lost:
            if fix.candidate in seen:
                continue
            if any(fix is each for each in vanished):
                tried = [each for each in seen.values() if each.beam == fix.beam]
            else:  # what only one beam saw may have moved along into another
                tried = [each for each in new if each.beam == fix.beam or not fix.companions]
            fix.candidate = next((each.id for each in tried if fix.could_be(each, now_s)), None)
        self.lost = [fix for fix in self.lost if not (fix.candidate and seen[fix.candidate].established)]

    def _lose(self, fix: Fix, now: Situation) -> None:
        if any(_passed(earlier, fix) for earlier in self._gone.values()):
            for each in (*self.lost, fix):
                each.explained |= each is fix or _passed(each, fix)
        self._gone[fix.beam] = fix
        if _matters(fix, now):
            self.lost.append(fix)

    def _follow_companions(self, now_s: float, on_hull: Sequence[Target]) -> None:
        """While another beam holds the ship, it is taken to keep its rate of turn and to slow as it sees."""
        empty = {fix.beam for fix in self.unexplained}
        for fix in self.lost:
            holding = [each for each in on_hull if each.beam in fix.companions and each.beam not in empty]
            if holding:
                fix.explained, velocity_m_s = True, holding[0].velocity_m_s
                fix.slowed_m_s += self._seen.get(holding[0].id, velocity_m_s) - velocity_m_s
            fix.slowed_m += fix.slowed_m_s * max(now_s - self._time_s, 0.0) * bool(self._time_s)


def _fastest(fixes: Sequence[Fix]) -> Fix:
    last = fixes[-1]
    recent = [fix for fix in fixes if last.time_s - fix.time_s <= LAST_FIXES_S]
    return replace(max(recent, key=lambda fix: fix.points[0].velocity_m_s), companions=last.companions)


def _passed(earlier: Fix, later: Fix) -> bool:
    entered_s, left_s = later.born_s - earlier.born_s, later.time_s - earlier.time_s
    if earlier.beam == later.beam or min(entered_s, left_s) < PASSING_S:
        return False
    along_m_s = abs(later.points[0].chainage_m - earlier.points[0].chainage_m) / entered_s
    length_m = along_m_s * (later.time_s - later.born_s)
    return abs(left_s - entered_s) <= PASSING_SHARE * entered_s + PASSING_S and length_m <= LONGEST_SHIP_M


def _matters(fix: Fix, now: Situation) -> bool:
    if fix.closing_m_s > (LEAVING_CLOSING_M_S if now.leaving else UNDER_WAY_M_S):
        return True
    if now.leaving:
        return False
    at_beam = fix.points[0]
    return (fix.on_ship and now.alongside) or (
        at_beam.distance_m < NEARBY_M and at_beam.velocity_m_s > -UNDER_WAY_M_S
    )


def _stands(fix: Fix, now_s: float, now: Situation) -> bool:
    overdue = now_s > fix.due_s + OVERDUE_S
    if fix.explained:  # it only keeps up an alert that was already raised
        too_fast = max(map(now.limit_share, fix.points)) > 1
        return too_fast and not overdue and max(map(now.limit_share, fix.reckon(now_s))) > 1
    if fix.on_ship and now.leaving and not fix.closing:
        return False
    if now.awaited or (fix.on_ship and now.alongside):
        return True
    at_contact = [point._replace(distance_m=0.0) for point in fix.reckon(now_s)]
    return not overdue if max(map(now.limit_share, at_contact)) > 1 else now_s < fix.time_s + HARMLESS_S
