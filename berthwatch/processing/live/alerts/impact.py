"""At contact: the ship's velocity and angle at the touch, and the loads that follow."""

from collections.abc import Iterator
from typing import Literal

from berthwatch.model.alert_kinds import AlertKind
from berthwatch.model.results import Impact
from berthwatch.processing.limits import LimitTable
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.processing.live.tracking.contacts import Touch
from berthwatch.processing.live.tracking.fenders import FenderTracker
from berthwatch.processing.live.tracking.reckoning import HullPoint

# With one beam of several on the ship, its turn may hide so much of the speed at the fender.
ONE_END_TIMES = 1.5
ANGLE_ALARM_TIMES = 1.01  # of the limit; a smaller excess is a caution

_MESSAGES: dict[AlertKind, str] = {
    "velocity": "The ship touched {fender} at {cm:.1f} cm/s; {allowed_cm:.3g} cm/s is allowed",
    "angle": "The ship touched at {value:.2f}°; {allowed:g}° is allowed",
    "energy": "{fender} took {value:,.0f} kJ; the rating is {allowed:,.0f} kJ",
    "deflection": "{fender} was compressed {value:.2f} m; the rating is {allowed:.2f} m",
    "hull_pressure": "{fender} pressed on the hull at {value:.0f} kPa; {allowed:g} kPa is allowed",
    "reaction": "The fenders bore {value:,.0f} kN together; {allowed:,.0f} kN is allowed",
}


def touch_findings(limits: ApproachLimits, touch: Touch) -> Iterator[Finding]:
    """A figure past its limit by less than its own doubt is a caution, until the analyst has spoken."""
    if (hull := touch.hull) is None:
        return
    fender, sure = touch.fender, limits.true_angle(hull)
    speed_m_s, allowed_m_s = hull.closing_m_s(fender.chainage_m), limits.allowed_m_s[fender.id]
    if allowed_m_s and speed_m_s > allowed_m_s:
        least_m_s = speed_m_s - 2 * hull.closing_sd_m_s(fender.chainage_m)
        times = 1.0 if hull.whole or limits.lone_beam else ONE_END_TIMES
        yield _finding("velocity", fender.id, speed_m_s, allowed_m_s, least_m_s > times * allowed_m_s)
    angle_deg, allowed_deg = abs(hull.angle_deg(1)), limits.table.angle_deg
    if allowed_deg and angle_deg > allowed_deg:
        yield _finding(
            "angle", fender.id, angle_deg, allowed_deg, sure and angle_deg > ANGLE_ALARM_TIMES * allowed_deg
        )


def reckoned_findings(limits: ApproachLimits, touch: Touch, reckoned: HullPoint) -> Iterator[Finding]:
    """The ship was lost when it touched, so the speed at which it was last seen is all that is known."""
    allowed_m_s = limits.allowed_m_s[touch.fender.id]
    if allowed_m_s and reckoned.velocity_m_s > allowed_m_s:
        finding = _finding("velocity", touch.fender.id, reckoned.velocity_m_s, allowed_m_s, sure=True)
        yield finding._replace(message=f"{finding.message} (by dead reckoning)")


def surely_within_limit(limits: ApproachLimits, touch: Touch) -> bool:
    """Whether the ship's speed at the touch is known to have been within its limit."""
    hull, x, allowed_m_s = touch.hull, touch.fender.chainage_m, limits.allowed_m_s[touch.fender.id]
    if not (hull and hull.whole and allowed_m_s):
        return False
    return hull.closing_m_s(x) + 2 * hull.closing_sd_m_s(x) <= allowed_m_s


def load_findings(
    limits: LimitTable, caution_share: float, fender_tracker: FenderTracker
) -> Iterator[Finding]:
    if fender_tracker.estimate is None:
        return
    (load, sure, if_stiffer), name, rated = (
        fender_tracker.estimate,
        fender_tracker.fender.id,
        fender_tracker.type,
    )
    if limits.exceeded_by("deflection", load.deflection_m, name) or limits.exceeded_by(
        "energy", load.energy_kj, name
    ):
        capped = " (a gauge can show no more)" if load.deflection_m <= rated.rated_deflection_m else ""
        for finding in (
            _finding("deflection", name, load.deflection_m, rated.rated_deflection_m, sure),
            _finding("energy", name, load.energy_kj, rated.rated_energy_kj, sure),
        ):
            yield finding._replace(message=finding.message + capped)
    elif sure and load.energy_kj >= caution_share * rated.rated_energy_kj:
        yield _finding("energy", name, load.energy_kj, rated.rated_energy_kj, sure=False)
    elif sure and if_stiffer and if_stiffer.energy_kj >= caution_share * rated.rated_energy_kj:
        finding = _finding("energy", name, if_stiffer.energy_kj, rated.rated_energy_kj, sure=False)
        yield finding._replace(message=f"{finding.message} (if its support is stiffer than stated)")
    allowed_kpa = limits.hull_pressure_kpa
    if allowed_kpa and load.hull_pressure_kpa and load.hull_pressure_kpa > allowed_kpa:
        yield _finding("hull_pressure", name, load.hull_pressure_kpa, allowed_kpa, sure)


def reaction_findings(limits: LimitTable, loaded: list[FenderTracker]) -> Iterator[Finding]:
    if allowed_kn := limits.reaction_kn:
        estimates = [each.estimate for each in loaded if each.estimate]
        if (total_kn := sum(estimate.load.force_kn for estimate in estimates)) > allowed_kn:
            sure_kn = sum(estimate.load.force_kn for estimate in estimates if estimate.sure)
            yield _finding("reaction", None, total_kn, allowed_kn, sure_kn > allowed_kn)


def measured_findings(impact: Impact) -> Iterator[Finding]:
    """What the analyst found."""
    for each in impact.exceedances:
        fender = None if each.limit == "reaction" else each.fender or impact.fender
        finding = _finding(each.limit, fender, each.value, each.allowed, sure=not impact.doubtful)
        yield finding._replace(message=f"{finding.message} (measured afterwards)")


def _finding(kind: AlertKind, fender: str | None, value: float, allowed: float, sure: bool) -> Finding:
    text = _MESSAGES[kind].format(
        fender=fender or "a fender", value=value, allowed=allowed, cm=100 * value, allowed_cm=100 * allowed
    )
    level: Literal["caution", "alarm"] = "alarm" if sure else "caution"
    return Finding(kind, fender, level, text, round(value, 4), round(allowed, 4))
