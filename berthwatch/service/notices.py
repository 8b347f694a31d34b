"""Telling people of alerts by mail, webhook or chat, through apprise.

Each receiver has its own queue and thread, so one that fails or hangs delays nobody else. A receiver's
URL holds its password or token: it is known by its name, and its URL is never logged.
"""

import asyncio
import logging
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from berthwatch.model.alert_kinds import ALERT_KINDS
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.live import SEVERITY, Alert
from berthwatch.model.site import Site
from berthwatch.model.watch import Receiver

if TYPE_CHECKING:
    from apprise import Apprise

FIRST_RETRY_S, LAST_RETRY_S = 1.0, 60.0
GIVE_UP_S = 6 * 3600.0
MOST_WAITING = 1000

log = logging.getLogger(__name__)


class Notifier:
    """Serves one receiver. `settled` hears of each notice that has been sent or given up."""

    def __init__(
        self, site: Site, receiver: Receiver, settled: Callable[[Alert], None] = lambda alert: None
    ) -> None:
        self.receiver = receiver
        self.waiting: deque[Alert] = deque(maxlen=MOST_WAITING)
        self._site, self._settled = site, settled
        self._woken = asyncio.Event()
        self._apprise: Apprise | None = None

    def offer(self, alert: Alert) -> None:
        wanted = self.receiver
        if (
            SEVERITY[alert.level] >= SEVERITY[wanted.level]
            and (not wanted.berths or alert.berth in wanted.berths)
            and (wanted.simulated or not alert.simulated)
        ):
            self.waiting.append(alert)
            self._woken.set()

    def forget(self, berth: str) -> None:
        """Another tracker has taken over this berth, and its notices."""
        self.waiting = deque((alert for alert in self.waiting if alert.berth != berth), MOST_WAITING)

    async def run(self) -> None:
        loop, thread = asyncio.get_running_loop(), ThreadPoolExecutor(1, "notices")
        try:
            await loop.run_in_executor(thread, self._open)
            await self._deliver(loop, thread)
        except BerthwatchError as error:
            log.error("No notices will go out: %s", error)
        finally:
            thread.shutdown(wait=False)

    def send(self, title: str, body: str, level: str = "info") -> bool:
        """One attempt, which blocks."""
        kind = {"caution": "warning", "alarm": "failure"}.get(level, "info")
        try:
            return bool(self._open().notify(body, title, notify_type=kind, body_format="text"))
        except BerthwatchError:
            raise
        except Exception:  # a plug-in's own message may quote the URL
            return False

    async def _deliver(self, loop: asyncio.AbstractEventLoop, thread: ThreadPoolExecutor) -> None:
        retry_s, name = FIRST_RETRY_S, self.receiver.name
        while True:
            while not self.waiting:
                self._woken.clear()
                await self._woken.wait()
            alert = self.waiting[0]
            sent = await loop.run_in_executor(thread, self.send, *wording(self._site, alert), alert.level)
            if alert in self.waiting:
                self.waiting.remove(alert)
                if not sent and time.time() - alert.raised.timestamp() < GIVE_UP_S:
                    self.waiting.append(alert)  # last, lest one that is always refused block the rest
                else:
                    self._settled(alert)
                    if not sent:
                        log.error("Gave up telling %s of alert %s", name, alert.id)
            if sent:
                retry_s = FIRST_RETRY_S
                continue
            if retry_s == FIRST_RETRY_S:
                log.warning("Receiver %s did not take a notice; it will be tried again", name)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _open(self) -> "Apprise":
        if self._apprise is None:
            from apprise import Apprise

            for chatty in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):  # they log URLs
                logging.getLogger(chatty).setLevel(logging.CRITICAL + 1)
            apprise = Apprise()
            if not apprise.add(self._url()):
                raise BerthwatchError(f"receiver {self.receiver.name!r}: apprise does not understand its URL")
            self._apprise = apprise
        return self._apprise

    def _url(self) -> str:
        if self.receiver.url:
            return self.receiver.url.get_secret_value()
        if url := os.environ.get(self.receiver.url_variable or ""):
            return url
        raise BerthwatchError(f"receiver {self.receiver.name!r}: {self.receiver.url_variable} is not set")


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
