"""A thread for each port, so that one in trouble holds up no other. It reads, notes the time, and no more."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from berthwatch.model.site import Sensor
from berthwatch.sensors.ports import Line, Port, explain_fault, open_port
from berthwatch.sensors.switchboard import Switchboard
from berthwatch.sensors.transcript import BITS_PER_BYTE, Event

if TYPE_CHECKING:
    from berthwatch.sensors.modbus import ModbusDecoder

REOPEN_S = 0.5
LISTEN_WAIT_S, POLL_WAIT_S = 0.5, 0.02
QUIET_START_S = 0.1  # a line this quiet after opening was between frames
ANSWER_WAIT_S, EXCHANGE_BYTES = 0.3, 30
DEAD_GAUGE_RETRY_S = 3.0


def monotonic_us() -> int:
    return time.monotonic_ns() // 1000


@dataclass
class _Gauge:
    decoder: "ModbusDecoder"
    period_s: float
    due_s: float = 0.0
    misses: int = 0


class Reader(threading.Thread):
    """Listens to a port, or polls the Modbus `gauges` on it. Events are timed by the monotonic clock."""

    def __init__(
        self,
        line: Line,
        gauges: Sequence[Sensor],
        tell: Callable[[Event], None],
        stop: threading.Event,
        switchboard: Switchboard | None,
    ) -> None:
        super().__init__(name=line.url, daemon=True)
        self._line, self._gauges, self._tell, self._stopping = line, gauges, tell, stop
        self._switchboard = switchboard

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with open_port(self._line, POLL_WAIT_S if self._gauges else LISTEN_WAIT_S) as port:
                    self._tell(Event(monotonic_us(), "open"))
                    (self._poll if self._gauges else self._listen)(port)
            except Exception as error:  # drivers raise all sorts, and the thread must outlive every one
                self._tell(Event(monotonic_us(), "fault", explain_fault(self.name, error).encode()))
                self._stopping.wait(REOPEN_S)

    def _listen(self, port: Port) -> None:
        unsure_until_us = monotonic_us() + QUIET_START_S * 1e6

        def hear(data: bytes) -> None:
            nonlocal unsure_until_us
            now_us = monotonic_us()
            if now_us < unsure_until_us:
                self._tell(Event(now_us, "midway"))
            unsure_until_us = 0
            self._tell(Event(now_us, "data", data))

        if self._switchboard and port.descriptor is not None:
            self._switchboard.listen(port.descriptor, hear)
        while not self._stopping.is_set():
            if data := port.read():
                hear(data)

    def _poll(self, port: Port) -> None:
        from berthwatch.sensors.modbus import ModbusDecoder

        gauges = [_Gauge(ModbusDecoder(sensor), 1 / sensor.poll_hz) for sensor in self._gauges]
        byte_s = BITS_PER_BYTE / self._line.baud
        while True:
            gauge = min(gauges, key=lambda gauge: gauge.due_s)
            # RTU wants three and a half bytes of silence between frames.
            if self._stopping.wait(max(gauge.due_s - time.monotonic(), 4 * byte_s)):
                return
            asked_s = time.monotonic()
            answered = self._ask(port, gauge.decoder, asked_s + ANSWER_WAIT_S + EXCHANGE_BYTES * byte_s)
            if not answered:
                port.read()  # RTU would pass off a late answer as that to the next request
            gauge.decoder.finish()
            self._tell(Event(monotonic_us(), "break"))
            # A gauge that keeps the bus waiting is asked less often, for the others' sake.
            gauge.misses = 0 if answered else gauge.misses + 1
            gauge.due_s = asked_s + max(gauge.period_s, DEAD_GAUGE_RETRY_S if gauge.misses > 2 else 0)

    def _ask(self, port: Port, decoder: "ModbusDecoder", deadline_s: float) -> bool:
        data, refusals = decoder.request(), decoder.rejects["refused"]
        port.write(data)
        while True:
            if data:
                self._tell(Event(monotonic_us(), "data", data))
                if decoder.feed(data) or decoder.rejects["refused"] > refusals:
                    return True
            if time.monotonic() > deadline_s:
                return False
            data = port.read()
