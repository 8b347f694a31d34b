"""One device's bytes in, its readings out. Pure: no port and no clock."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

from berthwatch.sensors.device import CHECKSUM, FrameError
from berthwatch.sensors.framing import Framer

JUNK_OF_WRONG_BAUD = 0.2

T = TypeVar("T")


class Decoder(ABC, Generic[T]):
    def __init__(self) -> None:
        self.rejects: Counter[str] = Counter()
        self.sound_frames = 0  # also those meant for another sensor
        self.unused = ""  # the latest frame that gave no reading, to show what the device does send

    @abstractmethod
    def feed(self, data: bytes) -> list[tuple[T, int]]:
        """Readings, each with the count of bytes that came after its frame."""

    @abstractmethod
    def finish(self) -> list[tuple[T, int]]:
        """The stream has ended. A frame left unfinished is rejected."""

    def join_midway(self) -> None:
        """The stream goes on from an unknown place."""
        self.finish()

    @property
    def baud_looks_wrong(self) -> bool:
        return False


class TextDecoder(Decoder[T]):
    def __init__(
        self, decode: Callable[[str], T | None], *, sentences: bool = True, ending: str = CHECKSUM
    ) -> None:
        super().__init__()
        self._decode = decode
        self._whole = re.compile(f"(?:{ending})$") if sentences else None
        self._framer = Framer(self.rejects, sentences=sentences)

    def feed(self, data: bytes) -> list[tuple[T, int]]:
        readings = []
        for frame, bytes_after in self._framer.feed(data):
            try:
                reading = self._decode(frame)
                self.sound_frames += 1
            except FrameError as error:
                reading = None
                self.rejects[error.args[0]] += 1
            if reading is None:
                self.unused = frame
            else:
                readings.append((reading, bytes_after))
        return readings

    def finish(self) -> list[tuple[T, int]]:
        rest = self._framer.finish()
        if self._whole and self._whole.search(rest):
            return self.feed(f"{rest}\n".encode("latin-1"))
        if rest:
            self.rejects["cut_short"] += 1
        return []

    def join_midway(self) -> None:
        self._framer.join_midway()

    @property
    def baud_looks_wrong(self) -> bool:
        return self._framer.junk_share > JUNK_OF_WRONG_BAUD
