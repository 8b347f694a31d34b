"""The limits for one ship at one berth: the fenders that it can touch, and its allowed speeds."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import inf

from berthwatch.model.call import Call
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.limits import FenderLimits, limit_table
from berthwatch.processing.live.tracking.estimates import RangeEstimate
from berthwatch.processing.live.tracking.hull import HullLine

# A call does not give the hull's shape. From either end, in shares of the ship's length, a fender further in
# than
# these may be touched, is likely to be, and is surely at the ship's flat side.
POSSIBLE, LIKELY, SURE = 0.08, 0.14, 0.22
BEAM_ON_CURVE = 0.17  # a beam nearer the ship's end than this may make its angle seem greater

BEYOND_SHIP_M = 15.0  # the beams or fenders contradict a call that ends this far short of them

FINAL_ZONE_M, FINAL_ZONE_S = 10.0, 60.0  # whichever is longer at the speed allowed at contact
USUAL_ZONES = ((3, 1.5), (6, 2.0), (10, 3.0))  # in multiples of the final zone and of that speed


class ApproachLimits:
    """With a reason to `set_aside` the call, nothing is taken from it that would allow the ship more."""

    def __init__(self, site: Site, berth: Berth, call: Call | None, set_aside: str | None = None) -> None:
        self.call, self.set_aside, self._berth = call, set_aside, berth
        self._final_zone_m = berth.watch.final_zone_m
        self.implausible = call.implausible() if call else {}
        believed = None if set_aside else call
        self.heading = berth.heading(believed.side_to) if believed and believed.side_to else None
        self.lone_beam = len(berth.sensors_of("range")) == 1
        self.table = limit_table(site, berth, believed)
        both = (limit_table(site, berth, call), limit_table(site, berth, None))
        self.capacity = {name: each.capacity for name, each in self.table.fenders.items()}
        tables = both if set_aside else (self.table,)
        self.allowed_m_s = {
            name: _lowest(table.fenders[name].velocity_m_s for table in tables) for name in self.capacity
        }
        self._limit_m_s = {
            name: _lowest(_limit_m_s(table.fenders[name]) for table in tables) for name in self.capacity
        }
        self._unknown_vessel_m_s = _lowest(
            _limit_m_s(each) for table in both for each in table.fenders.values()
        )
        self._fenders = sorted(berth.fenders, key=lambda fender: fender.chainage_m)
        # These are asked the same few questions at every step.
        self.inboard, self.reaches = lru_cache(self._inboard), lru_cache(self._reaches)
        self.beyond_ship, self._zones = lru_cache(self._beyond_ship), lru_cache(self._zone_table)
        self.reset_fenders()

    def reset_fenders(self) -> None:
        """Forget the fenders that the ship was seen to pass by."""
        self.beside = self._within(LIKELY) or self._within(0.0) or list(self._fenders)
        self._possible = self._within(POSSIBLE) or list(self.beside)
        self._passed: list[Fender] = []
        self._cache_limits()

    def pass_by(self, fender: Fender) -> None:
        """The ship's line has crossed this end fender without loading it, so its side curves away
        before it.
        """
        if len(self.beside) > 1 and (fender is self.beside[0] or fender is self.beside[-1]):
            lowest = fender is self.beside[0]
            self.beside.remove(fender)
            self._passed.append(fender)
            self._possible = [
                other
                for other in self._possible
                if other is not fender and (other.chainage_m > fender.chainage_m) == lowest
            ]
            self._cache_limits()

    def may_be_close(self, hull: HullLine) -> bool:
        """Whether the ship's line meets the berth short of a fender that it passed by. It may reach
        that far.
        """
        return any(hull.face_gap_m(fender) < 0 for fender in self._passed)

    def _inboard(self, chainage_m: float) -> float | None:
        """How far this lies from the ship's nearer end, as a share of its length. Negative beyond it."""
        call = self.call
        if not (call and call.length_m and self.heading and call.bow_chainage_m is not None):
            return None
        from_bow = self.heading * (call.bow_chainage_m - chainage_m) / call.length_m
        return min(from_bow, 1 - from_bow)

    def _beyond_ship(self, chainage_m: float) -> bool:
        """Whether, by the ship's call, no part of it comes near this chainage."""
        inboard = self.inboard(chainage_m)
        return bool(inboard and self.call and -inboard * (self.call.length_m or 0) > BEYOND_SHIP_M)

    def _reaches(self, chainage_m: float, share: float = POSSIBLE) -> bool:
        """False only if the call puts this nearer the ship's end than `share`."""
        inboard = self.inboard(chainage_m)
        return inboard is None or inboard >= share

    def on_flat_side(self, range_estimates: Sequence[RangeEstimate]) -> Sequence[RangeEstimate]:
        """Those to believe. A call may be wrong, so it never takes away the last two."""
        flat = [each for each in range_estimates if self.reaches(each.chainage_m, BEAM_ON_CURVE)]
        return flat if len(flat) > 1 else range_estimates

    def true_angle(self, hull: HullLine) -> bool:
        low, high = hull.range_estimates[0].chainage_m, hull.range_estimates[-1].chainage_m
        return hull.whole and self.reaches(low, BEAM_ON_CURVE) and self.reaches(high, BEAM_ON_CURVE)

    def surely_beside(self, fender: Fender, hull: HullLine) -> bool:
        x, beams = fender.chainage_m, hull.range_estimates
        between = beams[0].chainage_m - 1 <= x <= beams[-1].chainage_m + 1
        return (between or (self.inboard(x) or 0) >= SURE) and self.true_angle(hull)

    def _cache_limits(self) -> None:
        """Work out once what is asked for many times a second."""
        self.beside_ids = {fender.id for fender in self.beside}
        self.strictest_m_s = {end.id: self._strictest_m_s(end) for end in self._fenders}

    def _strictest_m_s(self, end: Fender) -> float | None:
        """The lowest limit among the fenders that might be touched in place of this end one."""
        place = self._possible.index(end) if end in self._possible else 0
        near = self._possible[max(place - 1, 0) : place + 2]
        if (self.inboard(end.chainage_m) or 0) >= SURE:
            near = [fender for fender in near if fender is end or fender not in self.beside]
        return _lowest(self.limit_m_s(fender) for fender in near)

    def limit_m_s(self, fender: Fender) -> float | None:
        """At contact: the berth's limit, or failing one the cautious end of the ship's capacity."""
        return self._limit_m_s[fender.id]

    def speed_allowed_m_s(self, fender: str | None, distance_m: float) -> float | None:
        """On the way to this fender. With none, for a vessel of which nothing is known."""
        return self.zone_m_s(self._limit_m_s.get(fender or "", self._unknown_vessel_m_s), distance_m)

    def final_zone_m(self, limit_m_s: float | None) -> float:
        return self._final_zone_m or max(FINAL_ZONE_M, FINAL_ZONE_S * (limit_m_s or 0))

    def zone_m_s(self, limit_m_s: float | None, distance_m: float) -> float | None:
        """The speed allowed at this distance. The outermost zone's holds beyond it too."""
        bounds_m, speeds_m_s = self._zones(limit_m_s)
        return speeds_m_s[bisect_left(bounds_m, distance_m)]

    def _zone_table(self, limit_m_s: float | None) -> tuple[list[float], list[float | None]]:
        """Each distance at which the allowed speed may change, and the speed up to there."""
        final_m = self.final_zone_m(limit_m_s)
        given_m = [zone.within_m for zone in self._berth.watch.zones]
        bounds_m = sorted([final_m, *given_m, *(far * final_m for far, _ in USUAL_ZONES), inf])
        return bounds_m, [self._speed_at_m_s(limit_m_s, bound_m) for bound_m in bounds_m]

    def _speed_at_m_s(self, limit_m_s: float | None, distance_m: float) -> float | None:
        final_m, zones = self.final_zone_m(limit_m_s), self._berth.watch.zones
        if limit_m_s and distance_m <= final_m:
            return min([limit_m_s, *(zone.m_s for zone in zones if distance_m <= zone.within_m)])
        if zones:
            return next((zone for zone in zones if distance_m <= zone.within_m), zones[-1]).m_s
        times = next((speed for far, speed in USUAL_ZONES if distance_m <= far * final_m), USUAL_ZONES[-1][1])
        return limit_m_s and round(times * limit_m_s, 4)

    def _within(self, share: float) -> list[Fender]:
        return [fender for fender in self._fenders if self.reaches(fender.chainage_m, share)]


def _limit_m_s(limits: FenderLimits) -> float | None:
    return limits.velocity_m_s or (limits.capacity.low_m_s if limits.capacity else None)


def _lowest(speeds_m_s: Iterable[float | None]) -> float | None:
    return min(filter(None, speeds_m_s), default=None)
