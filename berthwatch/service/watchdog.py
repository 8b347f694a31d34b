"""Telling people when the service itself has stopped watching, and telling a monitor while it has not.

It runs in the API's process and goes by the states that the screens get, so it needs neither the broker, a
tracker nor the database. If that process fails too, its heartbeat stops.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from fastapi import FastAPI

from berthwatch.api import server
from berthwatch.api.readiness import Cause, ServiceFault, service_faults
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.service.heartbeat import send_heartbeats
from berthwatch.service.notices import NoticeQueue, NoticeText, wants
from berthwatch.service.recipients import open_recipients

CHECK_S = 1.0
# Longer than a takeover (6.5 s), and than it takes to tell a broker that hangs from a silent tracker (9 s).
LASTING_S = 12.0
STARTING_S = 25.0  # nothing is told this soon after the start, while the other workers start too
STEADY_S = 5.0  # a fault that comes back sooner has not ended
MOST_NAMED = 20

log = logging.getLogger(__name__)


class _Meaning(NamedTuple):
    level: Literal["caution", "alarm"]
    title: str
    effect: str


_BLIND = "Screens show no data, and no alarm can be raised. Watch these berths by other means."
_SPOOLED = "Screens and alarms go on. Readings wait in the collectors' spools."
MEANINGS: dict[Cause, _Meaning] = {
    "broker": _Meaning("alarm", "the broker cannot be reached", _BLIND),
    "tracker": _Meaning("alarm", "no tracker is reporting", _BLIND),
    "overload": _Meaning(
        "alarm",
        "the tracker is overloaded",
        "Approaching ships come first. Any other berth may be shown as unknown, and then raises no alarm.",
    ),
    "database": _Meaning("caution", "the database cannot be reached", _SPOOLED),
    "writer": _Meaning("caution", "no writer is storing readings", _SPOOLED),
    "analyst": _Meaning("caution", "no analyst is running", "Berthings are measured when one is back."),
}


class FaultChange(NamedTuple):
    fault: ServiceFault
    ended: bool


@dataclass
class _Spell:
    first_s: float
    last_s: float
    told: bool = False


class FaultDebouncer:
    """Gives each fault once when it has lasted, and once when it has ended."""

    def __init__(self, now_s: float, berths: Sequence[str]) -> None:
        self._started_s, self._berths = now_s, tuple(berths)
        self._spells: dict[tuple[Cause, str], _Spell] = {}

    def update(self, now_s: float, faults: Sequence[ServiceFault]) -> list[FaultChange]:
        changes = []
        for cause, named in faults:
            # Which berths are shed keeps changing, and a notice of each change would be a flood.
            berths = self._berths if cause == "overload" else named
            spells = [self._spell(cause, berth, now_s) for berth in berths]
            for spell in spells:
                spell.last_s = now_s
            due = any(not each.told and now_s - each.first_s >= LASTING_S for each in spells)
            if due and now_s - self._started_s >= STARTING_S:
                changes.append(FaultChange(ServiceFault(cause, berths), ended=False))
                for spell in spells:
                    spell.told = True
        return changes + self._ended(now_s)

    def _spell(self, cause: Cause, berth: str, now_s: float) -> _Spell:
        """Until a berth's trouble is told, a change of its cause does not start the wait again."""
        if (cause, berth) not in self._spells:
            alike = [other for other, meaning in MEANINGS.items() if meaning.level == MEANINGS[cause].level]
            earlier = [spell for other in alike if (spell := self._spells.get((other, berth)))]
            starts_s = [] if any(spell.told for spell in earlier) else [spell.first_s for spell in earlier]
            self._spells[cause, berth] = _Spell(min(starts_s, default=now_s), now_s)
        return self._spells[cause, berth]

    def _ended(self, now_s: float) -> list[FaultChange]:
        """One cause can hide another, so a fault ends only when its berth has none of that level."""
        recent = {key for key, spell in self._spells.items() if now_s - spell.last_s < STEADY_S}
        troubled = {(MEANINGS[cause].level, berth) for cause, berth in recent}
        ended: dict[Cause, list[str]] = {}
        for (cause, berth), spell in list(self._spells.items()):
            if (cause, berth) in recent or (spell.told and (MEANINGS[cause].level, berth) in troubled):
                continue
            del self._spells[cause, berth]
            if spell.told:
                ended.setdefault(cause, []).append(berth)
        return [FaultChange(ServiceFault(cause, tuple(berths)), True) for cause, berths in ended.items()]


async def run(settings: Settings) -> None:
    """The role `api`: the screens and routes, with the watchdog beside them."""
    await server.run(settings, watch)


async def watch(app: FastAPI) -> None:
    settings: Settings = app.state.settings
    debouncer, ready = FaultDebouncer(time.monotonic(), settings.berth_ids), asyncio.Event()
    recipients, app.state.unusable_receivers = await asyncio.to_thread(open_recipients, settings.site)
    queues = [NoticeQueue[NoticeText](recipient, lambda notice: notice) for recipient in recipients]
    async with asyncio.TaskGroup() as tasks:
        for queue in queues:
            tasks.create_task(queue.run())
        if url := settings.external.heartbeat_url:
            tasks.create_task(send_heartbeats(url, ready))
        while True:
            await asyncio.sleep(CHECK_S)
            ready.clear()
            if not (faults := await service_faults(app)):
                ready.set()
            for change in debouncer.update(time.monotonic(), faults):
                _tell(settings.site, queues, change)


def _tell(site: Site, queues: Sequence[NoticeQueue[NoticeText]], change: FaultChange) -> None:
    cause, berths = change.fault
    log.log(logging.INFO if change.ended else logging.ERROR, "%s", _wording(site, change, berths).title)
    for queue in queues:
        if own := [
            berth for berth in berths if wants(queue.recipient.receiver, MEANINGS[cause].level, berth)
        ]:
            queue.add(_wording(site, change, own))


def _wording(site: Site, change: FaultChange, berths: Sequence[str]) -> NoticeText:
    meaning, now = MEANINGS[change.fault.cause], datetime.now(UTC)
    names = [site.berth(berth).name or berth for berth in berths[:MOST_NAMED]]
    more = f" and {len(berths) - MOST_NAMED} more" if len(berths) > MOST_NAMED else ""
    place = names[0] if len(berths) == 1 else f"{len(berths)} berths"
    lines = [
        "This fault has ended." if change.ended else f"{meaning.title.capitalize()}. {meaning.effect}",
        f"Berths: {', '.join(names)}{more}",
        f"{site.name}, {now.astimezone(site.zone):%Y-%m-%d %H:%M:%S %Z}",
        f"Seen by the API on {socket.gethostname()}",
    ]
    word, level = ("ENDED", "info") if change.ended else (meaning.level.upper(), meaning.level)
    return NoticeText(
        f"{word} at {place}: {meaning.title}", "\n".join(lines), level, now, "a fault of the service"
    )
