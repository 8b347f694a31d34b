"""The collector: reads a site's instruments, stamps each reading, and hands it to the forwarder."""

import asyncio
import contextlib
import gc
import itertools
import logging
import socket
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from berthwatch.ingest.clock import TimestampClock
from berthwatch.ingest.forwarder import Forwarder, Reading
from berthwatch.ingest.instruments import SensorInput, SiteInstruments
from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.ingest.protocol import (
    HEALTH_PERIOD_S,
    MAX_FRAMES,
    MAX_MESSAGE_BYTES,
    Health,
    RawFrame,
    SensorHealth,
    SpoolHealth,
)
from berthwatch.ingest.spool import DEFAULT_LIMIT_BYTES, Spool
from berthwatch.model.site import Berth, Site
from berthwatch.sensors.capture import Capture
from berthwatch.sensors.reader import monotonic_us
from berthwatch.sensors.transcript import PortEvent

if TYPE_CHECKING:
    from berthwatch.sensors.arrivals import AisVisit, Arrivals

# A message costs far more than a reading, so with many berths each sends less often, and they take turns.
MIN_FLUSH_PERIOD_S, MAX_FLUSH_PERIOD_S, MESSAGES_PER_S = 0.03, 0.1, 660
TURN_S = 0.015
# Frames make a health report several times as long, so only every nth report has them.
FRAMES_EVERY, REPORTS_WITH_FRAMES_PER_S = 3, 10
MOST_UNCAPTURED = 100_000  # events

log = logging.getLogger(__name__)


async def collect(
    site: Site,
    broker: Broker,
    spool_folder: Path,
    berth_ids: Sequence[str] = (),
    *,
    spool_limit_bytes: int = DEFAULT_LIMIT_BYTES,
    capture_folder: Path | None = None,
) -> None:
    """Read the sensors of these berths (by default, all) and send to the broker, until cancelled."""
    instruments = SiteInstruments(site, berth_ids)
    capture = Capture(capture_folder) if capture_folder else None
    wired = {channel.berth.id for channel in instruments.channels}
    with contextlib.closing(Forwarder(Spool(spool_folder, spool_limit_bytes), wired)) as forwarder:
        collector = Collector(instruments, forwarder, TimestampClock(forwarder.lane), capture)
        log.info("Reading %d instruments; the spool is in %s", len(instruments.channels), spool_folder)
        gc.freeze()  # else each full collection pauses the readings to go through all that was imported
        try:
            with instruments.reading():
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(collector.keep_flushing())
                    tasks.create_task(collector.keep_reporting())
                    tasks.create_task(forwarder.keep_saving())
                    tasks.create_task(stay_connected(broker, "collector", forwarder.deliver))
        finally:
            collector.close()


