"""The data folder, which one process at a time may run servers from."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs

from berthwatch.model.errors import BerthwatchError
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.private_files import private


class FolderInUseError(BerthwatchError):
    pass


def default_folder() -> Path:
    return platformdirs.user_data_path("berthwatch")


@contextmanager
def occupy(folder: Path, purpose: str) -> Iterator[None]:
    """Make the folder if need be, and keep others from starting servers in it."""
    with ExitStack() as stack:
        try:
            folder.mkdir(0o711, parents=True, exist_ok=True)
            lock = stack.enter_context(open(folder / "lock", "a+", opener=private))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = (folder / "lock").read_text() or "another Berthwatch"
            cause = f"{folder} is in use by {holder}; stop that, or choose another folder with --data"
            raise FolderInUseError(cause) from None
        except OSError as error:
            raise BerthwatchError(f"cannot use {folder} as the data folder: {error.strerror}") from None
        lock.truncate(0)
        print(f"{purpose} (process {os.getpid()})", end="", file=lock, flush=True)
        yield


@contextmanager
def embedded_database(folder: Path, *, create: bool) -> Iterator[str]:
    """The URL of the folder's database, which runs for the length of the block if nobody else runs it."""
    database = EmbeddedDatabase(folder)
    if not (create or database.exists):
        raise BerthwatchError(f"{folder} holds no database; give --data DIR or --database URL")
    deadline = time.monotonic() + 60
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(occupy(folder, "another command"))
                stack.enter_context(database.running())
                break
            except FolderInUseError:
                if database.exists and database.answers():
                    break
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)  # the other is starting it, or stopping it
        yield database.url
