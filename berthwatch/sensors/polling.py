"""Polling a Modbus bus through pymodbus's client, one transaction at a time.

An RTU answer names its device but not its register, so a late one looks like the answer to the next
request. A TCP gateway in front of a serial line can make the same mistake. Hence, for each device:

1. Requests and answers are counted. An answer is taken only if no earlier request is still unanswered.
2. After an answer that is not taken, the device is left alone until it has answered every request, or
   has been quiet for longer than it was late. Then the rest are taken as lost.
3. For a while after that, an answer is taken only if it is as prompt as usual, and no second one follows.
"""

import contextlib
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pymodbus import FramerType, ModbusException
from pymodbus.client.base import ModbusBaseSyncClient
from pymodbus.pdu import ModbusPDU
from pymodbus.transport import CommParams

from berthwatch.model.site import Sensor
from berthwatch.sensors.modbus import GATEWAY_TIMEOUT, Adu, AduSplitter, is_over_tcp, register_count
from berthwatch.sensors.port_interface import Port
from berthwatch.sensors.ports import Line
from berthwatch.sensors.transcript import BITS_PER_BYTE, PortEvent, monotonic_us

EXCHANGE_BYTES = 30  # of a request and its answer, whose time on the line is added to the wait
RTU_ANSWER_BYTES, RTU_REQUEST_BYTES = 5, 8  # the answer's, besides its registers
MISSES_BEFORE_BACKOFF, BACKOFF_S = 3, 3.0
QUIET_PER_LATENESS, LONGEST_QUIET_WAITS = 1.5, 10
VERIFY_AFTER_LOSS_S, DELAY_MARGIN_S = 30.0, 0.02
IDLE_LISTEN_S = 0.05

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every miss; health says what matters


def frame_gap_s(line: Line) -> float:
    """The silence between RTU frames: 3.5 characters of 11 bits, but 1.75 ms above 19,200 baud."""
    return max(3.5 * 11 / line.baud, 0.00175)


@dataclass
class _Device:
    wait_s: float
    unanswered: int = 0
    unanswered_since_s: float = 0.0
    quiet_s: float = 0.0  # that it must keep before the unanswered are taken as lost
    quiet_until_s: float | None = None
    lost_s: float = -math.inf  # when an answer was last taken as lost
    delays_s: deque[float] = field(default_factory=lambda: deque(maxlen=10))  # of answers that were taken

    @property
    def usual_delay_s(self) -> float:
        """Within which it has lately answered, with a margin."""
        return min(2 * max(self.delays_s, default=self.wait_s) + DELAY_MARGIN_S, self.wait_s)

    def is_slow(self, delay_s: float, now_s: float) -> bool:
        """Whether an answer after this delay may be one that was taken as lost."""
        return delay_s > self.usual_delay_s and now_s < self.lost_s + LONGEST_QUIET_WAITS * self.wait_s

    def note_request(self, now_s: float) -> None:
        if self.quiet_until_s is not None:
            self.unanswered, self.quiet_until_s, self.lost_s = 0, None, now_s
        if not self.unanswered:
            self.unanswered_since_s = now_s
        self.unanswered += 1

    def extend_quiet_period(self, now_s: float) -> None:
        """An answer was not taken, so the device's own may be still to come."""
        self.quiet_until_s = max(self.quiet_until_s or 0.0, now_s + self.wait_s)

    def note_answer(self, now_s: float) -> None:
        if self.unanswered == 1:
            self.unanswered, self.quiet_until_s = 0, None
            return
        # Either more are to come, or this one was not asked for and the count is wrong.
        if self.quiet_until_s is None:
            late_s = now_s - self.unanswered_since_s if self.unanswered else 0.0
            self.quiet_s = min(
                max(QUIET_PER_LATENESS * late_s, self.wait_s), LONGEST_QUIET_WAITS * self.wait_s
            )
        self.unanswered, self.quiet_until_s = max(self.unanswered - 1, 0), now_s + self.quiet_s


@dataclass
class _Poll:
    sensor: Sensor
    device: _Device
    due_s: float = 0.0
    misses: int = 0

    @property
    def ready_s(self) -> float:
        return max(self.due_s, self.device.quiet_until_s or 0.0)


