"""Whether the embedded broker can still store a message.

After one write to a full disk, NATS fails every later one until it is restarted. It goes on passing plain
messages, but makes each retained one wait for seconds, and version 2.9 takes no new client.
"""

import asyncio
import secrets
from contextlib import suppress

import aiomqtt

from berthwatch.ingest.mqtt import Broker, Connection

TOPIC = "berthwatch-probe"
STORE_WAIT_S = 4.0
ANSWER_WAIT_S = 1.0


async def store_has_failed(broker: Broker) -> bool:
    """False also for a broker that is too busy to answer at all, which a restart would not help."""
    return not await _stores(broker) and await _answers(broker)


async def _stores(broker: Broker) -> bool:
    token = secrets.token_hex(8).encode()
    with suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(STORE_WAIT_S), Connection(broker, "probe") as link:
            await link.publish(TOPIC, token, qos=1, retain=True)
            await link.listen(TOPIC)
            while (TOPIC, token) not in await link.receive():
                pass
            return True
    return False


async def _answers(broker: Broker) -> bool:
    """A broker that is running ends at once a connection that does not begin with CONNECT."""
    try:
        async with asyncio.timeout(ANSWER_WAIT_S):
            reader, writer = await asyncio.open_connection(broker.host, broker.port)
            try:
                writer.write(b"\xc0\x00" * 4)  # PINGREQ
                await reader.read()
            finally:
                writer.close()
    except OSError as error:  # a timeout is one
        return isinstance(error, ConnectionResetError)
    return True
