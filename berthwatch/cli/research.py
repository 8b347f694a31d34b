"""Statistics of any table."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli import queries
from berthwatch.cli.options import JsonOption, ReadAsOption, dialect
from berthwatch.cli.output import print_json, print_table, print_warning
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from berthwatch.files.tables import Row
    from berthwatch.model.study import Description

commands = typer.Typer()
commands.add_typer(queries.commands)


@commands.command()
def stats(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any table: CSV or xlsx.")],
    column: Annotated[str, typer.Option(metavar="NAME", help="The column to study.")],
    probability: Annotated[
        float, typer.Option(metavar="P", help="Exceedance per berthing of the characteristic value.")
    ] = 0.0002,
    return_period: Annotated[
        float | None, typer.Option(metavar="YEARS", help="Also give the value exceeded once in this time.")
    ] = None,
    per_year: Annotated[float | None, typer.Option(metavar="N", help="Berthings a year.")] = None,
    absolute: Annotated[bool, typer.Option("--absolute", help="Ignore the sign, as for angles.")] = False,
    positive: Annotated[bool, typer.Option("--positive", help="Leave out values of zero or less.")] = False,
    doubtful: Annotated[bool, typer.Option("--doubtful", help="Keep rows marked doubtful.")] = False,
    simulated: Annotated[bool, typer.Option("--simulated", help="Keep rows of simulated origin.")] = False,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit distributions to a column, and give its characteristic value."""
    from berthwatch.files.tables.labels import column_key
    from berthwatch.files.tables.sample import read_sample
    from berthwatch.processing.statistics.extremes import describe

    return_berthings = _return_berthings(return_period, per_year)
    sample = read_sample(file, column, dialect(read_as), lambda row: _unwanted_mark(row, doubtful, simulated))
    values, left_out = [], Counter({column_key(why): count for why, count in sample.summary.left_out.items()})
    for place, signed, _ in sample.values:
        if (value := abs(signed) if absolute else signed) > 0:
            values.append(value)
        elif positive:
            left_out["not_positive"] += 1
        else:
            sign = "zero" if value == 0 else f"negative ({value:g})"
            remedy = "--positive leaves such rows out" + (", --absolute drops the sign" if value else "")
            raise InputError(
                f"{column} is {sign}, but these distributions need positive values; {remedy}", file, place
            )
    try:
        described = describe(values, probability, return_berthings)
    except InputError as error:
        raise InputError(f"{error}{_left_out(left_out)}", file, f"column {column!r}") from None
    if left_out["doubtful"]:
        with suppress(InputError):  # a row that is left out need not be readable
            every = read_sample(
                file, column, dialect(read_as), lambda row: _unwanted_mark(row, True, simulated)
            )
            values = [abs(value) if absolute else value for _, value, _ in every.values]
        if max(values) > described.highest:
            warning = f"The doubtful rows that are left out hold the highest value, {max(values):.4g}."
            described = described.model_copy(update={"warnings": (warning, *described.warnings)})
    if as_json:
        print_json(
            {"column": column, "unit": sample.unit, "left_out": left_out, **described.model_dump(mode="json")}
        )
    else:
        unit = f" in {sample.unit}" if sample.unit else ""
        print(f"{column}: {described.count:,} values{unit}{_left_out(left_out)}")
        _print_description(described)
    for warning in described.warnings:
        print_warning(warning)


def _return_berthings(years: float | None, per_year: float | None) -> float | None:
    if years is None and per_year is None:
        return None
    if years is None or per_year is None or not (years > 0 and per_year > 0):
        raise InputError("--return-period and --per-year go together, and must both be positive")
    return years * per_year


def _unwanted_mark(row: "Row", doubtful: bool, simulated: bool) -> str | None:
    """Exports carry these two columns."""
    if not simulated and (row.text("origin") or "").lower() == "simulated":
        return "simulated"
    if not doubtful and (row.text("doubtful") or "").lower() in ("true", "yes", "t", "1"):
        return "doubtful"
    return None


def _left_out(counts: Counter[str]) -> str:
    keeps = {"doubtful": " (--doubtful keeps them)", "simulated": " (--simulated keeps them)"}
    parts = [f"{count:,} {why.replace('_', ' ')}{keeps.get(why, '')}" for why, count in counts.items()]
    return f"; left out {', '.join(parts)}" if parts else ""


def _print_description(described: "Description") -> None:
    print(
        f"lowest {described.lowest:.4g}, median {described.median:.4g}, highest {described.highest:.4g}, "
        f"mean {described.mean:.4g}, standard deviation {described.standard_deviation:.4g}"
    )
    print_table(
        ["Distribution", "Parameters", "AIC", "Anderson-Darling", "p", "Characteristic"],
        [
            [
                name,
                ", ".join(f"{key} {value:.4g}" for key, value in fit.parameters.items()),
                *(f"{fit.aic:.1f}", f"{fit.anderson_darling:.2f}", f"{fit.p_value:.3f}"),
                f"{fit.characteristic:.4g}",
            ]
            for name, fit in sorted(described.fits.items(), key=lambda item: item[1].aic)
        ],
    )
    for title, extreme in ("Characteristic", described.characteristic), ("Return", described.return_value):
        if extreme:
            others = f"; the interval also spans {', '.join(extreme.rivals)}" if extreme.rivals else ""
            print(
                f"{title} value ({extreme.probability * 100:.3g} % exceedance): {extreme.value:.4g}, "
                f"95 % interval {extreme.low:.4g} to {extreme.high:.4g}, by {extreme.distribution}{others}"
                + ("; extrapolated" if extreme.extrapolated else "")
            )
