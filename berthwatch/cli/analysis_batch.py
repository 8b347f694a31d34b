"""Analysing many recordings on all cores."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from berthwatch.cli.pool import map_on_all_cores
from berthwatch.files.recording import load_recording
from berthwatch.files.tables import Dialect
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.record import Record
from berthwatch.model.results import Berthing
from berthwatch.model.site import Site
from berthwatch.processing.analysis import analyse, warm_up


class Analysis(Record):
    recording: str
    berth: str
    berthings: list[Berthing]


def analyse_all(
    paths: list[Path], site: Site, call_file: Path | None, dialect: Dialect
) -> Iterator[Analysis | str]:
    """For each recording in turn, its analysis or else what is wrong with it."""
    work = partial(_analyse_one, site, call_file, dialect)
    return _with_progress(map_on_all_cores(work, paths, warm_up), len(paths))


def _analyse_one(site: Site, call_file: Path | None, dialect: Dialect, path: Path) -> Analysis | str:
    try:
        recording = load_recording(path, site, call_file, dialect)
    except BerthwatchError as error:
        return str(error)
    berthings = analyse(site, recording.berth, recording.readings, recording.call)
    if recording.call and len(berthings) > 1:
        print(f"note: {path}: its one call was used for all {len(berthings)} berthings", file=sys.stderr)
    return Analysis(recording=recording.name, berth=recording.berth.id, berthings=berthings)


def _with_progress(outcomes: Iterator[Analysis | str], total: int) -> Iterator[Analysis | str]:
    if total == 1 or not sys.stderr.isatty():
        yield from outcomes
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    # Results on the same terminal are printed above the bar; those for a pipe must stay on standard output.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(outcomes, total, description="Analysing")
