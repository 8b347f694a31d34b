"""The analyst: derives and stores the berthings and stays in the pending spans that the writer queues."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from berthwatch.model.results import iso_time
from berthwatch.model.settings import Settings
from berthwatch.model.site import Site
from berthwatch.processing.analysis import analyse, warm_up
from berthwatch.service.derivation import LOOK_AHEAD, LOOK_BACK, WINDOW, derive, windows
from berthwatch.service.retention import Retention
from berthwatch.service.stay_derivation import derive_stored_stays
from berthwatch.store import pending_spans
from berthwatch.store.berthings import Changes, derived_between
from berthwatch.store.claims import Claims, claim_berths
from berthwatch.store.connection import OUTAGE, Connection, Pool, brief, open_pool
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.pending_spans import PendingSpan

IDLE_S = 0.3
TURN_S = 1.0
LIVE_WITHIN_S = 20.0
QUICK_CHECK = timedelta(minutes=6)  # long enough to hold the end of an approach
# A berth whose readings keep coming is checked this often; the busier the analyst, the less often.
SOONEST_S, LATEST_S = 2.0, 20.0
LIVE_SHARE_OF_CORE = 0.25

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


def work(conn: Connection, site: Site, berths: Sequence[str]) -> bool:
    """One round: live berths and the backlog take turns, so neither delays the other. False if idle."""
    due = pending_spans.due(conn, berths, LIVE_WITHIN_S)
    live = [[span] for span in due if span.live]
    backlog = _jobs([span for span in due if not span.live])
    for jobs in (live, backlog):
        turn_ends = time.monotonic() + TURN_S
        for job in sorted(jobs, key=lambda job: min(span.due for span in job)):
            _process(conn, site, job, len(berths))
            if time.monotonic() > turn_ends:
                break
    return bool(due)


def _process(conn: Connection, site: Site, job: Sequence[PendingSpan], berths: int) -> None:
    pending_spans.attempt(conn, job)
    try:
        if job[0].live:
            began = time.monotonic()
            _check_live(conn, site, job[0])
            fair_s = (time.monotonic() - began) * berths / LIVE_SHARE_OF_CORE
            pending_spans.postpone(conn, job[0], min(max(fair_s, SOONEST_S), LATEST_S))
        else:
            berth, end = job[0].berth, max(span.end for span in job)
            for window in windows(conn, berth, job[0].start - LOOK_AHEAD, end + LOOK_BACK):
                _log_changes(derive(conn, berth, *window))
            derive_stored_stays(conn, berth, job[0].start, end)
            pending_spans.clear(conn, job, SOONEST_S)
    except OUTAGE:
        raise
    except Exception as error:
        log.exception(
            "Cannot derive %s from %s; it will be tried again", job[0].berth, iso_time(job[0].start)
        )
        pending_spans.fail(conn, job, brief(error))


def _jobs(due: Sequence[PendingSpan]) -> Iterator[list[PendingSpan]]:
    """Group neighbouring spans, which need the same readings. A span that has failed is a job of its own."""
    job: list[PendingSpan] = []
    for span in due:
        if span.attempts > 1:
            yield [span]
        elif job and span.berth == job[0].berth and _adjoins(job, span):
            job.append(span)
        else:
            if job:
                yield job
            job = [span]
    if job:
        yield job


def _adjoins(job: Sequence[PendingSpan], span: PendingSpan) -> bool:
    reach = LOOK_BACK + LOOK_AHEAD
    return span.start - job[-1].end < reach and span.start - job[0].start < WINDOW - reach


def _check_live(conn: Connection, site: Site, span: PendingSpan) -> None:
    """A quick analysis of the last minutes. The span stays pending, and is derived in full once closed."""
    berth, end = site.berth(span.berth), span.end + timedelta(seconds=LIVE_WITHIN_S)
    settling = derived_between(conn, berth.id, end - LOOK_AHEAD, end)
    sensors = [sensor.id for sensor in berth.sensors]
    if settling or analyse(site, berth, readings_in_service(conn, berth.id, end - QUICK_CHECK, end, sensors)):
        _log_changes(derive(conn, berth.id, end - LOOK_AHEAD, end))


def _log_changes(changes: Changes) -> None:
    for verb, stored in (("Stored", changes.added), ("Withdrew", changes.removed)):
        for number, berthing in stored:
            log.info("%s berthing %d: %s at %s", verb, number, berthing.berth, iso_time(berthing.time))
