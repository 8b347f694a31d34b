"""Readings in memory, as the physics takes them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Series(NamedTuple):
    """One sensor's readings in strictly rising time. NaN is an explicit "no echo".

    Times are Unix seconds, always made as whole microseconds / 1e6, so that readings from a file and
    from the database are equal to the last bit.
    """

    time_s: Floats
    value: Floats

    def between(self, start_s: float, end_s: float) -> "Series":
        """The readings from `start_s` up to, but not at, `end_s`."""
        first, last = np.searchsorted(self.time_s, (start_s, end_s))
        return Series(self.time_s[first:last], self.value[first:last])


Readings = Mapping[str, Series]
"""By sensor id. A sensor that gave nothing may be absent."""
