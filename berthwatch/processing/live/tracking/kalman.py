"""The distance and speed of one thing in one beam.

No single filter suits both an ore carrier gliding in and a ferry going astern. So Kalman filters of
different agility run side by side, each weighted by how well it has lately foretold the readings.
"""

from math import exp, pow, sqrt

# For each kind of motion: its usual share of the time, her acceleration in m/s², and how long that lasts.
MOTIONS = (
    (0.70, 2e-4, 30.0),  # gliding
    (0.25, 1.2e-3, 30.0),  # tugs at work
    (0.045, 8e-3, 15.0),  # braking hard
    (0.005, 8e-2, 3.0),  # on the fenders, or in a swell
)
MANOEUVRE_S = 60.0  # how long she keeps to one kind of motion
FIRST_SPEED_SD_M_S = 0.5
ACCELERATES_S = 5.0  # the longest for which an acceleration is carried on unseen
HOPELESS = 1e-3  # of a filter's usual share


class SingerKalmanFilter:
    """Distance x, its rate v and acceleration a, which wanders about zero (Singer's model)."""

    __slots__ = ("covariance", "lasts_s", "mean", "usual", "variance", "weight")

    def __init__(self, motion: tuple[float, float, float], distance_m: float, noise_m: float) -> None:
        self.usual, acceleration, self.lasts_s = motion
        self.weight, self.variance = self.usual, acceleration**2
        self.mean = (distance_m, 0.0, 0.0)
        self.covariance = (noise_m**2, 0.0, 0.0, FIRST_SPEED_SD_M_S**2, 0.0, self.variance)

    def update(self, dt: float, distance_m: float, noise: float) -> float:
        """Take in a reading of variance `noise`, and return its likelihood."""
        x, v, a = self.mean
        xx, xv, xa, vv, va, aa = self.covariance
        keep = exp(-dt / self.lasts_s)
        g = self.lasts_s * (1 - keep)  # what a adds to v
        h = self.lasts_s * (dt - g)  # and to x
        x, v, a = x + dt * v + h * a, v + g * a, keep * a
        fx, fv, fa = xx + dt * xv + h * xa, xv + dt * vv + h * va, xa + dt * va + h * aa
        q = self.variance * (1 - keep * keep)
        q2 = q * dt * dt
        xx = fx + dt * fv + h * fa + q2 * dt * dt / 20.0
        xv = fv + g * fa + q2 * dt / 8.0
        xa = keep * fa + q2 / 6.0
        vv += g * (2.0 * va + g * aa) + q2 / 3.0
        va = keep * (va + g * aa) + q * dt / 2.0
        aa = keep * keep * aa + q

        miss, spread = distance_m - x, xx + noise
        kx, kv, ka = xx / spread, xv / spread, xa / spread
        self.mean = (x + kx * miss, v + kv * miss, a + ka * miss)
        self.covariance = (kx * noise, kv * noise, ka * noise, vv - kv * xv, va - kv * xa, aa - ka * xa)
        # Student's heavy tails, so that one wild reading sways little.
        return pow(1.0 + miss * miss / (12.0 * spread), -6.5) / sqrt(spread)


class Track:
    def __init__(self, time_s: float, distance_m: float, noise_m: float) -> None:
        self.born_s = self.time_s = time_s
        self.first_m = distance_m
        self.hits = 1
        self._filters = [SingerKalmanFilter(motion, distance_m, noise_m) for motion in MOTIONS]
        self._combine()

    @property
    def span_s(self) -> float:
        return self.time_s - self.born_s

    def distance_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._x + dt * (self._v + self._a * (dt if dt < ACCELERATES_S else ACCELERATES_S) / 2)

    def rate_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._v + self._a * (dt if dt < ACCELERATES_S else ACCELERATES_S)

    def variance_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self._xx + dt * (2 * self._xv + dt * self._vv)

    def rate_sd_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return sqrt(self._vv + dt * (2 * max(self._va, 0.0) + dt * self._aa))

    def update(self, time_s: float, distance_m: float, noise_m: float) -> None:
        dt = time_s - self.time_s
        switch = 1 - exp(-dt / MANOEUVRE_S)
        for one in self._filters:
            if one.weight < HOPELESS * one.usual:
                self._revive(one)
            prior = one.weight + switch * (one.usual - one.weight)
            one.weight = prior * one.update(dt, distance_m, noise_m**2)
        self._combine()
        self.time_s = time_s
        self.hits += 1

    def _revive(self, one: SingerKalmanFilter) -> None:
        """A calm filter that a manoeuvre has left behind would take minutes to catch up by itself."""
        if one.variance < self._aa + self._a**2:
            one.mean = (self._x, self._v, 0.0)
            one.covariance = (self._xx, self._xv, 0.0, self._vv, 0.0, one.variance)

    def _combine(self) -> None:
        total = sum([one.weight for one in self._filters])
        x = v = a = xx = xv = vv = va = aa = 0.0
        for one in self._filters:
            one.weight = weight = one.weight / total
            own_x, own_v, own_a = one.mean
            x, v, a = x + weight * own_x, v + weight * own_v, a + weight * own_a
        for one in self._filters:
            (own_x, own_v, own_a), own, weight = one.mean, one.covariance, one.weight
            dx, dv, da = own_x - x, own_v - v, own_a - a
            xx += weight * (own[0] + dx * dx)
            xv += weight * (own[1] + dx * dv)
            vv += weight * (own[3] + dv * dv)
            va += weight * (own[4] + dv * da)
            aa += weight * (own[5] + da * da)
        self._x, self._v, self._a = x, v, a
        self._xx, self._xv, self._vv, self._va, self._aa = xx, xv, vv, va, aa
