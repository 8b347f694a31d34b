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


class SingerKalmanFilter:
    """`mean` is s, and `covariance` is the upper triangle of P, row by row."""

    __slots__ = ("acceleration_variance", "correlation_s", "covariance", "mean", "prior_weight", "weight")

    def __init__(self, motion: tuple[float, float, float], distance_m: float, noise_m: float) -> None:
        self.prior_weight, acceleration, self.correlation_s = motion
        self.weight, self.acceleration_variance = self.prior_weight, acceleration**2
        self.mean = (distance_m, 0.0, 0.0)
        self.covariance = (noise_m**2, 0.0, 0.0, FIRST_SPEED_SD_M_S**2, 0.0, self.acceleration_variance)

    def update(self, dt: float, distance_m: float, noise_variance: float) -> float:
        """Predict by `dt` seconds, update with a reading, and return its likelihood Λ."""
        x, v, a = self.mean
        xx, xv, xa, vv, va, aa = self.covariance
        decay = exp(-dt / self.correlation_s)
        g = self.correlation_s * (1 - decay)  # what a adds to v
        h = self.correlation_s * (dt - g)  # and to x
        x, v, a = x + dt * v + h * a, v + g * a, decay * a
        fx, fv, fa = xx + dt * xv + h * xa, xv + dt * vv + h * va, xa + dt * va + h * aa
        q = self.acceleration_variance * (1 - decay * decay)
        q2 = q * dt * dt
        xx = fx + dt * fv + h * fa + q2 * dt * dt / 20.0
        xv = fv + g * fa + q2 * dt / 8.0
        xa = decay * fa + q2 / 6.0
        vv += g * (2.0 * va + g * aa) + q2 / 3.0
        va = decay * (va + g * aa) + q * dt / 2.0
        aa = decay * decay * aa + q

        innovation, innovation_variance = distance_m - x, xx + noise_variance
        kx, kv, ka = xx / innovation_variance, xv / innovation_variance, xa / innovation_variance
        self.mean = (x + kx * innovation, v + kv * innovation, a + ka * innovation)
        self.covariance = (
            kx * noise_variance,
            kv * noise_variance,
            ka * noise_variance,
            vv - kv * xv,
            va - kv * xa,
            aa - ka * xa,
        )
        return pow(1.0 + innovation * innovation / (STUDENT_DEGREES * innovation_variance), _EXPONENT) / sqrt(
            innovation_variance
        )


class Track:
    """One target. The methods that end in `_at` extrapolate the combined estimate to a time."""

    def __init__(self, time_s: float, distance_m: float, noise_m: float) -> None:
        self.born_s = self.time_s = time_s
        self.first_m = distance_m
        self.hits = 1
        self._filters = [SingerKalmanFilter(motion, distance_m, noise_m) for motion in MOTION_MODELS]
        self._combine()

    @property
    def span_s(self) -> float:
        return self.time_s - self.born_s

    def distance_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._x + dt * (
            self._v + self._a * (dt if dt < LONGEST_ACCELERATION_S else LONGEST_ACCELERATION_S) / 2
        )

    def rate_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._v + self._a * (dt if dt < LONGEST_ACCELERATION_S else LONGEST_ACCELERATION_S)

    def variance_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._xx + dt * (2 * self._xv + dt * self._vv)

    def rate_sd_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return sqrt(self._vv + dt * (2 * max(self._va, 0.0) + dt * self._aa))

    def update(self, time_s: float, distance_m: float, noise_m: float) -> None:
        dt = time_s - self.time_s
        switch = 1 - exp(-dt / SOJOURN_S)
        for kalman in self._filters:
            if kalman.weight < RESTART_SHARE * kalman.prior_weight:
                self._restart(kalman)
            prior = kalman.weight + switch * (kalman.prior_weight - kalman.weight)
            kalman.weight = prior * kalman.update(dt, distance_m, noise_m**2)
        self._combine()
        self.time_s = time_s
        self.hits += 1

    def _restart(self, kalman: SingerKalmanFilter) -> None:
        """From the combined estimate. After a manoeuvre, a filter with small σ would lag for minutes."""
        if kalman.acceleration_variance < self._aa + self._a**2:
            kalman.mean = (self._x, self._v, 0.0)
            kalman.covariance = (self._xx, self._xv, 0.0, self._vv, 0.0, kalman.acceleration_variance)

    def _combine(self) -> None:
        total = sum([kalman.weight for kalman in self._filters])
        x = v = a = xx = xv = vv = va = aa = 0.0
        for kalman in self._filters:
            kalman.weight = weight = kalman.weight / total
            own_x, own_v, own_a = kalman.mean
            x, v, a = x + weight * own_x, v + weight * own_v, a + weight * own_a
        for kalman in self._filters:
            (own_x, own_v, own_a), own, weight = kalman.mean, kalman.covariance, kalman.weight
            dx, dv, da = own_x - x, own_v - v, own_a - a
            xx += weight * (own[0] + dx * dx)
            xv += weight * (own[1] + dx * dv)
            vv += weight * (own[3] + dv * dv)
            va += weight * (own[4] + dv * da)
            aa += weight * (own[5] + da * da)
        self._x, self._v, self._a = x, v, a
        self._xx, self._xv, self._vv, self._va, self._aa = xx, xv, vv, va, aa
