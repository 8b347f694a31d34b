"""The embedded database: real PostgreSQL on loopback, behind a password that only its owner can read."""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path

import psutil

from berthwatch.model.errors import BerthwatchError
from berthwatch.service import unprivileged
from berthwatch.service.network import LOOPBACK, free_port
from berthwatch.service.private_files import write_private
from berthwatch.service.processes import Child
from berthwatch.service.programs import Program, has_timescale, postgres_programs
from berthwatch.store.connection import OUTAGE, connect

_USER = "berthwatch"
_OPTIONS = {
    "listen_addresses": LOOPBACK,
    "unix_socket_directories": "",
    "shared_buffers": "256MB",
    "max_wal_size": "2GB",
    "log_checkpoints": "off",
    "log_min_error_statement": "panic",  # statements may hold names and secrets
}
# Written into a new data folder, which from then on needs the extension.
_TIMESCALE = "\nshared_preload_libraries = 'timescaledb'\ntimescaledb.telemetry_level = off\n"


class EmbeddedDatabase:
    """The server whose data lies under `folder`. Only one process at a time may start it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._access = self._folder / "database.json"
        self.child = Child("database", [], log=self._folder / "database.log", stop_signal=signal.SIGINT)

    @property
    def exists(self) -> bool:
        return bool(self._majors())

    @cached_property
    def program(self) -> Program:
        """The major version that made the data. For new data the best, which is one with TimescaleDB."""
        found = postgres_programs()
        if not self.exists:
            if not found:
                raise BerthwatchError(
                    "this install has no database; install PostgreSQL, or give --database URL"
                )
            return max(found, key=has_timescale)
        major, needs_timescale = self._major(), self._loads_timescale()
        for program in found:
            if program.version[0] == major and (has_timescale(program) or not needs_timescale):
                return program
        raise BerthwatchError(
            f"{self._data} can be opened only by PostgreSQL {major}{' with TimescaleDB' * needs_timescale}, "
            f"which was not found; install it (Debian's postgresql-{major}, or conda-forge's "
            f"postgresql={major}), or name its `postgres` in BERTHWATCH_POSTGRES. Nothing was changed"
        )

    @property
    def description(self) -> str:
        return f"{self.program}, {'with' if self._loads_timescale() else 'without'} TimescaleDB"

    @property
    def url(self) -> str:
        access = json.loads(self._access.read_text())
        return f"postgresql://{_USER}:{access['password']}@{LOOPBACK}:{access['port']}/postgres"

    def start(self, **options: str) -> None:
        """Create the data if need be, start the server and wait until it answers."""
        postgres = self.program
        self._kill_orphans()
        self.child.before_exec = self._drop_privileges()
        if not self.exists:
            self._create()
        elif not self._access.exists():
            raise BerthwatchError(f"{self._access} is missing; it holds the password of {self._data}")
        access = json.loads(self._access.read_text())
        access["port"] = free_port(access.get("port"))
        write_private(self._access, json.dumps(access))
        options = ({"io_method": "sync"} if postgres.version >= (18,) else {}) | options
        flags = [f"--{name}={value}" for name, value in (_OPTIONS | options).items()]
        self.child.command = [postgres.path, "-D", self._data, "-p", str(access["port"]), *flags]
        self.child.start()
        while not self.answers():
            if not self.child.running:
                raise BerthwatchError(f"the embedded database did not start:{self.child.log_tail()}")
            time.sleep(0.05)

    def restart(self) -> None:
        self._kill_orphans()
        self.child.start()

    def answers(self) -> bool:
        with suppress(FileNotFoundError, *OUTAGE), connect(self.url):
            return True
        return False

    @contextmanager
    def running(self, **options: str) -> Iterator[str]:
        try:
            self.start(**options)
            yield self.url
        finally:
            self.child.stop()
            self._kill_orphans()

    @property
    def _data(self) -> Path:
        return self._folder / f"postgres-{self._major() if self.exists else self.program.version[0]}"

    def _majors(self) -> list[int]:
        names = (path.name.removeprefix("postgres-") for path in self._folder.glob("postgres-*/"))
        return [int(name) for name in names if name.isdecimal()]

    def _major(self) -> int:
        major, *others = sorted(self._majors())
        if others:  # either may be the one in use, and to guess would hide the other's data
            raise BerthwatchError(
                f"{self._folder} holds both postgres-{major} and postgres-{others[0]}; move one away"
            )
        return major

    def _loads_timescale(self) -> bool:
        settings = "\n".join(path.read_text(errors="replace") for path in self._data.glob("postgresql*.conf"))
        return bool(re.search(r"^\s*shared_preload_libraries[^#\n]*timescaledb", settings, re.MULTILINE))

    def _drop_privileges(self) -> Callable[[], None] | None:
        if os.geteuid() != 0:
            return None
        user = unprivileged.choose_user(self._folder)
        if self.exists and self._data.stat().st_uid != user.pw_uid:  # it was copied here
            for path in (self._data, *self._data.rglob("*")):
                os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
        return partial(unprivileged.become, user)

    def _create(self) -> None:
        """Made beside its place and then moved, so that an interruption leaves nothing half made."""
        draft = self._folder / "postgres-draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(0o700)
        password = secrets.token_hex(24)
        write_private(draft / "password", password)
        if os.geteuid() == 0:
            user = unprivileged.choose_user(self._folder)
            for path in (draft, draft / "password"):
                os.chown(path, user.pw_uid, user.pw_gid)
        options = ["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", *_unicode_case(self.program)]
        options += [f"--username={_USER}", "--pwfile", str(draft / "password")]
        done = subprocess.run(
            [self.program.path.with_name("initdb"), "-D", draft / "data", *options],
            preexec_fn=self.child.before_exec,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise BerthwatchError(f"cannot create a database in {self._folder}: {done.stderr.strip()}")
        if has_timescale(self.program):
            with (draft / "data" / "postgresql.conf").open("a") as settings:
                settings.write(_TIMESCALE)
        write_private(self._access, json.dumps({"password": password}))
        (draft / "data").rename(self._data)
        shutil.rmtree(draft)

    def _kill_orphans(self) -> None:
        """A killed server's processes may survive in its folder, and would stop the next from starting."""
        if not self.exists or not (lock_file := self._data / "postmaster.pid").exists():
            return
        home = str(self._data.resolve())
        left = [
            process
            for process in psutil.process_iter(["name", "cwd"])
            if process.info["name"] == "postgres" and process.info["cwd"] == home
        ]
        for number in (signal.SIGQUIT, signal.SIGKILL):
            for process in left:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
            left = psutil.wait_procs(left, timeout=3)[1]
        lock_file.unlink(missing_ok=True)  # its process id may since have gone to another program


def _unicode_case(postgres: Program) -> list[str]:
    """Options by which "É" is the capital of "é", while text sorts alike whatever the system's libraries."""
    if postgres.version >= (17,):
        return ["--locale-provider=builtin", "--builtin-locale=C.UTF-8"]
    return [f"--lc-ctype={'en_US.UTF-8' if sys.platform == 'darwin' else 'C.UTF-8'}"]
