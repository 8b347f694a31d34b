"""The speed at which one ship takes each fender to its rated energy."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.assessment import Records, stored_records
from berthwatch.cli.database import DatabaseOption, DataOption
from berthwatch.cli.options import JsonOption, SiteOption
from berthwatch.cli.output import print_json, print_table, print_warning
from berthwatch.model.errors import BerthwatchError, InputError

if TYPE_CHECKING:
    from berthwatch.model.site import Berth, Site
    from berthwatch.processing.design.capacity import CheckedCapacity


def capacity(
    call_file: Annotated[Path, typer.Argument(metavar="CALL", help="The ship's call file.")],
    site_file: SiteOption,
    berth: Annotated[str | None, typer.Option(metavar="ID", help="By default, every berth.")] = None,
    added_mass: Annotated[float | None, typer.Option(help="In place of the berth's.")] = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate the speed and angle at which each fender reaches its rated energy, for one ship."""
    from pydantic_core import to_jsonable_python

    from berthwatch.files.call import load_call
    from berthwatch.files.site import load_site
    from berthwatch.processing.assessment.capacity_check import check_capacities

    if added_mass is not None and not 1 <= added_mass <= 20:
        raise InputError(f"must lie between 1 and 20, not {added_mass:g}", place="--added-mass")
    site, call = load_site(site_file), load_call(call_file)
    records = _records(site, [site.berth(berth)] if berth else site.berths, data, database)
    try:
        found = {at.id: check_capacities(site, at, call, added_mass, berthings) for at, berthings in records}
    except InputError as error:
        raise InputError(str(error), call_file) from None
    for name, capacities in found.items():
        if as_json:
            for each in capacities:
                print_json({"berth": name} | to_jsonable_python(each))
        else:
            _print_estimates(name, capacities)
            _print_record(capacities)
        for warning in dict.fromkeys(warning for each in capacities for warning in each.warnings):
            print_warning(f"{name}: {warning}" if len(found) > 1 else warning)


def _records(site: "Site", berths: Sequence["Berth"], data: Path | None, database: str | None) -> Records:
    """The estimate needs no database, so the lack of one is an error only if one was named."""
    from berthwatch.model.assessment import Inquiry

    try:
        return stored_records(site, berths, Inquiry(), data, database)
    except BerthwatchError:
        if data or database:
            raise
        return [(each, []) for each in berths]


def _print_estimates(berth: str, capacities: Sequence["CheckedCapacity"]) -> None:
    head = ["Fender", "Rated (kJ)", "Added mass", "Eccentricity", "Cautious (m/s)", "Estimate (m/s)"]
    head += ["At best (m/s)", "From (°)"]
    if any(each.support_energy_kj for each in capacities):
        head.append("Support (kJ)")
    rows = [
        [
            *(
                each.fender,
                f"{each.rated_energy_kj:,.0f}",
                f"{each.added_mass:.3g}",
                f"{each.eccentricity:.3f}",
            ),
            *map(_speed, (each.low_m_s, each.velocity_m_s, each.high_m_s)),
            *(f"{each.angle_deg:.2f}", f"{each.support_energy_kj:,.0f}"),
        ][: len(head)]
        for each in capacities
    ]
    print_table(head, rows, f"{berth}: the speed at which each fender reaches its rated energy")


def _print_record(capacities: Sequence["CheckedCapacity"]) -> None:
    records = {each.fender: each.record for each in capacities if each.record and each.record.count}
    rows = [
        [fender, f"{each.count:,}", *map(_speed, (each.lowest_m_s, each.low_m_s, each.median_m_s))]
        for fender, each in records.items()
    ]
    if rows:
        head = ["Fender", "Berthings", "As the worst (m/s)", "As 1 in 20 (m/s)", "As the median (m/s)"]
        print_table(head, rows, "The same, if she loads it as the berthings on record did")


def _speed(speed_m_s: float | None) -> str:
    return "–" if speed_m_s is None else f"{speed_m_s:.3f}"
