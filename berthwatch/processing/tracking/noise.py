"""A sensor's noise, learnt from its own readings."""

from math import sqrt

MEMORY = 100  # readings
FIRST_WEIGHT = 3  # the first guess counts as this many


class Noise:
    """From how far each reading lies off the line through its neighbours: steady motion adds nothing."""

    def __init__(self, guess: float, least: float) -> None:
        self.sd = guess
        self._least = least
        self._step = 0.1
        self._count = FIRST_WEIGHT
        self._last: list[tuple[float, float]] = []

    @property
    def lively(self) -> bool:
        """Whether the same reading seldom comes twice running."""
        return self._count > 3 * FIRST_WEIGHT and self.sd > 1.5 * max(self._step, self._least)

    def see(self, raw: float) -> None:
        """Note the last decimal that the sensor gives. A coarse one looks quiet until it steps."""
        while self._step > self._least and abs(raw / self._step - round(raw / self._step)) > 1e-4:
            self._step /= 10

    def add(self, time_s: float, value: float) -> None:
        if len(self._last) == 2:
            (first_s, first), (middle_s, middle) = self._last
            share = (middle_s - first_s) / (time_s - first_s)
            variance = (middle - first - share * (value - first)) ** 2 / (1 + share**2 + (1 - share) ** 2)
            self._count = min(self._count + 1, MEMORY)
            old = self.sd**2
            self.sd = max(
                sqrt(old + (min(variance, 9 * old) - old) / self._count), self._least, self._step / 2
            )
        self._last = [*self._last[-1:], (time_s, value)]

    def interrupt(self) -> None:
        """The next reading does not follow on from the last."""
        self._last = []
