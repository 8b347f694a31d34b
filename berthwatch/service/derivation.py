"""Making a berth's stored berthings agree with its stored readings and calls."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from pydantic import ValidationError

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError, InputError, suggestion
from berthwatch.model.record import explain
from berthwatch.model.results import Berthing
from berthwatch.model.selection import Period
from berthwatch.model.site import Site
from berthwatch.processing.analysis import LOOK_AHEAD_S, LOOK_BACK_S, analyse
from berthwatch.store.berthings import SAME_TOUCH, Changes, derived_between, replace_derived, same_arrival
from berthwatch.store.calls import call_at, mark_rivals
from berthwatch.store.connection import Connection, lock
from berthwatch.store.readings import EARLIEST, LATEST, first_reading, load_readings
from berthwatch.store.site_history import digest_in_force, remember_settings, settings_named, sites_in_force

# A berthing depends on the readings this far before and after its first touch, which may itself move.
LOOK_BACK = timedelta(seconds=LOOK_BACK_S) + SAME_TOUCH
LOOK_AHEAD = timedelta(seconds=LOOK_AHEAD_S) + SAME_TOUCH
WINDOW = timedelta(hours=3)  # bounds the memory, and the time for which live berthings must wait


def windows(
    conn: Connection, berth: str, start: datetime, end: datetime
) -> Iterator[tuple[datetime, datetime]]:
    """Cover a span with windows of bounded length, skipping the stretches that have no readings."""
    while start < end and (first := first_reading(conn, berth, start, end + SAME_TOUCH)):
        since = max(start, first - SAME_TOUCH)
        start = min(since + WINDOW, end)
        yield since, start


def derive(conn: Connection, berth: str, start: datetime, end: datetime, site: Site | None = None) -> Changes:
    """Derive the berthings that first touch in this span.

    Each keeps the settings it was made with, and a new one takes those in force when she touched,
    unless `site` says otherwise.
    """
    with conn.transaction():
        # One at a time, from reading to saving, so that a slower worker never overwrites a newer result.
        lock(conn, "derive", berth)
        return _Window(conn, berth, start, end, site).derive()


class _Window:
    def __init__(
        self, conn: Connection, berth: str, start: datetime, end: datetime, site: Site | None
    ) -> None:
        self._conn, self._berth, self._start, self._end, self._site = conn, berth, start, end, site
        nearby = derived_between(conn, berth, start - LOOK_AHEAD, end + LOOK_AHEAD)
        self._stored = [
            each for each in nearby if self._holds(each.berthing) and self._has_readings(each.berthing)
        ]
        self._others = [each.berthing for each in nearby if each not in self._stored]
        # A first pass finds the touches. Where it has guessed a ship's call rightly, it is also the last.
        likely = self._stored[0].berthing.time if self._stored else self._likely_touch()
        self._guess = (self._settings(likely, None), call_at(conn, berth, likely))
        self._first_pass = [each for each in self._analyse(*self._guess, start, end) if self._holds(each)]

    def derive(self) -> Changes:
        known = [each.berthing for each in self._stored]
        new = [each for each in self._first_pass if not _among(each, known + self._others)]
        found: list[Berthing] = []
        for draft, digest in [(each, each.site_digest) for each in known] + [(each, None) for each in new]:
            berthing = self._measure(draft, self._settings(draft.time, digest))
            if berthing is not None and not _among(berthing, found):
                found.append(berthing)
        changes = replace_derived(self._conn, self._stored, found)
        for _, berthing in changes.added + changes.removed:
            mark_rivals(self._conn, self._berth, berthing.time)
        return changes

    def _measure(self, draft: Berthing, site: Site) -> Berthing | None:
        """With her own call and settings. If that moves her touch, her call or her window may move too."""
        for _ in range(3):
            call = call_at(self._conn, self._berth, draft.time)
            found = self._first_pass if (site, call) == self._guess else []
            if not _among(draft, found):
                found = self._analyse(site, call, draft.time, draft.time)
            berthing = next((each for each in found if same_arrival(each, draft)), None)
            if berthing is None or (
                abs(berthing.time - draft.time) < SAME_TOUCH
                and call_at(self._conn, self._berth, berthing.time) == call
            ):
                return berthing
            draft = berthing
        return draft

    def _analyse(self, site: Site, call: Call | None, start: datetime, end: datetime) -> list[Berthing]:
        berth = site.berth(self._berth)
        sensors = [sensor.id for sensor in berth.sensors]
        readings = load_readings(self._conn, berth.id, start - LOOK_BACK, end + LOOK_AHEAD, sensors)
        return analyse(site, berth, readings, call) if readings else []

    def _settings(self, touch: datetime, digest: str | None) -> Site:
        site = (
            self._site
            or settings_named(self._conn, self._berth, digest)
            or settings_named(self._conn, self._berth, digest_in_force(self._conn, self._berth, touch))
        )
        if site is None:
            raise BerthwatchError(f"no settings are recorded for berth {self._berth!r}; give --site FILE")
        return site

    def _likely_touch(self) -> datetime:
        first = first_reading(self._conn, self._berth, self._start, self._end) or self._start
        return first + SAME_TOUCH

    def _holds(self, berthing: Berthing) -> bool:
        return self._start <= berthing.time < self._end

    def _has_readings(self, berthing: Berthing) -> bool:
        """One that was stored without its readings cannot be made again, and is left alone."""
        span = (berthing.time - SAME_TOUCH, berthing.time + SAME_TOUCH)
        return berthing.reference is None and first_reading(self._conn, self._berth, *span) is not None


def _among(berthing: Berthing, others: list[Berthing]) -> bool:
    return any(same_arrival(berthing, other) for other in others)


def plan(
    conn: Connection, berths: Sequence[str], start: str | None, end: str | None, site: Site | None, by: str
) -> dict[str, list[tuple[datetime, datetime]]]:
    """The windows in which to derive each of these berths again; if none is named, each berth there is."""
    sites = {berth.id: site for berth in site.berths} if site else sites_in_force(conn)
    try:
        period = Period.model_validate({"from": start or "", "to": end or ""})
    except ValidationError as error:
        key, cause = explain(error)
        raise InputError(cause, place=f"--{key}") from None
    planned = {}
    for name in berths or sites:
        if name not in sites:
            raise InputError(f"there is no berth {name!r}{suggestion(name, sites)}")
        remember_settings(conn, sites[name], sites[name].berth(name), by)
        span = period.placed_in(sites[name].zone)
        planned[name] = list(windows(conn, name, span.start or EARLIEST, span.end or LATEST))
    return planned
