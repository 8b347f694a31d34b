"""The assessment of a berth."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.database import DatabaseOption, DataOption, open_database
from berthwatch.cli.options import JsonOption, from_options
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.dashboards.reports.document import Document
    from berthwatch.model.assessment import Inquiry
    from berthwatch.model.results import Berthing
    from berthwatch.model.site import Berth, Site

Records = list[tuple["Berth", list["Berthing"]]]


def assess(
    site_file: Annotated[Path | None, typer.Option("--site", metavar="FILE", help="The site file.")] = None,
    berth: Annotated[str | None, typer.Option(metavar="ID", help="By default, every berth.")] = None,
    saldanha: Annotated[
        bool, typer.Option("--saldanha", help="Assess the bundled Saldanha runs, with no database.")
    ] = False,
    swap: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FENDER=FENDER|TYPE",
            help="Also try two fenders exchanged, or another type. May be repeated.",
        ),
    ] = None,
    berthings_per_year: Annotated[
        float | None, typer.Option(metavar="N", help="By default, as on record.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Use berthings from this time.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Use berthings before this time.")
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many berthings to simulate.")] = 10_000,
    chance: Annotated[
        str | None,
        typer.Option(
            metavar="P", help="That the largest ship overloads a fender in one berthing. By default 1/3000."
        ),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Count the simulator's berthings too.")
    ] = False,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate a berth's chance of a fender overload, and the largest ship that it can take."""
    from berthwatch.model.assessment import Inquiry
    from berthwatch.processing import assessment

    if saldanha == bool(site_file):
        raise InputError("give either --site FILE or --saldanha")
    options = {"from": start, "to": end, "swap": swap, "berthings_per_year": berthings_per_year}
    asked = from_options(Inquiry, options | {"draws": draws, "chance": chance, "simulated": simulated})
    site, records = _stored(site_file, berth, asked, data, database) if site_file else _saldanha(berth, asked)
    for each, berthings in records:
        result = assessment.assess(site, each, berthings, asked)
        if as_json:
            print_json(result.model_dump(mode="json"))
        else:
            from berthwatch.dashboards.reports.assessment import assessment_document

            print_document(assessment_document(site, each, result))


def _stored(
    site_file: Path, berth_id: str | None, asked: "Inquiry", data: Path | None, database: str | None
) -> tuple["Site", Records]:
    from berthwatch.files.site import load_site

    site = load_site(site_file)
    berths = [site.berth(berth_id)] if berth_id else site.berths
    if asked.swap and len(berths) > 1:
        raise InputError("--swap is for one berth; name it with --berth")
    return site, stored_records(site, berths, asked, data, database)


def stored_records(
    site: "Site", berths: Sequence["Berth"], asked: "Inquiry", data: Path | None, database: str | None
) -> Records:
    """Each berth with its latest berthings."""
    from berthwatch.processing.assessment import MAX_BERTHINGS
    from berthwatch.store.query import berthings_page

    with open_database(data, database) as conn:
        pages = [
            berthings_page(conn, asked.selection(each.id, site.zone), names=False, limit=MAX_BERTHINGS)
            for each in berths
        ]
    return [(each, [item.berthing for item in page.items]) for each, page in zip(berths, pages, strict=True)]


def _saldanha(berth_id: str | None, asked: "Inquiry") -> tuple["Site", Records]:
    from berthwatch.files.site import load_site
    from berthwatch.model.bundled import SALDANHA
    from berthwatch.model.site import Fender
    from berthwatch.service.history import saldanha_berthings

    site = load_site(SALDANHA / "site.toml")
    berth = site.berth(berth_id) if berth_id else site.berths[0]
    # The site file ends at the last fender with a gauge. The study's swap needs the next one, C13.
    c13 = Fender(id="C13", chainage_m=513.76, type="large")
    period = asked.placed_in(site.zone)
    runs = [
        run
        for run in saldanha_berthings(site)
        if (period.start or run.time) <= run.time and (period.end is None or run.time < period.end)
    ]
    return site, [(berth.model_copy(update={"fenders": (*berth.fenders, c13)}), runs)]


def print_document(document: "Document") -> None:
    from textwrap import fill

    from berthwatch.dashboards.reports.document import Facts, Notes, ReportTable

    print(
        document.title, document.subject, *(fill(notice.text, 100) for notice in document.notices), sep="\n"
    )
    for section in document.sections:
        print(f"\n{section.title.upper()}")
        for block in section.blocks:
            match block:
                case str():
                    print(fill(block, 100))
                case Notes():
                    for note in block.notes:
                        print(fill(note, 100, initial_indent="- ", subsequent_indent="  "))
                case Facts():
                    print("\n".join(f"{name}: {value}" for name, value in block.facts.items()))
                case ReportTable():
                    print_table(block.head, block.rows)
