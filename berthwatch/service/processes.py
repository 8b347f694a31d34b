"""Child processes that end with their parent."""

import ctypes
import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from berthwatch.service.private_files import private

MAX_LOG_BYTES = 10_000_000
_PR_SET_PDEATHSIG = 1

libc = ctypes.CDLL(None, use_errno=True)


@dataclass
class Child:
    """A program that can be started, stopped and started again."""

    name: str
    command: Sequence[str | Path]
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    log: Path | None = None  # else it writes to our standard error
    stop_signal: signal.Signals = signal.SIGTERM
    before_exec: Callable[[], None] | None = None
    process: subprocess.Popen[bytes] | None = None

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    @property
    def ending(self) -> str:
        code = self.process.returncode if self.process else 0
        return f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"

    def start(self) -> None:
        if self.log is None:
            self._spawn(None)
        else:
            with open(self.log, "ab", opener=private) as output:
                self._spawn(output)

    def send(self, number: signal.Signals) -> None:
        if self.process is not None:
            self.process.send_signal(number)

    def stop(self) -> None:
        self.send(self.stop_signal)
        self.wait(30)

    def wait(self, seconds: float) -> None:
        """Wait for it to end, and kill it if it has not ended in time."""
        try:
            if self.process is not None:
                self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def trim_log(self) -> None:
        if self.log and self.log.exists() and self.log.stat().st_size > MAX_LOG_BYTES:
            shutil.copy(self.log, self.log.with_suffix(".old"))
            os.truncate(self.log, 0)

    def log_tail(self) -> str:
        """The end of its log, for a message about its failure."""
        lines = self.log.read_text(errors="replace").splitlines() if self.log else []
        return "".join(f"\n  {line}" for line in lines[-4:])

    def _spawn(self, output: IO[bytes] | None) -> None:
        # In a session of its own, Ctrl-C reaches only the parent, which stops its children in order.
        self.process = subprocess.Popen(
            self.command,
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=self._prepare,
        )

    def _prepare(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits it ignored
        if self.before_exec:
            self.before_exec()
        if sys.platform == "linux":
            libc.prctl(_PR_SET_PDEATHSIG, int(self.stop_signal), 0, 0, 0)


def os_user() -> str:
    """The operating system's user@host, for the record of who changed something."""
    try:
        user = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = str(os.getuid())
    return f"{user}@{socket.gethostname()}"
