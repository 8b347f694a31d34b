"""Before contact: the ship's speed against the zones, its angle, and the energy that it would deliver."""

from dataclasses import dataclass, field, replace
from typing import Literal

from berthwatch.model.alert_kinds import ALERT_KINDS, AlertKind
from berthwatch.model.live import SEVERITY, End, Forecast, Level, worst
from berthwatch.model.site import Berth
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.processing.live.tracking.hull import HullLine
from berthwatch.processing.live.tracking.reckoning import HullPoint
from berthwatch.processing.live.tracking.tracker import WITH_SHIP, HullEnd, Tracker

KINDS = tuple(kind for kind, definition in ALERT_KINDS.items() if definition.closing)
LEAST_CLOSING_M_S = 0.003
LOOK_AHEAD_S = 30.0  # the ship's turn is carried forward no further than this
ON_FENDER_M = 0.05
UNCERTAINTY_SD = 2.0


@dataclass
class ApproachAssessment:
    ends: tuple[End, End] = (End(), End())  # at lower and at higher chainage
    allowed_m_s: float | None = None
    angle_level: Level = "unknown"
    forecast: Forecast | None = None
    findings: list[Finding] = field(default_factory=list)
    unjudged: set[AlertKind] = field(default_factory=set)


class ApproachRules:
    def __init__(self, berth: Berth) -> None:
        self._berth = berth
        share = berth.watch.caution_share
        self._speeds, self._angle, self._energy = (
            (HysteresisThreshold(share), HysteresisThreshold(share)),
            HysteresisThreshold(share),
            HysteresisThreshold(share),
        )

    @property
    def undecided(self) -> bool:
        return any(each.undecided for each in (*self._speeds, self._angle, self._energy))

    def judge(self, now_s: float, tracker: Tracker) -> ApproachAssessment:
        hull, points, assessment = tracker.hull, tracker.ends, ApproachAssessment()
        ranging = tracker.stay.ranging(now_s)
        may_approach = not ranging and (hull is not None or tracker.phase in WITH_SHIP)
        if not may_approach:
            for threshold in (*self._speeds, self._angle, self._energy):
                threshold.reset()
        judged = may_approach and tracker.settled
        if may_approach and not judged:
            assessment.unjudged.update(KINDS)
        if hull is None or points is None:
            return assessment
        low = self._end(now_s, tracker, hull, 0, judged, assessment)
        high = self._end(now_s, tracker, hull, 1, judged, assessment)
        assessment.allowed_m_s = (low if points[0].distance_m <= points[1].distance_m else high).allowed_m_s
        assessment.ends = (low, high) if hull.whole else _nearest_to_beam(tracker, hull, low, high)
        if not may_approach:
            assessment.angle_level = "normal" if hull.whole else "unknown"
        elif tracker.loaded:
            self._energy.reset()
            self._angle.reset()
            assessment.angle_level = "normal" if hull.whole else "unknown"
        else:
            self._forecast(now_s, tracker, hull, min(points, key=_urgency), judged, assessment)
        return assessment

    def _end(
        self,
        now_s: float,
        tracker: Tracker,
        hull: HullLine,
        index: int,
        judged: bool,
        assessment: ApproachAssessment,
    ) -> End:
        assert tracker.ends
        limits, point, threshold = tracker.limits, tracker.ends[index], self._speeds[index]
        allowed_m_s = limits.zone_m_s(limits.limit_m_s(point.fender), point.distance_m)
        level: Level = "normal" if tracker.stay.ranging(now_s) else "unknown"
        if judged and allowed_m_s:
            # Once this end is on its fender, the touch has been judged and the load matters instead.
            landed = bool(tracker.loaded) and point.distance_m < ON_FENDER_M
            speed_m_s = 0.0 if landed else point.velocity_m_s
            nearer = point.distance_m <= tracker.ends[1 - index].distance_m
            least_m = 0.0 if nearer and limits.may_be_close(hull) else point.distance_m
            strictest_m_s = limits.zone_m_s(limits.strictest_m_s[point.fender.id], least_m) or allowed_m_s
            uncertainty = UNCERTAINTY_SD * point.velocity_sd_m_s / allowed_m_s
            level = threshold.judge(
                now_s,
                speed_m_s / allowed_m_s,
                uncertainty,
                possible_share=speed_m_s / strictest_m_s - uncertainty / 4,
            )
            if level in ("caution", "alarm"):
                _add_speed_finding(assessment, level, point, allowed_m_s, _end_name(tracker, hull, index))
        return _shown(tracker, point, level, allowed_m_s)

    def _forecast(
        self,
        now_s: float,
        tracker: Tracker,
        hull: HullLine,
        point: HullEnd,
        judged: bool,
        assessment: ApproachAssessment,
    ) -> None:
        limits, fender, speed_m_s = tracker.limits, point.fender, point.velocity_m_s
        capacity, due_s = limits.capacity[fender.id], _due_s(point)
        assessment.forecast = Forecast(
            fender=fender.id,
            time_to_contact_s=None if due_s is None else round(due_s, 1),
            velocity_m_s=round(speed_m_s, 4),
            allowed_m_s=limits.allowed_m_s[fender.id],
            energy_kj=round(capacity.energy_kj(speed_m_s), 1) if capacity else None,
            energy_share=round(capacity.energy_share(speed_m_s), 3) if capacity else None,
            capacity_velocity_m_s=round(capacity.low_m_s, 4) if capacity else None,
            capacity_angle_deg=round(capacity.angle_deg, 2) if capacity else None,
            added_mass=round(capacity.added_mass, 2) if capacity else None,
            capacity_estimate_m_s=round(capacity.velocity_m_s, 4) if capacity else None,
            energy_share_high=round(capacity.cautious_energy_share(speed_m_s), 3) if capacity else None,
        )
        if not judged:
            return
        final = due_s is not None and point.distance_m <= limits.final_zone_m(limits.limit_m_s(fender))
        self._judge_angle(
            now_s, tracker, hull, due_s if final or limits.may_be_close(hull) else None, assessment
        )
        if capacity:
            share = capacity.energy_share(speed_m_s) if final else 0.0
            least = (
                capacity.energy_share(speed_m_s - UNCERTAINTY_SD * point.velocity_sd_m_s) if final else 0.0
            )
            level = self._energy.judge(now_s, share, share - least)
            if level in ("caution", "alarm"):
                text = f"At this speed fender {fender.id} takes {share:.0%} of its rated energy"
                figures = round(capacity.energy_kj(speed_m_s)), capacity.rated_energy_kj
                assessment.findings.append(Finding("approach_energy", fender.id, level, text, *figures))

    def _judge_angle(
        self,
        now_s: float,
        tracker: Tracker,
        hull: HullLine,
        due_s: float | None,
        assessment: ApproachAssessment,
    ) -> None:
        allowed_deg = self._berth.limits.angle_deg
        if allowed_deg is None or not hull.oriented:
            assessment.angle_level = "normal" if hull.whole else "unknown"
            assessment.unjudged.add("approach_angle")
            return
        now_deg = abs(hull.angle_deg(1))
        then_deg = abs(hull.angle_deg(1, min(due_s or 0.0, LOOK_AHEAD_S)))
        # The ship is over the limit for certain only if it both is so now and will be so then.
        sure_deg = min(now_deg, then_deg) if due_s is not None else 0.0
        possible_deg = max(now_deg, then_deg) if due_s is not None else 0.0
        share = then_deg / allowed_deg if due_s is not None else 0.0
        uncertainty = share - sure_deg / allowed_deg
        if not tracker.limits.true_angle(hull):
            share = uncertainty = 0.0
        level = self._angle.judge(now_s, share, uncertainty, possible_share=possible_deg / allowed_deg)
        assessment.angle_level = "unknown" if level == "normal" and not hull.whole else level
        if level in ("caution", "alarm"):
            text = f"The ship is approaching at {max(now_deg, then_deg):.1f}°; {allowed_deg:g}° is allowed"
            figures = round(max(now_deg, then_deg), 2), allowed_deg
            assessment.findings.append(Finding("approach_angle", None, level, text, *figures))


