"""What the file formats share."""

import io
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc


class Pipe(io.RawIOBase):
    """A file that can only be appended to, and forgets what has been taken from it."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def iso_times(times: pa.ChunkedArray) -> pa.ChunkedArray:
    """In UTC, to the millisecond or to the microsecond where that differs."""
    text = times.cast(pa.timestamp("us")).cast(pa.string())
    return pc.replace_substring_regex(text, r"^(.*) (.*\.\d{3}(?:\d{3})??)(?:000)?$", r"\1T\2Z")
