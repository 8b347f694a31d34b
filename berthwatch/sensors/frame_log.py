"""The last frames that a decoder was given, kept so that a technician can see what a device sends."""

from collections import deque
from typing import NamedTuple

RECENT_FRAMES = 5
LONGEST_TEXT = 200

# A rejected frame has its cause in place of one of these.
READ, IGNORED, REQUEST, UNFRAMED = "read", "ignored", "request", "unframed"


class LoggedFrame(NamedTuple):
    time_us: int
    data: str | bytes  # bytes for a binary protocol
    outcome: str

    @property
    def text(self) -> str:
        r"""In printable ASCII: a binary frame in hexadecimal, and any other odd byte as \x1b."""
        text = (
            self.data.hex(" ")
            if isinstance(self.data, bytes)
            else self.data.encode("unicode_escape").decode()
        )
        return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 3]}..."


class FrameLog:
    def __init__(self) -> None:
        self.now_us = 0  # a decoder has no clock, so whoever feeds it sets this
        self.recent: deque[LoggedFrame] = deque(maxlen=RECENT_FRAMES)
        self._last_rejected: dict[str, LoggedFrame] = {}

    def add(self, data: str | bytes, outcome: str) -> None:
        self.recent.append(LoggedFrame(self.now_us, data, outcome))

    def add_rejected(self, data: str | bytes, cause: str) -> None:
        self.add(data, cause)
        self._last_rejected[cause] = self.recent[-1]

    def frames(self) -> list[LoggedFrame]:
        """Oldest first: the last frame rejected for each cause, however long ago, and the recent ones."""
        return [*sorted(set(self._last_rejected.values()) - set(self.recent), key=_time), *self.recent]


def _time(frame: LoggedFrame) -> int:
    return frame.time_us
