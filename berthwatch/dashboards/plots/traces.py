"""Readings against time."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from berthwatch.dashboards.plots.canvas import ALARM, MUTED, SERIES, Plot, colours, legend
from berthwatch.dashboards.thinning import thin
from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import UNITS, Sensor
from berthwatch.store.readings import Buckets

MAX_POINTS = 600
DAY_S = 86_400


def traces(
    caption: str, axis: str, series: Mapping[str, Series], touches_s: Sequence[float], *, joined: bool = False
) -> Plot:
    """Times count from the first touch. Echoes are best left unjoined, so that a false one stands apart."""

    def draw(axes: Axes) -> None:
        for (name, each), colour in zip(series.items(), colours(), strict=False):
            time_s, value = thin(each, MAX_POINTS)
            if joined:
                gaps = _gaps(time_s)
                axes.plot(
                    np.insert(time_s, gaps, np.nan) - touches_s[0], np.insert(value, gaps, 0), color=colour
                )
            else:
                axes.plot(time_s - touches_s[0], value, "s", markersize=1.8, markeredgewidth=0, color=colour)
            axes.plot([], [], color=colour, label=name, linewidth=2)
        axes.set_xlim(axes.get_xlim())
        for touch_s in touches_s:
            axes.axvline(touch_s - touches_s[0], color=MUTED, linewidth=0.6, linestyle="--")
        axes.set(xlabel="Seconds from the first touch", ylabel=axis)
        legend(axes, columns=8)

    return Plot(caption, draw, wide=True)


def long_trace(sensor: Sensor, buckets: Buckets, start: datetime, end: datetime, zone: ZoneInfo) -> Plot:
    def draw(axes: Axes) -> None:
        gaps = _gaps(buckets.time_s)
        day, low, mean, high = (
            np.insert(each, gaps, np.nan)
            for each in (
                (buckets.time_s + buckets.width_s / 2) / DAY_S,
                buckets.low,
                buckets.mean,
                buckets.high,
            )
        )
        axes.vlines(day, low, high, color=SERIES[0], alpha=0.3, linewidth=0.7, label="lowest to highest")
        axes.plot(day, mean, ".-", color=SERIES[0], linewidth=0.8, markersize=1, label="mean")
        axes.set(xlim=(start.timestamp() / DAY_S, end.timestamp() / DAY_S))
        axes.set(ylabel=f"{sensor.id} ({UNITS[sensor.measures]})", xlabel=f"Time in {zone.key}")
        date_axis(axes, zone)
        legend(axes)
        if not len(day):
            axes.text(0.5, 0.5, "No readings in this period", ha="center", transform=axes.transAxes)

    return Plot(f"Readings of {sensor.id}.", draw, wide=True)


def highest_over_time(
    caption: str, axis: str, series: Mapping[str, Buckets], limits: Sequence[float], zone: ZoneInfo
) -> Plot:
    def draw(axes: Axes) -> None:
        for (name, buckets), colour in zip(series.items(), colours(), strict=False):
            gaps = _gaps(buckets.time_s)
            day, high = (np.insert(each, gaps, np.nan) for each in (buckets.time_s / DAY_S, buckets.high))
            axes.plot(day, high, color=colour, linewidth=0.9, label=name)
        for limit in set(limits):
            axes.axhline(limit, color=ALARM, linewidth=0.7, linestyle="--")
        axes.set(ylabel=axis, xlabel=f"Time in {zone.key}")
        date_axis(axes, zone)
        legend(axes, columns=8)

    return Plot(caption, draw, wide=True)


def date_axis(axes: Axes, zone: ZoneInfo) -> None:
    """For an x axis in days since 1970, which is matplotlib's own count."""
    locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))  # type: ignore[no-untyped-call]


def _gaps(time_s: Floats) -> list[int]:
    """Where a line must break: across an outage it would show readings that were never made."""
    steps_s = np.diff(time_s)
    return list(np.flatnonzero(steps_s > 4 * np.quantile(steps_s, 0.75)) + 1) if len(steps_s) else []
