"""A sensor's noise σ, estimated recursively from pseudo-residuals. Steady motion adds nothing to them.

    e = y₂ − (1 − a) y₁ − a y₃        a = (t₂ − t₁) / (t₃ − t₁)
    σ² ← σ² + (min(e² / (1 + a² + (1 − a)²), C σ²) − σ²) / n

y are three consecutive readings at times t, n counts readings up to a limit, and C limits an outlier's
effect. σ is at least half the sensor's step. Gasser, Sroka and Jennen-Steinmetz, Biometrika 73 (1986).

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from math import sqrt
from typing import Any

from berthwatch.processing.jit import subroutine
from berthwatch.processing.structs import Struct

WINDOW_READINGS = 100  # readings
FIRST_WEIGHT = 3  # the first guess counts as this many
CLIP = 9  # C
NOISY_STEPS, SETTLED_COUNT = 1.5, 9  # σ in steps, and n, above which a sensor counts as noisy


class NoiseEstimator(Struct):
    """In the sensor's unit."""

    sd: float
    least: float  # that `sd` can be
    step: float = 0.1  # the last decimal that the sensor gives
    count: int = FIRST_WEIGHT
    consecutive: int  # readings so far. Set it to 0 if the next does not follow on from the last
    first_s: float
    first: float
    middle_s: float
    middle: float


def start_noise(noise: Any, guess: float, least: float) -> None:
    """Takes an element of an array of `NoiseEstimator`."""
    noise["sd"], noise["least"] = guess, least


@subroutine
def exceeds_resolution(noise: NoiseEstimator) -> bool:
    """Whether the same reading seldom comes twice running."""
    return noise.count > SETTLED_COUNT and noise.sd > NOISY_STEPS * max(noise.step, noise.least)


@subroutine
def update_resolution(noise: NoiseEstimator, raw: float) -> None:
    """A coarse sensor looks quiet until it steps."""
    while noise.step > noise.least and abs(raw / noise.step - round(raw / noise.step)) > 1e-4:
        noise.step /= 10


@subroutine
def update_noise(noise: NoiseEstimator, time_s: float, value: float) -> None:
    if noise.consecutive >= 2:
        share = (noise.middle_s - noise.first_s) / (time_s - noise.first_s)
        residual, old = noise.middle - noise.first - share * (value - noise.first), noise.sd * noise.sd
        variance = residual * residual / (2 - 2 * share * (1 - share))
        noise.count = min(noise.count + 1, WINDOW_READINGS)
        sd = sqrt(old + (min(variance, CLIP * old) - old) / noise.count)
        noise.sd = max(sd, max(noise.least, noise.step / 2))
    noise.first_s, noise.first, noise.middle_s, noise.middle = noise.middle_s, noise.middle, time_s, value
    noise.consecutive += 1
