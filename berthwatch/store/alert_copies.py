"""One record for one cause, although two trackers that could not hear each other have each raised an alert.

Neither may wait to ask the other, since an alarm must sound at once. The alert that is stored first stands,
and takes the other's level and acknowledgement. The other, its *copy*, is not stored.
"""

from collections.abc import Collection
from datetime import datetime, timedelta

from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.live import SEVERITY, Alert
from berthwatch.processing.live.alerts.manager import REMEMBER_S, SAME_BERTHING_S
from berthwatch.store.alerts import current_alerts, get_alert, save_alerts
from berthwatch.store.connection import Connection, lock


def save_without_copies(
    conn: Connection, alerts: Collection[Alert], now: datetime
) -> list[tuple[Alert, Alert]]:
    """Gives each alert that was a copy, with its original as that now stands."""
    rows = conn.execute("SELECT id FROM alerts WHERE id = ANY(%s)", [[alert.id for alert in alerts]])
    stored_ids = {alert_id for (alert_id,) in rows}
    save_alerts(conn, [alert for alert in alerts if alert.id in stored_ids])
    new = [alert for alert in alerts if alert.id not in stored_ids]
    return [
        pair
        for berth in dict.fromkeys(alert.berth for alert in new)
        for pair in _save_new(conn, berth, [alert for alert in new if alert.berth == berth], now)
    ]


def _save_new(conn: Connection, berth: str, alerts: list[Alert], now: datetime) -> list[tuple[Alert, Alert]]:
    copies, own = [], []
    with conn.transaction():
        lock(conn, "alerts", berth)
        since = min(alert.raised for alert in alerts) - timedelta(seconds=REMEMBER_S)
        stored = current_alerts(conn, [berth], since)
        for alert in alerts:
            if original := next((each for each in stored if _is_copy(alert, each, now)), None):
                kept = {"id": original.id, "cleared": original.cleared, "repeats": original.repeats}
                save_alerts(conn, [alert.model_copy(update=kept)])
                copies.append((alert, get_alert(conn, original.id) or original))
            else:
                own.append(alert)
        save_alerts(conn, own)
    return copies


def _is_copy(alert: Alert, stored: Alert, now: datetime) -> bool:
    """Whether both stood at once for one cause. An alarm is no copy of a caution that has cleared."""
    if alert.cause != stored.cause or alert.id == stored.id:
        return False
    lasting = ALERT_KINDS[alert.kind].lifecycle == "equipment"
    if not lasting and abs(alert.raised - stored.raised) > timedelta(seconds=SAME_BERTHING_S):
        return False  # it may be of another ship
    if alert.cleared and alert.cleared <= stored.raised:
        return False
    if stored.cleared is None:
        return True
    # One that cleared later than now is from before the clock was set back.
    return alert.raised < stored.cleared <= now and SEVERITY[stored.level] >= SEVERITY[alert.level]
