"""Sensor faults. Each alters one sensor's readings. Times are seconds from the scenario's start."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.readings import Series


@dataclass(frozen=True)
class Fault(ABC):
    sensor: str
    start_s: float = 0.0
    end_s: float = np.inf

    @abstractmethod
    def apply(self, series: Series, rng: np.random.Generator) -> Series: ...

    def during(self, series: Series) -> NDArray[np.bool_]:
        return (series.time_s >= self.start_s) & (series.time_s < self.end_s)


class Silent(Fault):
    """No readings at all."""

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        sent = ~self.during(series)
        return Series(series.time_s[sent], series.value[sent])


class LostEchoes(Fault):
    """Readings that say "no echo"."""

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        return series._replace(value=np.where(self.during(series), np.nan, series.value))


class Stuck(Fault):
    """The same value over and over."""

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        stuck = self.during(series)
        values = series.value[stuck & np.isfinite(series.value)]
        return series._replace(value=np.where(stuck, values[0], series.value)) if len(values) else series


class FalseEchoes(Fault):
    """Echoes from a tug's wash: scattered ranges between the sensor and the ship."""

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        washed, value = self.during(series), series.value.copy()
        share = np.clip(rng.uniform(0.3, 0.85) + rng.normal(0, 0.06, washed.sum()), 0.05, 0.95)
        value[washed] *= share
        return series._replace(value=value)


@dataclass(frozen=True, kw_only=True)
class WrongZero(Fault):
    offset: float

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        return series._replace(value=series.value + self.offset * self.during(series))


@dataclass(frozen=True, kw_only=True)
class WrongClock(Fault):
    ahead_s: float

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        return series._replace(time_s=series.time_s + self.ahead_s * self.during(series))


@dataclass(frozen=True, kw_only=True)
class Bursty(Fault):
    """An adapter that holds readings back, so that they are stamped together and late."""

    every_s: float

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        delivered_s = np.ceil(series.time_s / self.every_s) * self.every_s
        return series._replace(time_s=np.where(self.during(series), delivered_s, series.time_s))


@dataclass(frozen=True, kw_only=True)
class Steps(Fault):
    """A coarse resolution."""

    step: float

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        stepped = np.rint(series.value / self.step) * self.step
        return series._replace(value=np.where(self.during(series), stepped, series.value))


@dataclass(frozen=True, kw_only=True)
class DoubleEchoes(Fault):
    """This share of a sounder's pulses is heard only after a second trip to the hull, at twice the range."""

    share: float

    def apply(self, series: Series, rng: np.random.Generator) -> Series:
        doubled = self.during(series) & (rng.random(len(series.value)) < self.share)
        return series._replace(value=series.value * (1 + doubled))
