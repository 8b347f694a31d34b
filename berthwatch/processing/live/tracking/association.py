"""Which beams are on the ship (data association).

Two beams may be on two vessels, or on a ship and the far shore, and a line through both would be no hull.
What is left out here is still judged by itself.
"""

from collections.abc import Mapping, Sequence
from math import radians, tan

from berthwatch.processing.live.tracking.hull import HullLine, fit_hull
from berthwatch.processing.live.tracking.phases import NEARBY_M, UNDER_WAY_M_S
from berthwatch.processing.live.tracking.range_tracker import RangeEstimate
from berthwatch.processing.live.tracking.stay import Stay
from berthwatch.processing.live.tracking.targets import Target, TrackId

# The steeper the line between two beams, the more evidence it takes that they are on one ship.
SHALLOW_SLOPE, MODERATE_SLOPE, STEEP_SLOPE = (tan(radians(degrees)) for degrees in (5, 25, 70))
ALONGSIDE_M = 3.0  # what lies this near the fenders lies along them
ALIKE_M_S = 0.03
HALF_BEAM_M = 30.0  # the most by which her bow or stern stands back from her side


class Association:
    def __init__(self, stay: Stay) -> None:
        self._stay = stay
        self._hers: dict[str, float] = {}  # by beam: when the track that was last on her began
        self._last_whole: HullLine | None = None

    def forget(self) -> None:
        self._hers, self._last_whole = {}, None

    def hull(
        self, now_s: float, sightings: Sequence[RangeEstimate], targets: Mapping[TrackId, Target]
    ) -> HullLine | None:
        """`sightings` are in order of chainage."""
        alone = [each for each in sightings if self._is_ship(each, targets.get(each.id))]
        nearest = min(alone, key=lambda each: each.distance_m, default=None)
        last = self._last_whole if nearest is None or self._is_hers(nearest) else None
        hull = fit_hull(now_s, sightings, self._one_hull, nearest, last)
        if hull is None:
            return None
        if not any(map(self._is_hers, hull.sightings)):
            self._hers = {}
        self._hers.update(each.id for each in hull.sightings)
        if any(targets[each.id].on_curve for each in hull.sightings):
            self._last_whole = None
        elif hull.whole:
            self._last_whole = hull
        return hull

    def includes(self, hull: HullLine | None, target: Target) -> bool:
        """Whether a target is part of the ship: on her line, or near it and moving with it."""
        if self._hers.get(target.beam) == target.born_s:
            return True
        if hull is None or not hull.whole:
            return False
        x = target.chainage_m
        near = -ALONGSIDE_M < target.distance_m - hull.gap_m(x) < HALF_BEAM_M
        return (
            near and abs(target.velocity_m_s - hull.closing_m_s(x)) < ALIKE_M_S + 3 * target.velocity_sd_m_s
        )

    def _is_hers(self, sighting: RangeEstimate) -> bool:
        return self._hers.get(sighting.beam) == sighting.born_s

    def _is_scenery(self, sighting: RangeEstimate) -> bool:
        still = abs(sighting.velocity_m_s) < max(UNDER_WAY_M_S, 2 * sighting.velocity_sd_m_s)
        return still and sighting.distance_m > NEARBY_M and not self._is_hers(sighting)

    def _may_be_her(self, sighting: RangeEstimate) -> bool:
        """A ship that is alongside cannot turn up far off, except in a beam in which she lay."""
        stay = self._stay
        if self._is_hers(sighting) or stay.has_lain_in(sighting.beam):
            return True
        return not self._is_scenery(sighting) and (not stay.moored or sighting.distance_m < ALONGSIDE_M)

    def _is_ship(self, lone: RangeEstimate, target: Target | None) -> bool:
        return self._is_hers(lone) or (target is not None and target.established and self._may_be_her(lone))

    def _one_hull(self, low: RangeEstimate, high: RangeEstimate) -> bool:
        pair = (low, high)
        if all(self._is_hers(each) or self._stay.has_lain_in(each.beam) for each in pair):
            return True
        slope = abs(high.distance_m - low.distance_m) / (high.chainage_m - low.chainage_m)
        alike = abs(low.velocity_m_s - high.velocity_m_s) < ALIKE_M_S + 3 * max(
            low.velocity_sd_m_s, high.velocity_sd_m_s
        )
        if slope <= SHALLOW_SLOPE:
            return any(map(self._may_be_her, pair)) and (alike or not self._stay.moored)
        if min(low.distance_m, high.distance_m) < ALONGSIDE_M or not all(map(self._may_be_her, pair)):
            return False
        closing = min(low.velocity_m_s, high.velocity_m_s) > UNDER_WAY_M_S
        return slope <= (STEEP_SLOPE if closing else MODERATE_SLOPE)