class Poller(ModbusBaseSyncClient):
    """pymodbus's client on an open port. `ModbusDecoder` takes the readings from its events."""

    def __init__(
        self,
        line: Line,
        port: Port,
        sensors: Sequence[Sensor],
        emit: Callable[[PortEvent], None],
        stop: threading.Event,
    ) -> None:
        framer = FramerType.SOCKET if is_over_tcp(line.url) else FramerType.RTU
        super().__init__(framer, 0, CommParams(timeout_connect=math.inf), None, None, None)
        self.set_max_no_responses(2**62)  # one dead device must not close the bus
        self.transaction.count_until_disconnect = self.transaction.max_until_disconnect
        self._port, self._emit, self._stopping = port, emit, stop
        self._splitter = AduSplitter(over_tcp=is_over_tcp(line.url))
        self._devices: dict[int, _Device] = {}
        self._polls: list[_Poll] = []
        for sensor in sensors:
            wait_s = sensor.timeout_s + EXCHANGE_BYTES * BITS_PER_BYTE / line.baud
            device = self._devices.setdefault(int(sensor.address or 0), _Device(wait_s))
            device.wait_s = max(device.wait_s, wait_s)
            self._polls.append(_Poll(sensor, device))
        # Of the present transaction:
        self._deadline_s = 0.0
        self._received = b""
        self._answers: list[Adu] = []
        self._handed_over = 0

    def run(self) -> None:
        """Returns at the stop, and raises if the port fails."""
        # An answer to whoever had the port before may still be on its way.
        for poll in self._polls:
            poll.due_s = time.monotonic() + poll.device.wait_s
        while not self._stopping.is_set():
            poll = min(self._polls, key=lambda poll: (poll.ready_s, poll.due_s))
            is_settled = not any(device.unanswered for device in self._devices.values())
            pause_s = poll.ready_s - time.monotonic()
            self._stopping.wait(pause_s if is_settled else min(pause_s, IDLE_LISTEN_S))
            self._await_gap(poll.device.wait_s)
            if time.monotonic() >= poll.ready_s:
                self._transact(poll)

    def connect(self) -> bool:
        return True

    def send(self, request: bytes, addr: tuple[object, ...] | None = None) -> int:
        self._splitter.clear()
        self._splitter.request = request
        self._port.write(request)
        self._emit(PortEvent(monotonic_us(), "data", request))
        return len(request)

    def recv(self, size: int | None) -> bytes:
        """The next whole answer, without noise or the request's echo. Empty once the wait is over."""
        while self._handed_over == len(self._answers):
            if time.monotonic() > self._deadline_s or self._stopping.is_set():
                return b""
            self._listen()
        self._handed_over += 1
        return self._answers[self._handed_over - 1].raw

    def _transact(self, poll: _Poll) -> None:
        device, address, asked_s = poll.device, int(poll.sensor.address or 0), time.monotonic()
        device.note_request(asked_s)
        is_in_step, self._deadline_s = device.unanswered == 1, asked_s + device.wait_s
        response = self._read_registers(poll.sensor)
        answered_us = monotonic_us()
        if response and asked_s < device.lost_s + VERIFY_AFTER_LOSS_S:
            is_in_step &= not device.is_slow(answered_us / 1e6 - asked_s, asked_s)
            self._listen_until(time.monotonic() + device.usual_delay_s)
        answers = [adu for adu in self._answers if adu.device == address]
        if answers and not (response and is_in_step and len(answers) == 1):
            self._discard_answers()
            device.extend_quiet_period(time.monotonic())
        else:
            if answers:
                device.delays_s.append(answered_us / 1e6 - asked_s)
            elif is_in_step and self._received_damaged_answer(poll.sensor):
                device.unanswered, device.lost_s = 0, asked_s
            if self._received:
                self._emit(PortEvent(answered_us, "data", self._received))
            self._forget_transaction()
        self._emit(PortEvent(monotonic_us(), "break"))
        if answers and answers[-1].refusal == GATEWAY_TIMEOUT:  # the device itself has yet to answer
            device.unanswered += 1
        # A device that keeps the bus waiting is asked less often, so that the others keep their rate.
        poll.misses = 0 if answers else poll.misses + 1
        retry_s = BACKOFF_S if poll.misses >= MISSES_BEFORE_BACKOFF else 0
        poll.due_s = asked_s + max(1 / poll.sensor.poll_hz, retry_s)

    def _read_registers(self, sensor: Sensor) -> ModbusPDU | None:
        read = self.read_holding_registers if sensor.function == 3 else self.read_input_registers
        with contextlib.suppress(ModbusException):
            return read(
                sensor.register_address or 0, count=register_count(sensor), device_id=int(sensor.address or 0)
            )
        return None

    def _received_damaged_answer(self, sensor: Sensor) -> bool:
        """As many bytes as the answer has, with or without the request's echo."""
        extra = len(self._received) - RTU_ANSWER_BYTES - 2 * register_count(sensor)
        return not self._answers and extra in (0, RTU_REQUEST_BYTES)

    def _listen(self) -> bool:
        """False if the line was silent for the gap between frames."""
        data = self._port.read()
        self._received += data
        for adu in self._splitter.split(data):
            if adu and not adu.is_request:
                self._answers.append(adu)
                if device := self._devices.get(adu.device):
                    device.note_answer(time.monotonic())
        return bool(data)

    def _listen_until(self, end_s: float) -> None:
        while time.monotonic() < end_s:
            self._listen()

    def _await_gap(self, longest_s: float) -> None:
        """Take what came since the last transaction, until the line is silent."""
        end_s = time.monotonic() + longest_s
        while self._listen() and time.monotonic() < end_s:
            pass
        self._discard_answers()

    def _discard_answers(self) -> None:
        """They are captured and counted, but belong to no request."""
        if self._answers:
            self._emit(PortEvent(monotonic_us(), "midway"))
            self._emit(PortEvent(monotonic_us(), "data", b"".join(adu.raw for adu in self._answers)))
        self._forget_transaction()

    def _forget_transaction(self) -> None:
        self._received, self._answers, self._handed_over = b"", [], 0
