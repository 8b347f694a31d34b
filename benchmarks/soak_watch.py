"""How much of the live watch there is during the soak, going by the states on the broker."""

import asyncio
import threading
import time
from datetime import datetime

import numpy as np
import orjson

from benchmarks.soak_edge import TICKS_PER_S, Traffic
from berthwatch.ingest.live_protocol import OVERLOAD_NOTE, state_topic
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected

SETTLE_S = 20.0  # from the first reading, until the first sample
LAST_S = 30.0  # before a touch
FRESH_S = 2.0


class LiveWatch:
    """Looks once a second, from a thread of its own, until the last reading."""

    def __init__(self, broker_url: str, traffic: Traffic) -> None:
        self._traffic = traffic
        self._touches_s = [traffic.touches_s(berth) for berth in range(traffic.berths)]
        self._states: dict[str, bytes] = {}
        self._ages_s: list[float] = []  # of the newest reading shown, for each ship about to touch
        self._watched: list[int] = []
        threading.Thread(target=asyncio.run, args=[self._run(Broker.parse(broker_url))], daemon=True).start()

    def report(self) -> str:
        ages_s = np.array(self._ages_s or [np.inf])
        return (
            f"ships in their last {LAST_S:.0f} s before a touch were live {np.mean(ages_s < FRESH_S):.1%} "
            f"of the time, with readings {np.median(ages_s):.2f} s old at the median; "
            f"{np.median(self._watched or [0]):.0f} berths were watched"
        )

    async def _run(self, broker: Broker) -> None:
        listening = asyncio.create_task(stay_connected(broker, "watch", self._listen))
        while (ticks := self._traffic.ticks_due()) < self._traffic.ticks:
            if ticks > SETTLE_S * TICKS_PER_S:
                self._sample(ticks / TICKS_PER_S)
            await asyncio.sleep(1)
        listening.cancel()

    async def _listen(self, link: Connection) -> None:
        await link.listen(state_topic("+"))
        while True:
            self._states.update(await link.receive())

    def _sample(self, elapsed_s: float) -> None:
        self._watched.append(sum(not is_shed(state) for state in self._states.values()))
        for berth, touches_s in enumerate(self._touches_s):
            if ((touches_s > elapsed_s) & (touches_s < elapsed_s + LAST_S)).any():
                self._ages_s.append(_age_s(self._states.get(state_topic(f"berth-{berth}"))))


def _age_s(payload: bytes | None) -> float:
    """Infinite unless the state gives a ship's speed."""
    state = orjson.loads(payload or b"null")
    if not state or all(state[end]["velocity_m_s"] is None for end in ("bow", "stern")):
        return np.inf
    return reading_age_s(state)


def reading_age_s(state: dict) -> float:
    """Of the newest reading in a state. Infinite if it has none."""
    newest = max(sensor["time"] or "" for sensor in state["sensors"].values())
    return time.time() - datetime.fromisoformat(newest).timestamp() if newest else np.inf


def is_shed(payload: bytes) -> bool:
    return f'"{OVERLOAD_NOTE}"'.encode() in payload
