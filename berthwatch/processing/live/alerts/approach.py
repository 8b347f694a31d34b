"""Before contact: her speed against the zones, her angle, and the energy that she would deliver."""

from dataclasses import dataclass, field, replace
from typing import Literal

from berthwatch.model.live import SEVERITY, AlertKind, End, Forecast, Level, worst
from berthwatch.model.site import Berth
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.processing.live.tracking.hull import HullLine
from berthwatch.processing.live.tracking.reckoning import HullPoint
from berthwatch.processing.live.tracking.tracker import WITH_SHIP, HullEnd, Tracker

KINDS: tuple[AlertKind, ...] = ("approach_speed", "approach_angle", "approach_energy")
LEAST_CLOSING_M_S = 0.003
LOOK_AHEAD_S = 30.0  # her turn is carried forward no further than this
ON_FENDER_M = 0.05
DOUBT_SD = 2.0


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

    def judge(self, now_s: float, tracker: Tracker) -> ApproachAssessment:
        hull, points, outlook = tracker.hull, tracker.ends, ApproachAssessment()
        ranging = tracker.stay.ranging(now_s)
        coming = not ranging and (hull is not None or tracker.phase in WITH_SHIP)
        if not coming:
            for grade in (*self._speeds, self._angle, self._energy):
                grade.rest()
        judged = coming and tracker.settled
        if coming and not judged:
            outlook.unjudged.update(KINDS)
        if hull is None or points is None:
            return outlook
        low, high = (self._end(now_s, tracker, hull, index, judged, outlook) for index in (0, 1))
        outlook.allowed_m_s = (low if points[0].distance_m <= points[1].distance_m else high).allowed_m_s
        outlook.ends = (low, high) if hull.whole else _nearest_to_beam(tracker, hull, low, high)
        if not coming:
            outlook.angle_level = "normal" if hull.whole else "unknown"
        elif tracker.loaded:
            self._energy.rest()
            self._angle.rest()
            outlook.angle_level = "normal" if hull.whole else "unknown"
        else:
            self._foresee(now_s, tracker, hull, min(points, key=_urgency), judged, outlook)
        return outlook

    def _end(
        self,
        now_s: float,
        tracker: Tracker,
        hull: HullLine,
        index: int,
        judged: bool,
        outlook: ApproachAssessment,
    ) -> End:
        assert tracker.ends
        terms, point, grade = tracker.terms, tracker.ends[index], self._speeds[index]
        allowed_m_s = terms.zone_m_s(terms.limit_m_s(point.fender), point.distance_m)
        level: Level = "normal" if tracker.stay.ranging(now_s) else "unknown"
        if judged and allowed_m_s:
            # Once this end is on its fender, the touch has been judged and the load matters instead.
            landed = bool(tracker.loaded) and point.distance_m < ON_FENDER_M
            speed_m_s = 0.0 if landed else point.velocity_m_s
            nearer = point.distance_m <= tracker.ends[1 - index].distance_m
            least_m = 0.0 if nearer and terms.may_be_close(hull) else point.distance_m
            strictest_m_s = terms.zone_m_s(terms.strictest_m_s[point.fender.id], least_m) or allowed_m_s
            doubt = DOUBT_SD * point.velocity_sd_m_s / allowed_m_s
            level = grade.judge(
                now_s, speed_m_s / allowed_m_s, doubt, wary=speed_m_s / strictest_m_s - doubt / 4
            )
            _find_speed(outlook, level, point, allowed_m_s, _end_name(tracker, hull, index))
        return End(
            level,
            round(point.chainage_m, 2),
            round(point.distance_m if tracker.loaded else max(point.distance_m, 0.0), 3),
            round(point.velocity_m_s, 4),
            allowed_m_s,
        )

    def _foresee(
        self,
        now_s: float,
        tracker: Tracker,
        hull: HullLine,
        point: HullEnd,
        judged: bool,
        outlook: ApproachAssessment,
    ) -> None:
        terms, fender, speed_m_s = tracker.terms, point.fender, point.velocity_m_s
        capacity, due_s = terms.capacity[fender.id], _due_s(point)
        outlook.forecast = Forecast(
            fender=fender.id,
            time_to_contact_s=None if due_s is None else round(due_s, 1),
            velocity_m_s=round(speed_m_s, 4),
            allowed_m_s=terms.allowed_m_s[fender.id],
            energy_kj=round(capacity.energy_kj(speed_m_s), 1) if capacity else None,
            energy_share=round(capacity.energy_share(speed_m_s), 3) if capacity else None,
            capacity_velocity_m_s=round(capacity.velocity_m_s, 4) if capacity else None,
            capacity_angle_deg=round(capacity.angle_deg, 2) if capacity else None,
            added_mass=round(capacity.added_mass, 2) if capacity else None,
        )
        if not judged:
            return
        final = due_s is not None and point.distance_m <= terms.final_zone_m(terms.limit_m_s(fender))
        self._judge_angle(now_s, tracker, hull, due_s if final or terms.may_be_close(hull) else None, outlook)
        if capacity:
            share = capacity.energy_share(speed_m_s) if final else 0.0
            least = capacity.energy_share(speed_m_s - DOUBT_SD * point.velocity_sd_m_s) if final else 0.0
            level = self._energy.judge(now_s, share, share - least)
            if level in ("caution", "alarm"):
                text = f"At this speed she would use {share:.0%} of the capacity of {fender.id}"
                figures = round(capacity.energy_kj(speed_m_s)), capacity.rated_energy_kj, "kJ"
                outlook.findings.append(Finding("approach_energy", fender.id, level, text, *figures))

    def _judge_angle(
        self, now_s: float, tracker: Tracker, hull: HullLine, due_s: float | None, outlook: ApproachAssessment
    ) -> None:
        allowed_deg = self._berth.limits.angle_deg
        if allowed_deg is None or not hull.oriented:
            outlook.angle_level = "normal" if hull.whole else "unknown"
            outlook.unjudged.add("approach_angle")
            return
        now_deg = abs(hull.angle_deg(1))
        then_deg = abs(hull.angle_deg(1, min(due_s or 0.0, LOOK_AHEAD_S)))
        # She is over the limit for certain only if she both is so now and will be so then.
        sure_deg = min(now_deg, then_deg) if due_s is not None else 0.0
        wary_deg = max(now_deg, then_deg) if due_s is not None else 0.0
        share = then_deg / allowed_deg if due_s is not None else 0.0
        doubt = share - sure_deg / allowed_deg
        if not tracker.terms.true_angle(hull):
            share = doubt = 0.0
        level = self._angle.judge(now_s, share, doubt, wary=wary_deg / allowed_deg)
        outlook.angle_level = "unknown" if level == "normal" and not hull.whole else level
        if level in ("caution", "alarm"):
            text = f"She is coming in at {max(now_deg, then_deg):.1f}°; {allowed_deg:g}° is allowed"
            figures = round(max(now_deg, then_deg), 2), allowed_deg, "deg"
            outlook.findings.append(Finding("approach_angle", None, level, text, *figures))


