"""Queues of notices. Each recipient has its own, and a thread, so one that fails delays no other."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Generic, NamedTuple, TypeVar

from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.live import SEVERITY, Alert, Level
from berthwatch.model.site import Site
from berthwatch.model.watch import Receiver
from berthwatch.service.recipients import Recipient

FIRST_RETRY_S, LAST_RETRY_S = 1.0, 60.0
GIVE_UP_S = 6 * 3600.0
MOST_WAITING = 1000

log = logging.getLogger(__name__)
T = TypeVar("T")


class NoticeText(NamedTuple):
    title: str
    body: str
    level: str
    time: datetime
    about: str  # for the log


def wants(receiver: Receiver, level: Level, berth: str) -> bool:
    return SEVERITY[level] >= SEVERITY[receiver.level] and (not receiver.berths or berth in receiver.berths)


class NoticeQueue(Generic[T]):
    """`word` makes the notice of an item. `settled` hears of each item that has been sent or given up."""

    def __init__(
        self,
        recipient: Recipient,
        word: Callable[[T], NoticeText],
        settled: Callable[[T], None] = lambda _: None,
    ) -> None:
        self.recipient = recipient
        self.waiting: deque[T] = deque(maxlen=MOST_WAITING)
        self._word, self._settled = word, settled
        self._woken = asyncio.Event()

    def add(self, item: T) -> None:
        if len(self.waiting) == MOST_WAITING:
            self._give_up(self.waiting.popleft())
        self.waiting.append(item)
        self._woken.set()

    async def run(self) -> None:
        thread = ThreadPoolExecutor(1, "notices")
        try:
            await self._deliver(asyncio.get_running_loop(), thread)
        finally:
            thread.shutdown(wait=False)

    async def _deliver(self, loop: asyncio.AbstractEventLoop, thread: ThreadPoolExecutor) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            while not self.waiting:
                self._woken.clear()
                await self._woken.wait()
            notice = self._word(item := self.waiting[0])
            sent = await loop.run_in_executor(
                thread, self.recipient.send, notice.title, notice.body, notice.level
            )
            if item in self.waiting:
                self.waiting.remove(item)
                if sent:
                    self._settled(item)
                elif time.time() - notice.time.timestamp() < GIVE_UP_S:
                    self.waiting.append(item)  # last, lest one that is always refused block the rest
                else:
                    self._give_up(item)
            if sent:
                retry_s = FIRST_RETRY_S
                continue
            if retry_s == FIRST_RETRY_S:
                log.warning("Receiver %s did not take a notice; it will be tried again", self.recipient.name)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _give_up(self, item: T) -> None:
        self._settled(item)
        log.error("Gave up telling %s of %s", self.recipient.name, self._word(item).about)


class Notifier(NoticeQueue[Alert]):
    """Tells one recipient of alerts."""

    def __init__(
        self, site: Site, recipient: Recipient, settled: Callable[[Alert], None] = lambda alert: None
    ) -> None:
        def word(alert: Alert) -> NoticeText:
            return NoticeText(*wording(site, alert), alert.level, alert.raised, f"alert {alert.id}")

        super().__init__(recipient, word, settled)

    def offer(self, alert: Alert) -> None:
        receiver = self.recipient.receiver
        if wants(receiver, alert.level, alert.berth) and (receiver.simulated or not alert.simulated):
            self.add(alert)

    def forget(self, berth: str) -> None:
        """Another tracker has taken over this berth, and its notices."""
        self.waiting = deque((alert for alert in self.waiting if alert.berth != berth), MOST_WAITING)


def wording(site: Site, alert: Alert) -> tuple[str, str]:
    """The title and the body of a notice."""
    berth = site.berth(alert.berth)
    label = " (simulated)" if alert.simulated else ""
    title = f"{alert.level.upper()} at {berth.name or berth.id}{label}: {ALERT_KINDS[alert.kind].title}"
    lines = [
        f"{alert.message}.",
        *([f"Detail: {alert.detail}"] if alert.detail else []),
        *([f"Ship: {alert.vessel}"] if alert.vessel else []),
        f"{site.name}, {alert.raised.astimezone(site.zone):%Y-%m-%d %H:%M:%S %Z}",
        f"Alert {alert.id}",
    ]
    return title, "\n".join(lines)
