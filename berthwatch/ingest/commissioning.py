"""Listening to the instruments on the spot, with no broker, to commission them."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from berthwatch.ingest.instruments import SensorInput, SiteInstruments
from berthwatch.ingest.protocol import SensorState
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.readings import Readings, Series
from berthwatch.model.site import UNITS, Site
from berthwatch.sensors.ports import other_users
from berthwatch.sensors.reader import monotonic_us


class SensorCheck(NamedTuple):
    sensor: str
    port: str
    state: SensorState
    value: float | None
    unit: str
    rate_hz: float
    rejects: dict[str, int]
    problem: str | None


class CommissioningCheck(SiteInstruments):
    def __init__(self, site: Site, berth_ids: Sequence[str]) -> None:
        super().__init__(site, berth_ids)
        self._site = site

    def findings(self, *, final: bool = False) -> list[SensorCheck]:
        self.drain()
        return [self._finding(channel, final) for channel in self.channels]

    def record(self, seconds: float) -> Readings:
        with self.reading():
            time.sleep(seconds)
        pairs: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for channel, time_us, value in self.drain().readings:
            pairs[channel.name].append((time_us / 1e6, value))
        if not pairs:
            first = self.findings(final=True)[0]
            raise BerthwatchError(f"nothing was read. {first.sensor}: {first.problem}")
        return {sensor: Series(*np.array(rows).T) for sensor, rows in pairs.items()}

    def _finding(self, channel: SensorInput[Any], final: bool) -> SensorCheck:
        health, sensor, port = channel.monitor.report(monotonic_us()), channel.sensor, channel.line.url
        value = channel.monitor.value if health.state in ("ok", "stuck") else None
        problem = health.detail
        if health.state == "starting" and final:
            problem = f"no reading yet; {channel.monitor.silence(monotonic_us())}"
        elif health.state == "no_echo" and sensor and sensor.quantity.has_echo:
            problem = None  # as it should be at a vacant berth
        elif health.state == "ok" and value is not None:
            problem = self._value_problem(channel, value)
        if final and health.state in ("starting", "silent", "garbled") and (users := other_users(port)):
            problem = f"{problem}. The port is also open in {users}"
        unit = UNITS[sensor.measures] if sensor else ""
        return SensorCheck(
            channel.name, port, health.state, value, unit, health.rate_hz, health.rejects, problem
        )

    def _value_problem(self, channel: SensorInput[Any], value: float) -> str | None:
        """Why a correctly decoded value cannot be right for this berth, or None."""
        sensor = channel.sensor
        if sensor is None:
            return None
        if sensor.measures == "pressure" and sensor.fender:
            table_kpa = self._site.type_of(channel.berth.fender(sensor.fender)).table.pressure_kpa or (0,)
            if not 0.7 * table_kpa[0] <= value <= 1.2 * table_kpa[-1]:
                return f"its fender rests at {table_kpa[0]:g} kPa: check the unit and scale, or the fender"
        if sensor.measures == "range" and value < (sensor.zero_m or 0):
            deepest_m = max(self._site.type_of(fender).rated_deflection_m for fender in channel.berth.fenders)
            if value < (sensor.zero_m or 0) - deepest_m:
                return "nearer than a hull can come: something is in the beam, or zero_m is wrong"
        return None
