"""Queries, exports and reports. They go through a running service's API, and so keep to its roles."""

import inspect
from collections.abc import Callable, Iterator
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json, print_table
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.client import Client

commands = typer.Typer()

FORMATS = (".csv", ".parquet", ".xlsx")
PAGE = 1000
# The API checks the values, so each is passed on as typed.
FILTERS = {
    "start": ("TIME", "ISO 8601; without an offset, in the site's zone."),
    "end": ("TIME", "Up to this time, but not at it."),
    "berth": ("ID", "This and any other filter may be repeated, except times, names and ranges."),
    "origin": ("WORD", "measured, imported or simulated."),
    "loading": ("WORD", "ballast, part or laden."),
    "pilot": ("CODE", "A pilot's code; or the name, for those who may see names."),
    "vessel": ("TEXT", "Any part of the ship's name."),
    "fender": ("ID", "A fender that was touched."),
    "verdict": ("WORD", "exceeded, unknown or within."),
    "exceeded": (
        "LIMIT",
        "any, velocity, angle, energy, deflection, hull_pressure or reaction; of a stay, also line_load, "
        "surge, drift_off or weather.",
    ),
    **{
        f"{end}_{name}": ("N", "")
        for name in ("displacement_t", "deadweight_t", "length_m", "wind_speed_m_s")
        for end in ("min", "max")
    },
}
COLUMNS = {
    "berthings": "id time berth origin vessel pilot fender velocity_m_s angle_deg energy_kj verdict exceeded",
    "impacts": "berthing_id time berth origin vessel fender velocity_m_s angle_deg energy_kj added_mass "
    "doubtful exceeded",
    "fender_loads": "berthing_id time berth origin fender deflection_m force_kn energy_kj energy_share "
    "doubtful exceeded",
    "stays": "id start end berth origin vessel line_load_kn surge_m sway_m wind_m_s verdict exceeded",
    "stay_lines": "stay_id berth vessel sensor peak_time peak_kn limit_kn wind_m_s over_s",
    "stay_fenders": "stay_id berth vessel fender peak_time deflection_m force_kn energy_share exceeded",
    "stay_limits": "stay_id berth vessel kind subject level allowed unit over_s doubtful_s unknown_s",
}

Rows = StrEnum(
    "Rows", ["berthings", "impacts", "fender_loads", "stays", "stay_lines", "stay_fenders", "stay_limits"]
)
Exported = StrEnum(
    "Exported",
    [
        "berthings",
        "impacts",
        "fender_loads",
        "stays",
        "stay_lines",
        "stay_fenders",
        "stay_limits",
        "readings",
    ],
)
UrlOption = Annotated[
    str,
    typer.Option(
        metavar="URL", envvar="BERTHWATCH_URL", help="The service. Give any API token in BERTHWATCH_TOKEN."
    ),
]
OutOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")]
LOCAL = "http://127.0.0.1:8000"


def _with_filters(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put an option for each of these filters in place of the command's `**filters`."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        *parameters, _ = inspect.signature(command).parameters.values()
        for name in names:
            flag = {"start": "from", "end": "to"}.get(name, name).replace("_", "-")
            option = typer.Option(None, f"--{flag}", metavar=FILTERS[name][0], help=FILTERS[name][1])
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=list[str])
            )
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return add


@commands.command()
@_with_filters(*FILTERS)
def query(
    rows: Annotated[Rows, typer.Argument()] = Rows.berthings,
    limit: Annotated[
        int, typer.Option(metavar="N", min=0, max=10**9, help="At most this many; 0 for all.")
    ] = 50,
    url: UrlOption = LOCAL,
    as_json: JsonOption = False,
    **filters: list[str] | None,
) -> None:
    """List berthings, impacts, fender loads, or stays and their parts, newest first."""
    from berthwatch.client import Client

    items = _items(Client(url), rows, min(limit + 1, PAGE) if limit else PAGE, filters)
    shown = islice(items, limit or None)
    if as_json:
        for item in shown:
            print_json(item)
        return
    columns = COLUMNS[rows].split()
    flat = (
        map(_flattened, shown)
        if rows == Rows.berthings
        else map(_flat_stay, shown)
        if rows == Rows.stays
        else shown
    )
    if cells := [[_cell(item.get(column)) for column in columns] for item in flat]:
        print_table(columns, cells)
    else:
        print("Nothing matches.")
    if next(items, None):
        print(f"These are the newest {limit}; --limit 0 lists all.")


