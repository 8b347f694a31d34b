"""The soak's traffic, and the collectors that send it through the real spool and forwarder.

Every reading follows from its berth and its tick, so the soak knows exactly what must be stored. A
collector notes each tick once it is spooled, and after a kill carries on from there: whatever the
spool loses is never sent again.
"""

import asyncio
import os
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from berthwatch.files.site import load_site
from berthwatch.ingest.forwarder import Forwarder
from berthwatch.ingest.mqtt import Broker, stay_connected
from berthwatch.ingest.protocol import Health, SensorHealth
from berthwatch.ingest.spool import Spool
from berthwatch.model.bundled import SALDANHA
from berthwatch.model.site import Sensor, Site

TICKS_PER_S = 10
TICK_US = 1_000_000 // TICKS_PER_S
MOST_TICKS_AT_ONCE = 50


def port_of(berths: int) -> Site:
    """Copies of the Saldanha berth, each with an anemometer to make ten sensors."""
    site = load_site(SALDANHA / "site.toml")
    sensors = (*site.berths[0].sensors, Sensor(id="wind", measures="wind_speed"))
    copies = tuple(
        site.berths[0].model_copy(
            update={
                "id": f"berth-{n}",
                "simulated": True,
                "sensors": tuple(sensor.model_copy(update={"id": f"{sensor.id}-{n}"}) for sensor in sensors),
            }
        )
        for n in range(berths)
    )
    return site.model_copy(update={"berths": copies})


class Traffic:
    """One ship's visit, over and over, with each berth at another point of it."""

    def __init__(self, folder: Path) -> None:
        with np.load(folder / "traffic.npz") as saved:
            self.values, self.touch_tick = saved["values"], float(saved["touch_tick"])
            self.start_us, self.ticks, self.berths = saved["plan"].tolist()

    @classmethod
    def plan(cls, folder: Path, berths: int, seconds: float) -> "Traffic":
        from berthwatch.simulation import simulate
        from berthwatch.simulation.visits import visit

        site, start = port_of(1), datetime(2026, 1, 1, tzinfo=UTC)
        scenario = visit(site, site.berths[0], 1, start, vacant_first=True)
        kinds = {kind: scenario.instruments.of(kind) for kind in ("range", "pressure")}
        quick = {kind: replace(instrument, period_s=1 / TICKS_PER_S) for kind, instrument in kinds.items()}
        ship = simulate(replace(scenario, instruments=replace(scenario.instruments, **quick)))
        slots = np.arange(round(scenario.duration_s * TICKS_PER_S))
        values = np.column_stack(
            [value[slots * len(value) // len(slots)] for _, value in ship.readings.values()]
        )
        touch_tick = (ship.impacts[0].time - start).total_seconds() * TICKS_PER_S
        plan = (round(time.time()) + 3) * 1_000_000, round(seconds * TICKS_PER_S), berths
        np.savez(folder / "traffic.npz", values=values, touch_tick=touch_tick, plan=plan)
        return cls(folder)

    def rows(self, berth: int, first: int, end: int) -> np.ndarray:
        """A row for each tick, a column for each sensor."""
        return self.values[(np.arange(first, end) + self._lead(berth)) % len(self.values)]

    def touches_s(self, berth: int) -> np.ndarray:
        """From the start of the soak."""
        first = (self.touch_tick - self._lead(berth)) % len(self.values)
        return np.arange(first, self.ticks, len(self.values)) / TICKS_PER_S

    def alongside_until_s(self, berth: int) -> float:
        """The end of the visit of a ship that had touched before the soak began; else 0."""
        lead = self._lead(berth)
        return (len(self.values) - lead) / TICKS_PER_S if lead > self.touch_tick else 0.0

    def ticks_due(self) -> int:
        return min(max(time.time_ns() // 1000 - self.start_us, 0) // TICK_US, self.ticks)

    def _lead(self, berth: int) -> int:
        return berth * len(self.values) // self.berths


async def collect(folder: Path, number: int, collectors: int, broker: Broker) -> None:
    """Ends once all its readings are acknowledged."""
    traffic = Traffic(folder)
    berths = dict(list(enumerate(port_of(traffic.berths).berths))[number::collectors])
    forwarder = Forwarder(Spool(folder / f"spool-{number}"), (berth.id for berth in berths.values()))
    delivery = asyncio.create_task(stay_connected(broker, "soak", forwarder.deliver))
    ledger = os.open(folder / f"ledger-{number}", os.O_RDWR | os.O_CREAT)
    done = int.from_bytes(os.read(ledger, 8))
    while done < traffic.ticks:
        due = min(traffic.ticks_due(), done + MOST_TICKS_AT_ONCE)
        if due == done:
            await asyncio.sleep(0.02)
            continue
        for index, berth in berths.items():
            rows = enumerate(traffic.rows(index, done, due).tolist(), done)
            readings = [
                (sensor.id, traffic.start_us + tick * TICK_US, value)
                for tick, row in rows
                for sensor, value in zip(berth.sensors, row, strict=True)
            ]
            forwarder.send_readings(berth.id, readings)
            if due // TICKS_PER_S > done // TICKS_PER_S:
                sensors = dict.fromkeys((sensor.id for sensor in berth.sensors), SensorHealth(state="ok"))
                health = Health(collector=f"soak-{number}", time_us=time.time_ns() // 1000, sensors=sensors)
                forwarder.post(berth.id, "health", health.encode())
        await forwarder.save()
        done = due
        os.pwrite(ledger, done.to_bytes(8), 0)
    while not await forwarder.is_done():
        await asyncio.sleep(0.2)
    delivery.cancel()


if __name__ == "__main__":
    asyncio.run(collect(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), Broker.parse(sys.argv[4])))
