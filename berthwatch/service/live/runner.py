"""One berth under a tracker's watch: its messages in, its state out."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from math import inf

import numpy as np
from pydantic import ValidationError

from berthwatch.ingest.live_protocol import Acknowledgement, DepartureOrder
from berthwatch.ingest.protocol import Batch, CallReport, Health, decode
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.live import OutOfService
from berthwatch.model.readings import Readings, Series
from berthwatch.model.site import Berth, Site
from berthwatch.processing.live.monitor import BerthMonitor, Checkpoint
from berthwatch.processing.live.playback import STEP_S, in_order
from berthwatch.service.live.feed import ReadingFeed
from berthwatch.service.live.repository import StoredState, StoredUpdates

CATCH_UP_STEP_S = 0.15  # stored readings are thinned to this, so that a takeover is quick
COMPLAIN_EVERY_S = 60.0
ORDER_VALID_S = 5.0  # far less than it takes for another ship to be alongside

log = logging.getLogger(__name__)


class BerthRunner:
    def __init__(
        self, site: Site, berth: Berth, now_s: float, memory: Checkpoint | None, briefing: StoredState | None
    ) -> None:
        self.heard = False  # a message has come since the last state
        self.looked_s = now_s - STEP_S
        self.instructions = 0  # how many a person has given, each of which a successor must be told of
        self._ordered_s = now_s - STEP_S  # `as_of` of the last order; none sent to a predecessor is taken
        self._site, self._feed = site, ReadingFeed()
        self._ais: CallReport | None = None
        self._complained_s = self._failed_s = -inf
        self.watch = _resume(site, berth, now_s, memory, briefing)
        self._stored_call = self.watch.tracker.terms.call
        self._touch = self.touch
        if briefing:
            self._set_out_of_service(briefing.out_of_service)

    @property
    def touch(self) -> datetime | None:
        """The first touch of the ship that is here, by which the database knows her call."""
        summary = self.watch.tracker.contacts.summary
        return summary.time if summary else None

    @contextmanager
    def guard(self, now_s: float) -> Iterator[None]:
        """A fault in one berth's watch must not end the others'. While it lasts, the berth is unknown."""
        try:
            yield
        except Exception:
            if now_s - self._failed_s > COMPLAIN_EVERY_S:
                self._failed_s = now_s
                log.exception("The watch on %s has met a fault", self.watch.berth.id)

    def take(self, kind: str, payload: bytes, received_s: float) -> None:
        try:
            self._take(kind, payload, received_s)
        except (InputError, ValidationError):
            if received_s - self._complained_s > COMPLAIN_EVERY_S:
                self._complained_s = received_s
                log.warning("The tracker of %s ignored a malformed %s message", self.watch.berth.id, kind)

    def learn(self, news: StoredUpdates, now_s: float) -> None:
        self.watch.book.merge(news.alerts, now_s)
        for berthing in news.berthings:
            self.watch.note_measured(berthing)
        if news.touch == self.touch:
            self._stored_call = news.call
        self._set_out_of_service(news.out_of_service)

    def look(self, now_s: float) -> None:
        if now_s < self.looked_s - 1:  # this machine's clock has been set back, and no time held is true
            memory = self.watch.remember()
            self.watch, self._feed = _resume(self._site, self.watch.berth, now_s, memory, None), ReadingFeed()
            self.looked_s, self._ordered_s = now_s, now_s - STEP_S
        self.heard, self.looked_s = False, max(now_s, self.looked_s)
        if (call := self._call(now_s)) is not self.watch.call:
            self.watch.expect(call)
        self.watch.advance(self.looked_s)
        if self._touch and not self.touch:  # she has left, and her call must not pass to the next ship
            self._stored_call = None
        self._touch = self.touch

    def _call(self, now_s: float) -> Call | None:
        """The database merges what people entered with AIS. While it cannot, AIS alone will serve."""
        if self._stored_call or self._ais is None or (self._ais.end_us or inf) < now_s * 1e6:
            return self._stored_call
        return self._ais.call

    def _take(self, kind: str, payload: bytes, received_s: float) -> None:
        if kind == "readings":
            self._feed.readings(self.watch.tracker, decode(Batch, payload), received_s)
            self.heard = True
        elif kind == "health":
            self._feed.health(self.watch.tracker, decode(Health, payload), received_s)
        elif kind == "calls":
            report = decode(CallReport, payload)
            if report.source == "ais" and (self._ais is None or report.issued_us >= self._ais.issued_us):
                self._ais = report
        elif kind == "acknowledge":
            self._acknowledge(Acknowledgement.model_validate_json(payload))
        elif kind == "departure":
            self._obey(DepartureOrder.model_validate_json(payload), received_s)

    def _acknowledge(self, given: Acknowledgement) -> None:
        """That of a caution may come late or twice, and must not silence the alarm that it has become."""
        book = self.watch.book
        alarms = {alert.id for alert in (*book.open, *book.unacknowledged) if alert.level == "alarm"}
        if not (given.level == "caution" and given.alert in alarms):
            book.acknowledge(given.alert, given.user, given.time)
        self.heard = True

    def _obey(self, order: DepartureOrder, now_s: float) -> None:
        """Only if it was sent on a recent state, and on a later one than the last order was."""
        as_of_s = order.as_of.timestamp()
        if not max(self._ordered_s, now_s - ORDER_VALID_S) < as_of_s <= now_s + STEP_S:
            log.warning("Ignored a late or repeated departure order for %s", self.watch.berth.id)
            return
        self.watch.withdraw_departure()  # a declaration takes the place of the one in her call too
        if order.time is not None:
            self.watch.declare_departure(order.time, order.user)
        self._ordered_s, self.heard = as_of_s, True
        self.instructions += 1

    def _set_out_of_service(self, spans: Sequence[OutOfService]) -> None:
        """The database has the last word. While it cannot answer, the watch keeps what it knows."""
        wanted = {span.sensor: span for span in spans}
        for name in (sensor.id for sensor in self.watch.berth.sensors):
            if self.watch.tracker.out_of_service.get(name) == wanted.get(name):
                continue
            if name in wanted:
                self.watch.take_out_of_service(wanted[name])
            else:
                self.watch.return_to_service(name)
            self.heard = True
            self.instructions += 1


def _resume(
    site: Site, berth: Berth, now_s: float, memory: Checkpoint | None, briefing: StoredState | None
) -> BerthMonitor:
    """Go through the last stored readings, taking up the memory at the moment that it was made.

    What was concluded before that moment has been told already. An impact after it has not, and is.
    """
    alerts = [*(memory.alerts if memory else ()), *(briefing.alerts if briefing else ())]
    misdated = any(alert.kind == "clock" and not alert.cleared for alert in alerts)
    history = list(in_order(_thinned(briefing.readings))) if briefing and not misdated else []
    step_s = history[0][0] if history else now_s
    watch = BerthMonitor(site, berth, step_s)
    watch.expect(briefing.call if briefing else None)
    recall_s = memory.time_s if memory else -inf

    def recall() -> float:
        if memory:
            watch.recall(memory, now_s)
        watch.book.merge(alerts, now_s)
        return inf

    for time_s, sensor, value in history:
        if time_s > recall_s:
            recall_s = recall()
        if time_s >= step_s + STEP_S:
            step_s = time_s
            watch.advance(step_s, catching_up=True)
        watch.tracker.read(sensor, time_s, value)
    if recall_s < inf:
        recall()
    return watch


def _thinned(readings: Readings) -> Readings:
    firsts = {
        name: np.unique(series.time_s // CATCH_UP_STEP_S, return_index=True)[1]
        for name, series in readings.items()
    }
    return {
        name: Series(readings[name].time_s[rows], readings[name].value[rows]) for name, rows in firsts.items()
    }
