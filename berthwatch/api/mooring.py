"""The moored ship. A request holds all its figures: it can name no file."""

import threading

from fastapi import APIRouter, HTTPException

from berthwatch.api.access import Researcher
from berthwatch.api.deps import CurrentSite
from berthwatch.processing.mooring.case import MooringCase
from berthwatch.processing.mooring.results import MooringStudy

router = APIRouter(prefix="/api/v1", tags=["design"])

# A study shares its machine with the live screens, so it gets one thread and a bounded amount of work.
MOST_WORK = 10**9  # steps times lines and fenders; the bundled example takes about 40 % of it
_studying = threading.Lock()


@router.post("/design/mooring")
def study_a_moored_ship(_: Researcher, site: CurrentSite, case: MooringCase) -> MooringStudy:
    """Loads, motions and limiting winds of a moored ship. `design mooring CASE --request` prints the body.

    A berth with an `id`, or with no fenders, takes what it leaves out from the site.
    """
    from berthwatch.processing.mooring.study import prepare, study

    if not _studying.acquire(blocking=False):
        raise HTTPException(429, "Another mooring study is running.", {"Retry-After": "10"})
    try:
        own_site = site if case.berth.id or not case.berth.fenders else None
        return study(*prepare(case, own_site, MOST_WORK), threads=1)
    finally:
        _studying.release()
