"""What sensors measure: the unit that each quantity is stored in, and the values and dates that can be true.

The ranges keep out missing-value codes, wrong units and damaged numbers. They are not alarm limits: each
is wider than any extreme on record, so that a storm or an overloaded fender is always a reading.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Measure = Literal[
    "range", "pressure", "deflection", "wind_speed", "wind_direction", "tide", "swell", "temperature"
]


@dataclass(frozen=True)
class MeasuredQuantity:
    unit: str
    low: float
    high: float
    codes: tuple[float, ...] = ()  # that stand for a missing value, though they lie within the range

    def plausible(self, value: float | None) -> bool:
        """Whether a value can be true. "No echo", as None or NaN, can."""
        return (
            value is None or math.isnan(value) or (self.low <= value <= self.high and value not in self.codes)
        )

    def plausible_each(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The same for each value of an array."""
        return ~((values < self.low) | (values > self.high) | np.isin(values, self.codes))

    def objection(self, value: float) -> str:
        """Why a value is not plausible, for a message."""
        if self.low <= value <= self.high:
            return f"{value:g} is a missing-value code"
        return f"{value:g} {self.unit} is outside {self.span}"

    @property
    def span(self) -> str:
        """The range, for a message: "-30 to 30 m"."""
        return f"{self.low:g} to {self.high:g} {self.unit}"


_NINES = (999.9, 999.99, 999.999)
QUANTITIES: dict[Measure, MeasuredQuantity] = {
    # Long-range lasers reach 3 km. A range counted from the fender line is negative as fenders compress.
    "range": MeasuredQuantity("m", -50, 3500, _NINES),
    # Gauge pressure. Pneumatic fenders work below 300 kPa and burst near 1,000; an empty one reads about 0.
    "pressure": MeasuredQuantity("kPa", -50, 5000, _NINES),
    # The largest fenders are 4.5 m deep, and a dolphin may bend as well. A fender may rebound past its rest.
    "deflection": MeasuredQuantity("m", -2, 10),
    # The strongest gust measured is 113 m/s. An analogue transmitter reads a little below zero in a calm.
    "wind_speed": MeasuredQuantity("m/s", -0.5, 120, (99.0, 99.9, 99.99)),
    # Some vanes count from -180 to 180, and some on to 540 so that a trace does not jump at north.
    "wind_direction": MeasuredQuantity("deg", -180, 540),
    # The largest tidal range is 16 m, and a surge may add 9. The datum may be at the top or at the bottom.
    "tide": MeasuredQuantity("m", -30, 30),
    # A wave's height, or the surface above and below its mean. The highest waves measured are about 30 m.
    "swell": MeasuredQuantity("m", -20, 35),
    # From an Arctic port in winter to the air inside a black fender in the sun.
    "temperature": MeasuredQuantity("°C", -70, 90),
}
UNITS: dict[Measure, str] = {measure: quantity.unit for measure, quantity in QUANTITIES.items()}

# A clock that was never set, and a time counted in too large a unit, both give dates in 1970.
EARLIEST_S = datetime(1971, 1, 1, tzinfo=UTC).timestamp()
# A time counted in too small a unit gives a date thousands of years ahead.
LATEST_S = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
DATE_SPAN = "1971 to 2099"


def plausible_time(time_s: float) -> bool:
    """Whether a reading can have been taken at this Unix time."""
    return EARLIEST_S <= time_s < LATEST_S


def plausible_times(time_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The same for each time of an array."""
    return (time_s >= EARLIEST_S) & (time_s < LATEST_S)
