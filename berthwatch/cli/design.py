"""Design checks."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from berthwatch.cli import mooring
from berthwatch.cli.assessment import assess
from berthwatch.cli.capacity import capacity
from berthwatch.cli.help import FullHelpGroup
from berthwatch.cli.options import JsonOption, ReadAsOption, dialect, from_options
from berthwatch.cli.output import print_json, print_table, print_warning
from berthwatch.model.errors import InputError, suggestion

if TYPE_CHECKING:
    from berthwatch.model.fender_type import FenderTable
    from berthwatch.processing.design.case.sheet import Sheet

CHECK_FAILED = 3  # 1 and 2 are bad input


class _CaseByDefault(FullHelpGroup):
    """`design FILE` is short for `design case FILE`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "--help"):
            args = ["case", *args]
        return super().parse_args(ctx, args)


commands = typer.Typer()
design = typer.Typer(
    cls=_CaseByDefault,
    help="Check fenders by the design codes. `design FILE` calculates a case file.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
commands.add_typer(design, name="design")
commands.command()(assess)


@design.command()
def case(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The case, in TOML.")],
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the case's buffer as a fender table.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help=f"Exit with {CHECK_FAILED} if a check fails.")
    ] = False,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calculate a case file, and print each step."""
    from berthwatch.files.toml import read_toml
    from berthwatch.processing.design.case import DesignCase, work

    if not table and mooring.is_mooring_case(file):
        mooring.mooring(file, strict=strict, read_as=read_as, as_json=as_json)
        return
    given = read_toml(file, DesignCase, dialect(read_as))
    try:
        working = work(given)
    except InputError as error:
        raise InputError(str(error), file) from None
    if table:
        curve = next((sheet.table for sheet in working.sheets if sheet.table), None)
        if curve is None:
            raise InputError("--table needs a case with a [buffer]", file)
        _write_table(curve, table)
    if as_json:
        print_json(working.model_dump(mode="json"))
    else:
        print(working.title or file.name, end="\n\n")
        for sheet in working.sheets:
            _print_sheet(sheet)
        if working.passed is not None:
            print("Every check is met." if working.passed else "NOT every check is met.")
        if working.passed and working.warnings:
            print("Read the warnings for what is assumed or not checked.")
    _print_warnings(working.warnings)
    if strict and working.passed is None:
        print_warning("the case has no checks, so --strict shows nothing about the design")
    if strict and working.passed is False:
        raise typer.Exit(CHECK_FAILED)


@design.command()
def energy(
    displacement_t: Annotated[float, typer.Option()],
    velocity_m_s: Annotated[float, typer.Option(help="Normal to the berth.")],
    length_m: float | None = None,
    beam_m: float | None = None,
    draught_m: float | None = None,
    contact_distance_m: Annotated[
        float | None,
        typer.Option(help="From the centre of mass. By default, contact is at the quarter point."),
    ] = None,
    contact_angle_deg: Annotated[
        float, typer.Option(help="Between the velocity and the line from the centre of mass to the contact.")
    ] = 90,
    added_mass: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|NUMBER",
            help="vasco-costa, ueda, stelson, saurin, pianc or a number. "
            "By default pianc if the depth is given, else vasco-costa.",
        ),
    ] = None,
    water_depth_m: float | None = None,
    softness: Annotated[float | None, typer.Option(help="Cs; by default 1.")] = None,
    configuration: Annotated[
        float | None, typer.Option(help="Cc; by default 1, and 0.9 for a solid quay.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Calculate the normal berthing energy of one ship, by PIANC WG33."""
    options = {name: value for name, value in locals().items() if name != "as_json"}
    from berthwatch.processing.design.case import work_one
    from berthwatch.processing.design.case.ship import DesignShip

    sheet, summary = work_one(from_options(DesignShip, options))
    if as_json:
        print_json(summary.model_dump())
    else:
        _print_sheet(sheet)
    _print_warnings(summary.warnings)


@design.command()
def ship(
    ship_type: Annotated[
        str,
        typer.Argument(
            metavar="TYPE",
            help="general-cargo, bulk-carrier, container, tanker, ro-ro, passenger, ferry or gas-carrier.",
        ),
    ],
    tonnage: Annotated[float, typer.Option(help="Deadweight; but gross for the last three types.")],
    confidence: Annotated[int, typer.Option(metavar="50|75|95")] = 50,
    as_json: JsonOption = False,
) -> None:
    """Show a typical ship's dimensions, from WG33 appendix C."""
    from berthwatch.processing.design.case.ship import Particulars
    from berthwatch.processing.design.ranges import collected
    from berthwatch.processing.design.ships import ShipType, typical_ship

    if ship_type.lower() not in (types := get_args(ShipType)):
        raise InputError(f"no ship type {ship_type!r}{suggestion(ship_type, types)}")
    asked = from_options(Particulars, {"type": ship_type, "tonnage": tonnage})
    assert asked.type
    with collected() as warnings:
        found = typical_ship(asked.type, tonnage, confidence).model_dump()
    if as_json:
        print_json(found | {"warnings": warnings})
    else:
        print_table(["", "Value"], [[key, _figure(value)] for key, value in found.items() if value])
    _print_warnings(warnings)


design.command()(capacity)


@design.command()
def examples(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")]) -> None:
    """Copy the example cases, to start your own from."""
    from berthwatch.model.bundled import REPLAY_DATA

    try:
        folder.mkdir(parents=True)
        for file in sorted((REPLAY_DATA / "design").glob("*/*")):
            (folder / file.name).write_bytes(file.read_bytes())
            print(folder / file.name)
    except OSError as error:
        raise InputError(f"cannot be made: {error.strerror}", folder) from None


design.command()(mooring.mooring)
design.command()(mooring.hull)


def _figure(value: float, figures: int = 4) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (figures - 1) else f"{value:.{figures}g}"


def _print_sheet(sheet: "Sheet") -> None:
    rows = [[step.label, _figure(step.value), step.unit, step.how] for step in sheet.steps]
    for check in sheet.checks:
        demand = f"{check.must_be} {_figure(check.limit)} {check.unit}".strip()
        rows.append(
            [
                check.label,
                _figure(check.value),
                check.unit,
                f"{'passes' if check.passed else 'FAILS'}: {demand}",
            ]
        )
    print_table([sheet.title, "Value", "Unit", "From"], rows)
    if sheet.candidates:
        rows = [
            [
                each.name,
                _figure(each.energy_kj),
                _figure(each.reaction_kn),
                _figure(each.hull_pressure_kpa) if each.hull_pressure_kpa else "–",
                f"fails on {', '.join(each.fails)}" if each.fails else "passes",
            ]
            for each in sheet.candidates
        ]
        print_table(["Catalogue", "Energy (kJ)", "Reaction (kN)", "Hull pressure (kPa)", "Verdict"], rows)


def _print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_warning(warning)


def _write_table(table: "FenderTable", path: Path) -> None:
    rows = zip(table.deflection_m, table.force_kn, table.energy_kj, strict=True)
    lines = ["deflection_m,force_kn,energy_kj", *(",".join(f"{value:.7g}" for value in row) for row in rows)]
    try:
        path.write_text("\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
