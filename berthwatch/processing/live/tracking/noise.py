"""A sensor's noise, learnt from its own readings."""

from math import sqrt

WINDOW_READINGS = 100  # readings
FIRST_WEIGHT = 3  # the first guess counts as this many

Sample = tuple[float, float]  # time and value


class NoiseEstimator:
    """From how far each reading lies off the line through its neighbours: steady motion adds nothing."""

    def __init__(self, guess: float, least: float) -> None:
        self.sd = guess
        self._least, self.step = least, 0.1
        self._floor = max(least, self.step / 2)
        self._count = FIRST_WEIGHT
        self._first: Sample | None = None
        self._middle: Sample | None = None

    @property
    def exceeds_resolution(self) -> bool:
        """Whether the same reading seldom comes twice running."""
        return self._count > 3 * FIRST_WEIGHT and self.sd > 1.5 * max(self.step, self._least)

    def update_resolution(self, raw: float) -> None:
        """Note the last decimal that the sensor gives. A coarse one looks quiet until it steps."""
        while self.step > self._least and abs(raw / self.step - round(raw / self.step)) > 1e-4:
            self.step /= 10
            self._floor = max(self._least, self.step / 2)

    def add(self, time_s: float, value: float) -> None:
        """Run for every reading, so it does without `min` and `max`, which would double its cost."""
        if self._first and self._middle:
            (first_s, first), (middle_s, middle) = self._first, self._middle
            share = (middle_s - first_s) / (time_s - first_s)
            residual, old = middle - first - share * (value - first), self.sd * self.sd
            variance = residual * residual / (2 - 2 * share * (1 - share))
            if self._count < WINDOW_READINGS:
                self._count += 1
            sd = sqrt(old + ((variance if variance < 9 * old else 9 * old) - old) / self._count)
            self.sd = sd if sd > self._floor else self._floor
        self._first, self._middle = self._middle, (time_s, value)

    def interrupt(self) -> None:
        """The next reading does not follow on from the last."""
        self._first = self._middle = None
