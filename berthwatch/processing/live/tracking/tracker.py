"""One berth's ship, followed from reading to reading."""

from math import inf
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.live import Phase
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.processing.live.tracking.association import Association
from berthwatch.processing.live.tracking.contacts import Contacts, Touch
from berthwatch.processing.live.tracking.estimates import RangeEstimate, TrackId
from berthwatch.processing.live.tracking.fenders import FenderTracker
from berthwatch.processing.live.tracking.hull import HullLine, line_through
from berthwatch.processing.live.tracking.phases import NEARBY_M, EndDistances, PhaseMachine
from berthwatch.processing.live.tracking.reckoning import DeadReckoning, Fix, HullPoint, Situation
from berthwatch.processing.live.tracking.sensors import SensorFilters
from berthwatch.processing.live.tracking.stay import Stay
from berthwatch.processing.live.tracking.targets import Target, Targets

WITH_SHIP: frozenset[Phase] = frozenset({"approaching", "contact", "moored", "departing"})
ECHO_S = 6.0  # for which a beam counts as having an echo


class HullEnd(NamedTuple):
    """One end of the ship's flat side."""

    fender: Fender
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float


class Tracker(SensorFilters):
    """Call `read` with each reading, and `advance` whenever new estimates are wanted."""

    def __init__(self, site: Site, berth: Berth, now_s: float) -> None:
        super().__init__(site, berth, now_s)
        self.limits = ApproachLimits(site, berth, None)
        self.started_s = now_s
        self.phases, self.contacts = PhaseMachine(now_s, berth.watch.drift_off_m), Contacts(berth.fenders)
        self.fenders = [
            FenderTracker(f, site.type_of(f), [g for g in self.gauges.values() if g.sensor.fender == f.id])
            for f in berth.fenders
        ]
        self._in_line = len({fender.face_offset_m for fender in berth.fenders}) == 1
        self.stay = Stay(berth.watch.drift_off_m)
        self.targets, self.reckoning = Targets(), DeadReckoning()
        self.loss_awaited = False  # an alert about a lost ship has yet to be acknowledged
        self._association = Association(self.stay)
        # As of the last `advance`:
        self.range_estimates: dict[str, RangeEstimate] = {}
        self.ship_targets: set[TrackId] = set()  # the targets that are part of the ship
        # The beams have been on the ship's flat side for long enough to judge its ends by.
        self.settled = False
        self.hull: HullLine | None = None
        self.ends: tuple[HullEnd, HullEnd] | None = None  # at lower and at higher chainage
        self.loaded: list[FenderTracker] = []
        self.touch: Touch | None = None  # an impact that began just now
        self.reckoned_touch: HullPoint | None = None  # the ship's speed at it, if it was lost
        self._on_hull: list[Target] = []
        self._nearer_end: HullEnd | None = None

    @property
    def phase(self) -> Phase:
        return self.phases.phase

    @property
    def blind(self) -> bool:
        """Whether nothing works that could tell of a ship."""
        return not self.loaded and self.working.isdisjoint(self.beams or self.gauges)

    def expect(self, call: Call | None) -> None:
        """Use the limits of this call, or the strictest with none."""
        if call != self.limits.call:
            self.limits = ApproachLimits(self.site, self.berth, call)
            self.stay.planned = call.in_zone(self.site.zone).departure if call else None

    def advance(self, now_s: float) -> None:
        """Update the sensors, hull, fenders, contacts, lost targets and phase to this time."""
        self.filter(now_s)
        self._find_hull(now_s)
        phase = self.phase
        for each in self.fenders:
            each.advance(now_s, self.working, self.hull, self.limits, phase)
        self.loaded = [each for each in self.fenders if each.touched]
        self._check_call()
        self.ends = self._ends(self.hull) if self.hull else None
        self._nearer_end = near = _nearer_first(self.ends)[0] if self.ends else None
        self.touch = self.contacts.advance(now_s, self.hull, self.loaded)
        self._reckon(now_s)
        self._follow_phase(now_s)
        self._follow_stay(now_s)
        self.contacts.update_peaks(self.loaded)
        phase = self.phase
        on_fenders = phase != "moored" and (bool(self.loaded) or (near is not None and near.distance_m < 0))
        on_ship, alongside = phase in WITH_SHIP, on_fenders or phase in ("contact", "moored")
        for beam in self.beams.values():
            beam.expect(on_ship=on_ship, on_fenders=on_fenders, alongside=alongside)

    def renew_hull(self, now_s: float) -> None:
        """Move a whole hull line to the newest estimates of the same tracks, and conclude nothing from it."""
        assert self.hull
        seen = {name: each for name in self.range_estimates if (each := self.beams[name].estimate)}
        low, high = self.hull.range_estimates
        self.range_estimates, self.hull = seen, line_through(now_s, seen[low.beam], seen[high.beam])
        self.ends = self._ends(self.hull)

    def hull_point(self, target: Target) -> HullPoint:
        """A beam on the ship has the limit of its nearer end, and any other the strictest."""
        fender = self._nearer_end.fender.id if self._nearer_end and target.id in self.ship_targets else None
        return HullPoint(target.chainage_m, target.distance_m, target.velocity_m_s, fender)

    def _find_hull(self, now_s: float) -> None:
        seen = {
            name: beam.estimate for name, beam in self.beams.items() if beam.estimate and name in self.working
        }
        self.targets.advance(
            now_s, self.beams, self.heartbeats, self.working, {each.id for each in seen.values()}
        )
        targets = self.targets.seen
        self.hull = hull = self._association.hull(
            now_s, self.limits.on_flat_side(list(seen.values())), targets
        )
        self.range_estimates = {
            name: each for name, each in seen.items() if hull or targets[each.id].established
        }
        self.ship_targets = {
            name for name, target in targets.items() if self._association.includes(hull, target)
        }
        self._on_hull = [targets[each.id] for each in hull.range_estimates] if hull else []
        self.settled = bool(hull) and all(each.established and not each.on_curve for each in self._on_hull)

    def _check_call(self) -> None:
        """Far out the ship may still be moving along the berth, so only what is nearby can contradict it."""
        limits = self.limits
        if limits.call is None or limits.set_aside:
            return
        facts = [
            f"{each.beam} sees the ship"
            for each in self._on_hull
            if limits.beyond_ship(each.chainage_m) and each.established and each.distance_m < NEARBY_M
        ]
        facts += [
            f"the ship loads {each.fender.id}"
            for each in self.loaded
            if limits.beyond_ship(each.fender.chainage_m)
        ]
        if facts:
            reason = f"{facts[0]}, where the call puts no part of it"
            self.limits = ApproachLimits(self.site, self.berth, limits.call, reason)

    def _reckon(self, now_s: float) -> None:
        for target in self.targets.seen.values():
            if self.reckoning.due_a_fix(target):
                self.reckoning.fix(target, self._fix(now_s, target))
        may_leave = self.stay.may_leave(now_s)
        situation = Situation(
            alongside=self.stay.alongside and not may_leave,
            leaving=self.phase == "departing" or (may_leave and self.phase != "approaching"),
            loaded=bool(self.loaded),
            limit_share=self._caution_share,
            awaited=self.loss_awaited,
        )
        self.reckoned_touch = self.reckoning.stop(now_s) if self.touch else None
        self.reckoning.advance(now_s, self.targets.seen, self._on_hull, situation)

    def _fix(self, now_s: float, target: Target) -> Fix:
        points, on_ship = [self.hull_point(target)], target.id in self.ship_targets
        if on_ship and self.ends and self.settled:
            points += [HullPoint(e.chainage_m, e.distance_m, e.velocity_m_s, e.fender.id) for e in self.ends]
        if on_ship and self.stay.ranging(now_s):
            points = [point._replace(velocity_m_s=0.0) for point in points]
        companions = tuple(beam for beam, _ in self.ship_targets if on_ship and beam != target.beam)
        return Fix(target.beam, target.born_s, now_s, tuple(points), on_ship, companions)

    def _caution_share(self, point: HullPoint) -> float:
        allowed_m_s = self.limits.speed_allowed_m_s(point.fender, point.distance_m)
        return point.velocity_m_s / (self.berth.watch.caution_share * allowed_m_s) if allowed_m_s else 0.0

    def _ends(self, hull: HullLine) -> tuple[HullEnd, HullEnd]:
        def point(fender: Fender, x: float) -> HullEnd:
            gap_m = hull.gap_m(x) + fender.face_offset_m
            return HullEnd(fender, x, gap_m, hull.closing_m_s(x), hull.closing_sd_m_s(x))

        low, high = self.limits.beside[0], self.limits.beside[-1]
        low_m, high_m = (low.chainage_m, high.chainage_m) if hull.oriented else (hull.chainage_m,) * 2
        ends = point(low, low_m), point(high, high_m)
        if self._in_line or self.loaded or self.stay.alongside:
            return ends
        near, _ = _nearer_first(ends)
        first = self._with_first_face(hull, near)
        return (first, ends[1]) if near is ends[0] else (ends[0], first)

    def _with_first_face(self, hull: HullLine, end: HullEnd) -> HullEnd:
        """A face that stands proud may be touched before the nearer end. The worse of the two then counts."""
        first = min(self.limits.beside, key=hull.face_gap_m)
        if hull.face_gap_m(first) >= end.distance_m:
            return end
        return end._replace(
            fender=min(first, end.fender, key=lambda fender: self.limits.limit_m_s(fender) or inf),
            distance_m=hull.face_gap_m(first),
            velocity_m_s=max(end.velocity_m_s, hull.closing_m_s(first.chainage_m)),
        )

    def _follow_phase(self, now_s: float) -> None:
        before = self.phase
        if self.touch and before != "moored":
            self.phases.enter("contact", now_s)
        if self.ends:
            near, far = _nearer_first(self.ends)
            speeds = near.velocity_m_s, far.velocity_m_s, near.velocity_sd_m_s
            self.phases.update_with_hull(
                now_s, EndDistances(near.distance_m, far.distance_m, *speeds), bool(self.loaded)
            )
        elif self.loaded:
            self.phases.update_with_load(now_s)
        elif self.ship_targets or any(fix.on_ship for fix in self.reckoning.unexplained):
            self.phases.update_while_hidden(now_s)
        else:
            echoes = any(now_s - beam.echo_s < ECHO_S for beam in self.beams.values())
            self.phases.update_with_nothing(
                now_s, watching=not self.working.isdisjoint(self.beams), echoes=echoes
            )
            unwatched = self.phase == "unknown" and not echoes and now_s - self.phases.since_s > ECHO_S
            if self.phase == "vacant" or unwatched:
                self.contacts.expect_unseen()
        if self.phase != before and self.phase in ("unknown", "vacant", "approaching"):
            self.contacts.summary = None
            self.limits.reset_fenders()
        if self.phase != before and self.phase == "vacant":
            self._association.forget()
            self.limits = (
                ApproachLimits(self.site, self.berth, self.limits.call)
                if self.limits.set_aside
                else self.limits
            )
        if self.touch:
            self.contacts.count(self.touch, self.limits)

    def _follow_stay(self, now_s: float) -> None:
        stay = self.stay
        if self.phase == "vacant":
            stay.end()
            return
        gaps_m = {
            target.beam: target.distance_m
            for target in self.targets.seen.values()
            if target.established and (target.id in self.ship_targets or stay.has_lain_in(target.beam))
        }
        if self.ends and self.hull and self.hull.whole and self.settled:
            gaps_m |= {f"fender {end.fender.id}": end.distance_m for end in self.ends}
        stay.measure(now_s, gaps_m, self.phase, loaded=bool(self.loaded))


def _nearer_first(ends: tuple[HullEnd, HullEnd]) -> tuple[HullEnd, HullEnd]:
    low, high = ends
    return (high, low) if high.distance_m < low.distance_m else ends
