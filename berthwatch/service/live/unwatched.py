"""The state of a berth that its tracker has shed."""

from dataclasses import replace
from datetime import UTC, datetime

from berthwatch.ingest.live_protocol import OVERLOAD_NOTE
from berthwatch.model.live import End, FenderState, LiveState, Note, SensorState
from berthwatch.processing.live.monitor import BerthMonitor

NOTE = Note(OVERLOAD_NOTE, "The tracker is overloaded, and is not watching this berth. Readings are stored.")


def blanked(last: LiveState) -> LiveState:
    """Keeps what people entered and what has happened, and nothing that is measured now."""
    return LiveState(
        berth=last.berth,
        time=last.time,
        simulated=last.simulated,
        phase="unknown",
        level="unknown",
        call=last.call,
        heading=last.heading,
        bow=End(),
        stern=End(),
        pose=None,
        angle_deg=None,
        allowed_angle_deg=last.allowed_angle_deg,
        angle_level="unknown",
        yaw_rate_deg_s=None,
        allowed_m_s=None,
        forecast=None,
        contact=last.contact,
        wind_speed_m_s=None,
        wind_direction_deg=None,
        sensors={
            name: SensorState(each.measures, "doubtful", out_of_service=each.out_of_service)
            for name, each in last.sensors.items()
        },
        fenders={name: FenderState() for name in last.fenders},
        collectors={},
        alerts=(),
        notes=(NOTE,),
    )


def with_alerts(blank: LiveState, monitor: BerthMonitor, now_s: float) -> LiveState:
    """Open alerts stay open, and can be acknowledged."""
    alerts = monitor.alert_manager
    return replace(
        blank,
        time=datetime.fromtimestamp(now_s, UTC),
        level="alarm" if alerts.level == "alarm" else "unknown",
        alerts=alerts.open,
        unacknowledged=alerts.unacknowledged,
        departure=monitor.departure,
    )
