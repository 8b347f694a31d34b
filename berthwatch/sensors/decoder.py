"""One device's bytes in, its readings out. Pure: no port and no clock."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

from berthwatch.sensors.device import CHECKSUM, FrameError
from berthwatch.sensors.frame_log import IGNORED, READ, FrameLog
from berthwatch.sensors.framing import MAX_FRAME_BYTES, Frame, Framer
from berthwatch.sensors.sources import Sources

JUNK_OF_WRONG_BAUD = 0.2

T = TypeVar("T")


class Decoder(ABC, Generic[T]):
    def __init__(self) -> None:
        self.rejects: Counter[str] = Counter()
        self.advice: dict[str, str] = {}  # by cause, for the latest such frame
        self.valid_frames = 0  # also those meant for another sensor
        self.unused = ""  # the latest frame that gave no reading, to show what the device does send
        self.sources = Sources()
        self.log = FrameLog()

    @abstractmethod
    def feed(self, data: bytes) -> list[tuple[T, int]]:
        """Readings, each with the count of bytes that came after its frame."""

    @abstractmethod
    def finish(self) -> list[tuple[T, int]]:
        """The stream has ended. A frame left unfinished is rejected."""

    def join_midway(self) -> None:
        """The stream goes on from an unknown place."""
        self.finish()

    def preview(self) -> "Decoder[T] | None":
        """A second decoder, to read ahead with and learn what the stream holds. None if it is of no use."""
        return None

    @property
    def baud_looks_wrong(self) -> bool:
        return False

    def _reject(self, error: FrameError, frame: str | bytes) -> None:
        self.rejects[error.cause] += 1
        self.log.add_rejected(frame, error.cause)
        if error.advice:
            self.advice[error.cause] = error.advice


class TextDecoder(Decoder[T]):
    def __init__(
        self,
        decode: Callable[[Frame], T | None],
        *,
        sentences: bool = True,
        ending: str = CHECKSUM,
        longest: int = MAX_FRAME_BYTES,
    ) -> None:
        super().__init__()
        self._decode = decode
        self._whole = re.compile(f"(?:{ending})$")
        self._framer = Framer(self.rejects, ending if sentences else None, longest)

    def feed(self, data: bytes) -> list[tuple[T, int]]:
        readings = []
        for frame in self._framer.feed(data):
            try:
                reading = self._decode(frame)
                self.valid_frames += 1
                self.log.add(frame.text, IGNORED if reading is None else READ)
            except FrameError as error:
                reading = None
                self._reject(error, frame.text)
            if reading is None:
                self.unused = frame.text
            else:
                readings.append((reading, frame.bytes_after))
        return readings

    def finish(self) -> list[tuple[T, int]]:
        rest = self._framer.finish()
        if self._whole.search(rest):
            return self.feed(f"{rest}\n".encode("latin-1"))
        if rest:
            self._reject(FrameError("cut_short"), rest)
        return []

    def join_midway(self) -> None:
        self._framer.join_midway()

    @property
    def baud_looks_wrong(self) -> bool:
        return self._framer.junk_share > JUNK_OF_WRONG_BAUD
