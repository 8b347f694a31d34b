"""Measuring berthings in recordings."""

import os
import sys

import typer

from berthwatch.cli.options import (
    CallOption,
    JsonOption,
    ReadAsOption,
    RecordingsArgument,
    SiteOption,
    dialect,
)
from berthwatch.cli.output import print_json

commands = typer.Typer()


@commands.command()
def analyse(
    recordings: RecordingsArgument,
    site_file: SiteOption,
    call_file: CallOption = None,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the berthings in recordings, and measure their impacts."""
    # The matrices are small, and each core has a recording.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from berthwatch.cli.analysis_batch import analyse_all
    from berthwatch.cli.analysis_tables import print_analysis
    from berthwatch.files.call import load_call
    from berthwatch.files.site import load_site

    site = load_site(site_file)
    if call_file:
        load_call(call_file)  # a fault in it is reported once, not for each recording
    failures = 0
    for outcome in analyse_all(recordings, site, call_file, dialect(read_as)):
        if isinstance(outcome, str):
            print(f"error: {outcome}", file=sys.stderr)
            failures += 1
        elif as_json:
            print_json(outcome.model_dump(mode="json"))
        else:
            print_analysis(outcome, site)
    if failures:
        if len(recordings) > 1:
            print(f"{failures} of {len(recordings)} recordings could not be analysed", file=sys.stderr)
        raise typer.Exit(1)
