"""Commissioning a berth: a starter site file, a check of every port, and the range sensors' zeros."""

import contextlib
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from berthwatch.cli.options import JsonOption, ReadAsOption, SiteOption, dialect
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.ingest.commissioning import SensorCheck

BerthsOption = Annotated[
    list[str] | None, typer.Option("--berth", metavar="ID", help="Only this berth. May be repeated.")
]
UNWATCHED_CHECK_S = 10
CHECK_COLUMNS = ("Sensor", "Port", "State", "Value", "Per second", "Rejected", "What is wrong")


@contextlib.contextmanager
def errors_in_file(site_file: Path) -> Iterator[None]:
    """Add the site file's name to errors in its wiring, which are found after it is loaded."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), site_file) from None


def init(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The site file to write.")] = Path("site.toml"),
) -> None:
    """Write a commented starter site file, with an example fender table beside it."""
    from berthwatch.sensors.starter import write_starter

    table = write_starter(path)
    print(f"Wrote {path} and {table}. Put your own figures in both, then run: berthwatch check --site {path}")


def check(
    site_file: SiteOption,
    berth: BerthsOption = None,
    seconds: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Stop after this long. By default Ctrl-C, or 10 s in a script."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each port's live values, rate, rejected frames and faults. Exits 1 if there is a fault."""
    from rich.live import Live

    from berthwatch.files.site import load_site
    from berthwatch.ingest.commissioning import CommissioningCheck

    site, is_watched = load_site(site_file), sys.stdout.isatty() and not as_json
    with errors_in_file(site_file):
        sensor_check = CommissioningCheck(site, berth or [])
    seconds = seconds or (None if is_watched else UNWATCHED_CHECK_S)
    screen = Live(transient=True, auto_refresh=False)
    with (
        contextlib.suppress(KeyboardInterrupt),
        sensor_check.reading(),
        screen if is_watched else contextlib.nullcontext(),
    ):
        for _ in itertools.islice(itertools.count(), seconds):
            time.sleep(1)
            findings = sensor_check.findings()
            if is_watched:
                screen.update(_live_table(findings), refresh=True)
    findings = sensor_check.findings(final=True)
    if as_json:
        for finding in findings:
            print_json(finding._asdict())
    else:
        print_table(CHECK_COLUMNS, map(_cells, findings))
    raise typer.Exit(any(finding.problem for finding in findings))


def _cells(finding: "SensorCheck") -> list[str]:
    value = "–" if finding.value is None else f"{finding.value:g} {finding.unit}"
    rejects = ", ".join(f"{count} {cause.replace('_', ' ')}" for cause, count in finding.rejects.items())
    state, rate = finding.state.replace("_", " "), f"{finding.rate_hz:.1f}"
    return [finding.sensor, finding.port, state, value, rate, rejects or "0", finding.problem or ""]


def _live_table(findings: "list[SensorCheck]") -> Any:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(*CHECK_COLUMNS, box=box.SIMPLE_HEAD, pad_edge=False, caption="Ctrl-C ends the check")
    for finding in findings:
        colour = "red" if finding.problem else "green" if finding.state == "ok" else None
        table.add_row(*map(Text, _cells(finding)), style=colour)
    return table


def zero(
    site_file: SiteOption,
    recording: Annotated[
        Path | None, typer.Argument(metavar="[RECORDING]", help="Use the end of this, and not the ports.")
    ] = None,
    berth: BerthsOption = None,
    seconds: Annotated[int, typer.Option(min=2, metavar="N", help="How long to average over.")] = 60,
    gap_m: Annotated[
        float | None,
        typer.Option(
            metavar="M",
            help="Measured from the hull to the uncompressed fender face; negative if pressed in.",
        ),
    ] = None,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find each range sensor's zero_m from a ship lying still against the fenders."""
    from berthwatch.files.recording import load_recording
    from berthwatch.files.site import load_site
    from berthwatch.ingest.commissioning import CommissioningCheck
    from berthwatch.sensors.zero import find_zeros

    site = load_site(site_file)
    if gap_m is not None and not abs(gap_m) < 100:
        raise InputError(f"--gap-m is in metres; {gap_m:g} is too large for a moored ship")
    if recording:
        loaded = load_recording(recording, site, dialect=dialect(read_as))
        berths, readings = [loaded.berth], loaded.readings
    else:
        with errors_in_file(site_file):
            sensor_check = CommissioningCheck(site, berth or [])
        print(f"Listening for {seconds} s...", file=sys.stderr)
        berths, readings = sensor_check.berths, sensor_check.record(seconds)
    zeros = [found for each in berths for found in find_zeros(site, each, readings, seconds, gap_m)]
    if not zeros:
        raise InputError("has no range sensor at this berth", site_file)
    if as_json:
        for found in zeros:
            print_json(found._asdict())
    else:
        rows = (
            [
                found.sensor,
                *map(_metres, (found.zero_m, found.low_m, found.high_m, found.site_zero_m)),
                found.note,
            ]
            for found in zeros
        )
        print_table(("Sensor", "zero_m", "At least", "At most", "In the site file", "Note"), rows)
    raise typer.Exit(any(found.zero_m is None for found in zeros))


def _metres(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f}"
