"""Reading an MQTT connection in bulk.

paho makes three system calls and several objects for each packet, which an overloaded tracker would spend
on messages that it then sheds. Here the socket is read in large pieces and split into packets (MQTT 3.1.1,
sections 2.2 and 3.3). A PUBLISH at QoS 0 needs no answer and is taken directly. paho gets the rest.
"""

import io
import time
from collections.abc import Callable, Iterator

from paho.mqtt.client import Client

MOST_BYTES = 1 << 20  # in one turn of the event loop
_PIECE_BYTES = 1 << 16
_PUBLISH_AT_QOS_0 = (0x30, 0x31)  # not retained, and retained
_LAST_HEARD = ("_last_msg_in", "_last_bytes_received")  # its name in paho 2.1, and in 2.2


class BulkReader:
    """Takes the place of the client's `loop_read`. `take` is given each message's topic and payload."""

    def __init__(self, client: Client, take: Callable[[bytes, bytes], None]) -> None:
        self._client, self._take = client, take
        self._receive, self._read_packet = client._sock_recv, client.loop_read
        self._unread, self._packet, self._ended = b"", io.BytesIO(), False
        client._sock_recv = self._give  # type: ignore[method-assign]
        client.loop_read = self._read  # type: ignore[assignment,method-assign]

    def _read(self) -> None:
        data, done = self._unread + self._receive_all(), 0
        for start, body, done in packets(data):
            if data[start] in _PUBLISH_AT_QOS_0:
                payload = body + 2 + int.from_bytes(data[body : body + 2])
                self._take(data[body + 2 : payload], data[payload:done])
            else:
                self._packet = io.BytesIO(data[start:done])
                self._read_packet()
        self._unread = data[done:]
        if self._ended:
            self._client._sock_recv = lambda bufsize: b""  # type: ignore[method-assign]
            self._read_packet()

    def _receive_all(self) -> bytes:
        data = bytearray()
        try:
            while len(data) < MOST_BYTES and not self._ended:
                data += (piece := self._receive(_PIECE_BYTES))
                self._ended = not piece
        except BlockingIOError:
            pass
        except OSError:
            self._ended = True
        for name in _LAST_HEARD if data else ():
            setattr(self._client, name, time.monotonic())
        return bytes(data)

    def _give(self, bufsize: int) -> bytes:
        if piece := self._packet.read(bufsize):
            return piece
        raise BlockingIOError


def packets(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each whole packet starts, where its body starts, and where it ends."""
    start = 0
    while True:
        length = 0
        for count, byte in enumerate(data[start + 1 : start + 5]):  # seven bits a byte, lowest first
            length |= (byte & 0x7F) << 7 * count
            if byte < 0x80:
                break
        else:
            if len(data) >= start + 5:
                raise ConnectionError("what answers there does not speak MQTT")
            return
        if (end := (body := start + count + 2) + length) > len(data):
            return
        yield start, body, end
        start = end
