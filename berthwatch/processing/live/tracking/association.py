"""Data association: which beams are on the ship.

Two beams may be on two vessels, or on a ship and the far shore. A pair is gated on the slope of the line
between them, |d₂ − d₁| / (x₂ − x₁), and on the difference of their speeds; d is distance and x chainage (m).
A target that is left out here is still judged by itself.

The constants are by judgement, checked by tests/live.
"""

from collections.abc import Mapping, Sequence
from math import radians, tan

from berthwatch.processing.live.tracking.estimates import RangeEstimate, TrackId
from berthwatch.processing.live.tracking.hull import HullLine, fit_hull
from berthwatch.processing.live.tracking.phases import NEARBY_M, UNDER_WAY_M_S
from berthwatch.processing.live.tracking.stay import Stay
from berthwatch.processing.live.tracking.targets import Target

# The steeper the line between two beams, the more evidence it takes that they are on one ship.
SHALLOW_SLOPE, MODERATE_SLOPE, STEEP_SLOPE = (tan(radians(degrees)) for degrees in (5, 25, 70))
ALONGSIDE_M = 3.0  # what lies this near the fenders lies along them
ALIKE_M_S = 0.03
HALF_BEAM_M = 30.0  # the most by which the ship's bow or stern stands back from its side


class Association:
    def __init__(self, stay: Stay) -> None:
        self._stay = stay
        self._ship_tracks: dict[str, float] = {}  # by beam: when the track that was last on the ship's began
        self._last_whole: HullLine | None = None

    def forget(self) -> None:
        self._ship_tracks, self._last_whole = {}, None

    def hull(
        self, now_s: float, range_estimates: Sequence[RangeEstimate], targets: Mapping[TrackId, Target]
    ) -> HullLine | None:
        """`range_estimates` are in order of chainage."""
        alone = [each for each in range_estimates if self._is_ship(each, targets.get(each.id))]
        nearest = min(alone, key=lambda each: each.distance_m, default=None)
        last = self._last_whole if nearest is None or self._was_on_ship(nearest) else None
        hull = fit_hull(now_s, range_estimates, self._one_hull, nearest, last)
        if hull is None:
            return None
        if not any(map(self._was_on_ship, hull.range_estimates)):
            self._ship_tracks = {}
        self._ship_tracks.update(each.id for each in hull.range_estimates)
        if any(targets[each.id].on_curve for each in hull.range_estimates):
            self._last_whole = None
        elif hull.whole:
            self._last_whole = hull
        return hull

    def includes(self, hull: HullLine | None, target: Target) -> bool:
        """Whether a target is part of the ship: on its line, or near it and moving with it."""
        if self._ship_tracks.get(target.beam) == target.born_s:
            return True
        if hull is None or not hull.whole:
            return False
        x = target.chainage_m
        near = -ALONGSIDE_M < target.distance_m - hull.gap_m(x) < HALF_BEAM_M
        return (
            near and abs(target.velocity_m_s - hull.closing_m_s(x)) < ALIKE_M_S + 3 * target.velocity_sd_m_s
        )

    def _was_on_ship(self, estimate: RangeEstimate) -> bool:
        return estimate.id in self._ship_tracks.items()

    def _is_background(self, estimate: RangeEstimate) -> bool:
        still = abs(estimate.velocity_m_s) < max(UNDER_WAY_M_S, 2 * estimate.velocity_sd_m_s)
        return still and estimate.distance_m > NEARBY_M and not self._was_on_ship(estimate)

    def _may_be_ship(self, estimate: RangeEstimate) -> bool:
        """A ship that is alongside cannot turn up far off, except in a beam in which it lay."""
        stay = self._stay
        if self._was_on_ship(estimate) or stay.has_lain_in(estimate.beam):
            return True
        return not self._is_background(estimate) and (not stay.moored or estimate.distance_m < ALONGSIDE_M)

    def _is_ship(self, lone: RangeEstimate, target: Target | None) -> bool:
        return self._was_on_ship(lone) or (
            target is not None and target.established and self._may_be_ship(lone)
        )

    def _one_hull(self, low: RangeEstimate, high: RangeEstimate) -> bool:
        pair = (low, high)
        if all(self._was_on_ship(each) or self._stay.has_lain_in(each.beam) for each in pair):
            return True
        slope = abs(high.distance_m - low.distance_m) / (high.chainage_m - low.chainage_m)
        alike = abs(low.velocity_m_s - high.velocity_m_s) < ALIKE_M_S + 3 * max(
            low.velocity_sd_m_s, high.velocity_sd_m_s
        )
        if slope <= SHALLOW_SLOPE:
            return any(map(self._may_be_ship, pair)) and (alike or not self._stay.moored)
        if min(low.distance_m, high.distance_m) < ALONGSIDE_M or not all(map(self._may_be_ship, pair)):
            return False
        closing = min(low.velocity_m_s, high.velocity_m_s) > UNDER_WAY_M_S
        return slope <= (STEEP_SLOPE if closing else MODERATE_SLOPE)
