"""The analyst: works through the marks that the writer leaves, and stores the berthings it finds."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

from berthwatch.model.results import iso_time
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.processing.analysis import analyse, warm_up
from berthwatch.service.derivation import LOOK_AHEAD, LOOK_BACK, WINDOW, derive, windows
from berthwatch.store import pending_spans
from berthwatch.store.berthings import Changes, derived_between
from berthwatch.store.claims import Claims, claim_berths
from berthwatch.store.connection import OUTAGE, Connection, Pool, brief, open_pool
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.pending_spans import PendingSpan
from berthwatch.store.retention import drop_old_readings

IDLE_S = 0.3
TURN_S = 1.0
LIVE_WITHIN_S = 20.0
GLANCE = timedelta(minutes=6)  # long enough to hold the end of an approach
# A berth whose readings keep coming is looked at this often; the busier the analyst, the less often.
SOONEST_S, LATEST_S = 2.0, 20.0
LIVE_SHARE_OF_CORE = 0.25
KEPT_AROUND = max(timedelta(hours=1), LOOK_BACK, LOOK_AHEAD)  # all that a berthing is derived from

log = logging.getLogger(__name__)


async def run(settings: Settings) -> None:
    # Always the same thread, since the allocator keeps for each thread the most that it ever needed.
    thread = ThreadPoolExecutor(1, "analysis")
    await asyncio.get_running_loop().run_in_executor(thread, warm_up)
    with open_pool(settings.database, size=2) as pool:
        async with (
            claim_berths(settings.database, "analyst", settings.berth_ids) as claims,
            asyncio.TaskGroup() as tasks,
        ):
            if settings.keep_days:
                tasks.create_task(_repeat(pool, claims, Retention(settings.keep_days).work))
            await _repeat(pool, claims, lambda conn, berths: work(conn, settings.site, berths), thread)


async def _repeat(
    pool: Pool,
    claims: Claims,
    task: Callable[[Connection, Sequence[str]], bool],
    thread: ThreadPoolExecutor | None = None,
) -> None:
    def step() -> bool:
        with pool.connection() as conn:
            return task(conn, sorted(claims.held))

    while True:
        try:
            worked = claims.confirmed and await asyncio.get_running_loop().run_in_executor(thread, step)
        except OUTAGE as error:
            log.warning("The analyst waits for the database: %s", brief(error))
            worked = False
        if not worked:
            await asyncio.sleep(IDLE_S)


class Retention:
    """Drops each berth's old readings once a day."""

    def __init__(self, keep_days: int) -> None:
        self._keep = timedelta(days=keep_days)
        self._done: dict[str, date] = {}

    def work(self, conn: Connection, berths: Sequence[str]) -> bool:
        now = datetime.now(UTC)
        berth = next((each for each in berths if self._done.get(each) != now.date()), None)
        if berth is not None:
            if dropped := drop_old_readings(conn, berth, now - self._keep, KEPT_AROUND):
                log.info("Dropped %d old readings of %s", dropped, berth)
            self._done[berth] = now.date()
        return berth is not None


def work(conn: Connection, site: Site, berths: Sequence[str]) -> bool:
    """One round: live berths and the backlog take turns, so neither holds up the other. False if idle."""
    due = pending_spans.due(conn, berths, LIVE_WITHIN_S)
    live = [[mark] for mark in due if mark.live]
    backlog = _jobs([mark for mark in due if not mark.live])
    for jobs in (live, backlog):
        turn_ends = time.monotonic() + TURN_S
        for job in sorted(jobs, key=lambda job: min(mark.due for mark in job)):
            _do(conn, site, job, len(berths))
            if time.monotonic() > turn_ends:
                break
    return bool(due)


def _do(conn: Connection, site: Site, job: Sequence[PendingSpan], berths: int) -> None:
    pending_spans.attempt(conn, job)
    try:
        if job[0].live:
            began = time.monotonic()
            _glance(conn, site, job[0])
            fair_s = (time.monotonic() - began) * berths / LIVE_SHARE_OF_CORE
            pending_spans.postpone(conn, job[0], min(max(fair_s, SOONEST_S), LATEST_S))
        else:
            berth, end = job[0].berth, max(mark.end for mark in job)
            for window in windows(conn, berth, job[0].start - LOOK_AHEAD, end + LOOK_BACK):
                _report(derive(conn, berth, *window))
            pending_spans.clear(conn, job, SOONEST_S)
    except OUTAGE:
        raise
    except Exception as error:
        log.exception(
            "Cannot derive %s from %s; it will be tried again", job[0].berth, iso_time(job[0].start)
        )
        pending_spans.fail(conn, job, brief(error))


def _jobs(due: Sequence[PendingSpan]) -> Iterator[list[PendingSpan]]:
    """Neighbouring marks need the same readings, so they go together; one that has failed goes alone."""
    job: list[PendingSpan] = []
    for mark in due:
        if mark.attempts > 1:
            yield [mark]
        elif job and mark.berth == job[0].berth and _adjoins(job, mark):
            job.append(mark)
        else:
            if job:
                yield job
            job = [mark]
    if job:
        yield job


def _adjoins(job: Sequence[PendingSpan], mark: PendingSpan) -> bool:
    reach = LOOK_BACK + LOOK_AHEAD
    return mark.start - job[-1].end < reach and mark.start - job[0].start < WINDOW - reach


def _glance(conn: Connection, site: Site, mark: PendingSpan) -> None:
    """A cheap look at the last minutes. The mark stays, and gets the full treatment once it is closed."""
    berth, end = site.berth(mark.berth), mark.end + timedelta(seconds=LIVE_WITHIN_S)
    settling = derived_between(conn, berth.id, end - LOOK_AHEAD, end)
    sensors = [sensor.id for sensor in berth.sensors]
    if settling or analyse(site, berth, readings_in_service(conn, berth.id, end - GLANCE, end, sensors)):
        _report(derive(conn, berth.id, end - LOOK_AHEAD, end))


def _report(changes: Changes) -> None:
    for verb, stored in (("Stored", changes.added), ("Withdrew", changes.removed)):
        for number, berthing in stored:
            log.info("%s berthing %d: %s at %s", verb, number, berthing.berth, iso_time(berthing.time))
