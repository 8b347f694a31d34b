"""The collectors' latest health reports, held in memory for the technician's pages."""

import logging
import time
from collections.abc import Sequence

from berthwatch.dashboards.sensor_status import ReceivedReport
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import Health, decode, split_topic, topic
from berthwatch.model.errors import InputError

MOST_COLLECTORS = 16  # of one berth; beyond that, the one that has been silent longest is forgotten

log = logging.getLogger(__name__)


class CollectorReports:
    def __init__(self, broker: Broker, berth_ids: Sequence[str]) -> None:
        self._broker = broker
        self._latest: dict[str, dict[str, ReceivedReport]] = {berth: {} for berth in berth_ids}

    async def run(self) -> None:
        await stay_connected(self._broker, "api-health", self._listen)

    def of(self, berth_id: str) -> list[ReceivedReport]:
        """One from each collector, newest first."""
        return list(self._latest[berth_id].values())[::-1]

    async def _listen(self, connection: Connection) -> None:
        await connection.listen(topic("+", "health"))
        while True:
            for name, payload in await connection.receive():
                try:
                    self._receive(split_topic(name)[0], decode(Health, payload))
                except InputError as error:
                    log.debug("Ignored a health report: %s", error)

    def _receive(self, berth_id: str, health: Health) -> None:
        if (reports := self._latest.get(berth_id)) is None:
            return
        before = reports.pop(health.collector, None)
        # Only some reports have frames.
        frames = {
            name: sensor.frames or (before.frames.get(name, []) if before else [])
            for name, sensor in health.sensors.items()
        }
        reports[health.collector] = ReceivedReport(health, frames, time.time(), time.monotonic())
        if len(reports) > MOST_COLLECTORS:
            del reports[next(iter(reports))]
