"""Running the live monitor over readings that have been kept."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from math import ceil, floor

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.live import LiveState
from berthwatch.model.readings import Floats, Readings
from berthwatch.model.site import Berth, Site
from berthwatch.processing.live.monitor import BerthMonitor
from berthwatch.processing.live.tracking.batch import NO_SENSOR, TIME

STEP_S = 0.5  # the monitor looks at least this often, however seldom a state is wanted
GAP_S = 300.0  # of a longer silence, only the start is played
_BATCH_S = 3600.0


def play(
    site: Site, berth: Berth, readings: Readings, call: Call | None = None, every_s: float = 1.0
) -> Iterator[LiveState]:
    """The states that the live tracker would have sent, each made from no later reading.

    They fall on whole multiples of `every_s`, so cutting a recording short changes none before the cut.
    """
    steps = ceil(every_s / STEP_S)
    step_s = every_s / steps
    starts_s = [float(series.time_s[0]) for series in readings.values() if len(series.time_s)]
    if not starts_s:
        return
    monitor, step = BerthMonitor(site, berth, min(starts_s)), ceil(min(starts_s) / step_s)
    monitor.expect(call)
    now_s = step * step_s
    for batch in _batches(readings, monitor.tracker.indices):
        times_s, done = batch[:, TIME].tolist(), 0
        while done < len(times_s):
            last_s, next_s = now_s + GAP_S, times_s[done]
            while now_s < next_s:
                monitor.advance(now_s)
                monitor.alert_manager.take_changes()
                if step % steps == 0:
                    yield monitor.state()
                step = step + 1 if now_s < last_s else max(step + 1, floor(next_s / step_s))
                now_s = step * step_s
            start, done = done, bisect_right(times_s, now_s, done)
            monitor.tracker.read_batch(batch[start:done])


def in_order(readings: Readings) -> Iterator[tuple[float, str, float]]:
    """Time, sensor and value of every reading, in bounded memory."""
    names = [*readings]
    for batch in _batches(readings, {name: index for index, name in enumerate(names)}):
        for index, time_s, value, _ in batch.tolist():
            yield time_s, names[int(index)], value


def _batches(readings: Readings, indices: Mapping[str, int]) -> Iterator[Floats]:
    """The readings in rising time, an hour to a batch."""
    heard = {name: series for name, series in sorted(readings.items()) if len(series.time_s)}
    sensors = [indices.get(name, NO_SENSOR) for name in heard]
    start_s = min((series.time_s[0] for series in heard.values()), default=np.inf)
    while start_s < np.inf:
        end_s = start_s + _BATCH_S
        parts = [series.between(start_s, end_s) for series in heard.values()]
        times_s, values = map(np.concatenate, zip(*parts, strict=True))
        owners = np.repeat(sensors, [len(each.value) for each in parts])
        rows = np.column_stack([owners, times_s, values, np.zeros(len(values))])
        yield rows[np.argsort(times_s, kind="stable")]
        rest = (series.between(end_s, np.inf).time_s for series in heard.values())
        start_s = min((times[0] for times in rest if len(times)), default=np.inf)
