"""The server's certificate, which may be renewed while the service runs."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path

CHECK_S = 2.0

log = logging.getLogger(__name__)


async def renewals(cert: Path, key: Path) -> AsyncIterator[None]:
    """Yields when the files have changed and fit each other. A renewal replaces one before the other."""
    taken = seen = _contents(cert, key)
    while True:
        await asyncio.sleep(CHECK_S)
        before, seen = seen, _contents(cert, key)
        if seen == taken or seen != before:
            continue
        taken = seen
        try:
            ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(cert, key, password="")
        except OSError:
            log.warning("%s and %s are not a certificate and its key; the old ones stay in use", cert, key)
        else:
            yield


def _contents(cert: Path, key: Path) -> bytes | None:
    with suppress(OSError):
        return cert.read_bytes() + key.read_bytes()
    return None
