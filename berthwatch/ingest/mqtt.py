"""The connection to the broker, for every part of the service and the edge."""

import asyncio
import contextlib
import logging
import os
import secrets
import socket
import ssl
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote, urlsplit

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import MQTTMessage

from berthwatch.ingest.mqtt_reader import BulkReader
from berthwatch.ingest.mqtt_writer import BulkWriter
from berthwatch.model.errors import BerthwatchError, InputError

PASSWORD_VARIABLE = "BERTHWATCH_BROKER_PASSWORD"
KEEPALIVE_S = 5  # a cut network is only silence, noticed after two of these
FIRST_RETRY_S, LAST_RETRY_S = 0.1, 2.0
# Messages beyond these are dropped. Readings are then sent again from the spool, and states are superseded.
MOST_UNSENT_BYTES, MOST_WAITING_BYTES = 16_000_000, 32_000_000
WARN_EVERY_S = 60.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_FORM = "write mqtt://HOST:PORT, or mqtts://USER@HOST:PORT?ca=FILE"
_LOGIN_REFUSED = ("Bad user name or password", "Not authorized")

log = logging.getLogger(__name__)
T = TypeVar("T")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    pin: str | None = None  # the file of the one certificate that `tls` trusts

    @classmethod
    def parse(cls, url: str) -> "Broker":
        """From `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][?ca=FILE|pin=FILE]`. No message quotes a password."""
        try:
            parts = urlsplit(url)
            port = parts.port or _PORTS[parts.scheme]
            host = (parts.hostname or "").encode("idna").decode()
        except (ValueError, KeyError):
            host = ""
        if not host or parts.scheme not in _PORTS or parts.path.strip("/") or parts.fragment:
            raise InputError(f"the broker's URL is not understood: {_URL_FORM}")
        options = dict(parse_qsl(parts.query))
        if options and (parts.scheme != "mqtts" or list(options) not in (["ca"], ["pin"])):
            raise InputError("the broker's URL takes one option, ca=FILE or pin=FILE, and only with mqtts://")
        username = unquote(parts.username) if parts.username else None
        password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
        tls = _tls_context(**options) if parts.scheme == "mqtts" else None
        return cls(host, port, username, password, tls, options.get("pin"))

    def current_tls(self) -> ssl.SSLContext | None:
        """A pinned certificate is read again, since it may have been renewed."""
        with contextlib.suppress(InputError):
            return _tls_context(pin=self.pin) if self.pin else self.tls
        return self.tls

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}"


def _tls_context(ca: str | None = None, pin: str | None = None) -> ssl.SSLContext:
    """`pin` trusts the first certificate in that file, whatever name it bears."""
    try:
        if pin is None:
            return ssl.create_default_context(cafile=ca)
        head, end, _ = Path(pin).read_text("latin-1").partition(ssl.PEM_FOOTER)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(cadata=head[head.index(ssl.PEM_HEADER) :] + end)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it holds none"
        raise InputError(f"cannot be read as a certificate: {cause}", ca or pin) from None
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


