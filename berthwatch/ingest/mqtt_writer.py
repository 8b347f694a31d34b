"""Publishing at QoS 0 in bulk.

paho makes several objects and a system call for each message, and each call wakes the broker and its
subscribers. Here the messages of one turn of the event loop become PUBLISH packets (MQTT 3.1.1, section 3.3),
which paho sends as one piece.
"""

import asyncio

from paho.mqtt.client import Client

_PUBLISH = 0x30
_NO_COMMAND = 0  # paho then does nothing more when it has sent the piece


class BulkWriter:
    def __init__(self, client: Client, loop: asyncio.AbstractEventLoop) -> None:
        self._client, self._loop = client, loop
        self._gathered = bytearray()
        self._queued_bytes = 0  # in paho, when the first of those was gathered

    @property
    def unsent_bytes(self) -> int:
        if not self._gathered:
            self._queued_bytes = sum(packet["to_process"] for packet in self._client._out_packet)
        return self._queued_bytes + len(self._gathered)

    def add(self, topic: str, payload: bytes, *, retain: bool) -> None:
        if not self._gathered:
            self._loop.call_soon(self.flush)
        self._gathered += publish_packet(topic.encode(), payload, retain=retain)

    def flush(self) -> None:
        """Call it before another packet is sent, to keep the order. With no connection, all is dropped."""
        gathered, self._gathered = self._gathered, bytearray()
        if gathered and self._client.socket() is not None:
            self._client._packet_queue(_NO_COMMAND, gathered, mid=0, qos=0)


def publish_packet(topic: bytes, payload: bytes, *, retain: bool) -> bytes:
    header, length = bytearray([_PUBLISH | retain]), 2 + len(topic) + len(payload)
    while length > 0x7F:  # seven bits a byte, lowest first
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return b"".join((header, len(topic).to_bytes(2), topic, payload))
