"""Opening a port of any kind, and reading whatever bytes it has."""

import contextlib
import errno
import os
import re
import select
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit

import serial

from berthwatch.sensors.nmea import tag_block
from berthwatch.sensors.port_interface import CONNECT_TIMEOUT_S, Port

if sys.platform == "linux":
    import fcntl
    import termios

_ENDS_WITH_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}\Z")
_UNTAGGED_SENTENCE = re.compile(rb"(?:\A|(?<=[\r\n]))(?=\$\w{4,})")
T = TypeVar("T")

MOST_BYTES = 4096  # in one read of a local port


class Line(NamedTuple):
    """Where a port is and how its line is set."""

    url: str
    baud: int
    framing: str = "8N1"


def open_port(line: Line, wait_s: float) -> contextlib.AbstractContextManager[Port]:
    """Open a port of the kind that its URL names. `wait_s` is the timeout of each read."""
    match line.url.partition("://")[0]:
        case "socket" | "modbus-tcp":
            return _tcp(line.url, wait_s)
        case "udp":
            return _udp(line.url, wait_s)
        case "mqtt" | "mqtts":
            from berthwatch.sensors.topics import open_topic

            return open_topic(line.url, wait_s)
    return _serial(line, wait_s)


@contextlib.contextmanager
def _serial(line: Line, wait_s: float) -> Iterator[Port]:
    bits, parity, stops = list(line.framing)
    is_local = "://" not in line.url
    with serial.serial_for_url(
        line.url, line.baud, int(bits), parity, int(stops), wait_s, exclusive=is_local or None
    ) as port:
        if is_local and sys.platform == "linux":
            yield _descriptor(port.fileno(), wait_s)
            return
        if link := getattr(port, "_socket", None):
            _enable_keepalive(link)
        yield Port(lambda: port.read(port.in_waiting or 1), port.write)


def _descriptor(descriptor: int, wait_s: float) -> Port:
    """Past pyserial's `read`, which costs several calls a frame and fails beyond 1,024 open files."""
    # pyserial's lock stops only those who ask for it. On a pty this firmer one would outlive a kill.
    if not os.ttyname(descriptor).startswith("/dev/pts/"):
        fcntl.ioctl(descriptor, termios.TIOCEXCL)
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)

    def read() -> bytes:
        ready = poller.poll(wait_s * 1000)
        return read_ready(*ready[0]) if ready else b""

    return Port(read, lambda data: os.write(descriptor, data), descriptor)


def read_ready(descriptor: int, events: int, read: Callable[[int, int], bytes] = os.read) -> bytes:
    """From a local port for which a poll has given these events."""
    if data := read(descriptor, MOST_BYTES):
        return data
    if events & select.POLLHUP:
        raise OSError("the device was unplugged")
    raise OSError(errno.EBUSY, "another reader took the bytes")


@contextlib.contextmanager
def _tcp(url: str, wait_s: float) -> Iterator[Port]:
    """pyserial's own socket:// loses bytes when the peer closes."""
    address = urlsplit(url)
    with socket.create_connection((address.hostname, address.port or 0), CONNECT_TIMEOUT_S) as link:
        _enable_keepalive(link)
        link.settimeout(wait_s)

        def read() -> bytes:
            if (data := _receive(link.recv)) == b"":
                raise OSError("the other end closed the connection")
            return data or b""

        yield Port(read, link.sendall)


@contextlib.contextmanager
def _udp(url: str, wait_s: float) -> Iterator[Port]:
    address = urlsplit(url)
    family, *_, where = socket.getaddrinfo(address.hostname, address.port, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, socket.SOCK_DGRAM) as link:
        if is_group := ip_address(where[0]).is_multicast:
            _join_group(link, str(where[0]), address.query.removeprefix("interface="))
        link.bind(("", where[1]) if is_group and sys.platform == "win32" else where)
        link.settimeout(wait_s)

        def read() -> bytes:
            data, (sender, *_) = _receive(link.recvfrom) or (b"", ("",))
            # Two devices may send with one talker. A tag block keeps them apart, also in a capture.
            data = _UNTAGGED_SENTENCE.sub(lambda _: f"\n{tag_block(sender)}".encode(), data)
            # Some senders leave out the terminator; others cut a sentence across datagrams.
            return data + b"\n" if _ENDS_WITH_CHECKSUM.search(data) else data

        yield Port(read, link.send)


def _join_group(link: socket.socket, group: str, interface: str) -> None:
    """On the interface with this address, or else on the one that the routes give."""
    link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # other programs may listen to the group too
    packed = ip_address(group).packed
    if link.family == socket.AF_INET6:
        link.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, packed + struct.pack("@I", 0))
    else:
        link.setsockopt(
            socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, packed + socket.inet_aton(interface or "0.0.0.0")
        )


def _receive(receive: Callable[[int], T]) -> T | None:
    try:
        return receive(65536)
    except TimeoutError as error:
        if error.errno:  # not our wait, but the keepalive
            raise
        return None


def _enable_keepalive(link: socket.socket) -> None:
    """A device server that lost power never closes the connection."""
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    timings = {"TCP_KEEPIDLE": 3, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": 7000}
    for name, value in timings.items():
        if hasattr(socket, name):
            link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def other_users(url: str) -> str:
    """The other programs that have a local port open, where the system tells."""
    device, users = os.path.realpath(url), []
    for process in Path("/proc").glob("[0-9]*") if "://" not in url else ():
        with contextlib.suppress(OSError):
            if int(process.name) != os.getpid() and device in _open_files(process):
                users.append(f"{(process / 'comm').read_text().strip()} (pid {process.name})")
    return ", ".join(users[:3])


def _open_files(process: Path) -> Iterator[str]:
    for descriptor in (process / "fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            yield str(descriptor.readlink())


def explain_fault(url: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY, errno.EADDRINUSE):
        return f"{url} is in use by {other_users(url) or 'another program'}"
    if code == errno.ENOENT:
        return f"{url} is not there: check the cable and the name"
    if code == errno.EACCES:
        return f"no permission to open {url}: on Linux, add this user to the group dialout"
    return f"{url}: {getattr(error, 'strerror', None) or error}"
