"""The wind rose and the plan of a moored ship."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from berthwatch.dashboards.plots.canvas import ALARM, INK, LINE, MUTED, SERIES, Plot, legend
from berthwatch.model.readings import Floats
from berthwatch.processing.mooring.results import ComparedStay, MooringStudy
from berthwatch.processing.mooring.system import MooringSystem

_RING_M_S = 10


def wind_rose(system: MooringSystem, found: MooringStudy) -> Plot:
    bearings = np.array([each.direction_deg for each in found.limiting_wind])
    winds = np.array([each.wind_m_s for each in found.limiting_wind])
    wind = system.case.wind
    outer = _RING_M_S * np.ceil(max(winds.max(), wind.speed_m_s, 1) / _RING_M_S)

    def draw(axes: Axes) -> None:
        axes.set(aspect="equal", xlim=(-1.15 * outer, 1.15 * outer), ylim=(-1.15 * outer, 1.15 * outer))
        axes.set_position((0, 0, 1, 1))
        axes.axis("off")
        for ring in np.arange(_RING_M_S, outer + 1, _RING_M_S):
            axes.add_patch(Circle((0, 0), ring, fill=False, color=LINE, linewidth=0.6))
            _label(axes, _east_north(157.5, ring), f"{ring:.0f}", color=MUTED, size=6)
        for index, name in enumerate("N NE E SE S SW W NW".split()):
            axes.plot(*_east_north(45 * index, np.array([0, outer])), color=LINE, linewidth=0.6, zorder=0)
            _label(axes, _east_north(45 * index, 1.09 * outer), name)
        axes.fill(*_east_north(bearings, winds), facecolor=f"{SERIES[0]}26", edgecolor=SERIES[0])
        axes.plot(*_east_north(bearings, winds), ".", color=SERIES[0], markersize=3)
        forward, port = _outline(system) * 0.3 * outer / system.case.ship.length_m
        heading = system.heading_deg
        axes.fill(*(_east_north(heading, forward) + _east_north(heading - 90, port)), color=MUTED, zorder=3)
        quay = _east_north(heading, np.array([-0.2, 0.2]) * outer)
        quay += _east_north(heading - 90 * system.side, np.full(2, port.max() + 0.03 * outer))
        axes.plot(*quay, color=INK, linewidth=1.5)
        axes.plot(*_east_north(wind.from_deg, wind.speed_m_s), "x", color=INK if found.passed else ALARM)

    return Plot("The limiting mean wind (m/s), by where it blows from. × is the wind of the case.", draw)


def plan(system: MooringSystem, found: MooringStudy) -> Plot:
    case, ship = system.case, system.case.ship

    def on_berth(
        forward_m: Floats | float, across_m: Floats | float
    ) -> tuple[Floats | float, Floats | float]:
        return system.midships_m + system.heading * forward_m, ship.beam_m / 2 - across_m

    def draw(axes: Axes) -> None:
        axes.set(xlabel="Chainage (m)", ylabel="From the fender line (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.03, 0.1)
        axes.grid(False)
        if case.berth.water_side == "right":  # so that it is seen from above
            axes.invert_yaxis()
        axes.fill(*on_berth(*_outline(system)), facecolor=LINE, edgecolor=MUTED, linewidth=0.6)
        for number, (line, loads) in enumerate(zip(case.lines, found.lines, strict=True), start=1):
            ends = np.array(
                [
                    on_berth(line.fairlead.forward_m, line.fairlead.across_m),
                    (line.bollard.chainage_m, -line.bollard.setback_m),
                ]
            )
            over = loads.parted or (loads.peak_load_kn or 0) > loads.limit_kn
            colour = ALARM if over else MUTED if loads.peak_load_kn is None else SERIES[0]
            axes.plot(*ends.T, color=colour, linewidth=0.8, marker="o", markersize=2)
            at = ends[0] + (0.3 + 0.3 * (number % 2)) * (ends[1] - ends[0])  # paired lines lie close together
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
            _label(axes, at, str(number), color=colour, size=6, bbox=box)
        used = {each.id: each for each in found.fenders}
        for fender in case.berth.fenders:
            if each := used.get(fender.id):
                over = (each.peak_deflection_m or 0) > each.rated_deflection_m
                axes.plot(fender.chainage_m, 0, "s", color=ALARM if over else INK, markersize=3.5)
                axes.text(fender.chainage_m, ship.beam_m / 5, fender.id, size=6, ha="center", va="center")

    return Plot("The plan, with the lines numbered as in their table. Red is over a limit.", draw, wide=True)


def compared_loads(stay: ComparedStay) -> Plot:
    hours = [(period.start - stay.start).total_seconds() / 3600 for period in stay.periods]

    def draw(axes: Axes) -> None:
        axes.set(xlabel="Hours from the start of the stay", ylabel="Load (kN)")
        for name, colour in (("measured", INK), ("predicted", SERIES[0])):
            loads_kn = np.array([getattr(period, f"{name}_peak_kn") for period in stay.periods], float)
            axes.plot(hours, loads_kn, ".-", color=colour, markersize=3, label=name.title())
        axes.set_ylim(bottom=0)
        legend(axes)

    return Plot("The highest line load of each ten minutes.", draw, wide=True)


def _label(axes: Axes, at: Floats, text: str, **style: Any) -> None:
    axes.text(at[0], at[1], text, ha="center", va="center", **style)


def _east_north(bearing_deg: Floats | float, distance: Floats | float) -> Floats:
    return np.array([distance * np.sin(np.radians(bearing_deg)), distance * np.cos(np.radians(bearing_deg))])


def _outline(system: MooringSystem) -> Floats:
    """Her deck, forward of midships and to port, with a pointed bow and a transom."""
    ship, (aft_m, forward_m) = system.case.ship, system.flat_side_m
    part, end_m = np.linspace(0, 1, 12), 0.52 * ship.length_m
    x_m = np.concatenate([aft_m - (end_m + aft_m) * part[::-1], forward_m + (end_m - forward_m) * part])
    y_m = ship.beam_m / 2 * np.concatenate([1 - 0.45 * part[::-1] ** 3, 1 - part**3])
    return np.array([np.concatenate([x_m, x_m[::-1]]), np.concatenate([y_m, -y_m[::-1]])])
