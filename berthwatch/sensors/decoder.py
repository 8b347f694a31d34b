"""One sensor's bytes in, its readings out. Pure: no port and no clock."""

import re
from abc import ABC, abstractmethod
from collections import Counter

from berthwatch.model.site import Sensor
from berthwatch.sensors.calibration import to_reading
from berthwatch.sensors.device import FrameError, TextFormat
from berthwatch.sensors.framing import Framer

JUNK_OF_WRONG_BAUD = 0.2

Decoded = list[tuple[float, int]]
"""Readings, NaN for no echo, each with the count of bytes that came after its frame."""


class Decoder(ABC):
    def __init__(self) -> None:
        self.rejects: Counter[str] = Counter()
        self.unused = ""  # the latest frame that gave no reading, to show what the device does send

    @abstractmethod
    def feed(self, data: bytes) -> Decoded: ...

    @abstractmethod
    def finish(self) -> Decoded:
        """The stream has ended. A frame left unfinished is rejected."""

    def join_midway(self) -> None:
        """The stream starts at an unknown place."""
        self.finish()

    @property
    def baud_looks_wrong(self) -> bool:
        return False


class TextDecoder(Decoder):
    def __init__(self, sensor: Sensor, format: TextFormat) -> None:
        super().__init__()
        self._sensor, self._format = sensor, format
        self._framer = Framer(self.rejects, sentences=format.sentences)

    def feed(self, data: bytes) -> Decoded:
        readings = []
        for frame, bytes_after in self._framer.feed(data):
            try:
                if (sent := self._format.decode(frame, self._sensor)) is not None:
                    readings.append((to_reading(sent, self._sensor), bytes_after))
                    continue
            except FrameError as error:
                self.rejects[error.args[0]] += 1
            self.unused = frame
        return readings

    def finish(self) -> Decoded:
        rest = self._framer.finish()
        if self._format.sentences and re.search(f"(?:{self._format.ending})$", rest):
            return self.feed(f"{rest}\n".encode("latin-1"))
        if rest:
            self.rejects["cut_short"] += 1
        return []

    def join_midway(self) -> None:
        self._framer.join_midway()

    @property
    def baud_looks_wrong(self) -> bool:
        return self._framer.junk_share > JUNK_OF_WRONG_BAUD
