"""One berth in a tracker worker: passes its messages to its monitor."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from math import inf

import numpy as np
from pydantic import ValidationError

from berthwatch.ingest.live_protocol import Acknowledgement, DepartureOrder
from berthwatch.ingest.protocol import Batch, CallReport, Health, decode
from berthwatch.model.errors import InputError
from berthwatch.model.live import LiveState, OutOfService
from berthwatch.model.readings import Readings, Series
from berthwatch.model.site import Berth, Site
from berthwatch.processing.live.monitor import BerthMonitor, Checkpoint
from berthwatch.processing.live.playback import STEP_S, in_order
from berthwatch.service.live import unwatched
from berthwatch.service.live.feed import ReadingFeed
from berthwatch.service.live.repository import StoredState, StoredUpdates

CATCH_UP_STEP_S = 0.15  # stored readings are thinned to this, so that a takeover is quick
WARN_EVERY_S = 60.0
MOST_UNREAD = 200  # messages that wait for the next state
ORDER_VALID_S = 5.0  # far less than it takes for another ship to be alongside

log = logging.getLogger(__name__)


class BerthRunner:
    def __init__(
        self,
        site: Site,
        berth: Berth,
        now_s: float,
        checkpoint: Checkpoint | None,
        stored: StoredState | None,
    ) -> None:
        # Monotonic times of its last state and of the first message since, or inf. The schedule resets them.
        self.sent_s, self.heard_s = time.monotonic() - STEP_S, inf
        self.hand_over_now = False  # its last handover lists a message that has since been sent
        self.advanced_s = now_s - STEP_S
        self.instructions = 0  # how many a person has given, each of which a successor must be told of
        self._ordered_s = now_s - STEP_S  # `as_of` of the last order; none sent to a predecessor is taken
        self._site, self._feed = site, ReadingFeed()
        self._unread: list[tuple[str, bytes, float]] = []
        self._ais: CallReport | None = None
        self._blank: LiveState | None = None  # its state while it is shed
        self._warned_s = self._failed_s = -inf
        self.monitor = _resume(site, berth, now_s, checkpoint, stored)
        self._stored_call = self.monitor.tracker.limits.call
        self._touch = self.touch
        if stored:
            self._set_out_of_service(stored.out_of_service)

    @property
    def touch(self) -> datetime | None:
        """The first touch of the ship that is here, by which the database knows its call."""
        summary = self.monitor.tracker.contacts.summary
        return summary.time if summary else None

    @property
    def quiet(self) -> bool:
        """Whether the berth is vacant or its ship is moored, and nothing is wrong."""
        return self.monitor.tracker.phase in ("vacant", "moored") and not self.monitor.alert_manager.open

    @contextmanager
    def guard(self, now_s: float) -> Iterator[None]:
        """A fault in one berth's watch must not end the others'. While it lasts, the berth is unknown."""
        try:
            yield
        except Exception:
            self._log_fault(now_s)

    def take(self, kind: str, payload: bytes, received_s: float) -> None:
        """One MQTT message. `kind` is the last part of its topic. Readings wait for the next `advance`."""
        if kind not in ("readings", "health"):
            self._apply(kind, payload, received_s)
        elif not self._blank:
            self._unread.append((kind, payload, received_s))
            if kind == "readings":
                self._mark_heard()
            if len(self._unread) >= MOST_UNREAD:
                self._read()

    def apply_updates(self, updates: StoredUpdates, now_s: float) -> None:
        self.monitor.alert_manager.merge(updates.alerts, now_s)
        for berthing in updates.berthings:
            self.monitor.note_measured(berthing)
        if updates.touch == self.touch:
            self._stored_call = updates.call
        self._set_out_of_service(updates.out_of_service)

    def advance(self, now_s: float) -> None:
        self._read()
        if now_s < self.advanced_s - 1:  # this machine's clock has been set back, and no time held is true
            self._restart(now_s)
            self.advanced_s, self._ordered_s = now_s, now_s - STEP_S
        self.advanced_s = max(now_s, self.advanced_s)
        if self._blank:
            return
        ais = self._ais.call if self._ais and (self._ais.end_us or inf) >= now_s * 1e6 else None
        self.monitor.position.ais_call = ais
        # The database merges what people entered with AIS. While it cannot, AIS alone will serve.
        if (call := self._stored_call or ais) is not self.monitor.call:
            self.monitor.expect(call)
        self.monitor.advance(self.advanced_s)
        if self._touch and not self.touch:  # the ship has left, and its call must not pass to the next ship
            self._stored_call = None
        self._touch = self.touch

    def state(self) -> LiveState:
        if self._blank:
            return unwatched.with_alerts(self._blank, self.monitor, self.advanced_s)
        return self.monitor.state()

    def set_shed(self, shed: bool, now_s: float) -> None:
        """A shed berth takes no readings. Afterwards it goes on from its checkpoint, as after a takeover."""
        if shed and not self._blank:
            self._blank, self._unread = unwatched.blanked(self.monitor.state()), []
        elif self._blank and not shed:
            self._blank = None
            self._restart(now_s)

    def _restart(self, now_s: float) -> None:
        self.monitor = _resume(self._site, self.monitor.berth, now_s, self.monitor.checkpoint(), None)
        self._feed = ReadingFeed()

    def _mark_heard(self) -> None:
        if self.heard_s == inf:
            self.heard_s = time.monotonic()

    def _log_fault(self, now_s: float) -> None:
        if now_s - self._failed_s > WARN_EVERY_S:
            self._failed_s = now_s
            log.exception("The watch on %s has met a fault", self.monitor.berth.id)

    def _read(self) -> None:
        unread, self._unread = self._unread, []
        for message in unread:
            self._apply(*message)

    def _apply(self, kind: str, payload: bytes, received_s: float) -> None:
        try:
            self._dispatch(kind, payload, received_s)
        except (InputError, ValidationError):
            if received_s - self._warned_s > WARN_EVERY_S:
                self._warned_s = received_s
                log.warning("The tracker of %s ignored a malformed %s message", self.monitor.berth.id, kind)
        except Exception:
            self._log_fault(received_s)

    def _dispatch(self, kind: str, payload: bytes, received_s: float) -> None:
        if kind == "readings":
            self._feed.readings(self.monitor.tracker, decode(Batch, payload), received_s)
        elif kind == "health":
            self._feed.health(self.monitor.tracker, decode(Health, payload), received_s)
        elif kind == "calls":
            report = decode(CallReport, payload)
            if report.source == "ais" and (self._ais is None or report.issued_us >= self._ais.issued_us):
                self._ais = report
        elif kind == "acknowledge":
            self._acknowledge(Acknowledgement.model_validate_json(payload))
        elif kind == "departure":
            self._apply_departure(DepartureOrder.model_validate_json(payload), received_s)

    def _acknowledge(self, given: Acknowledgement) -> None:
        """That of a caution may come late or twice, and must not silence the alarm that it has become."""
        alert_manager = self.monitor.alert_manager
        alarms = {
            alert.id
            for alert in (*alert_manager.open, *alert_manager.unacknowledged)
            if alert.level == "alarm"
        }
        if not (given.level == "caution" and given.alert in alarms):
            alert_manager.acknowledge(given.alert, given.user, given.time)
        self._mark_heard()

    def _apply_departure(self, order: DepartureOrder, now_s: float) -> None:
        """Only if it was sent on a recent state, and on a later one than the last order was."""
        as_of_s = order.as_of.timestamp()
        if not max(self._ordered_s, now_s - ORDER_VALID_S) < as_of_s <= now_s + STEP_S:
            log.warning("Ignored a late or repeated departure order for %s", self.monitor.berth.id)
            return
        self.monitor.withdraw_departure()  # a declaration takes the place of the one in the ship's call too
        if order.time is not None:
            self.monitor.declare_departure(order.time, order.user)
        self._ordered_s = as_of_s
        self._mark_heard()
        self.instructions += 1

    def _set_out_of_service(self, spans: Sequence[OutOfService]) -> None:
        """The database has the last word. While it cannot answer, the monitor keeps what it knows."""
        wanted = {span.sensor: span for span in spans}
        for name in (sensor.id for sensor in self.monitor.berth.sensors):
            if self.monitor.tracker.out_of_service.get(name) == wanted.get(name):
                continue
            if name in wanted:
                self.monitor.take_out_of_service(wanted[name])
            else:
                self.monitor.return_to_service(name)
            self._mark_heard()
            self.instructions += 1


def _resume(
    site: Site, berth: Berth, now_s: float, checkpoint: Checkpoint | None, stored: StoredState | None
) -> BerthMonitor:
    """Go through the last stored readings, taking up the checkpoint at the moment that it was made.

    What was concluded before that moment has been told already. An impact after it has not, and is.
    """
    alerts = [*(checkpoint.alerts if checkpoint else ()), *(stored.alerts if stored else ())]
    misdated = any(alert.kind == "clock" and not alert.cleared for alert in alerts)
    history = list(in_order(_thinned(stored.readings))) if stored and not misdated else []
    step_s = history[0][0] if history else now_s
    monitor = BerthMonitor(site, berth, step_s)
    monitor.expect(stored.call if stored else None)
    restore_s = checkpoint.time_s if checkpoint else -inf

    def restore() -> float:
        if checkpoint:
            monitor.restore(checkpoint, now_s)
        monitor.alert_manager.merge(alerts, now_s)
        return inf

    for time_s, sensor, value in history:
        if time_s > restore_s:
            restore_s = restore()
        if time_s >= step_s + STEP_S:
            step_s = time_s
            monitor.advance(step_s, catching_up=True)
        monitor.tracker.read(sensor, time_s, value)
    if restore_s < inf:
        restore()
    return monitor


def _thinned(readings: Readings) -> Readings:
    firsts = {
        name: np.unique(series.time_s // CATCH_UP_STEP_S, return_index=True)[1]
        for name, series in readings.items()
    }
    return {
        name: Series(readings[name].time_s[rows], readings[name].value[rows]) for name, rows in firsts.items()
    }
