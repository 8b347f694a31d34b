"""What an open port offers, whether it is a serial line, a socket or an MQTT topic."""

from collections.abc import Callable
from typing import NamedTuple

CONNECT_TIMEOUT_S = 3.0


class Port(NamedTuple):
    read: Callable[[], bytes]  # returns as soon as there is a byte, or empty after the timeout
    write: Callable[[bytes], object]
    descriptor: int | None = None  # of a local port, for `ports.read_ready`
    starts_with_frame: bool = False  # otherwise the first bytes may be the end of a frame
