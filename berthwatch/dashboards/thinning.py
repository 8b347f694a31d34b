"""Fewer readings, for a plot."""

import numpy as np

from berthwatch.model.readings import Series


def thin(series: Series, most: int) -> Series:
    """The lowest and highest reading of each run of readings, so that no peak is lost."""
    count = len(series.value)
    if count <= most:
        return series
    run = -(-count // (most // 2))
    runs = np.pad(series.value, (0, -count % run), constant_values=np.nan).reshape(-1, run)
    lowest = np.nan_to_num(runs, nan=np.inf).argmin(axis=1)
    highest = np.nan_to_num(runs, nan=-np.inf).argmax(axis=1)
    kept = np.unique(np.array([lowest, highest]) + run * np.arange(len(runs)))
    return Series(series.time_s[kept], series.value[kept])
