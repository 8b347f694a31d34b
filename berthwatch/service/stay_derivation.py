"""Making a berth's stored stays agree with its stored readings and calls.

The work starts from the checkpoint before the change. It goes on past the change until it reaches a
checkpoint that it agrees with, so new readings cost one or two blocks, and a corrected call the whole stay.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.site import Site
from berthwatch.model.stay_record import StayRecord
from berthwatch.processing.stay import advance
from berthwatch.processing.stay.signals import BLOCK_S, MARGIN_S
from berthwatch.store import stays
from berthwatch.store.berthings import SAME_TOUCH, derived_between
from berthwatch.store.calls import call_at
from berthwatch.store.connection import Connection, lock
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.readings import LATEST, first_reading
from berthwatch.store.site_history import site_in_force

BLOCK, MARGIN = timedelta(seconds=BLOCK_S), timedelta(seconds=MARGIN_S)


def derive_stored_stays(
    conn: Connection, berth: str, start: datetime, end: datetime, site: Site | None = None
) -> int:
    """Derive the stays that a change in this span bears on. Counts those added, changed or removed.

    Each keeps the settings it was made with, and a new one takes those in force at its start, unless
    `site` says otherwise.
    """
    with conn.transaction():
        lock(conn, "stays", berth)
        first, changes = _block_of(start - MARGIN), 0
        # A block that holds a stay whose readings were dropped is left as it is.
        for since, until in [*stays.dropped_spans(conn, berth, first - MARGIN), (LATEST, LATEST)]:
            if first < min(last := _block_of(since), end + MARGIN):
                changes += _Scan(conn, berth, site).run(first, end + MARGIN, last)
            first = max(first, _block_of(until + MARGIN) + BLOCK)
        return changes


def derive_whole_stays(
    conn: Connection, berth: str, windows: Sequence[tuple[datetime, datetime]], site: Site | None
) -> int:
    """Derive again, from start to end, each stay that has a part in these windows. A week at a time."""
    changes = 0
    for _, week in groupby(windows, key=lambda window: window[0].isocalendar()[:2]):
        times = [time for window in week for time in window]
        for stored in stays.stays_between(
            conn, berth, min(times) - MARGIN - BLOCK, max(times) + MARGIN + BLOCK
        ):
            times += [stored.stay.start, stored.stay.end]
        changes += derive_stored_stays(conn, berth, min(times), max(times), site)
    return changes


class _Scan:
    def __init__(self, conn: Connection, berth: str, site: Site | None) -> None:
        self._conn, self._berth, self._site = conn, berth, site
        self._terms: dict[datetime, tuple[Site, Call | None]] = {}  # by the start of a stay

    def run(self, first: datetime, changed_to: datetime, last: datetime) -> int:
        conn, berth = self._conn, self._berth
        resumed = ongoing = stays.checkpoint_at(conn, berth, first)
        found: list[StayRecord] = []
        checkpoints: dict[datetime, StayRecord | None] = {}
        reached, agreed = first, False
        while not agreed and (reading := first_reading(conn, berth, reached, last)):
            block = _block_of(reading)
            if block >= changed_to and ongoing == stays.checkpoint_at(conn, berth, block):
                reached, agreed = block, True
                break
            was_open = ongoing is not None
            ended, ongoing = self._advance(block, ongoing)
            found, reached = found + ended, block + BLOCK
            if ongoing or was_open:
                checkpoints[reached] = ongoing
        if not agreed:  # there are no more readings, so nothing that is stored of a later time can be true
            reached = last
            found += [ongoing] if ongoing else []
        stored = stays.stays_between(conn, berth, min(first, resumed.start) if resumed else first, reached)
        stored = [each for each in stored if not (agreed and ongoing and each.stay.start == ongoing.start)]
        judged = [(stay, self._terms_of(stay.start)[0]) for stay in found]
        stays.replace_checkpoints(conn, berth, first, reached, checkpoints)
        return stays.replace_stays(conn, stored, judged)

    def _advance(
        self, block: datetime, ongoing: StayRecord | None
    ) -> tuple[list[StayRecord], StayRecord | None]:
        site = self._terms_of(ongoing.start)[0] if ongoing else self._in_force(block + BLOCK)
        readings = readings_in_service(self._conn, self._berth, block - MARGIN, block + BLOCK + MARGIN)
        return advance(site.berth(self._berth), site, readings, block.timestamp(), ongoing, self._terms_of)

    def _terms_of(self, start: datetime) -> tuple[Site, Call | None]:
        if start not in self._terms:
            conn, berth = self._conn, self._berth
            berthings = derived_between(conn, berth, start - stays.SAME_ARRIVAL, start + stays.SAME_ARRIVAL)
            # A call goes by the first touch. With none, it is asked for a little way into the stay.
            touches = [each.berthing.time for each in berthings if each.berthing.end >= start - stays.SOONER]
            touches = touches or [start + SAME_TOUCH / 2]
            call = call_at(conn, berth, min(touches, key=lambda touch: abs(touch - start)))
            site = self._site or stays.site_of_stay(conn, berth, start) or self._in_force(start)
            self._terms[start] = site, call
        return self._terms[start]

    def _in_force(self, time: datetime) -> Site:
        if site := self._site or site_in_force(self._conn, self._berth, time):
            return site
        raise BerthwatchError(f"no settings are recorded for berth {self._berth!r}; give --site FILE")


def _block_of(time: datetime) -> datetime:
    return datetime.fromtimestamp(time.timestamp() // BLOCK_S * BLOCK_S, UTC)
