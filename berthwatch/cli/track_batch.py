"""Playing many recordings on all cores, as lines of JSON."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from berthwatch.cli.pool import map_on_all_cores, workers_for
from berthwatch.files.recording import Recording, read_recording
from berthwatch.files.tables import Dialect
from berthwatch.files.tables.summary import log_warning
from berthwatch.ingest.live_protocol import encode_state
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.site import Site
from berthwatch.processing.live.playback import play
from berthwatch.processing.live.tracking.warm_up import warm_up

MOST_HELD_STATES = 3000  # about 10 MB. A recording that gives more is played as it is printed

Played = tuple[list[str], bytes]  # the warnings from reading a recording, and its lines


def track_all(
    paths: list[Path], site: Site, call_file: Path | None, dialect: Dialect, every_s: float
) -> Iterator[bytes]:
    """The lines of each recording in turn."""
    work = partial(_play_if_short, site, call_file, dialect, every_s)
    outcomes = map_on_all_cores(work, paths, warm_up) if workers_for(paths) > 1 else [None] * len(paths)
    for path, played in zip(paths, outcomes, strict=True):
        if played:
            warnings, lines = played[0], iter([played[1]])
        else:
            recording, summary = read_recording(path, site, call_file, dialect, {}, {})
            warnings, lines = list(summary.warnings()), _lines(site, recording, every_s)
        for warning in warnings:
            log_warning(warning)
        yield from lines


def _play_if_short(
    site: Site, call_file: Path | None, dialect: Dialect, every_s: float, path: Path
) -> Played | None:
    """None leaves it to the parent, which then also reports any fault in its turn."""
    try:
        recording, summary = read_recording(path, site, call_file, dialect, {}, {})
    except BerthwatchError:
        return None
    times_s = [series.time_s for series in recording.readings.values()]
    if max(each[-1] for each in times_s) - min(each[0] for each in times_s) > MOST_HELD_STATES * every_s:
        return None
    return list(summary.warnings()), b"".join(_lines(site, recording, every_s))


def _lines(site: Site, recording: Recording, every_s: float) -> Iterator[bytes]:
    for state in play(site, recording.berth, recording.readings, recording.call, every_s):
        yield encode_state(state, recording.name) + b"\n"
