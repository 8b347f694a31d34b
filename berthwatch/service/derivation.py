"""Making a berth's stored berthings agree with its stored readings and calls."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import ValidationError

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError, InputError, suggestion
from berthwatch.model.flags import Flag, flag_fields
from berthwatch.model.record import explain
from berthwatch.model.results import Berthing
from berthwatch.model.selection import Period
from berthwatch.model.site import Site
from berthwatch.processing.analysis import LOOK_AHEAD_S, LOOK_BACK_S, analyse
from berthwatch.store.berthings import SAME_TOUCH, Changes, derived_between, replace_derived, same_arrival
from berthwatch.store.calls import call_at, call_spans, enqueue_later_berthings
from berthwatch.store.connection import Connection, lock
from berthwatch.store.out_of_service import readings_in_service, spans_between
from berthwatch.store.readings import EARLIEST, LATEST, first_reading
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


class _Pass(NamedTuple):
    site: Site
    call: Call | None
    berthings: list[Berthing]


class _Window:
    def __init__(
        self, conn: Connection, berth: str, start: datetime, end: datetime, site: Site | None
    ) -> None:
        self._conn, self._berth, self._start, self._end, self._site = conn, berth, start, end, site
        self._readings = readings_in_service(conn, berth, start - LOOK_BACK, end + LOOK_AHEAD)
        # A ship's call goes by her touch, and finding her touch may depend on her call. So the window is
        # searched with each call that it has, and with none.
        self._passes = [
            self._search(call, since, until)
            for since, until in call_spans(conn, berth, start, end)
            if (call := call_at(conn, berth, since))
        ]
        self._passes.append(self._search(None, start, end))

    def derive(self) -> Changes:
        nearby = derived_between(self._conn, self._berth, self._start - LOOK_AHEAD, self._end + LOOK_AHEAD)
        stored = [each for each in nearby if self._can_derive(each.berthing)]
        drafts = [(each.berthing, each.berthing.site_digest) for each in stored]
        seen = [each.berthing for each in nearby]
        for berthing in (berthing for each in self._passes for berthing in each.berthings):
            if not _among(berthing, seen):
                seen.append(berthing)
                drafts.append((berthing, None))
        found: list[Berthing] = []
        for draft, digest in drafts:
            measured = self._measure(draft, self._settings(draft.time, digest))
            if measured is not None and not _among(measured, found):
                found.append(self._flagged(measured))
        changes = replace_derived(self._conn, stored, found)
        for _, berthing in changes.added + changes.removed:
            enqueue_later_berthings(self._conn, self._berth, berthing.time)
        return changes

    def _flagged(self, berthing: Berthing) -> Berthing:
        spans = spans_between(self._conn, [self._berth], berthing.start, berthing.end)[self._berth]
        texts = dict.fromkeys(
            f"Sensor {span.sensor} was out of service ({span.reason}), so its readings then are left out."
            for span in spans
        )
        flags = [
            *map(Flag, berthing.flag_codes, berthing.flags),
            *(Flag("sensor_out_of_service", text) for text in texts),
        ]
        return berthing.model_copy(update=flag_fields(flags))

    def _search(self, call: Call | None, start: datetime, end: datetime) -> _Pass:
        site = self._settings(start, None)
        found = self._analyse(site, call, start, end)
        return _Pass(site, call, [each for each in found if start <= each.time < end])

    def _measure(self, draft: Berthing, site: Site) -> Berthing | None:
        """With her own call and settings. If that moves her touch, her call or her window may move too."""
        for _ in range(3):
            call = call_at(self._conn, self._berth, draft.time)
            found = [each for done in self._passes if done[:2] == (site, call) for each in done.berthings]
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
        berth, span = site.berth(self._berth), (start - LOOK_BACK, end + LOOK_AHEAD)
        loaded = self._start <= start and end <= self._end
        readings = self._readings if loaded else readings_in_service(self._conn, berth.id, *span)
        cut = {
            sensor.id: readings[sensor.id].between(span[0].timestamp(), span[1].timestamp())
            for sensor in berth.sensors
            if sensor.id in readings
        }
        return analyse(site, berth, {name: series for name, series in cut.items() if len(series.value)}, call)

    def _settings(self, touch: datetime, digest: str | None) -> Site:
        site = (
            self._site
            or settings_named(self._conn, self._berth, digest)
            or settings_named(self._conn, self._berth, digest_in_force(self._conn, self._berth, touch))
        )
        if site is None:
            raise BerthwatchError(f"no settings are recorded for berth {self._berth!r}; give --site FILE")
        return site

    def _can_derive(self, berthing: Berthing) -> bool:
        """One that was stored without its readings cannot be made again, and is left alone."""
        span = (berthing.time - SAME_TOUCH, berthing.time + SAME_TOUCH)
        return (
            self._start <= berthing.time < self._end
            and berthing.reference is None
            and first_reading(self._conn, self._berth, *span) is not None
        )


def _among(berthing: Berthing, others: list[Berthing]) -> bool:
    return any(same_arrival(berthing, other) for other in others)


def plan(
    conn: Connection, berths: Sequence[str], start: str | None, end: str | None, site: Site | None, by: str
) -> dict[str, list[tuple[datetime, datetime]]]:
    """The windows in which to derive each of these berths again. With none named, those of every berth."""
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
