"""The embedded MQTT broker: a NATS server with its MQTT listener."""

import asyncio
import json
import logging
import secrets
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args
from urllib.parse import quote

from berthwatch.api.certificate import renewals
from berthwatch.ingest import protocol
from berthwatch.ingest.mqtt import Broker
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.settings import is_loopback
from berthwatch.service.broker_probe import store_has_failed
from berthwatch.service.logins import SERVICE_USER, Login, read_logins
from berthwatch.service.network import LOOPBACK, listening
from berthwatch.service.private_files import replacing, write_private
from berthwatch.service.processes import Child
from berthwatch.service.programs import nats_program

PROBE_S = 3.0
ROOM_BYTES = 2_000_000  # without which a new store would fail too
MOST_PENDING_BYTES = 16_000_000  # held for a client that reads too slowly, which is then disconnected
_QOS_1_DELIVERIES = "$MQTT.sub.>"  # which version 2.9 must be told to allow. No client can name it itself
_ANY_ADDRESS = {"0.0.0.0": LOOPBACK, "::": "::1"}

log = logging.getLogger(__name__)


class EmbeddedBroker:
    """On loopback it is open until a collector's login is made. Elsewhere it needs TLS and logins."""

    def __init__(
        self, folder: Path, port: int, host: str = LOOPBACK, tls: tuple[Path, Path] | None = None
    ) -> None:
        self._folder, self._host, self.port, self._tls = folder.absolute(), host, port, tls
        self._local_host = _ANY_ADDRESS.get(host, host)
        self._store = self._folder / "broker"
        self._config = self._folder / "broker.conf"
        # The broker and the workers' pin read this one copy of the certificate and key, so they agree.
        self._pem = self._folder / "broker.pem"
        self._password = secrets.token_hex(24)
        self._logins = read_logins(folder)
        if not is_loopback(host) and not (tls and self._logins):
            raise BerthwatchError(
                f"refusing to take readings on {host} without TLS and a login: give --tls-cert and "
                "--tls-key, and make a login with `berthwatch collectors add`"
            )
        self.program = nats_program()
        self.child = Child("broker", [self.program.path, "-c", self._config], log=self._folder / "broker.log")

    @property
    def url(self) -> str:
        """Without a login."""
        host = f"[{self._local_host}]" if ":" in self._local_host else self._local_host
        return f"{'mqtts' if self._tls else 'mqtt'}://{host}:{self.port}"

    @property
    def service_url(self) -> str:
        """For the service's own workers, which reach it by an address that its certificate need not name."""
        pin = f"?pin={quote(str(self._pem))}" if self._tls else ""
        return self.url.replace("://", f"://{SERVICE_USER}:{self._password}@") + pin

    def start(self) -> None:
        self._copy_certificate()
        self.restart()
        while not listening(self.port, self._local_host):
            if not self.child.running:
                raise BerthwatchError(f"the embedded broker did not start:{self.child.log_tail()}")
            time.sleep(0.05)

    def restart(self) -> None:
        # Nothing relies on the broker's store. It is deleted, since a crash may have corrupted it.
        shutil.rmtree(self._store, ignore_errors=True)
        self._store.mkdir(0o700)
        self._configure()
        self.child.start()

    def reload_logins(self) -> None:
        """Apply any change of logins. Only a client whose login was removed is disconnected."""
        logins = read_logins(self._folder)
        if logins is not None and logins != self._logins:
            self._logins = logins
            self._configure()
            self.child.send(signal.SIGHUP)
            log.info("The broker now has %d collector logins", len(logins))

    async def maintain(self) -> None:
        """Apply a renewed certificate, and end a broker whose store has failed, so that it is restarted."""
        await asyncio.gather(self._follow_renewals(), self._probe_store())

    @contextmanager
    def running(self) -> Iterator[str]:
        try:
            self.start()
            yield self.url
        finally:
            self.child.stop()

    async def _follow_renewals(self) -> None:
        if self._tls:
            async for _ in renewals(*self._tls):
                try:
                    self._copy_certificate()
                except OSError as error:
                    log.error("The broker keeps its old certificate until a restart: %s", error)
                else:
                    self.child.send(signal.SIGHUP)
                    log.info("The broker now has the renewed certificate")

    async def _probe_store(self) -> None:
        broker, failures = Broker.parse(self.service_url), 0
        while True:
            await asyncio.sleep(PROBE_S)
            failures = failures + 1 if await store_has_failed(broker) else 0
            if failures >= 2 and shutil.disk_usage(self._folder).free >= ROOM_BYTES:
                log.error("The broker can no longer store messages, as happens after a full disk")
                self.child.kill()
                failures = 0

    def _copy_certificate(self) -> None:
        if self._tls:
            with replacing(self._pem) as copy:
                copy.write(b"\n".join(path.read_bytes() for path in self._tls))

    def _configure(self) -> None:
        config: dict[str, Any] = {
            "server_name": "berthwatch",
            "listen": f"{LOOPBACK}:-1",  # its own protocol cannot be switched off
            "max_payload": 4 * protocol.MAX_MESSAGE_BYTES,  # so that one too large is set aside, not dropped
            "max_pending": MOST_PENDING_BYTES,
            "jetstream": {"store_dir": str(self._store)},
            "mqtt": {"host": self._host, "port": self.port},
        }
        if self._tls:
            config["mqtt"]["tls"] = {"cert_file": str(self._pem), "key_file": str(self._pem), "timeout": 10}
        if self._logins is not None:
            # Version 2.9 crashes on a reload if the sender of a retained message has no list of permissions.
            service = {"user": SERVICE_USER, "password": self._password, "permissions": {"publish": ">"}}
            users = [service, *map(_restricted_user, self._logins)]
            config["authorization"] = {"users": users, "timeout": 10}
        write_private(self._config, json.dumps(config, indent=2, ensure_ascii=False))


def _restricted_user(login: Login) -> dict[str, Any]:
    publishes = [protocol.topic(berth, kind) for berth in login.berths for kind in get_args(protocol.Kind)]
    subscribes = [protocol.ack_topic(berth, "*") for berth in login.berths]
    return {
        "user": login.name,
        "password": login.password_hash,
        "allowed_connection_types": ["MQTT"],
        "permissions": {
            "publish": {"allow": [topic.replace("/", ".") for topic in publishes]},
            "subscribe": {"allow": [topic.replace("/", ".") for topic in subscribes] + [_QOS_1_DELIVERIES]},
        },
    }
