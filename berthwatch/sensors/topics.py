"""A topic of another maker's MQTT gateway, read like a port: each message is one line."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from berthwatch.model.wiring import GATEWAY_PASSWORD_VARIABLE
from berthwatch.sensors.port_interface import CONNECT_TIMEOUT_S, Port

KEEPALIVE_S = 5
LONGEST_BYTES = 100_000  # more than any format takes, so the rest of a message need not be kept
_ONE_LINE = bytes.maketrans(b"\r\n", b"  ")


class _Subscription:
    def __init__(self, url: str) -> None:
        self._address = address = urlsplit(url)
        self._lines: list[bytes] = []
        self._is_subscribed, self._refusal = False, ""
        self.client = mqtt.Client(CallbackAPIVersion.VERSION2, f"berthwatch-{secrets.token_hex(6)}")
        self.client.connect_timeout = CONNECT_TIMEOUT_S
        if address.username:
            self.client.username_pw_set(unquote(address.username), os.environ.get(GATEWAY_PASSWORD_VARIABLE))
        if address.scheme == "mqtts":
            self.client.tls_set(dict(parse_qsl(address.query)).get("ca"))
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = self._on_subscribe
        self.client.on_message = self._on_message

    def open(self) -> None:
        self.client.connect(self._address.hostname or "", self._address.port or 0, KEEPALIVE_S)
        end_s = time.monotonic() + CONNECT_TIMEOUT_S
        while not self._is_subscribed:
            if time.monotonic() > end_s:
                raise OSError("no MQTT broker answers there")
            self._work(0.1)

    def read(self, wait_s: float) -> bytes:
        if not self._lines:
            self._work(wait_s)
        lines, self._lines = self._lines, []
        return b"".join(lines)

    def _work(self, wait_s: float) -> None:
        outcome = self.client.loop(wait_s)
        if self._refusal or outcome:
            raise OSError(self._refusal or "the connection to the broker was lost")

    def _on_connect(
        self, client: mqtt.Client, _data: Any, _flags: Any, reason: Any, _properties: Any
    ) -> None:
        if reason.is_failure:
            login = f"the user in the port's name, and the password in {GATEWAY_PASSWORD_VARIABLE}"
            self._refusal = f"the broker refused the connection ({reason}); give {login}"
        else:
            client.subscribe(unquote(self._address.path[1:]))

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, reasons: Any, _properties: Any) -> None:
        self._is_subscribed = True
        if reasons[0].is_failure:
            self._refusal = "the broker does not let this login subscribe to the topic"

    def _on_message(self, _client: Any, _data: Any, message: mqtt.MQTTMessage) -> None:
        if not message.retain:  # a retained message may be of any age
            self._lines.append(
                bytes(message.payload[:LONGEST_BYTES]).strip(b"\0").translate(_ONE_LINE) + b"\n"
            )


@contextlib.contextmanager
def open_topic(url: str, wait_s: float) -> Iterator[Port]:
    subscription = _Subscription(url)
    try:
        subscription.open()
        yield Port(lambda: subscription.read(wait_s), lambda data: None, starts_with_frame=True)
    finally:
        subscription.client.disconnect()