class Collector:
    def __init__(
        self,
        instruments: SiteInstruments,
        forwarder: Forwarder,
        clock: TimestampClock,
        capture: Capture | None,
    ) -> None:
        self._instruments, self._forwarder, self._clock = instruments, forwarder, clock
        self._capture, self._capturing = capture, ThreadPoolExecutor(1, "capture")
        self._uncaptured: list[tuple[str, PortEvent]] = []
        self._capture_written: Future[None] | None = None
        self._arrivals = _arrivals(instruments.berths)
        self._call_starts_us: dict[tuple[str, int], int] = {}
        self._name = socket.gethostname()
        self._logged: dict[str, str] = {}
        self._was_open = False
        self._unsent: dict[str, list[Reading]] = {berth.id: [] for berth in instruments.berths}

    async def keep_flushing(self) -> None:
        berths = list(self._unsent)
        round_s = min(max(len(berths) / MESSAGES_PER_S, MIN_FLUSH_PERIOD_S), MAX_FLUSH_PERIOD_S)
        turns = min(round(round_s / TURN_S), len(berths))
        for turn in itertools.cycle(range(turns)):
            next_s = time.monotonic() + round_s / turns
            self._flush(berths[turn::turns])
            await asyncio.sleep(next_s - time.monotonic())

    async def keep_reporting(self) -> None:
        await asyncio.sleep(HEALTH_PERIOD_S)
        every = max(FRAMES_EVERY, len(self._unsent) // REPORTS_WITH_FRAMES_PER_S)
        for count in itertools.count():
            await self._report(await self._forwarder.spool_health(), with_frames=count % every == 0)
            for berth, arrivals in self._arrivals.items():
                self._send_calls(berth, arrivals.review(monotonic_us()))
            self._write_capture()

    def close(self) -> None:
        self._flush(list(self._unsent))
        self._capture_written = None
        self._write_capture()
        self._capturing.shutdown()

    def _flush(self, berths: Sequence[str]) -> None:
        clock, collected = self._clock, self._instruments.drain()
        clock.follow()
        self._forwarder.lane = clock.lane
        for channel, time_us, value in collected.readings:
            self._unsent[channel.berth.id].append((channel.name, clock.stamp(channel.name, time_us), value))
        for berth in berths:
            self._forwarder.send_readings(berth, self._unsent[berth])
            self._unsent[berth] = []
        for receiver, time_us, report in collected.ships:
            self._send_calls(receiver.berth.id, self._arrivals[receiver.berth.id].take(time_us, report))
        if self._capture:
            self._uncaptured += [
                (port, event._replace(time_us=clock.wall_us(event.time_us)))
                for port, event in collected.events
            ]

    def _send_calls(self, berth: str, visits: "list[AisVisit]") -> None:
        for call, start_us, end_us in visits:
            # The start names the call, so it must not move as the clock is corrected.
            wall_us = self._call_starts_us.setdefault((berth, start_us), self._clock.wall_us(start_us))
            self._forwarder.send_call(berth, call, "ais", wall_us, max(wall_us, self._clock.wall_us(end_us)))

    def _write_capture(self) -> None:
        if self._capture_written and not self._capture_written.done():
            if len(self._uncaptured) > MOST_UNCAPTURED:
                log.warning("The capture's disk is too slow, so it has a gap. Readings are not affected")
                self._uncaptured = []
        elif self._capture and self._uncaptured:
            self._capture_written = self._capturing.submit(self._capture.write, self._uncaptured)
            self._uncaptured = []

    async def _report(self, spool: SpoolHealth, *, with_frames: bool) -> None:
        is_open = all(channel.monitor.is_open for channel in self._instruments.channels)
        if is_open and not self._was_open:
            log.info("All ports are open")
        self._was_open = is_open
        self._log_change("Spool", "warning" if spool.warning else "ok", spool.warning)
        # The reports are spread over their period, since all at once they would hold up fresh readings.
        due_s = time.monotonic()
        step_s = HEALTH_PERIOD_S / len({channel.berth.id for channel in self._instruments.channels})
        for berth, channels in itertools.groupby(self._instruments.channels, lambda each: each.berth.id):
            sensors: dict[str, SensorHealth] = {}
            frames: dict[str, list[RawFrame]] = {}
            ais = None
            for channel in channels:
                health = channel.monitor.report(monotonic_us())
                self._log_change(channel.name, health.state, health.detail)
                if channel.sensor:
                    sensors[channel.name] = health
                    frames[channel.name] = self._frames(channel) if with_frames else []
                else:
                    ais = health
            time_us = self._clock.wall_us()
            report = Health(collector=self._name, time_us=time_us, sensors=sensors, ais=ais, spool=spool)
            self._forwarder.post(berth, "health", _encode(report, frames))
            due_s += step_s
            await asyncio.sleep(due_s - time.monotonic())

    def _frames(self, channel: SensorInput[Any]) -> list[RawFrame]:
        return [
            RawFrame(time_us=self._clock.wall_us(frame.time_us), text=frame.text, outcome=frame.outcome)
            for frame in channel.monitor.frames()[-MAX_FRAMES:]
        ]

    def _log_change(self, name: str, state: str, detail: str | None) -> None:
        """A range sensor at a vacant berth has no echo, which is normal and is not logged."""
        state = "ok" if state == "no_echo" else state
        if state not in ("starting", self._logged.get(name, "ok")):
            if state == "ok":
                log.info("%s: ok again", name)
            else:
                log.warning("%s: %s: %s", name, state, detail)
            self._logged[name] = state


def _encode(report: Health, frames: dict[str, list[RawFrame]]) -> bytes:
    """With each sensor's frames, unless the service would then refuse the report as too long."""
    if any(frames.values()):
        sensors = {
            name: each.model_copy(update={"frames": frames[name]}) for name, each in report.sensors.items()
        }
        if len(payload := report.model_copy(update={"sensors": sensors}).encode()) <= MAX_MESSAGE_BYTES:
            return payload
    return report.encode()


def _arrivals(berths: Sequence[Berth]) -> "dict[str, Arrivals]":
    if not any(berth.ais for berth in berths):
        return {}
    from berthwatch.sensors.arrivals import Arrivals

    return {berth.id: Arrivals(berth, berth.ais) for berth in berths if berth.ais}
