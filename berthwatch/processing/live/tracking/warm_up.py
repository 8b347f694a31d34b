"""Making the tracker's kernels ready, so that no reading waits for them."""

import numpy as np

from berthwatch.processing.live.tracking.batch import ReadingBatch
from berthwatch.processing.live.tracking.gauge_filter import COLUMNS, GaugeFilter, filter_gauges
from berthwatch.processing.live.tracking.heartbeat_filter import HeartbeatFilters
from berthwatch.processing.live.tracking.range_tracker import RangeTracker


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    readings = ReadingBatch().take()
    HeartbeatFilters([]).filter(readings)
    RangeTracker(0.0, 0.0, 0.0, 0.0).advance(readings, 0.0, 1.0)
    filter_gauges(GaugeFilter.array(0), readings, np.zeros((0, COLUMNS)))
