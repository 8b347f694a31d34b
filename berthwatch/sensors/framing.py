"""Cutting a stream of bytes into frames, however it was cut into reads."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

MAX_FRAME_BYTES = 512
STX, ETX = "\x02", "\x03"
# A checksum may stand after ETX, so ETX ends a line by itself only once a device has shown that none does.
_LINE = re.compile(r"([^\r\n]*?\x03[^\r\n\x02]{0,2}(?=\x02)|[^\r\n]*(?=[\r\n]))[\r\n]*")
_LINE_TO_ETX = re.compile(r"([^\r\n\x03]*(?:\x03|(?=[\r\n])))[\r\n]*")
_SENTENCE = re.compile(r"([^\r\n\x03][^\r\n\x03$!]*)(?:[\r\n\x03]+|(?=[$!]))|[\r\n\x03]+")
# Before a sentence: the header of an IEC 61162-450 datagram, STX, a logger's time, tag blocks.
_PREFIX = re.compile(r"(?:UdPbC\x00)?[\x02\t -)+-\[\]-~]*(?:\\[ -\[\]-~]*\\)*")
_ONE_PLAIN_LINE = re.compile(rb'([!-~][ "#%-~]*)[\r\n]+')  # printable, and no second sentence starts in it
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n\x02\x03"
_JUNK_MEMORY_BYTES = 200


class Frame(NamedTuple):
    text: str
    prefix: str  # what stood before a sentence on its line
    bytes_after: int


class Framer:
    """A frame ends at CR, LF or ETX, never at a pause.

    With `ending`, the pattern that closes a whole frame, it also ends where "$" or "!" starts a sentence.
    """

    def __init__(self, rejects: Counter[str], ending: str | None, longest: int = MAX_FRAME_BYTES) -> None:
        self.junk_share = 0.0  # of recent bytes; a wrong baud rate makes most of them no text
        self._rejects, self._longest = rejects, longest
        self._whole = re.compile(f"(?:{ending})$") if ending else None
        self._pattern = _SENTENCE if ending else _LINE
        self._starts = ("$", "!") if ending else (STX,)
        self._pending = self._prefix = ""
        self._lost_start = False

    def feed(self, data: bytes) -> Iterable[Frame]:
        between_frames = not (self._pending or self._prefix or self._lost_start)
        if between_frames and len(data) < _JUNK_MEMORY_BYTES and (line := _ONE_PLAIN_LINE.fullmatch(data)):
            # Nearly every read is one, and needs no search.
            self.junk_share *= 1 - len(data) / _JUNK_MEMORY_BYTES
            self._pattern = _SENTENCE if self._whole else _LINE
            return (Frame(line[1].decode(), "", 0),)
        return self._split(data)

    def _split(self, data: bytes) -> Iterator[Frame]:
        if data:
            junk_share = len(data.translate(None, _TEXT_BYTES)) / len(data)
            self.junk_share += (junk_share - self.junk_share) * min(1.0, len(data) / _JUNK_MEMORY_BYTES)
        text, position = self._pending + data.decode("latin-1"), 0
        while match := self._pattern.match(text, position):
            frame, position, prefix, self._prefix = match[1] or "", match.end(), self._prefix, ""
            is_tail, self._lost_start = self._lost_start and not frame.startswith(self._starts), False
            runs_on = match.end(1) == position and text.startswith(self._starts, position)
            if self._whole and runs_on:
                self._prefix = frame
                if not (frame.startswith(self._starts) or self._whole.search(frame)) and _PREFIX.fullmatch(
                    frame
                ):
                    continue
            elif not self._whole and frame:
                self._note_ending(frame, runs_on)
            if is_tail or not frame.strip(" \x02\x03"):
                continue
            if len(frame) > self._longest:
                self._rejects["too_long"] += 1
            else:
                yield Frame(frame, prefix, len(text) - position)
        self._pending = text[position:]
        if len(self._pending) > self._longest:
            if not self._lost_start or self._pending.startswith(self._starts):
                self._rejects["too_long"] += 1
            self.join_midway()

    def join_midway(self) -> None:
        """The next bytes may be the tail of a frame, and the tail of a number is a wrong number."""
        self._pending, self._prefix, self._lost_start = "", "", True

    def finish(self) -> str:
        """What is left without a terminator."""
        rest = "" if self._lost_start and not self._pending.startswith(self._starts) else self._pending
        self._pending, self._lost_start = "", False
        self._prefix = self._prefix if rest else ""
        return rest.strip(" ") if rest.strip(" \x02\x03") else ""

    def _note_ending(self, frame: str, runs_on: bool) -> None:
        if not frame.startswith(STX):
            self._pattern = _LINE
        elif runs_on and frame.endswith(ETX):
            self._pattern = _LINE_TO_ETX
