"""A ship's closing speed against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from berthwatch.dashboards.plots.canvas import INK, MUTED, SERIES, Plot, legend
from berthwatch.model.live import LiveState
from berthwatch.model.results import Berthing

LONGEST_STEP_S = 10.0  # a line is not drawn across a longer break in the states
HEADROOM = 1.6  # far from the berth the speed allowed may lie off the plot, above this many times the highest


def speed_trace(berthing: Berthing, states: Sequence[LiveState]) -> Plot | None:
    """None if the tracker never had a speed."""
    touch_s = berthing.time.timestamp()
    rows = np.array([_row(state) for state in states], dtype=float).reshape(-1, 5)
    if np.isnan(rows[:, 1:3]).all():
        return None
    rows = np.insert(rows, np.flatnonzero(np.diff(rows[:, 0]) > LONGEST_STEP_S) + 1, np.nan, axis=0)
    time_s, speeds, allowed = rows[:, 0] - touch_s, rows[:, 1:3], rows[:, 3:]
    has_heading = any(state.heading for state in states)
    names = ("Bow", "Stern") if has_heading else ("End at higher chainage", "End at lower chainage")
    landings = [
        (each.time.timestamp() - touch_s, speed) for each in berthing.impacts if (speed := each.velocity_m_s)
    ]

    def draw(axes: Axes) -> None:
        for end, name in enumerate(names):
            axes.plot(time_s, speeds[:, end], color=SERIES[end], label=name)
        for index, (at_s, speed) in enumerate(landings):
            axes.plot(at_s, speed.value, "o", color=INK, markersize=3.5, label=None if index else "Impact")
            if speed.low is not None and speed.high is not None:
                axes.vlines(at_s, speed.low, speed.high, color=INK, linewidth=0.8)
        bottom, top = axes.get_ylim()
        if limits := allowed[~np.isnan(allowed)].tolist():
            for end in range(2):
                axes.plot(time_s, allowed[:, end], "--", color=SERIES[end], linewidth=0.7)
            axes.plot([], [], "--", color=MUTED, linewidth=0.7, label="Allowed")
            top = max(top, 1.1 * min(limits), min(HEADROOM * top, 1.05 * max(limits)))
        axes.set(
            ylim=(min(bottom, 0), top), xlabel="Seconds from the first touch", ylabel="Closing speed (m/s)"
        )
        legend(axes, columns=4)

    caption = (
        "Speed towards the berth, as the live tracker follows these readings; it lags a sudden change. "
        "Dots are the measured impacts, with their 95 % intervals."
    )
    return Plot(caption, draw, wide=True)


def _row(state: LiveState) -> list[float | None]:
    bow, stern = state.bow, state.stern
    return [state.time.timestamp(), bow.velocity_m_s, stern.velocity_m_s, bow.allowed_m_s, stern.allowed_m_s]