class Connection(aiomqtt.Client):
    """One session with the broker. Adds ways to send and receive that cost no task per message."""

    def __init__(self, broker: Broker, name: str, max_waiting: int = 10_000) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            tls_context=broker.current_tls(),
            identifier=f"berthwatch-{name}-{secrets.token_hex(4)}",
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._waiting: list[tuple[str, bytes]] = []
        self._max_waiting, self._waiting_bytes, self._warn_s = max_waiting, 0, 0.0
        self._arrival: asyncio.Future[None] = self._loop.create_future()
        # The library logs each packet and each failure; `stay_connected` says once what matters.
        self._client.disable_logger()
        self._logger = logging.Logger("silent", logging.CRITICAL)
        # Else asyncio logs a connection lost while disconnecting as an error that nobody retrieved.
        self._disconnected.add_done_callback(lambda lost: lost.cancelled() or lost.exception())
        BulkReader(self._client, self._take)
        self._writer = BulkWriter(self._client, self._loop)

    async def __aexit__(self, *failure: Any) -> None:
        """A failure to disconnect must not replace the cancellation that caused it."""
        self.timeout = 1
        self._writer.flush()
        with contextlib.suppress(aiomqtt.MqttError):
            await super().__aexit__(*failure)

    async def listen(self, *topics: str) -> None:
        """Subscribe at QoS 0."""
        self._writer.flush()
        answers = await self.subscribe([(name, 0) for name in topics]) if topics else ()
        for name, answer in zip(topics, answers, strict=False):
            if getattr(answer, "is_failure", False):
                log.error("The broker does not let this login subscribe to %s", name)

    def post(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish at QoS 0 without waiting. On a lost connection it is dropped, and `receive` raises."""
        if self._writer.unsent_bytes >= MOST_UNSENT_BYTES:
            self._warn_of_drops("The broker takes messages more slowly than they are made")
        else:
            self._writer.add(topic, payload, retain=retain)

    async def publish(self, *arguments: Any, **options: Any) -> None:
        self._writer.flush()
        await super().publish(*arguments, **options)

    async def receive(self) -> list[tuple[str, bytes]]:
        """The topic and payload of every waiting message, and at least one. Safe to cancel."""
        while not self._waiting:
            if self._disconnected.done():
                raise aiomqtt.MqttError("the connection was lost") from self._disconnected.exception()
            self._arrival = self._loop.create_future()
            await asyncio.wait((self._arrival, self._disconnected), return_when=asyncio.FIRST_COMPLETED)
        messages, self._waiting, self._waiting_bytes = self._waiting, [], 0
        return messages

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        """In place of `asyncio.wait_for`, which in Python 3.11 loses a cancellation that meets the answer."""
        try:
            async with asyncio.timeout(self.timeout if timeout is None else timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """As aiomqtt's, but skips a socket that has closed before the event loop registers it."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)  # a thread calls this while connecting

    def _on_message(self, client: object, userdata: object, message: MQTTMessage) -> None:
        """One that came at QoS 1."""
        self._take(message.topic.encode(), bytes(message.payload))

    def _take(self, topic: bytes, payload: bytes) -> None:
        if len(self._waiting) < self._max_waiting and self._waiting_bytes < MOST_WAITING_BYTES:
            self._waiting.append((topic.decode(errors="replace"), payload))
            self._waiting_bytes += len(payload)
        else:
            self._warn_of_drops("Messages come faster than they are worked off")
        if not self._arrival.done():
            self._arrival.set_result(None)

    def _warn_of_drops(self, cause: str) -> None:
        if time.monotonic() >= self._warn_s:
            self._warn_s = time.monotonic() + WARN_EVERY_S
            log.warning("%s, so some are dropped. Collectors send their readings again", cause)


async def stay_connected(
    broker: Broker,
    name: str,
    session: Callable[[Connection], Awaitable[T]],
    *,
    max_waiting: int = 10_000,
    stop_if_refused: bool = False,
) -> T:
    """Run `session` on a new connection after every failure of the broker, until it returns.

    Messages beyond `max_waiting` that the session has not taken are dropped. A refused login or
    certificate is tried again like any other failure, unless `stop_if_refused`.
    """
    retry_s, last_cause = FIRST_RETRY_S, None
    while True:
        try:
            async with Connection(broker, name, max_waiting) as connection:
                log.info("Connected to the broker at %s", broker)
                retry_s, last_cause = FIRST_RETRY_S, None
                # A failed task group leaves its task marked as cancelling, and before Python 3.11.3 the
                # next timeout would then end this loop for good. So the session has a task of its own.
                return await asyncio.ensure_future(session(connection))
        except* aiomqtt.MqttError as errors:
            cause, refused = _cause(errors.exceptions[0])
        if refused and stop_if_refused:
            raise BerthwatchError(f"the broker at {broker}: {cause}")
        if cause != last_cause:
            log.warning("No connection to the broker at %s: %s; trying again", broker, cause)
        last_cause = cause
        await asyncio.sleep(retry_s)
        retry_s = min(2 * retry_s, LAST_RETRY_S)


def _cause(error: BaseException) -> tuple[str, bool]:
    """In plain words, and whether waiting is unlikely to help."""
    if isinstance(error, MqttConnectError) and str(error.rc) in _LOGIN_REFUSED:
        return f"the login was refused (give the password in the URL or in {PASSWORD_VARIABLE})", True
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return f"its certificate is not trusted (name the authority with ?ca=FILE): {error}", True
    return str(error), False
