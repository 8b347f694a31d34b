"""The readings behind a berthing: their traces, and how complete they are."""

from collections.abc import Iterator, Sequence

import numpy as np

from berthwatch.dashboards.plots.canvas import Plot
from berthwatch.dashboards.plots.speed import speed_trace
from berthwatch.dashboards.plots.traces import traces
from berthwatch.dashboards.reports.document import Notice, Plots, ReportTable, Section
from berthwatch.dashboards.templating import number
from berthwatch.dashboards.wording import percent
from berthwatch.model.live import LiveState
from berthwatch.model.readings import Readings, Series
from berthwatch.model.results import Berthing
from berthwatch.model.site import Measure, Sensor

CLOSE_UP_S = 30  # shown before the first impact and after the last
NEAR_M = 8  # further off than this, a reading would flatten the close-up
DEEPEST_M = 3.5  # and no fender deflects more than this
NO_READINGS = Series(np.empty(0), np.empty(0))


def trace_section(
    berthing: Berthing, sensors: Sequence[Sensor], readings: Readings, states: Sequence[LiveState]
) -> Section:
    if plots := [*filter(None, [speed_trace(berthing, states)]), *_plots(berthing, sensors, readings)]:
        return Section("Traces", [Plots(plots)])
    return Section("Traces", [Notice("No readings of this berthing are stored.")])


def sensor_table(berthing: Berthing, sensors: Sequence[Sensor], readings: Readings) -> ReportTable:
    start_s, end_s = berthing.start.timestamp(), berthing.end.timestamp()
    rows = []
    for sensor in sensors:
        time_s, value = readings.get(sensor.id, NO_READINGS).between(start_s, end_s + 0.001)
        gaps_s = np.diff([start_s, *time_s[~np.isnan(value)], end_s])
        empty = percent(np.isnan(value).mean() if len(value) else None)
        rows.append([sensor.id, number(len(value)), empty, number(gaps_s.max(), 1)])
    return ReportTable(["Sensor", "Readings", "Without a value", "Longest gap (s)"], rows)


def _plots(berthing: Berthing, sensors: Sequence[Sensor], readings: Readings) -> Iterator[Plot]:
    touches_s = [impact.time.timestamp() for impact in berthing.impacts] or [berthing.time.timestamp()]
    lasting_s = (berthing.impacts[-1].duration_s or 0) if berthing.impacts else 0
    close_up = touches_s[0] - CLOSE_UP_S, touches_s[-1] + lasting_s + CLOSE_UP_S

    def of(measures: Measure) -> dict[str, Series]:
        return {
            sensor.fender or sensor.id: Series(series.time_s, series.value - (sensor.zero_m or 0))
            for sensor in sensors
            if sensor.measures == measures and (series := readings.get(sensor.id)) is not None
        }

    if distances := of("range"):
        axis = "Distance from the fenders (m)"
        caption = "The approach as read, false echoes included unless far off. Dashed lines mark the impacts."
        reach_m = 1.2 * max(map(_farthest_m, distances.values())) + NEAR_M
        approach = {name: _within(series, -np.inf, reach_m) for name, series in distances.items()}
        yield traces(caption, axis, approach, touches_s)
        near = {
            name: _within(series.between(*close_up), -DEEPEST_M, NEAR_M) for name, series in distances.items()
        }
        yield traces(
            "Close up. Below zero, the hull is inside the line of the fenders.", axis, near, touches_s
        )
    gauges: dict[Measure, str] = {"pressure": "Gauge pressure (kPa)", "deflection": "Deflection (m)"}
    for measures, axis in gauges.items():
        if found := {name: series.between(*close_up) for name, series in of(measures).items()}:
            yield traces(f"Each fender's {measures}.", axis, found, touches_s, joined=True)


def _farthest_m(distance: Series) -> float:
    """Of the ship, rather than of a stray echo."""
    echoes_m = distance.value[~np.isnan(distance.value)]
    return float(np.quantile(echoes_m, 0.95)) if len(echoes_m) else 0.0


def _within(series: Series, low: float, high: float) -> Series:
    kept = (low < series.value) & (series.value < high)
    return Series(series.time_s[kept], series.value[kept])
