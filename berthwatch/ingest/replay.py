"""Sending recordings to the service by the collector's path, with their own times."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from berthwatch.files.recording import Recording
from berthwatch.ingest.forwarder import MAX_RECORD_READINGS, Forwarder
from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.ingest.protocol import MAX_VALUE
from berthwatch.ingest.spool import Spool
from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError, InputError

WARN_AFTER_S = 10.0  # before saying that nothing is being stored

log = logging.getLogger(__name__)


async def replay(
    recordings: Iterable[Recording],
    broker: Broker,
    *,
    simulated: bool = False,
    progress: Callable[[int, int], object] = lambda stored, total: None,
) -> None:
    """Returns once all is stored, waiting out outages. Nothing is sent unless every recording can be read."""
    with tempfile.TemporaryDirectory(prefix="berthwatch-replay-") as folder:
        forwarder = Forwarder(Spool(Path(folder), limit_bytes=2**62), ())
        try:
            total = sum([await _spool_recording(recording, forwarder, simulated) for recording in recordings])
            if (health := await forwarder.spool_health()).lost_readings:
                raise BerthwatchError(f"no room in {folder} for the recordings: {health.warning}")
            await _deliver(forwarder, broker, lambda: progress(min(forwarder.stored_readings, total), total))
        finally:
            forwarder.close()
    if forwarder.set_aside:
        raise BerthwatchError(f"the service set aside some of it: {'; '.join(forwarder.set_aside)}")


async def _spool_recording(recording: Recording, forwarder: Forwarder, simulated: bool) -> int:
    berth, series = recording.berth.id, recording.readings.values()
    times_us = np.rint(np.concatenate([one.time_s for one in series]) * 1e6).astype(np.int64)
    values = np.concatenate([one.value for one in series])
    if (np.abs(values) > MAX_VALUE).any():
        raise InputError(f"has a value beyond {MAX_VALUE:g}, which no instrument reads", recording.name)
    sensors = np.repeat(np.array(list(recording.readings), object), [len(one.value) for one in series])
    call = recording.call
    if simulated:
        call = (call or Call()).model_copy(update={"simulated": True})
    if call:  # first, so that no berthing is ever derived without it
        forwarder.send_call(berth, call, "recording", int(times_us.min()), int(times_us.max()) + 1)
    order = np.argsort(times_us, kind="stable")
    for start in range(0, len(order), MAX_RECORD_READINGS):
        rows = order[start : start + MAX_RECORD_READINGS]
        columns = sensors[rows].tolist(), times_us[rows].tolist(), values[rows].tolist()
        forwarder.send_readings(berth, list(zip(*columns, strict=True)))
        await forwarder.save()
    return len(order)


async def _deliver(forwarder: Forwarder, broker: Broker, show: Callable[[], object]) -> None:
    delivery = asyncio.create_task(stay_connected(broker, "replay", forwarder.deliver, stop_if_refused=True))
    stored, warn_s = 0, time.monotonic() + WARN_AFTER_S
    try:
        while not await forwarder.is_done():
            if (await asyncio.wait([delivery], timeout=0.05))[0]:
                delivery.result()
            show()
            if stored != forwarder.stored_readings:
                stored, warn_s = forwarder.stored_readings, time.monotonic() + WARN_AFTER_S
            elif time.monotonic() > warn_s:
                log.warning("Waiting for the service: is it running, and does its site file have this berth?")
                warn_s = float("inf")
    finally:
        delivery.cancel()
        await asyncio.wait([delivery])
