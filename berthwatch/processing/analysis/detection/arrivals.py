"""Finding arrivals in a long run of readings, in time proportional to its length.

An arrival is a candidate for a berthing: a hull comes from clear water to near a fender, or a gauge shows a
load. Whether she touched is left to the estimator.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats, Readings
from berthwatch.model.site import Berth, Site
from berthwatch.processing.analysis.arrays import spans
from berthwatch.processing.analysis.detection.echoes import each_second
from berthwatch.processing.analysis.detection.timeline import (
    GONE_M,
    NEAR_M,
    PULSE_SHARE,
    Timeline,
    build_timeline,
)

# By judgement, checked by benchmarks.accuracy, which also counts berthings found where there were none.
_SAME_STAY_S = 900  # contact this soon after another belongs to the same stay
_FOLLOW_S = 720  # how long her impacts are followed
_CLEAR_M = 2.0  # she must have been this far off,
_CLEAR_AT_START_M, _START_S = 1.5 * NEAR_M, 120  # or this far, so soon after the readings begin
_SEEN_S, _SEEN_BEFORE_S, _SEEN_AFTER_S = 5, 60, 10  # for so long, in this span around her coming near
_FELT_WITHIN_S = 60
_RESTING_S = 10  # of readings before a load that no range sensor saw
_BOAT_SHARE, _BOAT_S = 0.8, 20  # of the time, for so long either side, in which a boat is in only one beam


@dataclass(frozen=True)
class Arrival:
    """Seconds `start` to `end` of the timeline. She is near enough to touch from `near` on."""

    timeline: Timeline
    start: int
    near: int
    end: int
    seen: bool  # by a range sensor, and not only by a fender's gauge

    @property
    def epoch_s(self) -> float:
        return float(self.timeline.time_s[self.near])

    @property
    def seconds(self) -> slice:
        return slice(self.start, self.end)

    @property
    def time_s(self) -> Floats:
        """Counted from the epoch."""
        return self.timeline.time_s[self.seconds] - self.epoch_s

    @property
    def felt(self) -> bool:
        """Whether a gauge showed a load as she came near."""
        return bool(self.timeline.pulse[self.near : min(self.near + _FELT_WITHIN_S, self.end)].any())

    def reject(self) -> None:
        """She did not touch. Her next approach then counts as an arrival, and not as part of this stay."""
        contact = self.timeline.contact[self.near :]
        contact[: np.argmin(contact) or len(contact)] = False


def find_arrivals(site: Site, berth: Berth, readings: Readings, setback_m: Floats) -> Iterator[Arrival]:
    """In time order. `setback_m` is the least by which her hull curves away from each fender."""
    seconds = {
        sensor: each_second(readings[sensor.id])
        for sensor in berth.sensors
        if sensor.measures in ("range", *PULSE_SHARE)
        and sensor.id in readings
        and len(readings[sensor.id].time_s)
    }
    if not seconds:
        return
    heard_s = np.unique(np.concatenate([np.floor(series.time_s) for series in seconds.values()]))
    for stretch_s in np.split(heard_s, np.flatnonzero(np.diff(heard_s) > _SAME_STAY_S) + 1):
        within = {sensor: each.between(stretch_s[0], stretch_s[-1] + 1) for sensor, each in seconds.items()}
        timeline = build_timeline(site, berth, within, stretch_s, setback_m)
        for near, _ in spans(timeline.contact):
            if arrival := _arrival(timeline, near):
                yield arrival


def _arrival(line: Timeline, near: int) -> Arrival | None:
    """Contact begins an arrival if she came from clear water, and had not just been alongside."""
    since = max(near - _SAME_STAY_S, 0)
    vacancies = since + np.flatnonzero(line.vacant[since:near])
    start = int(vacancies[-1]) + 1 if len(vacancies) else since
    if len(contacts := np.flatnonzero(line.contact[start:near])):
        start += int(contacts[-1]) + 1
        if not line.away[start:near].any():
            return None
    if line.contact[since:near].any():
        since = start
    followed = slice(near, near + _FOLLOW_S)
    end = near + int(np.argmax(np.append(line.vacant[followed] | line.away[followed], True)))
    felt = bool(line.pulse[near:end].any())
    around_m = line.clearance_m[max(near - _SEEN_BEFORE_S, 0) : near + _SEEN_AFTER_S]
    if np.isfinite(around_m).sum() < _SEEN_S:
        return Arrival(line, start, near, end, seen=False) if felt and near >= _RESTING_S else None
    approach_m = line.clearance_m[since:near]
    came_from_m = _CLEAR_M if near > _START_S else _CLEAR_AT_START_M
    closed_in = ((approach_m > NEAR_M) & (approach_m < GONE_M)).any() or len(vacancies) > 0
    boat = line.too_short[max(near - _BOAT_S, 0) : near + _BOAT_S].mean() > _BOAT_SHARE and not felt
    if boat or not (closed_in and (approach_m > came_from_m).any()):
        return None
    return Arrival(line, start, near, end, seen=True)
