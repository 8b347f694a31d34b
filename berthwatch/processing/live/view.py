"""The parts of a live state that only report what the tracker holds."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from math import inf

from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.live import (
    Alert,
    CollectorState,
    FenderState,
    Level,
    LostShip,
    Pose,
    SensorState,
    worst,
)
from berthwatch.model.site import Measure
from berthwatch.processing.live.tracking.hull import HullLine
from berthwatch.processing.live.tracking.range_filter import COAST_S
from berthwatch.processing.live.tracking.tracker import WITH_SHIP, Tracker


def pose(hull: HullLine) -> Pose:
    slope = round(hull.slope, 6) if hull.whole else None
    return Pose(round(hull.chainage_m, 2), round(hull.distance_m, 3), slope)


def lost(tracker: Tracker, now_s: float) -> LostShip | None:
    """Of all that is lost while closing, the point that is due at the fenders first."""
    closing = [fix for fix in tracker.reckoning.unexplained if fix.closing and not fix.candidate]
    if not closing:
        return None
    fix = min(closing, key=lambda fix: fix.due_s)
    points = [point for point in fix.reckon(now_s) if point.velocity_m_s > 0]
    point = min(points, key=lambda point: point.distance_m / point.velocity_m_s)
    return LostShip(
        since=datetime.fromtimestamp(fix.time_s, UTC),
        chainage_m=round(point.chainage_m, 2),
        distance_m=round(point.distance_m, 1),
        velocity_m_s=round(point.velocity_m_s, 3),
        allowed_m_s=tracker.limits.speed_allowed_m_s(point.fender, point.distance_m),
        time_to_contact_s=round(point.distance_m / point.velocity_m_s, 1),
    )


def latest(tracker: Tracker, measures: Measure) -> float | None:
    for name in tracker.by_measure.get(measures, ()):
        if name in tracker.working:
            return tracker.heartbeats[name].value
    return None


def sensors(tracker: Tracker, now_s: float) -> dict[str, SensorState]:
    states, working = {}, tracker.working
    for name, heartbeat in tracker.heartbeats.items():
        value, time_s = heartbeat.value, heartbeat.time_s
        states[name] = SensorState(
            heartbeat.measures,
            "ok",
            value if value == value and name in working else None,
            datetime.fromtimestamp(time_s, UTC) if time_s > -inf else None,
        )
    for name, beam in tracker.beams.items():
        if seen := tracker.range_estimates.get(name):
            states[name].distance_m = round(seen.distance_m, 3)
            states[name].velocity_m_s = round(seen.velocity_m_s, 4)
        elif now_s - beam.echo_s > COAST_S:
            states[name].health = "no_echo"
        elif tracker.phase in WITH_SHIP or beam.echoing:
            states[name].health = "doubtful"
    for name, fault in tracker.faults.items():
        if fault:
            states[name].health, states[name].out_of_service = fault[0], tracker.out_of_service.get(name)
    return states


def fenders(tracker: Tracker, levels: Mapping[str, Level], alerts: Sequence[Alert]) -> dict[str, FenderState]:
    alerted: dict[str | None, Level] = {}
    for alert in alerts:
        if ALERT_KINDS[alert.kind].sets_fender_level:
            alerted[alert.subject] = worst(alert.level, alerted.get(alert.subject, "normal"))
    states = {}
    for each in tracker.fenders:
        name, air = each.fender.id, each.air
        pressures: tuple[float | None, float | None] = (None, None)
        if air and air.id in tracker.working and air.resting_kpa is not None:
            pressures = air.level, round(air.resting_kpa, 1)
        unwatched = tracker.out_of_service and any(
            gauge.id in tracker.out_of_service for gauge in each.gauges
        )
        level = levels.get(name, "normal" if each.estimate and not unwatched else "unknown")
        if name in alerted:
            level = worst(level, alerted[name])
        if each.estimate is None:
            states[name] = FenderState(level, None, None, None, None, *pressures)
        elif not each.touched:
            states[name] = FenderState(level, 0.0, 0.0, 0.0, 0.0, *pressures)
        else:
            load, rated = each.estimate.load, each.type
            states[name] = FenderState(
                level,
                round(load.deflection_m, 3),
                round(load.deflection_m / rated.rated_deflection_m, 3),
                round(load.force_kn, 1),
                round(load.energy_kj / rated.rated_energy_kj, 3),
                *pressures,
            )
    return states


def collectors(tracker: Tracker, now_s: float) -> dict[str, CollectorState]:
    return {
        name: CollectorState(True, round(report.clock_error_s, 1), report.spool_share)
        if report.online(now_s)
        else CollectorState(False)
        for name, report in tracker.reports.items()
    }