def renew_ends(tracker: Tracker, assessment: ApproachAssessment) -> bool:
    """Give the ends new figures at the same levels. False, with no change, if either has a new limit."""
    assert tracker.ends
    limits, ends = tracker.limits, []
    for point, end in zip(tracker.ends, assessment.ends, strict=True):
        if limits.zone_m_s(limits.limit_m_s(point.fender), point.distance_m) != end.allowed_m_s:
            return False
        ends.append(_shown(tracker, point, end.level, end.allowed_m_s))
    assessment.ends = ends[0], ends[1]
    return True


def _shown(tracker: Tracker, point: HullEnd, level: Level, allowed_m_s: float | None) -> End:
    distance_m = point.distance_m if tracker.loaded or point.distance_m >= 0 else 0.0
    return End(
        level, round(point.chainage_m, 2), round(distance_m, 3), round(point.velocity_m_s, 4), allowed_m_s
    )


def _add_speed_finding(
    assessment: ApproachAssessment,
    level: Literal["caution", "alarm"],
    point: HullEnd,
    allowed_m_s: float,
    name: str,
) -> None:
    """Of the two ends, only the more severe is told."""
    if any(SEVERITY[f.level] >= SEVERITY[level] for f in assessment.findings):
        return
    hull_point = HullPoint(point.chainage_m, point.distance_m, point.velocity_m_s, point.fender.id)
    assessment.findings[:] = [speed_finding(level, f"{name} is closing", hull_point, allowed_m_s)]


def speed_finding(
    level: Literal["caution", "alarm"], what: str, hull_point: HullPoint, allowed_m_s: float
) -> Finding:
    text = (
        f"{what} at {100 * hull_point.velocity_m_s:.1f} cm/s, {max(hull_point.distance_m, 0):.1f} m off; "
        f"{100 * allowed_m_s:.3g} cm/s is allowed"
    )
    return Finding(
        "approach_speed", hull_point.fender, level, text, round(hull_point.velocity_m_s, 4), allowed_m_s
    )


def _end_name(tracker: Tracker, hull: HullLine, index: int) -> str:
    assert tracker.ends
    if not hull.oriented:
        return "The ship"
    if tracker.limits.heading is None:
        return f"The end at {tracker.ends[index].fender.id}"
    return "The bow" if (index == 1) == (tracker.limits.heading == 1) else "The stern"


def _nearest_to_beam(tracker: Tracker, hull: HullLine, low: End, high: End) -> tuple[End, End]:
    """What a single beam measures is shown for the end that it is nearer. The other is unknown."""
    beside = tracker.limits.beside
    at_high = hull.chainage_m > (beside[0].chainage_m + beside[-1].chainage_m) / 2
    end, other = (high, low) if at_high else (low, high)
    seen = replace(end, level=worst(end.level, other.level))
    return (End(), seen) if at_high else (seen, End())


def _due_s(point: HullEnd) -> float | None:
    closing = point.velocity_m_s > max(LEAST_CLOSING_M_S, point.velocity_sd_m_s)
    return max(point.distance_m, 0.0) / point.velocity_m_s if closing else None


def _urgency(point: HullEnd) -> tuple[float, float]:
    """The end that is due first comes first; failing that, the nearer."""
    due_s = _due_s(point)
    return float("inf") if due_s is None else due_s, point.distance_m
