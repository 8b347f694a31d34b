"""The ship's flat side as a straight line through two beams at chainages x₁ < x₂ (m).

    d(x) = d̄ + m (x − x̄)        m = (d₂ − d₁) / (x₂ − x₁)
    v(x) = v̄ − ṁ (x − x̄)        ṁ = (v₁ − v₂) / (x₂ − x₁)

d is distance (m), v closing speed (m/s), and a bar the mean of the two. The beams' errors are taken as
independent. Of several pairs, the one that most beams agree with is chosen, as in RANSAC (Fischler and
Bolles, Commun. ACM 24, 1981) but trying every pair. With one beam, the last m and ṁ are extrapolated.

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import atan, degrees, hypot
from typing import NamedTuple

from berthwatch.model.site import Fender
from berthwatch.processing.live.tracking.estimates import RangeEstimate

LEAST_BASE_M = 1.0
STRAIGHT_M = 0.25  # three beams that bend more than this are not all on the ship's flat side
MEMORY_S = 40.0  # for which the ship's angle and turn are extrapolated when a beam is lost
UNSEEN_TURN_PER_S2 = 1e-6  # how fast the doubt about the ship's turn then grows, in rad/s a second


class HullLine(NamedTuple):
    """The ship's side lies `distance_m + slope * (x - chainage_m)` off the fender line at chainage x."""

    time_s: float
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float
    slope: float
    slope_rate: float  # per second
    slope_rate_sd: float
    range_estimates: tuple[RangeEstimate, ...]
    oriented: bool  # false where nothing is known of the ship's angle, which is then taken as zero
    whole: bool  # the ship's angle is being measured now

    def gap_m(self, chainage_m: float) -> float:
        return self.distance_m + self.slope * (chainage_m - self.chainage_m)

    def face_gap_m(self, fender: Fender) -> float:
        """To this fender's unloaded face. A negative gap is how far the ship has pushed the face in."""
        return self.distance_m + self.slope * (fender.chainage_m - self.chainage_m) + fender.face_offset_m

    def closing_m_s(self, chainage_m: float) -> float:
        return self.velocity_m_s - self.slope_rate * (chainage_m - self.chainage_m)

    def closing_sd_m_s(self, chainage_m: float) -> float:
        return hypot(self.velocity_sd_m_s, self.slope_rate_sd * (chainage_m - self.chainage_m))

    def angle_deg(self, heading: int, ahead_s: float = 0.0) -> float:
        return -heading * degrees(atan(self.slope + self.slope_rate * ahead_s))

    def yaw_rate_deg_s(self, heading: int) -> float:
        return -heading * degrees(self.slope_rate / (1 + self.slope**2))


def fit_hull(
    now_s: float,
    range_estimates: Sequence[RangeEstimate],
    one_hull: Callable[[RangeEstimate, RangeEstimate], bool],
    lone: RangeEstimate | None,
    last_whole: HullLine | None,
) -> HullLine | None:
    """The best line through two estimates, which are in order of chainage; or else through `lone`."""
    if last_whole and now_s - last_whole.time_s > MEMORY_S:
        last_whole = None
    lines = [
        line_through(now_s, low, high)
        for low, high in combinations(range_estimates, 2)
        if high.chainage_m - low.chainage_m >= LEAST_BASE_M and one_hull(low, high)
    ]
    if not lines:
        return _from_one(now_s, lone, last_whole) if lone else None
    if len(lines) == 1:
        return lines[0]

    def merit(line: HullLine) -> tuple[int, float]:
        on_it = sum(
            abs(line.gap_m(each.chainage_m) - each.distance_m) < STRAIGHT_M for each in range_estimates
        )
        if on_it > 2:
            return on_it, line.range_estimates[1].chainage_m - line.range_estimates[0].chainage_m
        return on_it, -abs(line.slope - (last_whole.slope if last_whole else 0.0))

    return max(lines, key=merit)


def line_through(now_s: float, low: RangeEstimate, high: RangeEstimate) -> HullLine:
    base_m = high.chainage_m - low.chainage_m
    both_sd_m_s = hypot(low.velocity_sd_m_s, high.velocity_sd_m_s)
    return HullLine(
        now_s,
        chainage_m=(low.chainage_m + high.chainage_m) / 2,
        distance_m=(low.distance_m + high.distance_m) / 2,
        velocity_m_s=(low.velocity_m_s + high.velocity_m_s) / 2,
        velocity_sd_m_s=both_sd_m_s / 2,
        slope=(high.distance_m - low.distance_m) / base_m,
        slope_rate=(low.velocity_m_s - high.velocity_m_s) / base_m,
        slope_rate_sd=both_sd_m_s / base_m,
        range_estimates=(low, high),
        oriented=True,
        whole=True,
    )


def _from_one(now_s: float, one: RangeEstimate, last: HullLine | None) -> HullLine:
    slope = slope_rate = slope_rate_sd = 0.0
    if last:
        age_s = now_s - last.time_s
        slope, slope_rate = last.slope + last.slope_rate * age_s, last.slope_rate
        slope_rate_sd = last.slope_rate_sd + UNSEEN_TURN_PER_S2 * age_s
    return HullLine(now_s, *one[:4], slope, slope_rate, slope_rate_sd, (one,), last is not None, whole=False)
