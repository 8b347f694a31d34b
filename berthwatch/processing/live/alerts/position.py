"""A ship that lies out of position along the berth, so that one of its ends will meet a weaker fender.

At Saldanha a small fender was deflated this way, where the large one beside it would probably have held
(Haldenwang 1987, run 47 and section 9.2.2).

Each end of the flat side lands on the last fender that it reaches. The ship is out of position if a move
along the berth would put both ends on stronger fenders, with the range sensors still on its side. No range
sensor measures that position: it comes from AIS, or else from the call.
"""

from collections.abc import Iterator
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.expected_calls import same_ship
from berthwatch.model.live import Forecast, Note
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.processing.live.tracking.approach_limits import BEAM_ON_CURVE, LIKELY, POSSIBLE
from berthwatch.processing.live.tracking.phases import NEARBY_M
from berthwatch.processing.live.tracking.tracker import Tracker

WEAKER_SHARE = 0.8  # of the rated energy. Two fenders' tables may each be 10 % out, so less is no difference
MOVE_STEP_M = 5  # AIS is no more exact
RISE_S, FALL_S = 3.0, 10.0  # by judgement: the end that is due first changes often on a parallel approach


class Misplacement(NamedTuple):
    """One end of a ship that is out of position."""

    end: int  # 0 for the end at lower chainage, and 1 for the other
    fender: Fender
    rated_kj: float
    better_kj: float  # of the fender that this end would meet after the move
    text: str


def misplacements(site: Site, berth: Berth, call: Call | None) -> list[Misplacement]:
    """Empty if the ship is in position, if no position is better, or if the call does not give one."""
    if not (call and call.length_m and call.side_to and call.bow_chainage_m is not None):
        return []
    length_m, heading = call.length_m, berth.heading(call.side_to)
    middle_m = call.bow_chainage_m - heading * length_m / 2
    fenders = sorted(berth.fenders, key=lambda fender: fender.chainage_m)
    rated_kj = {fender.id: site.type_of(fender).rated_energy_kj for fender in fenders}
    beams_m = [sensor.chainage_m or 0.0 for sensor in berth.sensors_of("range")]

    def reaches(chainage_m: float, share: float, move_m: float) -> bool:
        return abs(chainage_m - middle_m - move_m) <= (0.5 - share) * length_m

    def ends(share: float, move_m: float = 0.0) -> list[Fender]:
        reached = [fender for fender in fenders if reaches(fender.chainage_m, share, move_m)]
        return reached[:1] + reached[-1:]

    def strength_kj(move_m: float) -> float:
        seen = sum(reaches(each, BEAM_ON_CURVE, move_m) for each in beams_m) >= min(len(beams_m), 2)
        landed = ends(LIKELY, move_m)
        return min(rated_kj[each.id] for each in landed) if seen and len({*landed}) == 2 else 0.0

    steps = int(length_m / 2 / MOVE_STEP_M)
    moves_m = sorted((MOVE_STEP_M * step for step in range(-steps, steps + 1)), key=abs)
    found = []
    # An end is only said to meet the weaker fender if a stronger one is beyond all its possible reach.
    for index, (fender, farthest) in enumerate(zip(ends(LIKELY), ends(POSSIBLE), strict=False)):
        needed_kj = max(rated_kj[fender.id], rated_kj[farthest.id]) / WEAKER_SHARE
        if move_m := next((each for each in moves_m if strength_kj(each) >= needed_kj), None):
            better = ends(LIKELY, move_m)[index]
            end = "bow" if (index == 1) == (heading == 1) else "stern"
            share = rated_kj[fender.id] / rated_kj[better.id]
            text = (
                f"The {end} will meet {fender.id}, {share:.0%} as strong as {better.id}. "
                f"The better position is {abs(move_m)} m {'ahead' if move_m * heading > 0 else 'astern'}"
            )
            found.append(Misplacement(index, fender, rated_kj[fender.id], rated_kj[better.id], text))
    return found


class PositionRules:
    """A note throughout the approach, and a caution once that end is nearby and due to touch first."""

    def __init__(self, site: Site, berth: Berth) -> None:
        self.ais_call: Call | None = None  # where the ship is, which an entered call only plans
        self._site, self._berth = site, berth
        self._placed_by: Call | None = None
        self._misplaced: list[Misplacement] = []
        self._first: Misplacement | None = None
        self._threshold = HysteresisThreshold(0.5, RISE_S, FALL_S)

    def judge(self, now_s: float, tracker: Tracker, forecast: Forecast | None) -> Iterator[Finding]:
        call = self._position(tracker) if tracker.phase == "approaching" else None
        if call is not self._placed_by:
            self._placed_by, self._misplaced = call, misplacements(self._site, self._berth, call)
        if not self._misplaced:
            self._threshold.reset()
            return
        first = self._due_first(tracker, forecast)
        self._first = first or self._first
        if self._threshold.judge(now_s, 0.0, possible_share=float(bool(first))) == "caution" and self._first:
            _, fender, rated_kj, better_kj, text = self._first
            yield Finding("out_of_position", fender.id, "caution", text, round(rated_kj), round(better_kj))

    def notes(self) -> Iterator[Note]:
        if self._threshold.level != "caution":
            yield from (Note("out_of_position", f"{each.text}.") for each in self._misplaced)

    def _position(self, tracker: Tracker) -> Call | None:
        ais, call = self.ais_call, None if tracker.limits.set_aside else tracker.limits.call
        if ais and ais.bow_chainage_m is not None and not (call and same_ship(ais, call) is False):
            return ais
        return call

    def _due_first(self, tracker: Tracker, forecast: Forecast | None) -> Misplacement | None:
        """With the angle unknown, either end may be."""
        if not (forecast and forecast.time_to_contact_s is not None and tracker.ends and tracker.hull):
            return None
        for each in self._misplaced:
            end = tracker.ends[each.end]
            if end.distance_m < NEARBY_M and (end.fender.id == forecast.fender or not tracker.hull.oriented):
                return each
        return None
