"""The distance and speed of one target in one beam: a bank of Kalman filters with Singer's model.

The state is s = [x, v, a]: distance (m), its rate (m/s) and acceleration (m/s²). The acceleration is a
Gauss-Markov process with standard deviation σ and correlation time τ (s). For a step of T seconds:

        ⎡1 T τ(T − g)⎤          ⎡T⁴/20 T³/8 T²/6⎤      ρ = exp(−T/τ)
    F = ⎢0 1 g       ⎥    Q = q ⎢T³/8  T²/3 T/2 ⎥      g = τ (1 − ρ)       H = [1 0 0]
        ⎣0 0 ρ       ⎦          ⎣T²/6  T/2  1   ⎦      q = σ² (1 − ρ²)

    predict   s ← F s        P ← F P Fᵀ + Q
    update    ν = z − H s    S = H P Hᵀ + R    K = P Hᵀ / S    s ← s + K ν    P ← P − K S Kᵀ

z is a reading (m), R its variance, ν the innovation and S its variance. Q is Singer's for T much less
than τ. The products are written out as scalars, because they run for every reading.

A `Track` is a multiple-model estimator. Filter j has a prior weight π and a weight w, and with sojourn time D

    w ← (w + (1 − exp(−T/D)) (π − w)) Λ        Λ = (1 + ν² / 12 S)^(−13/2) / √S
    s = Σ w s_j        P = Σ w (P_j + (s_j − s)(s_j − s)ᵀ)        with the weights scaled to sum to 1

Λ is Student's t likelihood, which limits the effect of an outlier. Unlike the interacting multiple model
(IMM) estimator, it does not mix the states at each step: a filter is restarted when its weight is negligible.

Singer, IEEE Trans. Aerosp. Electron. Syst. 6 (1970); Bar-Shalom, Li and Kirubarajan, Estimation with
Applications to Tracking and Navigation (2001), chapter 11.

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from math import exp, pow, sqrt
from typing import Annotated

from berthwatch.processing.jit import subroutine
from berthwatch.processing.structs import Struct

# For each model: π, σ in m/s², and τ in s.
MOTION_MODELS = (
    (0.70, 2e-4, 30.0),  # gliding
    (0.25, 1.2e-3, 30.0),  # tugs at work
    (0.045, 8e-3, 15.0),  # braking hard
    (0.005, 8e-2, 3.0),  # on the fenders, or in a swell
)
SOJOURN_S = 60.0  # D
FIRST_SPEED_SD_M_S = 0.5
LONGEST_ACCELERATION_S = 5.0  # the longest for which an acceleration is extrapolated
RESTART_SHARE = 1e-3  # of a filter's prior weight
STUDENT_DEGREES = 12.0
_EXPONENT = -(STUDENT_DEGREES + 1) / 2


class Gaussian(Struct):
    """The mean s, and the upper triangle of P."""

    x: float
    v: float
    a: float
    xx: float
    xv: float
    xa: float
    vv: float
    va: float
    aa: float


class SingerKalmanFilter(Struct):
    state: Gaussian
    weight: float
    prior_weight: float
    acceleration_variance: float
    correlation_s: float


class Track(Struct):
    """One target. The functions that end in `_at` extrapolate the combined estimate to a time."""

    born_s: float
    time_s: float  # of its last hit
    first_m: float
    hits: int
    combined: Gaussian
    filters: Annotated[list[SingerKalmanFilter], len(MOTION_MODELS)]


@subroutine
def start_track(track: Track, time_s: float, distance_m: float, noise_m: float) -> None:
    track.born_s = track.time_s = time_s
    track.first_m, track.hits = distance_m, 1
    for index, (prior_weight, acceleration, correlation_s) in enumerate(MOTION_MODELS):
        kalman = track.filters[index]
        kalman.weight = kalman.prior_weight = prior_weight
        kalman.acceleration_variance, kalman.correlation_s = acceleration * acceleration, correlation_s
        _start(kalman, distance_m, 0.0, noise_m * noise_m, 0.0, FIRST_SPEED_SD_M_S * FIRST_SPEED_SD_M_S)
    _combine(track)


@subroutine
def update_track(track: Track, time_s: float, distance_m: float, noise_m: float) -> None:
    dt, s = time_s - track.time_s, track.combined
    switch = 1 - exp(-dt / SOJOURN_S)
    for kalman in track.filters:
        # After a manoeuvre, a filter with small σ would lag for minutes, so it starts again from the rest.
        negligible = kalman.weight < RESTART_SHARE * kalman.prior_weight
        if negligible and kalman.acceleration_variance < s.aa + s.a * s.a:
            _start(kalman, s.x, s.v, s.xx, s.xv, s.vv)
        prior = kalman.weight + switch * (kalman.prior_weight - kalman.weight)
        _predict(kalman, dt)
        kalman.weight = prior * _update(kalman.state, distance_m, noise_m * noise_m)
    _combine(track)
    track.time_s = time_s
    track.hits += 1


@subroutine
def distance_at(track: Track, time_s: float) -> float:
    dt, s = time_s - track.time_s, track.combined
    return s.x + dt * (s.v + s.a * min(dt, LONGEST_ACCELERATION_S) / 2)


@subroutine
def rate_at(track: Track, time_s: float) -> float:
    dt, s = time_s - track.time_s, track.combined
    return s.v + s.a * min(dt, LONGEST_ACCELERATION_S)


@subroutine
def variance_at(track: Track, time_s: float) -> float:
    dt, s = time_s - track.time_s, track.combined
    return s.xx + dt * (2 * s.xv + dt * s.vv)


@subroutine
def rate_sd_at(track: Track, time_s: float) -> float:
    dt, s = time_s - track.time_s, track.combined
    return sqrt(s.vv + dt * (2 * max(s.va, 0.0) + dt * s.aa))


@subroutine
def _start(kalman: SingerKalmanFilter, x: float, v: float, xx: float, xv: float, vv: float) -> None:
    s = kalman.state
    s.x, s.v, s.a = x, v, 0.0
    s.xx, s.xv, s.xa, s.vv, s.va, s.aa = xx, xv, 0.0, vv, 0.0, kalman.acceleration_variance


@subroutine
def _predict(kalman: SingerKalmanFilter, dt: float) -> None:
    s, decay = kalman.state, exp(-dt / kalman.correlation_s)
    g = kalman.correlation_s * (1 - decay)  # what a adds to v
    h = kalman.correlation_s * (dt - g)  # and to x
    s.x, s.v, s.a = s.x + dt * s.v + h * s.a, s.v + g * s.a, decay * s.a
    fx, fv, fa = s.xx + dt * s.xv + h * s.xa, s.xv + dt * s.vv + h * s.va, s.xa + dt * s.va + h * s.aa
    q = kalman.acceleration_variance * (1 - decay * decay)
    q2 = q * dt * dt
    s.xx = fx + dt * fv + h * fa + q2 * dt * dt / 20.0
    s.xv = fv + g * fa + q2 * dt / 8.0
    s.xa = decay * fa + q2 / 6.0
    s.vv += g * (2.0 * s.va + g * s.aa) + q2 / 3.0
    s.va = decay * (s.va + g * s.aa) + q * dt / 2.0
    s.aa = decay * decay * s.aa + q


@subroutine
def _update(s: Gaussian, distance_m: float, noise_variance: float) -> float:
    """Update with a reading, and return its likelihood Λ."""
    innovation, innovation_variance = distance_m - s.x, s.xx + noise_variance
    kx, kv, ka = s.xx / innovation_variance, s.xv / innovation_variance, s.xa / innovation_variance
    s.x, s.v, s.a = s.x + kx * innovation, s.v + kv * innovation, s.a + ka * innovation
    s.vv, s.va, s.aa = s.vv - kv * s.xv, s.va - kv * s.xa, s.aa - ka * s.xa
    s.xx, s.xv, s.xa = kx * noise_variance, kv * noise_variance, ka * noise_variance
    surprise = innovation * innovation / (STUDENT_DEGREES * innovation_variance)
    return pow(1.0 + surprise, _EXPONENT) / sqrt(innovation_variance)


@subroutine
def _combine(track: Track) -> None:
    s, total = track.combined, 0.0
    s.x = s.v = s.a = s.xx = s.xv = s.vv = s.va = s.aa = 0.0
    for kalman in track.filters:
        total += kalman.weight
    for kalman in track.filters:
        kalman.weight /= total
        own, weight = kalman.state, kalman.weight
        s.x, s.v, s.a = s.x + weight * own.x, s.v + weight * own.v, s.a + weight * own.a
    for kalman in track.filters:
        own, weight = kalman.state, kalman.weight
        dx, dv, da = own.x - s.x, own.v - s.v, own.a - s.a
        s.xx += weight * (own.xx + dx * dx)
        s.xv += weight * (own.xv + dx * dv)
        s.vv += weight * (own.vv + dv * dv)
        s.va += weight * (own.va + dv * da)
        s.aa += weight * (own.aa + da * da)
