"""The sampling period and the errors of each kind of sensor.

    reading = true (1 + g) + z + e

The gain error g and the zero error z are drawn once, and the noise e for each reading. All are normal, and z
and e are in the sensor's unit. The sonar's period is that of Saldanha's (Haldenwang 1987). The other values
are by judgement.
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.model.site import Measure


@dataclass(frozen=True)
class Instrument:
    period_s: float
    noise: float
    decimals: int
    lost_share: float = 0.0
    reach: float = np.inf
    gain_error: float = 0.0  # the standard deviation of its calibration
    zero_error: float = 0.0  # and of its zero

    def read(self, true: Floats, rng: np.random.Generator) -> Floats:
        value = true * (1 + rng.normal(0, self.gain_error)) + rng.normal(0, self.noise, len(true))
        value += rng.spawn(1)[0].normal(0, self.zero_error)
        lost = (true > self.reach) | (rng.random(len(true)) < self.lost_share)
        return np.where(lost, np.nan, value)


@dataclass(frozen=True)
class InstrumentSet:
    range: Instrument
    pressure: Instrument
    deflection: Instrument

    def of(self, measures: Measure) -> Instrument:
        own = {"range": self.range, "pressure": self.pressure, "deflection": self.deflection}
        return own.get(measures) or WEATHER_STATION.get(measures, OTHER_INSTRUMENT)


OTHER_INSTRUMENT = Instrument(10.0, 0.01, 2)  # for a quantity that has no entry below
WEATHER_STATION = {
    "wind_speed": Instrument(2.0, 0.1, 1),
    "wind_direction": Instrument(2.0, 3.0, 0),
    "tide": Instrument(10.0, 0.01, 2),
    "swell": Instrument(10.0, 0.02, 2),
    "temperature": Instrument(10.0, 0.05, 1),
    "line_load": Instrument(1.0, 1.5, 1, gain_error=0.005, zero_error=2.0),
    "surge_range": Instrument(0.5, 0.01, 3, lost_share=0.005, reach=200.0),
}
SONAR_1984 = InstrumentSet(
    range=Instrument(2.0, 0.025, 2, lost_share=0.04, reach=60.0, zero_error=0.007),
    pressure=Instrument(2.0, 0.3, 2, gain_error=0.005, zero_error=0.5),
    deflection=Instrument(0.5, 0.003, 3, gain_error=0.003),
)
LASER = InstrumentSet(
    range=Instrument(0.2, 0.01, 3, lost_share=0.005, reach=200.0, zero_error=0.007),
    pressure=Instrument(0.2, 0.1, 2, gain_error=0.005, zero_error=0.5),
    deflection=Instrument(0.1, 0.002, 3, gain_error=0.003),
)
FAST_LASER = InstrumentSet(
    range=Instrument(0.05, 0.005, 3, lost_share=0.005, reach=100.0, zero_error=0.003),
    pressure=Instrument(0.05, 0.1, 2, gain_error=0.005, zero_error=0.5),
    deflection=Instrument(0.02, 0.001, 4, gain_error=0.003),
)
