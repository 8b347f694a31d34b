"""Plots of many berthings."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from berthwatch.dashboards.plots.canvas import ALARM, INK, MUTED, SERIES, Plot, colours, legend
from berthwatch.dashboards.plots.traces import DAY_S, date_axis
from berthwatch.dashboards.templating import number
from berthwatch.dashboards.wording import FORMULA_NAMES, TERMS, label
from berthwatch.model.study import Description, FenderHistory, Group, Regression
from berthwatch.processing.statistics.comparisons import for_design, listed
from berthwatch.processing.statistics.fits import FAMILIES, DistributionFit

MAX_POINTS = 250
MAX_GROUPS = 14


def histogram(quantity: str, described: Description, design: Sequence[float]) -> Plot:
    def draw(axes: Axes) -> None:
        edges, counts = np.array(described.histogram.edges), described.histogram.counts
        middles = (edges[1:] + edges[:-1]) / 2
        sides = np.add.outer(middles, np.array([-0.47, 0.47]) * (edges[1] - edges[0])).ravel()
        axes.stairs(np.outer(counts, [1, 0]).ravel()[:-1], sides, fill=True, color=SERIES[0], alpha=0.35)
        best = _fits(described)[described.characteristic.distribution]
        x = np.linspace(edges[0], edges[-1], 120)
        expected = np.exp(best.log_density(x)) * described.count * (edges[1] - edges[0])
        axes.plot(x, expected, color=INK, label=f"{best.name.capitalize()} fit")
        _design_lines(axes, design)
        axes.set(xlabel=label(quantity), ylabel="Berthings", xlim=(0, None), ylim=(0, 1.2 * max(counts)))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        legend(axes)

    return Plot("Histogram, with the best fit.", draw)


def exceedance(quantity: str, described: Description, design: Sequence[float]) -> Plot:
    def draw(axes: Axes) -> None:
        curve, extreme = described.exceedance, described.characteristic
        floor = min(extreme.probability, curve.probabilities[-1]) / 2
        probabilities = np.concatenate([np.linspace(0.999, 0.1, 30), np.geomspace(0.1, floor, 30)])
        for (name, fit), colour in zip(_fits(described).items(), colours(), strict=False):
            width = 1.8 if name == extreme.distribution else 0.8
            axes.plot(
                fit.exceeded_with(probabilities),
                probabilities,
                color=colour,
                linewidth=width,
                label=name.capitalize(),
            )
        axes.plot(curve.values, curve.probabilities, ".", color=INK, markersize=3, label="Sample")
        if floor < 1 / described.count:
            axes.axhspan(floor, 1 / described.count, color=MUTED, alpha=0.12, linewidth=0)
        axes.plot([extreme.low, extreme.high], [extreme.probability] * 2, "|-", color=INK)
        axes.plot(extreme.value, extreme.probability, "D", color=INK, markersize=4)
        _design_lines(axes, design)
        reach = max(min(extreme.high, 2 * extreme.value), described.highest, *design)
        axes.set(xlabel=label(quantity), yscale="log", ylim=(floor, 1.2), xlim=(0, 1.05 * reach))
        axes.set_ylabel("Exceeded by (% of berthings)")
        axes.yaxis.set_major_formatter(lambda chance, _: f"{100 * chance:g}")
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        legend(axes)

    caption = "Exceedance. The diamond is the characteristic value, on its 95 % interval."
    beyond = " In the shaded band the fits are extrapolated." if described.characteristic.extrapolated else ""
    return Plot(caption + beyond, draw)


def regression(berthings: pd.DataFrame, line: Regression) -> Plot:
    def draw(axes: Axes) -> None:
        _dots(axes, berthings, line.x, line.y)
        ends = np.array([berthings[line.x].min(), berthings[line.x].max()])
        axes.plot(ends, line.slope * ends + line.intercept, color=INK, label=f"r = {number(line.r, 2)}")
        axes.set(xlabel=label(line.x), ylabel=label(line.y))
        legend(axes)

    return Plot(f"{TERMS[line.y].name} against {TERMS[line.x].name.lower()}.", draw)


def rotation(berthings: pd.DataFrame) -> Plot:
    def draw(axes: Axes) -> None:
        at_fender = berthings.assign(at_fender=berthings["cg_velocity_m_s"] + berthings["rotation_m_s"])
        _dots(axes, at_fender, "cg_velocity_m_s", "at_fender")
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8, label="Translation alone")
        axes.set(xlabel=label("cg_velocity_m_s"), ylabel="Velocity at the fender (m/s)")
        legend(axes)

    return Plot("Above the line, the ship's rotation added to the velocity at the fender.", draw)


def formulas(berthings: pd.DataFrame, names: Sequence[str]) -> Plot:
    def draw(axes: Axes) -> None:
        for name, colour in zip(names, colours(), strict=False):
            _dots(
                axes, for_design(berthings), f"added_mass_{name}", "added_mass", colour, FORMULA_NAMES[name]
            )
        axes.axline((1, 1), slope=1, color=INK, linewidth=0.8, label="Equal")
        axes.set(xlabel="Added mass by formula", ylabel="Added mass, measured")
        legend(axes)

    return Plot("Above the line, the formula gives too little.", draw)


def over_time(
    berthings: pd.DataFrame, quantity: str, limit: str, design: Sequence[float], zone: ZoneInfo
) -> Plot:
    def draw(axes: Axes) -> None:
        dated = berthings.assign(day=(berthings["time"] - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1))
        over = listed(dated["exceeded"], limit)
        _dots(axes, dated[~over], "day", quantity, name="Berthing")
        _dots(axes, dated[over], "day", quantity, ALARM, "Over its limit", marker="D")
        for index, value in enumerate(design):
            axes.axhline(value, color=MUTED, linestyle="--", linewidth=0.8, label=None if index else "Design")
        axes.set(ylabel=label(quantity), ylim=(0, None))
        _days(axes, dated["day"].min(), dated["day"].max(), zone)
        legend(axes)

    return Plot(f"{TERMS[quantity].name} of each berthing.", draw, wide=True)


def groups(by: str, members: Sequence[Group], quantity: str) -> Plot:
    known = [group for group in members if quantity in group.figures]
    largest = sorted(known, key=lambda group: -group.count)[:MAX_GROUPS]
    shown = [group for group in known if group in largest]

    def draw(axes: Axes) -> None:
        rows, spreads = range(len(shown)), [group.figures[quantity] for group in shown]
        axes.barh(rows, [each.median for each in spreads], 0.55, color=SERIES[0], alpha=0.5, label="Median")
        axes.plot([each.p90 for each in spreads], rows, "|", color=INK, markersize=8, label="90 %")
        axes.plot([each.highest for each in spreads], rows, ".", color=INK, label="Highest")
        axes.set_yticks(rows, [group.name[:18] for group in shown])
        axes.set(xlabel=label(quantity), ylim=(len(shown) - 0.4, -0.6))
        axes.grid(axis="y", visible=False)
        legend(axes)

    which = f", for the {MAX_GROUPS} with most berthings" if len(known) > MAX_GROUPS else ""
    return Plot(f"{TERMS[quantity].name} by {by}{which}.", draw, wide=True, label_room_in=1.25)


def fender_loads(berth: str, fenders: Sequence[FenderHistory], zone: ZoneInfo) -> Plot:
    def draw(axes: Axes) -> None:
        for index, (history, colour) in enumerate(zip(fenders, colours(), strict=False)):
            known = [each for each in history.periods if each.highest_energy_share is not None]
            days = [each.start.timestamp() / DAY_S for each in known]
            shares = [100 * (each.highest_energy_share or 0) for each in known]
            axes.plot(days, shares, "os^v"[index % 4], markersize=3, color=colour, label=history.fender)
        axes.axhline(100, color=ALARM, linestyle="--", linewidth=0.8, label="Rated")
        starts = [each.start.timestamp() / DAY_S for history in fenders for each in history.periods]
        axes.set(ylabel="Share of rated energy (%)", ylim=(0, None))
        _days(axes, min(starts), max(starts), zone)
        legend(axes, columns=10)

    return Plot(f"The heaviest load on each fender of {berth}, period by period.", draw, wide=True)


def _days(axes: Axes, first: float, last: float, zone: ZoneInfo) -> None:
    margin = max(0.02 * (last - first), 1)
    axes.set_xlim(first - margin, last + margin)
    date_axis(axes, zone)


def _fits(described: Description) -> dict[str, DistributionFit]:
    return {family.name: family(**described.fits[family.name].parameters) for family in FAMILIES}


def _design_lines(axes: Axes, design: Sequence[float]) -> None:
    for index, value in enumerate(design):
        axes.axvline(value, color=ALARM, linestyle="--", linewidth=0.8, label=None if index else "Design")


def _dots(
    axes: Axes, rows: pd.DataFrame, x: str, y: str, colour: str = SERIES[0], name: str = "", marker: str = "o"
) -> None:
    """Of very many, an even sample and the twenty highest."""
    points = rows[[x, y]].dropna().to_numpy()
    if len(points) > MAX_POINTS:
        highest = np.argpartition(points[:, 1], -20)[-20:]
        points = points[np.union1d(np.linspace(0, len(points) - 1, MAX_POINTS - 20, dtype=int), highest)]
    size = 4 if len(rows) < 100 else 2.5
    axes.plot(*points.T, marker, color=colour, markersize=size, markeredgewidth=0, alpha=0.8, label=name)
