"""One range sensor: passes each batch of readings to its filter, and holds the outcome."""

from math import inf, isfinite

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.live.tracking.estimates import RangeEstimate, TrackEstimate
from berthwatch.processing.live.tracking.noise import start_noise
from berthwatch.processing.live.tracking.range_filter import (
    FIRST_NOISE_M,
    LEAST_NOISE_M,
    MAX_TENTATIVE,
    RangeFilter,
    filter_ranges,
)


class RangeTracker:
    def __init__(
        self,
        chainage_m: float,
        zero_m: float,
        nearest_m: float,
        reach_m: float,
        name: str = "",
        index: int = 0,
    ) -> None:
        self.name, self.chainage_m = name, chainage_m
        # As of the last `advance`:
        self.tracks: list[TrackEstimate] = []  # the confirmed one, and the initiated tentative ones
        self.estimate: RangeEstimate | None = None  # None while the confirmed track's speed is too uncertain
        self.echo_s = -inf  # when anything within reach last gave an echo
        self.echoing = False  # more than a stray echo is coming back, be it from a ship or from dirt
        self._filter = RangeFilter.array(1)
        self._filter[["sensor", "zero_m", "nearest_m", "reach_m"]] = index, zero_m, nearest_m, reach_m
        start_noise(self._filter["noise"], FIRST_NOISE_M, LEAST_NOISE_M)
        self._situation = (False, False, False)
        self._rows = np.zeros((1 + MAX_TENTATIVE, len(TrackEstimate._fields)))

    def expect(self, *, on_ship: bool, on_fenders: bool, alongside: bool) -> None:
        """Tell the filter what is known of the ship. `RangeFilter` explains each."""
        if (situation := (on_ship, on_fenders, alongside)) != self._situation:
            self._situation = self._filter[["on_ship", "on_fenders", "alongside"]] = situation

    def advance(self, readings: Floats, now_s: float, period_s: float) -> None:
        """Filter its own among a batch of readings, and extrapolate the tracks to this time."""
        count, sure, self.echo_s, self.echoing = filter_ranges(
            self._filter, readings, float(now_s), period_s, self._rows
        )
        self.tracks, self.estimate = [*map(TrackEstimate._make, self._rows[:count].tolist())], None
        for track in self.tracks:
            if not isfinite(track.distance_m + track.velocity_m_s):  # a kernel raises nothing itself
                raise FloatingPointError(f"the filter of {self.name} has diverged")
        if sure:
            born_s, _, _, _, _, distance_m, velocity_m_s, sd_m_s = self.tracks[0]
            self.estimate = RangeEstimate(
                self.chainage_m, distance_m, velocity_m_s, sd_m_s, self.name, (self.name, born_s)
            )
