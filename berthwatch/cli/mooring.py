"""The moored ship."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.assessment import print_document
from berthwatch.cli.options import JsonOption, ReadAsOption, dialect, from_options
from berthwatch.cli.output import print_json, print_warning
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.model.site import Site
    from berthwatch.processing.mooring.results import ComparedStay, MooringStudy
    from berthwatch.processing.mooring.simulation import MooringSimulation

LIMIT_PASSED = 3  # as `design FILE --strict` exits


def mooring(
    file: Annotated[Path, typer.Argument(metavar="CASE", help="The mooring case, in TOML.")],
    site_file: Annotated[
        Path | None,
        typer.Option("--site", metavar="FILE", help="Take the fenders and the depth from this site."),
    ] = None,
    no_rose: Annotated[bool, typer.Option("--no-rose", help="Simulate only the case's own wind.")] = False,
    recording: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Set the line loads of a recorded stay beside the predicted ones."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a PDF with the wind rose and the plan.")
    ] = None,
    series: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the first sea's motions and loads as CSV.")
    ] = None,
    request: Annotated[
        bool,
        typer.Option("--request", help="Only print the case and its files as a body for the HTTP route."),
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help=f"Exit with {LIMIT_PASSED} if a limit is passed.")
    ] = False,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a moored ship: her line and fender loads, her motions, and the wind that she can stand."""
    from berthwatch.files.site import load_site
    from berthwatch.files.toml import read_toml
    from berthwatch.processing.mooring.case import MooringCase
    from berthwatch.processing.mooring.study import prepare, study

    case = read_toml(file, MooringCase, dialect(read_as))
    if no_rose:
        case = case.model_copy(update={"run": case.run.model_copy(update={"directions": 0})})
    if request:
        print_json(case.model_dump(mode="json", exclude_unset=True))
        return
    _check_output(report, ".pdf")
    _check_output(series, ".csv")
    site = load_site(site_file) if site_file else None
    try:
        simulation, warnings = prepare(case, site)
    except InputError as error:
        raise InputError(str(error), file) from None
    stays = _compare(simulation, site, recording, read_as, warnings) if recording else []
    with _progress("Simulating", case.run.seas + case.run.directions) as advance:
        found = study(simulation, warnings, advance).model_copy(update={"stays": stays})
    _show(simulation, found, report, as_json)
    if series:
        _write_series(simulation, series)
    if strict and not found.passed:
        raise typer.Exit(LIMIT_PASSED)


def hull(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The NetCDF file to write.")],
    length_m: Annotated[float, typer.Option(help="Between perpendiculars.")],
    beam_m: Annotated[float, typer.Option()],
    draught_m: Annotated[float, typer.Option()],
    displacement_t: Annotated[float, typer.Option()],
    water_depth_m: Annotated[float, typer.Option(help="With the tide.")],
    panels: Annotated[int | None, typer.Option(metavar="N", help="Along her length; by default 40.")] = None,
    frequencies: Annotated[int | None, typer.Option(metavar="N", help="By default 40.")] = None,
) -> None:
    """Calculate the hydrodynamic coefficients of a simple hull, for `design mooring`. Needs Capytaine."""
    options = {name: value for name, value in locals().items() if name != "file"}
    from berthwatch.processing.mooring.hull import SimpleHull, write_coefficients

    simple = from_options(SimpleHull, options)
    _check_output(file, ".nc")
    with _progress("Solving", simple.frequencies) as advance:
        write_coefficients(simple, file, advance)
    print(file)


def is_mooring_case(file: Path) -> bool:
    """Whether `design FILE` was given a case for `design mooring`."""
    from pydantic import RootModel

    from berthwatch.files.toml import read_toml

    return bool({"lines", "line_types"} & read_toml(file, RootModel[dict[str, object]]).root.keys())


def _compare(
    simulation: "MooringSimulation",
    site: "Site | None",
    path: Path,
    read_as: list[str] | None,
    warnings: list[str],
) -> list["ComparedStay"]:
    """Adds to `warnings`."""
    from berthwatch.files.recording import read_recording
    from berthwatch.processing.design.ranges import collected
    from berthwatch.processing.mooring.recorded import compare_stays

    if site is None:
        raise InputError("--recording needs --site FILE, which names its sensors")
    recording, summary = read_recording(path, site, None, dialect(read_as), {}, {})
    with collected() as cautions:
        try:
            stays = compare_stays(simulation, site, recording)
        except InputError as error:
            raise InputError(str(error), path) from None
    warnings += [*summary.warnings(), *cautions]
    return stays


def _show(simulation: "MooringSimulation", found: "MooringStudy", report: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        from berthwatch.dashboards.reports.mooring import mooring_document, weather_limits_toml

        print_document(mooring_document(simulation.system, found, printed=True))
        print(weather_limits_toml(found), end="")
    for warning in found.warnings:
        print_warning(warning)
    if report:
        from berthwatch.dashboards.reports.mooring import mooring_document
        from berthwatch.dashboards.reports.pdf import as_pdf

        _write(report, as_pdf(mooring_document(simulation.system, found)))


def _write_series(simulation: "MooringSimulation", path: Path) -> None:
    import pandas as pd

    if (columns := simulation.series()) is None:
        print_warning(f"{path} is not written, since she finds no position to start from")
    else:
        _write(path, pd.DataFrame(columns).to_csv(index=False, float_format="%.7g").encode())


def _check_output(path: Path | None, suffix: str) -> None:
    """Before a long calculation. The suffix keeps an input from being overwritten by a slip."""
    if path and path.suffix.lower() != suffix:
        raise InputError(f"the name must end in {suffix}", path)
    if path and not path.parent.is_dir():
        raise InputError("cannot be written: there is no such folder", path)


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


@contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console, columns = Console(stderr=True), (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(description, total=total)
        yield lambda: progress.advance(task)
