"""A berth's readings since its last step, as one array that each of its kernels takes.

Each row is a reading: the index of its sensor in the berth, its time (s), its value, and the sensor's period
(s). The heartbeats' kernel fills in the period, and leaves it zero for a reading that is not to be used.
"""

import numpy as np

from berthwatch.model.readings import Floats

COLUMNS = 4
SENSOR, TIME, VALUE, PERIOD = range(COLUMNS)
NO_SENSOR = -1


class ReadingBatch:
    def __init__(self) -> None:
        self._arrays: list[Floats] = []
        self._numbers: list[float] = []  # of the rows that came after those

    def __bool__(self) -> bool:
        return bool(self._numbers or self._arrays)

    def add(self, sensor: int, time_s: float, value: float) -> None:
        self._numbers += sensor, time_s, value, 0.0

    def extend(self, rows: Floats) -> None:
        if self._numbers:
            self._arrays = [self.take()]
        self._arrays.append(rows)

    def take(self) -> Floats:
        """All the rows, which leaves the batch empty."""
        arrays, numbers, self._arrays, self._numbers = self._arrays, self._numbers, [], []
        if numbers or not arrays:
            arrays.append(np.fromiter(numbers, float, len(numbers)).reshape(-1, COLUMNS))
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
