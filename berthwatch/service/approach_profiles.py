"""Making each berthing's approach profile, which the analyst does while it has nothing else to do."""

import logging
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from berthwatch.model.results import Berthing
from berthwatch.model.site import Site
from berthwatch.processing.live.playback import play
from berthwatch.processing.live.profile import Profile, approach_profile
from berthwatch.store.approach_profiles import lacking_profile, save_profile
from berthwatch.store.berthings import derived_between, get_berthing, last_touch
from berthwatch.store.connection import OUTAGE, Connection
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.site_history import settings_named

APPROACH = timedelta(minutes=25)  # 100 m at 7 cm/s
STATE_EVERY_S = 2.0
LOOK_EVERY_S = 10.0
BATCH = 20

log = logging.getLogger(__name__)


class ProfileMaker:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._queue: list[tuple[int, datetime]] = []
        self._look_at_s = 0.0

    def work(self, conn: Connection, berths: Sequence[str]) -> bool:
        """Make one profile. False if none is needed."""
        if not self._queue and time.monotonic() >= self._look_at_s:
            self._queue = lacking_profile(conn, berths, BATCH)
            self._look_at_s = time.monotonic() + (0.0 if self._queue else LOOK_EVERY_S)
        if not self._queue:
            return False
        number, derived_at = self._queue.pop(0)
        try:
            berthing = get_berthing(conn, number)
            profile = self._profile(conn, berthing) if berthing else {}
        except OUTAGE:
            raise
        except Exception:
            log.exception("Cannot make the approach profile of berthing %d", number)
            profile = {}
        save_profile(conn, number, derived_at, profile)
        return True

    def _profile(self, conn: Connection, berthing: Berthing) -> Profile:
        site = settings_named(conn, berthing.berth, berthing.site_digest) or self._site
        berth, start = site.berth(berthing.berth), berthing.time - APPROACH
        for _, earlier in derived_between(conn, berth.id, start, berthing.start):
            start = last_touch(earlier)
        beams = [sensor.id for sensor in berth.sensors_of("range")]
        readings = readings_in_service(conn, berth.id, start, berthing.time, beams) if beams else {}
        return approach_profile(play(site, berth, readings, berthing.call, STATE_EVERY_S), berthing.time)
