"""The live tracker, on recordings, and its notices."""

import os
import sys
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.options import (
    CallOption,
    JsonOption,
    ReadAsOption,
    RecordingsArgument,
    SiteOption,
    dialect,
)
from berthwatch.cli.output import print_json, print_table

if TYPE_CHECKING:
    from berthwatch.model.live import LiveState

commands = typer.Typer()

TABLE_EVERY_S = 10.0
COLUMNS = (
    "time",
    "phase",
    "level",
    "bow m",
    "bow cm/s",
    "stern m",
    "stern cm/s",
    "allowed",
    "angle °",
    "alerts and notes",
)


@commands.command()
def track(
    recordings: RecordingsArgument,
    site_file: SiteOption,
    call: CallOption = None,
    every: Annotated[float, typer.Option(metavar="SECONDS", help="Between states: from 0.05 to 3600.")] = 1.0,
    read_as: ReadAsOption = None,
    json: JsonOption = False,
) -> None:
    """Show what the live tracker would have shown, using no later reading."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrices are multiplied, and idle threads spin
    from berthwatch.cli.track_batch import track_all
    from berthwatch.files.recording import load_recording
    from berthwatch.files.site import load_site
    from berthwatch.model.errors import InputError
    from berthwatch.processing.live.playback import play

    if not 0.05 <= every <= 3600:
        raise InputError(f"must be from 0.05 to 3600 seconds, not {every:g}", place="--every")
    site = load_site(site_file)
    if json:
        sys.stdout.buffer.writelines(track_all(recordings, site, call, dialect(read_as), every))
        sys.stdout.buffer.flush()
        return
    for path in recordings:
        recording = load_recording(path, site, call, dialect(read_as))
        states = play(site, recording.berth, recording.readings, recording.call, every)
        title = f"{recording.name} at {recording.berth.id}"
        if recording.berth.simulated or (recording.call and recording.call.simulated):
            title += " (simulated)"
        if not (recording.call and recording.call.side_to):
            title += '; side to unknown, so "bow" is the end at higher chainage'
        print_table(COLUMNS, _rows(states, site.zone), title)


def _rows(states: Iterable["LiveState"], zone: tzinfo) -> Iterator[list[str]]:
    """A row for each new phase, alert and note, and at intervals while the ship moves."""
    shown: set[tuple[str, str]] = set()
    last = None
    noted: set[str] = set()
    for state in states:
        new_alerts = [alert for alert in state.alerts if (alert.id, alert.level) not in shown]
        shown.update((alert.id, alert.level) for alert in new_alerts)
        notes = [note for note in state.notes if note.code not in {*noted, "acquiring"}]
        noted = {note.code for note in state.notes}
        moving = state.phase in ("approaching", "contact", "departing")
        due = last is None or (moving and (state.time - last.time).total_seconds() >= TABLE_EVERY_S)
        if due or new_alerts or notes or (last and state.phase != last.phase):
            last = state
            yield [
                f"{state.time.astimezone(zone):%Y-%m-%d %H:%M:%S}",
                state.phase,
                state.level,
                _figure(state.bow.distance_m, 1, 2),
                _figure(state.bow.velocity_m_s, 100, 1),
                _figure(state.stern.distance_m, 1, 2),
                _figure(state.stern.velocity_m_s, 100, 1),
                _figure(state.allowed_m_s, 100, 1),
                _figure(state.angle_deg, 1, 2),
                "\n".join(
                    [*(f"{alert.level}: {alert.message}" for alert in new_alerts), *(n.text for n in notes)]
                ),
            ]


def _figure(value: float | None, scale: float, decimals: int) -> str:
    return "–" if value is None else f"{value * scale:z.{decimals}f}"


@commands.command("test-notices")
def try_notices(site_file: SiteOption, json: JsonOption = False) -> None:
    """Send a trial notice to each receiver in the site file."""
    from berthwatch.files.site import load_site
    from berthwatch.model.errors import BerthwatchError, InputError
    from berthwatch.service.recipients import recipients_of

    site = load_site(site_file)
    if not site.notices:
        raise InputError("has no [[notices]]", site_file)
    text = f"This is a trial of the notices from {site.name}. Nothing is wrong."
    sent, faults = dict.fromkeys((each.name for each in site.notices), False), []
    for each in site.notices:
        try:
            failed = [one.name for one in recipients_of(each) if not one.send("Trial notice", text)]
            sent[each.name] = not failed
            faults += [f"receiver {name!r} did not take the notice" for name in failed]
        except BerthwatchError as error:
            faults.append(str(error))
    if json:
        for name, taken in sent.items():
            print_json({"receiver": name, "sent": taken})
    else:
        print_table(("receiver", "notice"), ((name, "sent" if ok else "failed") for name, ok in sent.items()))
    if faults:
        raise BerthwatchError("; ".join(faults))
