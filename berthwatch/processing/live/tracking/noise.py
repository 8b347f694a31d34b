"""A sensor's noise σ, estimated recursively from pseudo-residuals. Steady motion adds nothing to them.

    e = y₂ − (1 − a) y₁ − a y₃        a = (t₂ − t₁) / (t₃ − t₁)
    σ² ← σ² + (min(e² / (1 + a² + (1 − a)²), C σ²) − σ²) / n

y are three consecutive readings at times t, n counts readings up to a limit, and C limits an outlier's
effect. σ is at least half the sensor's step. Gasser, Sroka and Jennen-Steinmetz, Biometrika 73 (1986).

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from math import sqrt

WINDOW_READINGS = 100  # readings
FIRST_WEIGHT = 3  # the first guess counts as this many
CLIP = 9  # C
NOISY_STEPS, SETTLED_COUNT = 1.5, 9  # σ in steps, and n, above which a sensor counts as noisy

Sample = tuple[float, float]  # time and value


class NoiseEstimator:
    """`sd` starts at `guess` and is never below `least`. All three are in the sensor's unit."""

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
        return self._count > SETTLED_COUNT and self.sd > NOISY_STEPS * max(self.step, self._least)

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
            sd = sqrt(old + ((variance if variance < CLIP * old else CLIP * old) - old) / self._count)
            self.sd = sd if sd > self._floor else self._floor
        self._first, self._middle = self._middle, (time_s, value)

    def interrupt(self) -> None:
        """The next reading does not follow on from the last."""
        self._first = self._middle = None
