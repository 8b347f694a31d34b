"""Several hosts on one Linux machine: network namespaces on a bridge, which has a namespace of its own.

It needs root and iproute2. The machine's own network is not touched, and the hosts cannot reach it.
"""

import ctypes
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from berthwatch.service.processes import libc

SUBNET = "192.0.2"  # RFC 5737: for examples and tests
_CLONE_NEWNET = 0x40000000
_NOBODY = "02:00:00:00:00:ff"  # a link address that no host has


class Network:
    def __init__(self, hosts: Sequence[str]) -> None:
        self.addresses = {host: f"{SUBNET}.{number}" for number, host in enumerate(hosts, 1)}
        self.has_netem = False

    @contextmanager
    def built(self) -> Iterator["Network"]:
        with ExitStack() as stack:
            for host in ("switch", *self.addresses):
                _run(f"ip netns add {_name(host)}")
                stack.callback(_run, f"ip netns delete {_name(host)}")
            _ip("switch", "link add name bridge0 up type bridge")
            for host, address in self.addresses.items():
                _ip("switch", f"link add name to-{host} type veth peer name eth0 netns {_name(host)}")
                _ip("switch", f"link set to-{host} master bridge0 up")
                for command in ("link set lo up", "link set eth0 up", f"address add {address}/24 dev eth0"):
                    _ip(host, command)
            try:
                _run(f"tc -n {_name('switch')} qdisc add dev lo root netem")
                self.has_netem = True
            except subprocess.CalledProcessError:
                pass
            yield self

    @contextmanager
    def inside(self, host: str) -> Iterator[None]:
        """Sockets that this thread opens, and processes that it starts, are on that host."""
        with Path("/proc/thread-self/ns/net").open() as home, Path("/run/netns", _name(host)).open() as there:
            _enter(there.fileno())
            try:
                yield
            finally:
                _enter(home.fileno())

    @contextmanager
    def isolated(self, host: str) -> Iterator[None]:
        """Its packets vanish at the switch, so no end is told."""
        _ip("switch", f"link set to-{host} nomaster")
        yield
        _ip("switch", f"link set to-{host} master bridge0")

    @contextmanager
    def cut(self, host: str, other: str) -> Iterator[None]:
        """What it sends to the other vanishes. It still hears the other, and reaches the rest."""
        _ip(host, f"neighbour replace {self.addresses[other]} lladdr {_NOBODY} dev eth0 nud permanent")
        yield
        _ip(host, f"neighbour delete {self.addresses[other]} dev eth0")

    @contextmanager
    def delayed(self, host: str, delay_ms: int) -> Iterator[None]:
        """In both directions. A kernel without netem gets a slow link, on which packets queue for as long."""
        rule = f"netem delay {delay_ms}ms {delay_ms // 4}ms loss 2%"
        if not self.has_netem:
            rule = f"tbf rate 128kbit burst 4kb latency {delay_ms}ms"
        ends = ((host, "eth0"), ("switch", f"to-{host}"))
        for where, device in ends:
            _run(f"tc -n {_name(where)} qdisc add dev {device} root {rule}")
        yield
        for where, device in ends:
            _run(f"tc -n {_name(where)} qdisc delete dev {device} root")


def _name(host: str) -> str:
    return f"berthwatch-{os.getpid()}-{host}"


def _ip(host: str, command: str) -> None:
    _run(f"ip -n {_name(host)} {command}")


def _run(command: str) -> None:
    subprocess.run(command.split(), check=True, capture_output=True, text=True)


def _enter(descriptor: int) -> None:
    if libc.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")
