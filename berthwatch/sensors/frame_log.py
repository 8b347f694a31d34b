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
        self._recent: deque[tuple[int, str | bytes, str]] = deque(maxlen=RECENT_FRAMES)
        self._last_rejected: dict[str, LoggedFrame] = {}

    def add(self, data: str | bytes, outcome: str) -> None:
        self._recent.append((self.now_us, data, outcome))

    def add_rejected(self, data: str | bytes, cause: str) -> None:
        self.add(data, cause)
        self._last_rejected[cause] = LoggedFrame(self.now_us, data, cause)

    def frames(self) -> list[LoggedFrame]:
        """Oldest first: the last frame rejected for each cause, however long ago, and the recent ones."""
        recent = [*map(LoggedFrame._make, self._recent)]
        return [*sorted(set(self._last_rejected.values()) - set(recent), key=_time), *recent]


def _time(frame: LoggedFrame) -> int:
    return frame.time_us
