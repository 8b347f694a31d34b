"""Noticing a load cell or an anemometer whose reading has frozen, by the rule of `model.stuck`."""

from collections import deque
from itertools import pairwise
from math import nan

from berthwatch.model.stuck import LEAST_HISTORY, StuckRule

# By judgement. A wrong decision only makes a figure unknown, and hides no excess.
RULE = StuckRule(least_s=120.0, significance=1e-8)
HISTORY = 30  # changes of value
NOISY_SHARE = 0.25  # of changes that reverse direction; a steady rise or fall has none
LEAST_REPEAT_PROBABILITY = 0.1


class RepeatCounter:
    def __init__(self) -> None:
        self._value, self._since_s, self._time_s, self._repeats = nan, 0.0, 0.0, 0
        self._runs: deque[tuple[float, int]] = deque(maxlen=HISTORY)  # earlier values, with their repeats

    def read(self, time_s: float, value: float) -> None:
        self._time_s = time_s
        if value == self._value:
            self._repeats += 1
            return
        if self._value == self._value:
            self._runs.append((self._value, self._repeats))
        self._value, self._since_s, self._repeats = value, time_s, 0

    def frozen(self, live_above: float) -> bool:
        """Whether it has stopped varying. Below `live_above` a working sensor may rest on one value."""
        lasted_s, runs = self._time_s - self._since_s, self._runs
        if lasted_s < RULE.least_s or len(runs) < LEAST_HISTORY:
            return False
        values = [value for value, _ in runs]
        rises = [after > before for before, after in pairwise(values)]
        noisy = sum(one != other for one, other in pairwise(rises)) > NOISY_SHARE * len(rises)
        repeats = sum(count for _, count in runs)
        probability = max(repeats / (repeats + len(runs)), LEAST_REPEAT_PROBABILITY)
        was_live = sum(values[-LEAST_HISTORY:]) / LEAST_HISTORY > live_above
        return noisy and was_live and RULE.is_stuck(self._repeats, lasted_s, probability)
