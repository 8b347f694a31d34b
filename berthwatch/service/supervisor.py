"""The whole service on one machine: the servers and the four roles, each a process that is kept running."""

import asyncio
import logging
import signal
import ssl
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from berthwatch.ingest.mqtt import Broker
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.settings import External, Settings
from berthwatch.model.site import Site
from berthwatch.service.broker import EmbeddedBroker
from berthwatch.service.folder import occupy
from berthwatch.service.modbus import check_address
from berthwatch.service.network import LOOPBACK, check_port
from berthwatch.service.postgres import EmbeddedDatabase
from berthwatch.service.processes import Child, os_user
from berthwatch.service.site_snapshot import write_snapshot
from berthwatch.service.worker import MODBUS, ROLES, prepare

POLL_S = 0.2
STEADY_S, MAX_BACKOFF_S = 10.0, 4.0  # a child that ends sooner is restarted with exponential backoff
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)


@dataclass
class _Supervised:
    child: Child
    restart: Callable[[], None]
    started: float = field(default_factory=time.monotonic)
    backoff_s: float = 0.0
    due: float | None = None

    def poll(self) -> None:
        now = time.monotonic()
        self.child.trim_log()
        if self.child.running:
            return
        if self.due is None:
            log.error("The %s %s; starting it again", self.child.name, self.child.ending)
            early_exit = now - self.started < STEADY_S
            self.backoff_s = min(2 * self.backoff_s + POLL_S, MAX_BACKOFF_S) if early_exit else 0.0
            self.due = now + self.backoff_s
        if now >= self.due:
            self.started, self.due = now, None
            self.restart()


@dataclass
class Service:
    settings: Settings
    _children: list[_Supervised]
    _broker: EmbeddedBroker | None

    @property
    def url(self) -> str:
        host = f"[{self.settings.host}]" if ":" in self.settings.host else self.settings.host
        return f"{'https' if self.settings.tls_cert else 'http'}://{host}:{self.settings.port}/"

    async def supervise(self) -> None:
        """Restart whatever ends, until Ctrl-C or SIGTERM."""
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        tasks = [supervised.poll for supervised in self._children] + (
            [self._broker.reload_logins] if self._broker else []
        )
        failures: set[str] = set()
        with _on_stop_signal(lambda *_: loop.call_soon_threadsafe(stop.set)):
            upkeep = [asyncio.create_task(self._broker.maintain())] if self._broker else []
            while not stop.is_set():
                failures = _run_tasks(tasks, failures)
                await asyncio.sleep(POLL_S)
            for task in upkeep:
                task.cancel()


@contextmanager
def serving(
    site: Site,
    data: Path,
    *,
    host: str = LOOPBACK,
    port: int = 8000,
    mqtt_host: str = LOOPBACK,
    mqtt_port: int = 1883,
    database: str | None = None,
    broker: str | None = None,
    tls: tuple[Path, Path] | None = None,
    keep_days: int | None = None,
    changed_by: str | None = None,
    modbus: tuple[str, int] | None = None,
    external: External | None = None,
) -> Iterator[Service]:
    """Start everything, from the main thread, and leave nothing running afterwards."""
    data, changed_by = data.absolute(), changed_by or os_user()
    with _on_stop_signal(lambda *_: sys.exit(0)), ExitStack() as stack:
        try:
            stack.enter_context(occupy(data, "a running service"))
            check_port(host, port, "--port")
            _check_modbus(modbus, site, {"--port": port, "--mqtt-port": None if broker else mqtt_port})
            if tls:
                _check_certificate(*tls)
            supervised, embedded_broker = [], None
            if broker is None:
                check_port(mqtt_host, mqtt_port, "--mqtt-port")
                if mqtt_port == port:
                    raise InputError(f"--port and --mqtt-port are both {port}")
                embedded_broker = EmbeddedBroker(data, mqtt_port, mqtt_host, tls)
                stack.enter_context(embedded_broker.running())
                supervised.append(_Supervised(embedded_broker.child, embedded_broker.restart))
                broker = embedded_broker.service_url
                log.info("The broker is %s", embedded_broker.program)
            shown_broker = str(Broker.parse(broker))
            if database is None:
                embedded = EmbeddedDatabase(data)
                database = stack.enter_context(embedded.running())
                supervised.append(_Supervised(embedded.child, embedded.restart))
                log.info("The database is %s", embedded.description)
            cert, key = tls or (None, None)
            settings = Settings(site, database, broker, host, port, cert, key, keep_days, modbus)
            settings = replace(settings, external=external or External())
            if cause := prepare(settings, changed_by, check_accounts=True):
                log.warning("Starting without the database: %s", cause)
            workers = stack.enter_context(_workers(settings, write_snapshot(data, site), changed_by))
            service = Service(
                settings, supervised + [_Supervised(each, each.start) for each in workers], embedded_broker
            )
            log.info("Berthwatch is at %s and takes readings at %s", service.url, shown_broker)
            log.info("Its data folder is %s", data)
            yield service
        finally:
            for number in STOP_SIGNALS:  # a second Ctrl-C must not cut the stopping short
                signal.signal(number, signal.SIG_IGN)


@contextmanager
def _workers(settings: Settings, site_file: Path, changed_by: str) -> Iterator[list[Child]]:
    options = {"site": site_file, "host": settings.host, "port": settings.port, "changed-by": changed_by}
    options |= {"tls-cert": settings.tls_cert, "tls-key": settings.tls_key, "keep-days": settings.keep_days}
    if settings.modbus:
        options |= dict(zip(("modbus-host", "modbus-port"), settings.modbus, strict=True))
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    # Any user can see a command line, so the URLs go in the environment.
    environment = {"BERTHWATCH_DATABASE": settings.database, "BERTHWATCH_BROKER": settings.broker}
    environment |= settings.external.environment
    environment["OPENBLAS_NUM_THREADS"] = "1"  # the matrices are small, and the cores have other work
    command = [sys.executable, "-P", "-m", "berthwatch", "worker"]
    roles = [*ROLES, MODBUS] if settings.modbus else list(ROLES)
    workers = [Child(role, [*command, role, *flags], environment) for role in roles]
    try:
        for worker in workers:
            worker.start()
        yield workers
    finally:
        for worker in workers:
            worker.send(worker.stop_signal)
        for worker in workers:
            worker.wait(5)


@contextmanager
def _on_stop_signal(handler: Callable[..., Any]) -> Iterator[None]:
    # Under nohup, SIGHUP stays ignored.
    numbers = [
        each for each in STOP_SIGNALS if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def _run_tasks(tasks: list[Callable[[], None]], reported: set[str]) -> set[str]:
    """Run every task, even if one fails. Gives the failures, and logs those not yet reported."""
    failures = set()
    for task in tasks:
        try:
            task()
        except (OSError, BerthwatchError) as error:
            failures.add(str(error))
    for failure in failures - reported:
        log.error("%s", failure)
    return failures


def _check_modbus(address: tuple[str, int] | None, site: Site, others: dict[str, int | None]) -> None:
    if address is None:
        return
    check_address(*address, site.berths)
    for option, port in others.items():
        if port == address[1]:
            raise InputError(f"{option} and --modbus-port are both {port}")


def _check_certificate(cert: Path, key: Path) -> None:
    try:
        ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        raise InputError(
            f"is not a PEM certificate whose key, without a passphrase, is {key}", cert
        ) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", f"{cert} or {key}") from None
