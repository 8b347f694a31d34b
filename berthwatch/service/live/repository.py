"""The tracker's database access. It runs in the background, so no live state waits for it."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import psycopg

from berthwatch.model.call import Call
from berthwatch.model.live import Alert, OutOfService
from berthwatch.model.readings import Readings
from berthwatch.model.results import Berthing
from berthwatch.processing.live.alerts.manager import REMEMBER_S
from berthwatch.processing.live.monitor import RECENT_S
from berthwatch.store.alert_copies import save_without_copies
from berthwatch.store.alerts import current_alerts
from berthwatch.store.berthings import derived_between
from berthwatch.store.calls import call_at, change_stamps
from berthwatch.store.connection import Pool, brief
from berthwatch.store.handovers import get_handover, save_handovers
from berthwatch.store.out_of_service import readings_in_service, spans_between
from berthwatch.store.readings import LATEST

HISTORY = timedelta(seconds=60)  # enough to find the ship again, and to cover a takeover
MOST_UNSTORED = 20_000  # alerts, of about 1 kB each

log = logging.getLogger(__name__)


class StoredState(NamedTuple):
    """What the database knows of a berth that is being taken up."""

    handover: str | None
    alerts: list[Alert]
    call: Call | None
    readings: Readings
    out_of_service: Sequence[OutOfService] = ()


class StoredUpdates(NamedTuple):
    touch: datetime | None  # of the ship that `call` is about; None for the next to come
    call: Call | None
    alerts: list[Alert]
    berthings: list[Berthing]
    out_of_service: Sequence[OutOfService] = ()


class TrackerRepository:
    def __init__(self, pool: Pool) -> None:
        self.unstored: dict[str, Alert] = {}
        self.handovers: dict[str, str] = {}
        self._pool = pool
        self._answering = True
        self._known: dict[str, tuple[object, StoredUpdates]] = {}  # with its stamp, the longest unasked first

    def keep(self, alert: Alert) -> None:
        """Have it stored. In a very long outage the oldest give way, and are left in the log."""
        self.unstored[alert.id] = alert
        if len(self.unstored) > MOST_UNSTORED:
            oldest = self.unstored.pop(next(iter(self.unstored)))
            log.error("Gave up storing an alert: %s", oldest.model_dump_json(exclude_none=True))

    async def store(self) -> list[tuple[Alert, Alert]]:
        """Gives each alert that proved to be a copy of another tracker's, with its original."""
        alerts, handovers = dict(self.unstored), dict(self.handovers)
        if not (alerts or handovers):
            return []
        try:
            copies = await asyncio.to_thread(self._save, list(alerts.values()), handovers)
        except psycopg.Error as error:
            self._note(error)
            return []
        # Whatever changed in the meantime is still to be stored.
        self.unstored = {key: alert for key, alert in self.unstored.items() if alert is not alerts.get(key)}
        self.handovers = {key: text for key, text in self.handovers.items() if text is not handovers.get(key)}
        return copies

    async def ask(
        self, touches: Mapping[str, datetime | None], held: Collection[str]
    ) -> dict[str, StoredUpdates]:
        """`held` has the ids of the unacknowledged alerts that the tracker holds."""
        try:
            updates = await asyncio.to_thread(self._ask, touches, held)
        except psycopg.Error as error:
            self._note(error)
            return {}
        self._note(None)
        # Where we have an alert still to store, storing it will settle which of two stands.
        ours = {alert.cause: alert.id for alert in self.unstored.values()}
        return {
            berth: each._replace(alerts=[a for a in each.alerts if ours.get(a.cause, a.id) == a.id])
            for berth, each in updates.items()
        }

    async def load(self, berths: Sequence[str], *, with_readings: bool) -> dict[str, StoredState]:
        """Empty if the database cannot be reached."""
        try:
            return await asyncio.to_thread(self._load, berths, with_readings)
        except psycopg.Error as error:
            self._note(error)
            return {}

    def _note(self, error: Exception | None) -> None:
        if error and self._answering:
            log.warning("The tracker goes on without the database: %s", brief(error))
        elif not error and not self._answering:
            log.info("The tracker has the database again")
        self._answering = error is None

    def _save(self, alerts: list[Alert], handovers: Mapping[str, str]) -> list[tuple[Alert, Alert]]:
        with self._pool.connection() as conn:
            save_handovers(conn, handovers)
            return save_without_copies(conn, alerts, datetime.now(UTC)) if alerts else []

    def _ask(self, touches: Mapping[str, datetime | None], held: Collection[str]) -> dict[str, StoredUpdates]:
        """Three queries for all berths, and more only on a change: this thread slows the states."""
        now = datetime.now(UTC)
        since = now - timedelta(seconds=RECENT_S)
        # A stamp misses changes long past, so each berth is also asked again in its turn.
        known = dict([each for each in self._known.items() if each[0] in touches][1:])
        with self._pool.connection() as conn:
            alerts = _by_berth(current_alerts(conn, list(touches), now - timedelta(seconds=REMEMBER_S), held))
            spans = spans_between(conn, list(touches), now, now)
            stamps = change_stamps(conn, {berth: touch or now for berth, touch in touches.items()}, since)
            for berth, touch in touches.items():
                if berth not in known or known[berth][0] != (stamps[berth], touch):
                    berthings = [each.berthing for each in derived_between(conn, berth, since, LATEST)]
                    updates = StoredUpdates(touch, call_at(conn, berth, touch or now), [], berthings)
                    known[berth] = (stamps[berth], touch), updates
        self._known = known
        return {
            berth: updates._replace(alerts=alerts[berth], out_of_service=spans[berth])
            for berth, (_, updates) in known.items()
        }

    def _load(self, berths: Sequence[str], with_readings: bool) -> dict[str, StoredState]:
        now = datetime.now(UTC)
        with self._pool.connection() as conn:
            alerts = _by_berth(current_alerts(conn, berths, now - timedelta(seconds=REMEMBER_S)))
            spans = spans_between(conn, berths, now, now)
            return {
                berth: StoredState(
                    get_handover(conn, berth),
                    alerts[berth],
                    call_at(conn, berth, now),
                    readings_in_service(conn, berth, now - HISTORY, now) if with_readings else {},
                    spans[berth],
                )
                for berth in berths
            }


def _by_berth(alerts: Sequence[Alert]) -> defaultdict[str, list[Alert]]:
    grouped = defaultdict(list)
    for alert in alerts:
        grouped[alert.berth].append(alert)
    return grouped
