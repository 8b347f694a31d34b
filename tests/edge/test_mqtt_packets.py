"""Packets come out whole and in order, however the network cuts them."""

import asyncio
import itertools
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.ingest.mqtt_reader import BulkReader, packets
from berthwatch.ingest.mqtt_writer import publish_packet


def publish(payload, qos):
    """As paho writes it."""
    body = b"\x00\x03a/b" + b"\x00\x01" * qos + payload
    return bytes(Client._pack_remaining_length(None, bytearray([0x30 | qos << 1]), len(body))) + body


@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 122, 123, 16378, 16379]), st.integers(0, 1)), max_size=6),
    st.lists(st.sampled_from([1, 2, 3, 130, 20_000]), max_size=12),
)
def test_any_cuts_give_the_same_messages(sizes, cuts):
    sent = [bytes([number]) * size for number, (size, _) in enumerate(sizes)]
    stream = b"".join(publish(payload, qos) for payload, (_, qos) in zip(sent, sizes, strict=True))
    client, taken, lost = Client(CallbackAPIVersion.VERSION2), [], []
    client.on_message = lambda _client, _data, message: taken.append(
        (message.topic.encode(), message.payload)
    )
    client.on_disconnect = lambda *_: lost.append(True)
    client._sock, far = socket.socketpair()
    client._sock.setblocking(False)
    BulkReader(client, lambda *message: taken.append(message))
    with far:
        for start, end in itertools.pairwise([0, *itertools.accumulate(cuts), len(stream)]):
            far.sendall(stream[start:end])
            client.loop_read()
        assert (taken, lost) == ([(b"a/b", payload) for payload in sent], [])
    client.loop_read()
    assert lost


@pytest.mark.parametrize("size", [0, 122, 123, 16378, 16379, 2_097_146, 2_097_147])
def test_a_packet_is_written_as_paho_writes_it(size):
    assert publish_packet(b"a/b", bytes(size), retain=False) == publish(bytes(size), qos=0)


def test_a_link_that_closes_just_after_a_message_is_queued_leaves_no_error(broker, caplog):
    async def scenario():
        async with Connection(Broker.parse(broker), "test") as link:
            await link.listen("topic")
            link.post("topic", b"last")
            link._writer.flush()
            link._client._sock_close()
            await asyncio.sleep(0.05)

    asyncio.run(scenario())
    assert "Exception in callback" not in caplog.text


def test_a_length_of_five_bytes_is_refused():
    with pytest.raises(ConnectionError, match="does not speak MQTT"):
        list(packets(b"\x30\xff\xff\xff\xff\x01"))
