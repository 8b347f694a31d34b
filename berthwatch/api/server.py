"""The API as a role of the service."""

import asyncio
import os
import socket
import ssl
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from berthwatch.api.app import create_app
from berthwatch.api.certificate import renewals
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.settings import Settings

UNSENT_BYTES = 8192
SHUTDOWN_S = 2


class _SmallBufferProtocol(HttpToolsProtocol):
    """Keeps send buffers small, so that a slow client gets the latest state and not a backlog."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        transport.set_write_buffer_limits(UNSENT_BYTES)
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, UNSENT_BYTES)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # signals belong to whoever runs the role, and arrive here as cancellation


async def run(settings: Settings, beside: Callable[[FastAPI], Awaitable[None]] | None = None) -> None:
    """Serve until cancelled. `beside` runs once the application has started, and its failure ends both."""
    app = create_app(settings)
    config = uvicorn.Config(
        app,
        http=_SmallBufferProtocol,
        ws="none",
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        forwarded_allow_ips=list(settings.external.proxies) or None,  # by default, loopback
        log_config=None,
        log_level="warning",
        access_log=False,  # a pilot link's key is in its address
        server_header=False,
        timeout_graceful_shutdown=SHUTDOWN_S,
    )
    try:
        config.load()
    except OSError as error:
        raise BerthwatchError(
            f"cannot use the certificate {settings.tls_cert} and its key: {error}"
        ) from None
    server = _Server(config)
    with _listen(settings.host, settings.port) as listener:
        serving = asyncio.create_task(server.serve([listener]))
        renewing = asyncio.create_task(_follow_renewals(config.ssl, settings.tls_cert, settings.tls_key))
        try:
            while not (server.started or serving.done()):
                await asyncio.sleep(0.02)
            if beside and server.started:
                await beside(app)
            await asyncio.shield(serving)
        finally:
            renewing.cancel()
            app.state.broadcaster.close()
            server.should_exit = True
            await serving


async def _follow_renewals(context: ssl.SSLContext | None, cert: Path | None, key: Path | None) -> None:
    if context and cert and key:
        async for _ in renewals(cert, key):
            with suppress(OSError):  # they have changed again
                context.load_cert_chain(cert, key, password="")


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno and error.errno > 0 else "no such host"
        raise BerthwatchError(
            f"cannot listen on {host} port {port}: {cause}; see --host and --port"
        ) from None
