"""The one definition of each measured quantity, and the values and dates that a reading can have.

Site files, devices, imports, the analysis, the simulator and the API all read `QUANTITIES`. The screens get
each sensor's label and unit from the API, and a test compares the manual's table with it.

The ranges exclude missing-value codes, wrong units and damaged numbers. They are not alarm limits: each
is wider than any extreme on record, so that a storm or an overloaded fender is always a reading.
"""

from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Measure = Literal[
    "range", "pressure", "deflection", "wind_speed", "wind_direction", "tide", "swell", "temperature",
    "line_load", "surge_range", "current_speed",
]  # fmt: skip


@dataclass(frozen=True)
class MeasuredQuantity:
    """What a kind of sensor measures."""

    label: str  # for screens
    unit: str  # in which it is stored: one of `units.SYMBOLS`
    low: float  # the least plausible value
    high: float  # the greatest plausible value
    _: KW_ONLY
    decimals: int = 2  # shown on a berthing's page
    codes: tuple[float, ...] = ()  # missing-value codes that lie within the range
    possible_codes: tuple[float, ...] = ()  # values that some archives use as codes; an import asks
    sensor_keys: tuple[str, ...] = ()  # that the site file must give for such a sensor
    tracks_ship: bool = False  # it measures the ship or a fender, so it must report every few seconds
    has_echo: bool = False  # a working sensor gives no value when nothing is in its beam
    is_bearing: bool = False  # it is stored modulo 360°, and averaged as a unit vector
    weather_key: str | None = None  # the field of `results.Weather` that holds its mean at a berthing

    def plausible(self, value: float | None) -> bool:
        """Whether a value can be true. None and NaN mean "no echo", which is always plausible."""
        return value is None or (self.low <= value <= self.high and value not in self.codes) or value != value

    def plausible_each(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """`plausible` for each value of an array."""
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
    "range": MeasuredQuantity(
        "Range",
        "m",
        -50,
        3500,
        codes=_NINES,
        sensor_keys=("chainage_m", "zero_m"),
        tracks_ship=True,
        has_echo=True,
    ),
    # Gauge pressure. Pneumatic fenders work below 300 kPa and burst near 1,000; an empty one reads about 0.
    "pressure": MeasuredQuantity(
        "Fender pressure", "kPa", -50, 5000, codes=_NINES, sensor_keys=("fender",), tracks_ship=True
    ),
    # The largest fenders are 4.5 m deep, and a dolphin may bend as well. A fender may rebound past its rest.
    "deflection": MeasuredQuantity(
        "Fender deflection", "m", -2, 10, sensor_keys=("fender",), tracks_ship=True
    ),
    # The strongest gust measured is 113 m/s. An analogue transmitter reads a little below zero in a calm.
    "wind_speed": MeasuredQuantity(
        "Wind", "m/s", -0.5, 120, codes=(99.0, 99.9, 99.99), weather_key="wind_speed_m_s"
    ),
    # Some vanes count from -180 to 180, and some on to 540 so that a trace does not jump at north.
    "wind_direction": MeasuredQuantity(
        "Wind from",
        "deg",
        -180,
        540,
        possible_codes=(-99.0, -99.9, -99.99),
        is_bearing=True,
        weather_key="wind_direction_deg",
    ),
    # The largest tidal range is 16 m, and a surge may add 9. The datum may be at the top or at the bottom.
    "tide": MeasuredQuantity(
        "Tide", "m", -30, 30, possible_codes=(-9.9, -9.99, -9.999, 9.99, 9.999), weather_key="tide_m"
    ),
    # A wave's height, or the surface above and below its mean. The highest waves measured are about 30 m.
    "swell": MeasuredQuantity(
        "Swell", "m", -20, 35, possible_codes=(-9.0, -9.9, -9.99, -9.999, 9.99, 9.999), weather_key="swell_m"
    ),
    # From an Arctic port in winter to the air inside a black fender in the sun.
    "temperature": MeasuredQuantity(
        "Temperature", "°C", -70, 90, decimals=1, possible_codes=(-9.99, -9.999), weather_key="temperature_c"
    ),
    # The largest hooks are rated at 2,000 kN, and proved at half as much again. A load cell's zero drifts.
    "line_load": MeasuredQuantity("Line load", "kN", -200, 5000, decimals=0),
    # From a sensor that looks along the berth, to the bow, the stern or a target on the ship.
    "surge_range": MeasuredQuantity("Range along the berth", "m", -50, 3500, codes=_NINES, has_echo=True),
    # The fastest tidal streams run at about 10 m/s. Some meters give the ebb as negative.
    "current_speed": MeasuredQuantity("Current", "m/s", -12, 12, weather_key="current_speed_m_s"),
}
UNITS: dict[Measure, str] = {measure: quantity.unit for measure, quantity in QUANTITIES.items()}
SHIP_MEASURES = tuple(measure for measure, quantity in QUANTITIES.items() if quantity.tracks_ship)
WEATHER_QUANTITIES = {each.weather_key: each for each in QUANTITIES.values() if each.weather_key}

# A clock that was never set, and a time counted in too large a unit, both give dates in 1970.
EARLIEST_S = datetime(1971, 1, 1, tzinfo=UTC).timestamp()
# A time counted in too small a unit gives a date thousands of years ahead.
LATEST_S = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
DATE_SPAN = "1971 to 2099"


def plausible_time(time_s: float) -> bool:
    """Whether a reading can have been taken at this Unix time."""
    return EARLIEST_S <= time_s < LATEST_S


def plausible_times(time_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """`plausible_time` for each time of an array."""
    return (time_s >= EARLIEST_S) & (time_s < LATEST_S)
