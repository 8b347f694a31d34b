"""Cutting a stream of bytes into frames, however it was cut into reads."""

import re
from collections import Counter
from collections.abc import Iterator

MAX_FRAME_BYTES = 512
_LINE = re.compile(r"([^\r\n]*)[\r\n]+")
_SENTENCE = re.compile(r"([^\r\n][^\r\n$!]*)(?:[\r\n]+|(?=[$!]))|[\r\n]+")
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n\x02\x03"
_JUNK_MEMORY_BYTES = 200


class Framer:
    """A frame ends at CR or LF, never at a pause. With `sentences`, also where "$" or "!" starts the next."""

    def __init__(self, rejects: Counter[str], *, sentences: bool) -> None:
        self.junk_share = 0.0  # of recent bytes; a wrong baud rate makes most of them no text
        self._rejects = rejects
        self._pattern = _SENTENCE if sentences else _LINE
        self._starts = ("$", "!") if sentences else ()
        self._pending = ""
        self._lost_start = False

    def feed(self, data: bytes) -> Iterator[tuple[str, int]]:
        """Each whole frame, and how many bytes came after it."""
        if data:
            junk_share = len(data.translate(None, _TEXT_BYTES)) / len(data)
            self.junk_share += (junk_share - self.junk_share) * min(1.0, len(data) / _JUNK_MEMORY_BYTES)
        text, position = self._pending + data.decode("latin-1"), 0
        while match := self._pattern.match(text, position):
            frame, position = match[1] or "", match.end()
            is_tail, self._lost_start = self._lost_start and not frame.startswith(self._starts), False
            if is_tail or not frame.strip(" "):
                continue
            if len(frame) > MAX_FRAME_BYTES:
                self._rejects["too_long"] += 1
            else:
                yield frame, len(text) - position
        self._pending = text[position:]
        if len(self._pending) > MAX_FRAME_BYTES:
            if not self._lost_start or self._pending.startswith(self._starts):
                self._rejects["too_long"] += 1
            self.join_midway()

    def join_midway(self) -> None:
        """The next bytes may be the tail of a frame, and the tail of a number is a wrong number."""
        self._pending, self._lost_start = "", True

    def finish(self) -> str:
        """What is left without a terminator."""
        rest = "" if self._lost_start and not self._pending.startswith(self._starts) else self._pending
        self._pending, self._lost_start = "", False
        return rest.strip(" ")
