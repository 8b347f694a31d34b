"""Running a scenario, which gives the sensors' readings, the call and the true impacts."""

import zlib
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor
from berthwatch.simulation.fenders import simulated_fender
from berthwatch.simulation.mooring import SimulatedMooring
from berthwatch.simulation.motion import Motion, move
from berthwatch.simulation.scenario import FenderCondition, Scenario, SimulatedShip
from berthwatch.simulation.truth import TrueImpact, true_impacts
from berthwatch.simulation.weather import SimulatedWeather


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    readings: dict[str, Series]
    call: Call | None
    impacts: tuple[TrueImpact, ...]
    motion: Motion | None
    mooring: SimulatedMooring | None = None  # gives the true loads of her lines


def simulate(scenario: Scenario) -> Simulation:
    """The readings, call, true impacts and motion of a scenario. They are the same every time."""
    signals = _TrueSignals(scenario)
    readings = {sensor.id: _read(scenario, signals, sensor) for sensor in scenario.berth.sensors}
    sent = {name: series for name, series in readings.items() if len(series.value)}
    impacts = (
        true_impacts(scenario, signals.motion, signals.fender_models, signals.air) if signals.motion else ()
    )
    return Simulation(scenario, sent, _call(scenario), impacts, signals.motion, signals.mooring)


def warm_up(scenario: Scenario) -> None:
    """Compile now, so that a simulation that must start on time does."""
    simulate(replace(scenario, duration_s=1))


def _random(scenario: Scenario, purpose: str) -> np.random.Generator:
    """A stream for each purpose, so that a change to one sensor leaves all else as it was."""
    return np.random.default_rng([scenario.seed, zlib.crc32(purpose.encode())])


class _TrueSignals:
    """What perfect sensors would read."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._weather = SimulatedWeather(scenario, _random(scenario, "the weather"))
        self.fender_models = {
            fender.id: simulated_fender(
                scenario.site.type_of(fender), scenario.fenders.get(fender.id, FenderCondition())
            )
            for fender in scenario.berth.fenders
        }
        self.motion = (
            move(scenario, scenario.ship, self.fender_models, self._weather) if scenario.ship else None
        )
        self.mooring = SimulatedMooring(scenario, self.motion, self._weather, _random(scenario, "the lines"))
        self._time_s = self.motion.time_s if self.motion else np.arange(scenario.duration_s + 1.0)
        warming = self._weather.warming(self._time_s)
        self.air = {
            name: model.air_left(self._deflection_m(name), model.air(self._time_s, warming))
            for name, model in self.fender_models.items()
        }

    def value(self, sensor: Sensor, time_s: Floats) -> Floats:
        match sensor:
            case Sensor(measures="range", chainage_m=float(chainage_m), zero_m=float(zero_m)):
                return zero_m + self._nearest_m(chainage_m, time_s)
            case Sensor(measures="pressure", fender=str(fender)):
                gauge_kpa = self.fender_models[fender].gauge_kpa(self._deflection_m(fender), self.air[fender])
                return np.interp(time_s, self._time_s, gauge_kpa)
            case Sensor(measures="deflection", fender=str(fender)):
                return np.interp(time_s, self._time_s, self._deflection_m(fender))
            case Sensor(measures="line_load"):
                return self.mooring.load_kn(sensor, time_s)
            case Sensor(measures="surge_range"):
                return self.mooring.range_m(sensor, time_s)
            case Sensor(measures="swell"):
                return np.full_like(time_s, self._scenario.conditions.swell_m)
        weather = {
            "wind_speed": self._weather.felt_wind_m_s,
            "wind_direction": self._weather.wind_from_deg,
            "current_speed": self._weather.current_m_s,
            "tide": self._weather.tide_m,
            "temperature": self._weather.temperature_c,
        }
        if sensor.measures in weather:
            return weather[sensor.measures](time_s)
        # A quantity that is not modelled stays at the middle of its plausible range.
        return np.full_like(time_s, (sensor.quantity.low + sensor.quantity.high) / 2)

    def _deflection_m(self, fender: str) -> Floats:
        if self.motion is None:
            return np.zeros_like(self._time_s)
        return self.motion.deflection_m(self._scenario.berth.fender(fender).chainage_m)

    def _nearest_m(self, chainage_m: float, time_s: Floats) -> Floats:
        nearest_m = np.full_like(time_s, np.inf)
        if self.motion and np.isfinite(self.motion.hull.setback_m(chainage_m)):
            nearest_m = np.interp(time_s, self._time_s, self.motion.distance_m(chainage_m))
        for craft in self._scenario.traffic:
            when_s, along_m, off_m = np.array(craft.track).T
            amidships_m = np.interp(time_s, when_s, along_m, left=np.inf, right=np.inf)
            from_end = 0.5 - np.abs(amidships_m - chainage_m) / craft.length_m
            into_end = np.clip(1 - from_end / SimulatedShip.entrance_share, 0, 1)
            side_m = np.interp(time_s, when_s, off_m) + craft.beam_m / 2 * (1 - np.sqrt(1 - into_end**2))
            nearest_m = np.minimum(nearest_m, np.where(from_end > 0, side_m, np.inf))
        return nearest_m


def _read(scenario: Scenario, signals: _TrueSignals, sensor: Sensor) -> Series:
    rng, instrument = _random(scenario, sensor.id), scenario.instruments.of(sensor.measures)
    time_s = np.arange(rng.uniform(0, instrument.period_s), scenario.duration_s, instrument.period_s).round(3)
    series = Series(time_s, instrument.read(signals.value(sensor, time_s), rng))
    for fault in scenario.faults:
        if fault.sensor == sensor.id:
            series = fault.apply(series, rng)
    value = series.value.round(instrument.decimals)
    if sensor.quantity.is_bearing:
        value %= 360
    elif sensor.measures in ("wind_speed", "swell"):
        value = np.abs(value)
    return Series(_stamps_s(scenario, series.time_s), value + 0.0)  # the sum turns -0.0 into 0.0


def _stamps_s(scenario: Scenario, time_s: Floats) -> Floats:
    """Unix times in whole milliseconds, where readings that came together are a millisecond apart."""
    count = np.arange(len(time_s))
    time_ms = np.maximum.accumulate(np.rint((scenario.start.timestamp() + time_s) * 1e3) - count) + count
    return time_ms * 1e3 / 1e6


def _call(scenario: Scenario) -> Call | None:
    if (ship := scenario.ship) is None:
        return None
    keys = ("length_m", "beam_m", "draught_m", "displacement_t", "deadweight_t", "bow_chainage_m")
    figures = {key: round(getattr(ship, key) + scenario.call_errors.get(key, 0), 2) for key in keys}
    departure = None if scenario.depart_s is None else scenario.start + timedelta(seconds=scenario.depart_s)
    if scenario.mooring:
        figures["line_breaking_load_kn"] = scenario.mooring.breaking_load_kn
    return Call(vessel=ship.name, side_to=ship.side_to, departure=departure, simulated=True, **figures)
