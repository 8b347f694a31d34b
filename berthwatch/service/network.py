"""TCP ports: checking one, finding a free one, and testing whether a server listens."""

import errno
import random
import socket
from contextlib import suppress

from berthwatch.model.errors import BerthwatchError

LOOPBACK = "127.0.0.1"


def check_port(host: str, port: int, option: str) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            cause = f"port {port} is in use on {host}; stop what uses it, or choose another with {option}"
        else:
            cause = f"cannot listen on {host} port {port}: {str(error.strerror).partition(' (')[0]}"
        raise BerthwatchError(cause) from None


def free_port(preferred: int | None = None) -> int:
    """A loopback port below those given to outgoing connections, which could take it during a restart."""
    port = preferred
    while True:
        if port is not None:
            with suppress(OSError), socket.create_server((LOOPBACK, port)):
                return port
        port = random.SystemRandom().randrange(12_000, 32_000)


def listening(port: int, host: str = LOOPBACK) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False
