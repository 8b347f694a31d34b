"""Storing a port's past: berthings, calls and readings."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.history import PastCall
from berthwatch.model.recording import Recording
from berthwatch.model.results import Berthing, iso_time
from berthwatch.model.saldanha import saldanha_runs
from berthwatch.model.site import Site
from berthwatch.processing.design.added_mass import by_formula
from berthwatch.processing.limits import judge
from berthwatch.store.berthings import save_berthings
from berthwatch.store.calls import call_history, save_call
from berthwatch.store.connection import Connection
from berthwatch.store.intake import save_readings

# How far a port's log may be from the first touch.
CALL_MARGIN = timedelta(hours=2)


def judged(site: Site, berthing: Berthing) -> Berthing:
    """A past berthing held against the site's limits, with the formulas' added mass beside its own."""
    berth, call = site.berth(berthing.berth), berthing.call
    formulas = by_formula(call, berth.water_depth_m) if call else {}
    impacts = tuple(
        judge(site, berth, impact.model_copy(update={"added_mass_formulas": formulas}), call)
        for impact in berthing.impacts
    )
    return berthing.model_copy(update={"impacts": impacts, "site_digest": site.digest(berth)})


def saldanha_berthings(site: Site) -> list[Berthing]:
    """The study's 25 complete runs, at the site's first berth."""
    return [judged(site, run) for run in saldanha_runs(site.berths[0])]


def import_berthings(conn: Connection, site: Site, berthings: Iterable[Berthing]) -> int:
    """How many were new or changed."""
    return save_berthings(conn, (judged(site, berthing) for berthing in berthings))


def import_saldanha(conn: Connection, site: Site) -> int:
    return save_berthings(conn, saldanha_berthings(site))


def import_calls(conn: Connection, calls: Sequence[PastCall], by: str) -> None:
    """Each call applies to a touch near its time, and never nearer to another call's."""
    with conn.transaction():
        for berth in {past.berth.id for past in calls}:
            own = sorted((past for past in calls if past.berth.id == berth), key=lambda past: past.time)
            for index, (_, time, call) in enumerate(own):
                start, end = time - CALL_MARGIN, time + CALL_MARGIN
                if index > 0:
                    start = max(start, time - (time - own[index - 1].time) / 2 + timedelta(milliseconds=1))
                if index + 1 < len(own):
                    end = min(end, time + (own[index + 1].time - time) / 2)
                _save_once(conn, berth, call, start, end, by)


def import_recording(conn: Connection, recording: Recording, by: str) -> int:
    """How many readings were new. One that contradicts a stored reading is an error, and is not stored."""
    berth = recording.berth.id
    if recording.call:
        times_s = [time_s for series in recording.readings.values() for time_s in series.time_s[[0, -1]]]
        start, end = (datetime.fromtimestamp(edge(times_s), UTC) for edge in (min, max))
        _save_once(conn, berth, recording.call, start, end, by)
    saved = save_readings(conn, berth, recording.readings)
    if saved.conflicts:
        _, sensor, time_us, _ = min(saved.conflicts, key=lambda conflict: conflict[2])
        first = iso_time(datetime.fromtimestamp(time_us / 1e6, UTC))
        cause = (
            f"{len(saved.conflicts):,} readings differ from those stored, the first of {sensor} at {first}"
        )
        raise InputError(
            f"{cause}; the stored ones stay, and {saved.new:,} others were added", recording.name
        )
    return saved.new


def _save_once(conn: Connection, berth: str, call: Call, start: datetime, end: datetime, by: str) -> None:
    def standing(time: datetime) -> list[Call]:
        return [change.call for change in call_history(conn, berth, time) if change.source == "recording"][
            -1:
        ]

    if not standing(start) == standing(end) == [call]:
        save_call(conn, berth, call, "recording", start, end, by)
