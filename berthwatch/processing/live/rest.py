"""Whether a berth is at rest, so that its rules would find nothing new and need not be run.

A berth is at rest if it is empty, or if its ship is moored and lies still, far from every limit. The rest
ends with the first reading that differs from those last judged by more than its noise.

The constants are by judgement, checked by tests/live/test_rest.py.
"""

from berthwatch.processing.live.tracking.phases import UNDER_WAY_M_S
from berthwatch.processing.live.tracking.range_tracker import RangeTracker
from berthwatch.processing.live.tracking.targets import Target
from berthwatch.processing.live.tracking.tracker import Tracker

MOVED_M = 0.02
FAR_SHARE = 0.7  # of a limit, or of the energy that causes a caution
# The measures whose changes are noticed here, and those that only the slow rules read.
# A berth with a sensor of any other kind is never at rest.
WATCHED = {"range", "pressure", "deflection"}
SLOW = {"wind_speed", "wind_direction", "tide", "swell", "temperature"}


def shows_every_change(tracker: Tracker) -> bool:
    return tracker.by_measure.keys() <= WATCHED | SLOW


def circumstances(tracker: Tracker, now_s: float) -> tuple[object, ...]:
    """All that the rules depend on, but for the figures of the beams and gauges."""
    # Any hit is news on a track whose speed is not known.
    beams = [
        (beam.echoing, beam.estimate.id if beam.estimate else [track.hit_s for track in beam.tracks])
        for beam in tracker.beams.values()
    ]
    departure = tracker.stay.departure(now_s)
    may_leave = departure and tracker.stay.may_leave(now_s)
    return tracker.phase, tracker.limits, tracker.faults, tracker.working, beams, departure, may_leave


def judged_target(tracker: Tracker, beam: RangeTracker) -> Target | None:
    """The beam's one target, as it was when the rules were last run."""
    seen = beam.estimate
    return tracker.targets.seen.get(seen.id) if seen and len(beam.tracks) == 1 else None


class RestDetector:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._possible = tracker, shows_every_change(tracker)
        self._judged: tuple[object, ...] | None = None  # None unless the berth was then at rest

    @property
    def at_rest(self) -> bool:
        """As of the last `review`."""
        return self._judged is not None

    def review(self, now_s: float, *, alerting: bool) -> None:
        """Call it when the rules have been run. `alerting` says that they find some condition."""
        at_rest = self._possible and not alerting and self._is_at_rest(now_s)
        self._judged = circumstances(self._tracker, now_s) if at_rest else None

    def lasts(self, now_s: float) -> bool:
        """Whether the berth was at rest, and nothing has changed since. Filters the new readings."""
        if self._judged is None:
            return False
        tracker = self._tracker
        tracker.filter(now_s)
        return (
            circumstances(tracker, now_s) == self._judged
            and all(map(self._is_still, tracker.beams.values()))
            and not tracker.gauge_filters.changed
        )

    def _is_at_rest(self, now_s: float) -> bool:
        tracker = self._tracker
        empty = tracker.phase == "vacant" and tracker.hull is None
        moored = tracker.phase == "moored" and tracker.stay.ranging(now_s)
        return (
            (empty or moored)
            and not tracker.reckoning.lost
            and all(map(self._is_still, tracker.beams.values()))
            and self._is_far_from_limits()
        )

    def _is_still(self, beam: RangeTracker) -> bool:
        """Whether the beam is empty, or holds one established target where it was last judged."""
        if not beam.tracks:
            return True
        seen, targets = beam.estimate, self._tracker.targets.seen
        if seen is None:  # a filter keeps the track of a ship that left long ago
            return len(beam.tracks) == 1 and all(name != beam.name for name, _ in targets)
        judged = judged_target(self._tracker, beam)
        return (
            judged is not None
            and judged.established
            and abs(seen.distance_m - judged.distance_m) < MOVED_M
            and abs(seen.velocity_m_s) < UNDER_WAY_M_S
        )

    def _is_far_from_limits(self) -> bool:
        tracker, limits = self._tracker, self._tracker.limits.table
        caution_share, reaction_kn = tracker.berth.watch.caution_share, 0.0
        figures = [(abs(tracker.hull.angle_deg(1)), limits.angle_deg)] if tracker.hull else []
        for each in tracker.loaded:
            assert each.estimate
            load = each.estimate.if_stiffer or each.estimate.load
            reaction_kn += load.force_kn
            figures.append((load.energy_kj, caution_share * each.type.rated_energy_kj))
            figures.append((load.hull_pressure_kpa or 0.0, limits.hull_pressure_kpa))
        if limits.reaction_kn:  # what the gauges' noise can hide adds up
            reaction_kn += sum(each.table.load(each.blind_m).force_kn for each in tracker.gauges.values())
        figures.append((reaction_kn, limits.reaction_kn))
        return all(limit is None or figure < FAR_SHARE * limit for figure, limit in figures)
