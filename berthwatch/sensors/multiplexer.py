"""One thread that listens to all the local ports, on Linux.

Hundreds of threads that wake for every frame compete for the interpreter lock. Reading a local port
that is ready never blocks, so here too a faulty port delays no other, and the thread can keep the lock
while it reads. If it gave the lock up at each port, it would wait for it again each time, and stamp late.
"""

import ctypes
import os
import select
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import cast

from berthwatch.sensors.ports import MOST_BYTES, read_ready

WAIT_S = 0.1
# With many ports, a pause lets each waking serve several. It is the most that a time stamp loses.
MANY_PORTS, PAUSE_S = 50, 0.002

OnData = Callable[[bytes], None]


class PortMultiplexer(threading.Thread):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__(name="local ports", daemon=True)
        self._stopping, self._lock = stop, threading.Lock()
        self._poller = select.epoll()
        self._read_keeping_lock = ctypes.PyDLL(None, use_errno=True).read
        self._buffer = ctypes.create_string_buffer(MOST_BYTES)
        self._lines: dict[int, tuple[OnData, Future[None]]] = {}

    def listen(self, descriptor: int, on_data: OnData) -> None:
        """Pass on this port's bytes. Returns at the stop, and raises if the port fails."""
        ending: Future[None] = Future()
        with self._lock:
            if self._stopping.is_set():
                return
            self._lines[descriptor] = on_data, ending
            self._poller.register(descriptor, select.EPOLLIN)
        ending.result()

    def run(self) -> None:
        while not self._stopping.wait(PAUSE_S if len(self._lines) > MANY_PORTS else 0):
            for descriptor, events in self._poller.poll(WAIT_S):
                try:
                    self._lines[descriptor][0](read_ready(descriptor, events, self._read))
                except OSError as error:
                    self._poller.unregister(descriptor)
                    self._lines.pop(descriptor)[1].set_exception(error)
        with self._lock:
            self._poller.close()
            for _, ending in self._lines.values():
                ending.set_result(None)

    def _read(self, descriptor: int, most: int) -> bytes:
        """As `os.read`."""
        if (count := self._read_keeping_lock(descriptor, self._buffer, most)) < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return cast(bytes, self._buffer[:count])
