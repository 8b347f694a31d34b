"""Every target that the beams track, each by itself, before any is identified as the ship.

A target is established once it has lasted or closed enough. That waits while the beam seems to be on a
passing bow: the range decelerates at a (m/s²) such that the stopping distance v² / 2a is under half the gap.

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

from berthwatch.processing.live.tracking.estimates import TrackEstimate, TrackId
from berthwatch.processing.live.tracking.heartbeat import SensorHeartbeat
from berthwatch.processing.live.tracking.range_filter import COAST_S
from berthwatch.processing.live.tracking.range_tracker import RangeTracker

# A boat that crosses a beam is gone sooner than this, and does not close so far.
ESTABLISHED_S = 20.0
RUN_IN_M, RUN_IN_S = 5.0, 6.0
HISTORY_STEP_S, HISTORY_STEPS = 1.0, 7
# A curved bow or stern that slides through a beam changes its range faster than tugs can move a ship.
CURVE_M_S2 = 0.004
CURVE_SLOWING_SHARE = 0.9  # of the mean speed over the first half of the history, in the second
CURVE_OPENING_M_S = 0.05
CURVE_BEYOND_M = 3.0  # nearer than this, the fenders may be the cause


class _Sample(NamedTuple):
    time_s: float
    distance_m: float
    velocity_m_s: float


class Target:
    """One thing in one beam. Its figures are those of the last `update`."""

    def __init__(self, beam: str, chainage_m: float, track: TrackEstimate) -> None:
        self.beam, self.chainage_m, self.born_s = beam, chainage_m, track.born_s
        self.id: TrackId = (beam, track.born_s)
        self.seen_s, self.distance_m = track.hit_s, track.first_m
        self.velocity_m_s = self.velocity_sd_m_s = 0.0
        self.established = False  # it has stayed too long, or come too far, to be dismissed
        self.lasting = False  # it has stayed that long, even if it still seems to be a bow
        self.on_curve = False  # the beam is probably running over the ship's bow or stern
        self._first_m = track.first_m
        self._hidden_s = 0.0  # two boats that pass at one distance may share a track
        self._history: deque[_Sample] = deque(maxlen=HISTORY_STEPS)

    def update(self, track: TrackEstimate, *, sure: bool) -> None:
        """Unless the beam is `sure` of its speed, the mean speed of the last seconds must bear it out."""
        if (gap_s := track.hit_s - self.seen_s) > COAST_S:
            self._hidden_s += gap_s
        self.seen_s, self.distance_m = track.hit_s, track.distance_m
        self.velocity_m_s, self.velocity_sd_m_s = track.velocity_m_s, track.velocity_sd_m_s
        history = self._history
        if not history or track.hit_s - history[-1].time_s >= HISTORY_STEP_S:
            history.append(_Sample(track.hit_s, track.hit_m, track.hit_m_s))
            self._classify()
        if not sure and len(history) > 1:
            first, last = history[0], history[-1]
            mean_m_s = (first.distance_m - last.distance_m) / (last.time_s - first.time_s)
            self.velocity_m_s = min(self.velocity_m_s, mean_m_s)

    def _classify(self) -> None:
        if len(self._history) < 3:
            return
        before, last = self._history[-3], self._history[-1]
        lost_m_s = before.velocity_m_s - last.velocity_m_s - 2 * self.velocity_sd_m_s
        slowing_m_s2 = lost_m_s / (last.time_s - before.time_s)
        if not self.established:  # a young filter's speed is too vague to show it, but its distances do
            slowing_m_s2 = max(slowing_m_s2, self._mean_slowing_m_s2())
        abrupt = slowing_m_s2 > CURVE_M_S2 and last.distance_m > CURVE_BEYOND_M
        # At that rate the ship would stop within v² / 2a. A bow counts only if that is under half of the gap.
        bow = not self.established and last.velocity_m_s**2 < slowing_m_s2 * last.distance_m
        stern = last.velocity_m_s < -CURVE_OPENING_M_S
        self.on_curve = abrupt and (bow or stern)
        span_s = last.time_s - self.born_s - self._hidden_s
        ran_in = span_s >= RUN_IN_S and self._first_m - last.distance_m >= RUN_IN_M
        self.lasting = span_s >= ESTABLISHED_S
        self.established |= (self.lasting or ran_in) and not self.on_curve

    def _mean_slowing_m_s2(self) -> float:
        first, middle, last = (self._history[index] for index in (0, len(self._history) // 2, -1))
        earlier_m_s = (first.distance_m - middle.distance_m) / (middle.time_s - first.time_s)
        later_m_s = (middle.distance_m - last.distance_m) / (last.time_s - middle.time_s)
        slower = 0 < later_m_s < CURVE_SLOWING_SHARE * earlier_m_s
        return slower * 2 * (earlier_m_s - later_m_s) / (last.time_s - first.time_s)


class Targets:
    def __init__(self) -> None:
        self.seen: dict[TrackId, Target] = {}  # those that have given an echo lately
        self._known: dict[TrackId, Target] = {}

    def advance(
        self,
        now_s: float,
        beams: Mapping[str, RangeTracker],
        heartbeats: Mapping[str, SensorHeartbeat],
        working: Collection[str],
        sure: Collection[TrackId],
    ) -> None:
        known, self._known, self.seen = self._known, {}, {}
        for name, beam in beams.items():
            for track in beam.tracks:
                target = known.get((name, track.born_s)) or Target(name, beam.chainage_m, track)
                self._known[target.id] = target
                if name in working and now_s - track.hit_s <= COAST_S + heartbeats[name].period_s:
                    target.update(track, sure=target.id in sure)
                    self.seen[target.id] = target
