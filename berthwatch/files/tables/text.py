"""From a file's bytes to its lines, whatever it was saved as."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from berthwatch.model.errors import InputError

MB = 1_000_000
MAX_LINE = MB
MAX_SETTINGS_BYTES = 10 * MB
NAME_THE_ENCODING = "save the file as UTF-8, or name its encoding, as in --read-as encoding=cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = re.compile("[\udc80-\udcff]")


def too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"larger than the limit of {max_bytes // MB:,} MB for such a file; split it", path)


@contextmanager
def open_bytes(path: Path, max_bytes: int) -> Iterator[BinaryIO]:
    """The file's content, unpacked if it is gzipped."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("is a folder, not a file" if path.is_dir() else "is not a regular file", path)
        if path.stat().st_size > max_bytes:
            raise too_large(path, max_bytes)
        with path.open("rb") as file:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("the gzip file is damaged or cut short", path) from None
    except OSError as error:
        raise InputError((error.strerror or str(error)).lower(), path) from None


def find_encoding(file: BinaryIO, given: str | None) -> str:
    """What the file marks itself as, else what the user says, else UTF-8. Code pages are never guessed."""
    head = file.read(200)
    file.seek(0)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        return given
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    return "utf-8"


def read_lines(path: Path, encoding: str | None, max_bytes: int, remedy: str) -> Iterator[str]:
    """A byte that the encoding lacks is kept, as `UNDECODED` finds it: it matters only where it is used."""
    with open_bytes(path, max_bytes) as file:
        encoding = find_encoding(file, encoding)
        not_text = f"not {encoding.removesuffix('-sig').upper()} text; {remedy}"
        text = io.TextIOWrapper(file, encoding=encoding, errors="surrogateescape")
        size = 0
        try:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
                if len(line) == MAX_LINE:
                    raise InputError(f"longer than {MAX_LINE:,} characters", path, f"line {number}")
                if (size := size + len(line)) > max_bytes:
                    raise too_large(path, max_bytes)
                yield line
        except UnicodeError:
            raise InputError(not_text, path) from None


def read_text(path: Path) -> str:
    """A whole settings file."""
    lines = list(read_lines(path, None, MAX_SETTINGS_BYTES, "save the file as UTF-8"))
    for number, line in enumerate(lines, start=1):
        if UNDECODED.search(line):
            raise InputError("not UTF-8 text; save the file as UTF-8", path, f"line {number}")
    return "".join(lines)