def _find_speed(
    outlook: ApproachAssessment, level: Level, point: HullEnd, allowed_m_s: float, name: str
) -> None:
    """Of the two ends, only the graver is told."""
    if level not in ("caution", "alarm") or any(
        SEVERITY[f.level] >= SEVERITY[level] for f in outlook.findings
    ):
        return
    mark = HullPoint(point.chainage_m, point.distance_m, point.velocity_m_s, point.fender.id)
    outlook.findings[:] = [speed_finding(level, f"{name} is closing", mark, allowed_m_s)]


def speed_finding(
    level: Literal["caution", "alarm"], what: str, mark: HullPoint, allowed_m_s: float
) -> Finding:
    text = (
        f"{what} at {100 * mark.velocity_m_s:.1f} cm/s, {max(mark.distance_m, 0):.1f} m off; "
        f"{100 * allowed_m_s:.3g} cm/s is allowed"
    )
    return Finding(
        "approach_speed", mark.fender, level, text, round(mark.velocity_m_s, 4), allowed_m_s, "m/s"
    )


def _end_name(tracker: Tracker, hull: HullLine, index: int) -> str:
    assert tracker.ends
    if not hull.oriented:
        return "She"
    if tracker.terms.heading is None:
        return f"Her end at {tracker.ends[index].fender.id}"
    return "The bow" if (index == 1) == (tracker.terms.heading == 1) else "The stern"


def _nearest_to_beam(tracker: Tracker, hull: HullLine, low: End, high: End) -> tuple[End, End]:
    """What a single beam measures is shown for the end that it is nearer. The other is unknown."""
    beside = tracker.terms.beside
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
