"""The daily deletion of old readings, which the analyst runs."""

import logging
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from berthwatch.service.derivation import LOOK_AHEAD, LOOK_BACK
from berthwatch.store.connection import Connection
from berthwatch.store.retention import drop_old_readings
from berthwatch.store.stays import note_dropped

KEPT_AROUND = max(timedelta(hours=1), LOOK_BACK, LOOK_AHEAD)  # all that a berthing is derived from

log = logging.getLogger(__name__)


class Retention:
    """Drops each berth's old readings once a day."""

    def __init__(self, keep_days: int) -> None:
        self._keep = timedelta(days=keep_days)
        self._done: dict[str, date] = {}

    def work(self, conn: Connection, berths: Sequence[str]) -> bool:
        now = datetime.now(UTC)
        berth = next((each for each in berths if self._done.get(each) != now.date()), None)
        if berth is not None:
            note_dropped(conn, berth, now - self._keep)
            if dropped := drop_old_readings(conn, berth, now - self._keep, KEPT_AROUND):
                log.info("Dropped %d old readings of %s", dropped, berth)
            self._done[berth] = now.date()
        return berth is not None
