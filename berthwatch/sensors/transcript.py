"""What happened on a port, and the readings in it. The collector and a capture share this one path."""

import time
from typing import Generic, Literal, NamedTuple

from berthwatch.sensors.decoder import Decoder, T

BITS_PER_BYTE = 10
LONGEST_BURST_US = 1_000_000


def monotonic_us() -> int:
    return time.monotonic_ns() // 1000


class PortEvent(NamedTuple):
    """`break`: no frame spans this point. `midway`: what follows may start in mid-frame."""

    time_us: int
    kind: Literal["open", "midway", "data", "break", "fault"]
    data: bytes = b""  # for a fault, its explanation


class ReadingExtractor(Generic[T]):
    """Turns a port's events into one sensor's timed readings."""

    def __init__(self, decoder: Decoder[T], baud: int) -> None:
        self.decoder = decoder
        self._byte_us = 1e6 * BITS_PER_BYTE / baud
        self._previous_us = 0

    def take(self, event: PortEvent) -> list[tuple[int, T]]:
        time_us, kind, data = event
        self.decoder.log.now_us = time_us
        decoded: list[tuple[T, int]] = []
        if kind == "data":
            decoded = self.decoder.feed(data)
        elif kind == "midway":
            self.decoder.join_midway()
        else:
            decoded = self.decoder.finish()
        previous_us, self._previous_us = self._previous_us, time_us
        timed = []
        for value, after in decoded:
            timed.append((self._arrival_us(time_us, after, previous_us) if after else time_us, value))
        return timed

    def _arrival_us(self, time_us: int, bytes_after: int, previous_us: int) -> int:
        """An adapter hands over several frames at once. Each came at least as much earlier as the bytes
        behind it took on the line, though not before the previous delivery.
        """
        earliest_us = min(max(previous_us, time_us - LONGEST_BURST_US), time_us)
        return max(time_us - round(bytes_after * self._byte_us), earliest_us)
