"""A thread for each port, so that a faulty port delays no other. It only reads and notes the time."""

import threading
from collections.abc import Callable, Sequence

from berthwatch.model.site import Sensor
from berthwatch.sensors.multiplexer import PortMultiplexer
from berthwatch.sensors.port_interface import Port
from berthwatch.sensors.ports import Line, explain_fault, open_port
from berthwatch.sensors.transcript import PortEvent
from berthwatch.sensors.transcript import monotonic_us as monotonic_us

REOPEN_S = 0.5
LISTEN_WAIT_S = 0.5
QUIET_START_S = 0.1  # a line this quiet after opening was between frames


class PortReader(threading.Thread):
    """Listens to a port, or polls the Modbus `gauges` on it. Events are timed by the monotonic clock."""

    def __init__(
        self,
        line: Line,
        gauges: Sequence[Sensor],
        emit: Callable[[PortEvent], None],
        stop: threading.Event,
        multiplexer: PortMultiplexer | None,
    ) -> None:
        super().__init__(name=line.url, daemon=True)
        self._line, self._gauges, self._emit, self._stopping = line, gauges, emit, stop
        self._multiplexer = multiplexer

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                if self._gauges:
                    self._poll()
                else:
                    with open_port(self._line, LISTEN_WAIT_S) as port:
                        self._listen(port)
            except Exception as error:  # drivers raise many kinds, and none may end the thread
                self._emit(PortEvent(monotonic_us(), "fault", explain_fault(self.name, error).encode()))
                self._stopping.wait(REOPEN_S)

    def _listen(self, port: Port) -> None:
        self._emit(PortEvent(monotonic_us(), "open"))
        unsure_until_us = 0 if port.starts_with_frame else monotonic_us() + QUIET_START_S * 1e6

        def on_data(data: bytes) -> None:
            nonlocal unsure_until_us
            now_us = monotonic_us()
            if now_us < unsure_until_us:
                self._emit(PortEvent(now_us, "midway"))
            unsure_until_us = 0
            self._emit(PortEvent(now_us, "data", data))

        if self._multiplexer and port.descriptor is not None:
            self._multiplexer.listen(port.descriptor, on_data)
        while not self._stopping.is_set():
            if data := port.read():
                on_data(data)

    def _poll(self) -> None:
        from berthwatch.sensors.polling import Poller, frame_gap_s  # pymodbus is loaded only where it is used

        with open_port(self._line, frame_gap_s(self._line)) as port:
            self._emit(PortEvent(monotonic_us(), "open"))
            Poller(self._line, port, self._gauges, self._emit, self._stopping).run()
