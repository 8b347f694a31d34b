"""Messages that could not be stored, kept with the cause for an operator to inspect."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from berthwatch.store.connection import Connection

SET_ASIDE_LIMIT = 10_000  # messages; the oldest are deleted, so that a broken gateway cannot fill the disk


class SetAside(NamedTuple):
    id: int
    received: datetime
    topic: str
    cause: str
    payload: bytes


def set_aside(conn: Connection, topic: str, payload: bytes, cause: str) -> bool:
    """Keep a message that cannot be stored. False if it was kept already."""
    topic, cause = (text.encode(errors="replace").decode().replace("\0", "\\0") for text in (topic, cause))
    digest = hashlib.sha256(topic.encode() + b"\0" + payload).digest()
    kept = conn.execute(
        """INSERT INTO set_aside (topic, cause, payload, digest) VALUES (%s, %s, %s, %s)
           ON CONFLICT DO NOTHING""",
        (topic, cause[:1000], payload, digest),
    ).rowcount
    conn.execute(
        "DELETE FROM set_aside WHERE id <= (SELECT id FROM set_aside ORDER BY id DESC OFFSET %s LIMIT 1)",
        (SET_ASIDE_LIMIT,),
    )
    return bool(kept)


def list_set_aside(conn: Connection) -> Iterator[SetAside]:
    """Oldest first."""
    query = "SELECT id, received, topic, cause, payload FROM set_aside ORDER BY id"
    return (SetAside(*row) for row in conn.cursor().stream(query))
