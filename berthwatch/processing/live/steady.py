"""Whether a ship moves so steadily that its rules, which were run a moment ago, would find the same again.

Its distances, speeds and angle are then renewed from every reading, and the rules wait. They wait less than
the half second at which recordings are played, and at which the warnings are tested.

The constants are by judgement, checked by tests/live/test_steady.py.
"""

from math import inf

from berthwatch.processing.live.rest import MOVED_M, circumstances, judged_target, shows_every_change
from berthwatch.processing.live.tracking.tracker import Tracker

LONGEST_WAIT_S = 0.35
SPEED_CHANGE_M_S = 0.005
MOVED_SHARE = 0.01  # of the distance off, if that is more than MOVED_M


class SteadyMotion:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._possible = tracker, shows_every_change(tracker)
        self._judged: tuple[object, ...] = ()
        self._until_s = -inf

    def review(self, now_s: float, *, undecided: bool) -> None:
        """Call it when the rules have been run. `undecided` says that some level is near to changing."""
        tracker = self._tracker
        plain = (
            tracker.settled and tracker.hull is not None and tracker.hull.whole and not tracker.reckoning.lost
        )
        if self._possible and plain and not undecided:
            self._judged, self._until_s = circumstances(tracker, now_s), now_s + LONGEST_WAIT_S
        else:
            self._until_s = -inf

    def lasts(self, now_s: float) -> bool:
        """Filters the new readings."""
        if now_s >= self._until_s:
            return False
        tracker = self._tracker
        tracker.filter(now_s)
        if tracker.gauge_filters.changed or circumstances(tracker, now_s) != self._judged:
            return False
        for beam in tracker.beams.values():
            if not beam.tracks:
                continue
            if not ((seen := beam.estimate) and (judged := judged_target(tracker, beam))):
                return False
            moved_m = abs(seen.distance_m - judged.distance_m)
            if moved_m > MOVED_M and moved_m > MOVED_SHARE * seen.distance_m:
                return False
            if abs(seen.velocity_m_s - judged.velocity_m_s) > SPEED_CHANGE_M_S:
                return False
        return True