@commands.command()
@_with_filters(*FILTERS)
def export(
    rows: Annotated[Exported, typer.Argument()],
    out: OutOption,
    sensor: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this sensor's readings.")
    ] = None,
    url: UrlOption = LOCAL,
    **filters: list[str] | None,
) -> None:
    """Write berthings, impacts, fender loads, stays or one berth's readings as .csv, .parquet or .xlsx."""
    from berthwatch.client import Client

    if (suffix := out.suffix.lower()) not in FORMATS:
        raise InputError(f"the name must end in one of {', '.join(FORMATS)}", out)
    route = f"berths/{_one_berth(filters)}/readings" if rows == Exported.readings else f"exports/{rows}"
    Client(url).save(route + suffix, out, sensor=sensor, **filters)


@commands.command()
@_with_filters("berth", "start", "end", "origin")
def report(
    out: OutOption,
    berthing: Annotated[int | None, typer.Option(metavar="ID", help="As `query` lists it.")] = None,
    stay: Annotated[int | None, typer.Option(metavar="ID", help="As `query stays` lists it.")] = None,
    url: UrlOption = LOCAL,
    **filters: list[str] | None,
) -> None:
    """Write the PDF report of one --berthing or --stay, or of a --berth for a period."""
    from berthwatch.client import Client

    if (berthing is not None) + (stay is not None) + any(filters.values()) != 1:
        raise InputError(
            "give either --berthing alone, or --stay alone, or --berth with any of --from, --to and --origin"
        )
    single = f"stays/{stay}" if berthing is None else f"berthings/{berthing}"
    subject = f"berths/{_one_berth(filters)}" if any(filters.values()) else single
    Client(url).save(f"{subject}/report.pdf", out, **filters)


def _one_berth(filters: dict[str, list[str] | None]) -> str:
    berths = filters.pop("berth") or []
    if len(berths) != 1:
        raise InputError("name one berth with --berth")
    return berths[0]


def _items(client: "Client", route: str, page_size: int, filters: dict[str, Any]) -> Iterator[dict[str, Any]]:
    page = client.get(route, limit=page_size, **filters)
    yield from page["items"]
    while page["next"]:
        page = client.get(page["next"])
        yield from page["items"]


def _flattened(berthing: dict[str, Any]) -> dict[str, Any]:
    """With the first fender touched, and the largest figures of any impact."""
    impacts = berthing["impacts"]
    largest = {
        name: max((impact[name]["value"] for impact in impacts if impact[name]), key=abs, default=None)
        for name in ("velocity_m_s", "angle_deg", "energy_kj")
    }
    exceeded = sorted({each["limit"] for impact in impacts for each in impact["exceedances"]})
    fender = impacts[0]["fender"] if impacts else None
    return berthing | (berthing["call"] or {}) | largest | {"exceeded": exceeded, "fender": fender}


def _flat_stay(stay: dict[str, Any]) -> dict[str, Any]:
    """With the highest line load, and motions peak to peak."""
    motions = {name: stay[name] and stay[name]["peak_to_peak"] for name in ("surge_m", "sway_m")}
    line_kn = max((line["peak_kn"] for line in stay["lines"] if line["loaded_s"]), default=None)
    exceeded = sorted({each["limit"] for each in stay["limits"] if each["over_s"]})
    figures = {"line_load_kn": line_kn, "exceeded": exceeded}
    return {**stay, **(stay["call"] or {}), **stay["weather"], **motions, **figures}


def _cell(value: object) -> str:
    match value:
        case None:
            return "–"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.{0 if abs(value) >= 100 else 3 if abs(value) < 1 else 2}f}"
        case list():
            return ", ".join(value)
    return str(value)
