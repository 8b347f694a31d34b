"""Raw bytes kept with their times, to be decoded again when a setting turns out wrong.

A capture is text: a header, then `TIME_US KIND BYTES` for each event, the bytes backslash-escaped.
"""

import logging
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from io import BufferedReader
from pathlib import Path

from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.sensors.transcript import PortEvent

MAGIC, VERSION = b"# berthwatch capture ", b"1"
KEEP_FREE_BYTES = 10**9  # for the spool, which matters more
_EVENT = re.compile(rb"(\d{1,16}) (open|midway|data|break|fault) ((?:[^\\\n]|\\[\\nrt]|\\x[0-9a-f]{2})*)\n")
_MAX_LINE_BYTES = 2**19

log = logging.getLogger(__name__)


class Capture:
    """Appends each port's events to a file for each day. A failure here never stops the collector."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BerthwatchError(f"cannot capture to {folder}: {error.strerror}") from None
        self._folder = folder
        self._failing = False

    def write(self, events: list[tuple[str, PortEvent]]) -> None:
        """Events by port, timed by the wall clock."""
        lines: dict[tuple[str, int], list[bytes]] = defaultdict(list)
        for port, (time_us, kind, data) in events:
            escaped = data.decode("latin-1").encode("unicode_escape")
            lines[port, time_us // 86_400_000_000].append(b"%d %s %s\n" % (time_us, kind.encode(), escaped))
        try:
            if shutil.disk_usage(self._folder).free < KEEP_FREE_BYTES:
                raise OSError("less than 1 GB of the disk is free")
            for (port, day), port_lines in lines.items():
                self._append(port, datetime.fromtimestamp(day * 86_400, UTC), port_lines)
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.warning("Capture to %s is paused: %s", self._folder, error)
            self._failing = True

    def _append(self, port: str, day: datetime, lines: list[bytes]) -> None:
        name = re.sub(r"\W+", "-", port.removeprefix("/dev/")).strip("-")[-120:]
        with (self._folder / f"{name}-{day:%Y-%m-%d}.capture").open("ab") as file:
            if not file.tell():
                file.write(b"%s%s %s\n" % (MAGIC, VERSION, port.encode()))
            elif self._failing:
                file.write(b"\n0 midway \n")
            file.writelines(lines)


def captured_port(file: BufferedReader) -> str | None:
    """The port that a capture was made of; None for any other file."""
    header = file.peek(1024).partition(b"\n")[0]
    return header.split(b" ", 4)[-1].decode(errors="replace") if header.startswith(MAGIC) else None


def read_events(file: BufferedReader, name: str) -> Iterator[PortEvent]:
    """Of a capture; or of any other file, as bytes that have no time (time_us is 0)."""
    header = file.readline(1024)
    if not header.startswith(MAGIC):
        yield PortEvent(0, "data", header)
        yield from (PortEvent(0, "data", data) for data in iter(partial(file.read, 65536), b""))
        yield PortEvent(0, "break")
        return
    if header.removeprefix(MAGIC).split()[:1] != [VERSION]:
        raise InputError("this capture was made by a newer Berthwatch", name, "line 1")
    time_us = 0
    for line in iter(partial(file.readline, _MAX_LINE_BYTES), b""):
        if match := _EVENT.fullmatch(line):
            time_us, data = int(match[1]), match[3].decode("unicode_escape").encode("latin-1")
            yield PortEvent._make((time_us, match[2].decode(), data))
        else:  # cut short by a kill or a full disk
            yield PortEvent(time_us, "midway")
    yield PortEvent(time_us, "break")
