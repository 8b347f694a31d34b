"""The stays in recordings."""

from typing import TYPE_CHECKING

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
    from zoneinfo import ZoneInfo

    from berthwatch.model.stay_record import StayRecord

commands = typer.Typer()


@commands.command()
def stays(
    recordings: RecordingsArgument,
    site_file: SiteOption,
    call: CallOption = None,
    read_as: ReadAsOption = None,
    json: JsonOption = False,
) -> None:
    """Measure each stay in recordings: line and fender loads, motions, weather and time over each limit."""
    from berthwatch.files.recording import load_recording
    from berthwatch.files.site import load_site
    from berthwatch.processing.stay import derive_stays

    site = load_site(site_file)
    for path in recordings:
        recording = load_recording(path, site, call, dialect(read_as))
        found = derive_stays(site, recording.berth, recording.readings, recording.call)
        if json:
            items = [stay.model_dump(mode="json") | {"verdict": stay.verdict} for stay in found]
            print_json({"recording": recording.name, "berth": recording.berth.id, "stays": items})
            continue
        for stay in found:
            _print_stay(recording.name, stay, site.zone)
        if not found:
            print(f"{recording.name}: no ship lay alongside.")


def _print_stay(name: str, stay: "StayRecord", zone: "ZoneInfo") -> None:
    from berthwatch.dashboards.reports.stay_list import summary, verdict_notice

    title = f"{name} at {stay.berth}" + " (simulated)" * (stay.origin == "simulated")
    print_table(["Figure", "Value"], summary(stay, zone).facts.items(), title)
    print(verdict_notice(stay).text)
