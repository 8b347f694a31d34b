"""Simulated instruments on pseudo-terminals, which a collector cannot tell from serial ports."""

import asyncio
import heapq
import math
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import repeat
from pathlib import Path

from berthwatch.model.errors import BerthwatchError
from berthwatch.model.readings import Readings
from berthwatch.model.site import Berth, Measure, Sensor
from berthwatch.sensors.device import RegisterFormat
from berthwatch.sensors.formats import encode, format_named

USUAL_FORMATS: dict[Measure, str] = {
    "range": "nmea-dbt",
    "wind_speed": "nmea-mwv",
    "wind_direction": "nmea-mwv",
    "temperature": "nmea-xdr",
}


def wired(berth: Berth, folder: Path) -> Berth:
    """The berth, marked as simulated, with each sensor on a port of its own in `folder`."""
    sensors = tuple(
        sensor.model_copy(
            update={
                "port": str(folder.absolute() / sensor.id),
                "format": sensor.format or USUAL_FORMATS.get(sensor.measures, "line"),
            }
        )
        for sensor in berth.sensors
    )
    return berth.model_copy(update={"sensors": sensors, "simulated": True, "ais": None})


class SimulatedPort:
    """The instrument's side of a pseudo-terminal."""

    def __init__(self, sensor: Sensor, terminal: int) -> None:
        self._sensor, self._terminal = sensor, terminal
        self._polled = isinstance(format_named(sensor.format), RegisterFormat)
        self._latest = math.nan

    def offer(self, value: float) -> None:
        self._latest = value
        if not self._polled:
            self._send()

    def answer_poll(self) -> None:
        """Answer a Modbus master, which sends one request and waits."""
        with suppress(BlockingIOError):
            if os.read(self._terminal, 4096) and self._polled and not math.isnan(self._latest):
                self._send()

    def _send(self) -> None:
        with suppress(BlockingIOError):  # nobody is reading, and a real instrument would not wait either
            os.write(self._terminal, encode(self._sensor, self._latest))


@contextmanager
def plugged_in(berth: Berth) -> Iterator[dict[str, SimulatedPort]]:
    """The ports of a berth from `wired`, by sensor. Call it in the event loop that will play them."""
    with ExitStack() as stack:
        yield {sensor.id: stack.enter_context(_port(sensor)) for sensor in berth.sensors}


@contextmanager
def _port(sensor: Sensor) -> Iterator[SimulatedPort]:
    if not hasattr(os, "openpty"):
        raise BerthwatchError("simulated serial ports need Linux or macOS; on Windows, use WSL")
    import tty

    link, loop = Path(sensor.port or ""), asyncio.get_running_loop()
    with ExitStack() as stack:
        master, slave = os.openpty()
        stack.callback(os.close, master)
        stack.callback(os.close, slave)  # held open, or the terminal would hang up whenever a collector left
        tty.setraw(slave)
        os.set_blocking(master, False)
        link.parent.mkdir(parents=True, exist_ok=True)
        if link.is_symlink():  # left by a run that was killed
            link.unlink()
        link.symlink_to(os.ttyname(slave))
        stack.callback(link.unlink, missing_ok=True)
        port = SimulatedPort(sensor, master)
        loop.add_reader(master, port.answer_poll)
        stack.callback(loop.remove_reader, master)
        yield port


async def play(readings: Readings, ports: dict[str, SimulatedPort]) -> None:
    """Send each reading when the clock reaches its time. One that is over a second late is skipped."""
    streams = (zip(s.time_s.tolist(), repeat(name), s.value.tolist()) for name, s in readings.items())
    for time_s, name, value in heapq.merge(*streams):
        wait_s = time_s - time.time()
        if wait_s > 0:
            await asyncio.sleep(wait_s)
        if wait_s > -1:
            ports[name].offer(value)
