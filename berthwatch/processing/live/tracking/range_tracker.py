"""One range sensor: gathers its readings, passes them to its filter as a batch, and holds the outcome."""

from math import inf, isfinite

import numpy as np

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
        self, chainage_m: float, zero_m: float, nearest_m: float, reach_m: float, name: str = ""
    ) -> None:
        self.name, self.chainage_m = name, chainage_m
        # As of the last `advance`:
        self.tracks: list[TrackEstimate] = []  # the confirmed one, and the initiated tentative ones
        self.estimate: RangeEstimate | None = None  # None while the confirmed track's speed is too uncertain
        self.echo_s = -inf  # when anything within reach last gave an echo
        self.echoing = False  # more than a stray echo is coming back, be it from a ship or from dirt
        self._filter = RangeFilter.array(1)
        self._filter[["zero_m", "nearest_m", "reach_m"]] = zero_m, nearest_m, reach_m
        start_noise(self._filter["noise"], FIRST_NOISE_M, LEAST_NOISE_M)
        self._situation = (False, False, False)
        self._batch: list[float] = []
        self._rows = np.zeros((1 + MAX_TENTATIVE, len(TrackEstimate._fields)))

    def read(self, time_s: float, range_m: float, period_s: float) -> None:
        self._batch += time_s, range_m, period_s

    def expect(self, *, on_ship: bool, on_fenders: bool, alongside: bool) -> None:
        """Tell the filter what is known of the ship. `RangeFilter` explains each."""
        if (situation := (on_ship, on_fenders, alongside)) != self._situation:
            self._situation = self._filter[["on_ship", "on_fenders", "alongside"]] = situation

    def advance(self, now_s: float, period_s: float) -> None:
        """Filter the readings since the last call, and extrapolate the tracks to this time."""
        batch, self._batch = np.array(self._batch, float), []
        count, sure, self.echo_s, self.echoing = filter_ranges(
            self._filter, batch, float(now_s), period_s, self._rows
        )
        self.tracks, self.estimate = [*map(TrackEstimate._make, self._rows[:count].tolist())], None
        for track in self.tracks:
            if not isfinite(track.distance_m + track.velocity_m_s):  # a kernel raises nothing itself
                raise FloatingPointError(f"the filter of {self.name} has diverged")
        if sure:
            born_s, *_, distance_m, velocity_m_s, sd_m_s = self.tracks[0]
            self.estimate = RangeEstimate(
                self.chainage_m, distance_m, velocity_m_s, sd_m_s, self.name, (self.name, born_s)
            )
