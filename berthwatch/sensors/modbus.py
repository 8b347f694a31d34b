"""Modbus RTU and TCP as a stream of bytes, with pymodbus's framers and conversions.

The decoder sees both directions and follows the requests, so it reads a capture of a whole bus, and
an RS-485 adapter that echoes a request merely asks twice.
"""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from berthwatch.model.site import Sensor
from berthwatch.sensors.calibration import MISSING_CODES, Calibration
from berthwatch.sensors.decoder import Decoder
from berthwatch.sensors.device import NO_ECHO, FrameError
from berthwatch.sensors.frame_log import READ, REQUEST

_REQUESTS = {3: ReadHoldingRegistersRequest, 4: ReadInputRegistersRequest}
_REFUSAL = 0x80
GATEWAY_TIMEOUT = 11
_REFUSALS = {
    1: "illegal function",
    2: "no such register",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to the device",
    GATEWAY_TIMEOUT: "the device behind the gateway did not answer",
}
# A device that has no value fills its register to the end of the type's range.
_LIMITS = {"int16": (32767,), "uint16": (65535,), "int32": (-(2**31), 2**31 - 1), "uint32": (2**32 - 1,)}
_REQUEST_PDU_BYTES, _RTU_REQUEST_BYTES, _RTU_REFUSAL_BYTES, _TCP_HEADER_BYTES = 5, 8, 5, 6


def is_over_tcp(port: str | None) -> bool:
    return (port or "").startswith("modbus-tcp://")


def register_count(sensor: Sensor) -> int:
    return int(ModbusClientMixin.DATATYPE[sensor.data_type.upper()].value[1])


class Adu(NamedTuple):
    """A frame on the wire: an application data unit."""

    device: int
    transaction: int  # 0 on RTU, which has none
    pdu: bytes
    raw: bytes

    @property
    def is_request(self) -> bool:
        return len(self.pdu) == _REQUEST_PDU_BYTES  # an answer has an even length

    @property
    def refusal(self) -> int | None:
        return self.pdu[1] if self.pdu[0] & _REFUSAL else None


class AduSplitter:
    """Finds the frames of both directions. pymodbus's framers know one, and drop all that follows noise."""

    def __init__(self, *, over_tcp: bool) -> None:
        self.pending = b""
        self.in_noise = False
        self.noise = b""  # as it stood when the latest stretch of noise began
        self.request = b""  # that is expected, since an echo of it could pass for the start of an answer
        self._over_tcp = over_tcp

    def split(self, data: bytes, *, final: bool = False) -> Iterator[Adu | None]:
        """None stands for each stretch of noise. With `final`, no more bytes are waited for."""
        self.pending += data
        while len(self.pending) >= _RTU_REFUSAL_BYTES:
            size = self._tcp_size() if self._over_tcp else self._rtu_size(final)
            if size > len(self.pending):
                return
            if not size and not self.in_noise:
                self.noise = self.pending
            raw, self.pending = self.pending[:size], self.pending[size or 1 :]
            was_in_noise, self.in_noise = self.in_noise, not size
            if size and self._over_tcp:
                yield Adu(raw[6], int.from_bytes(raw[:2]), raw[7:], raw)
            elif size:
                yield Adu(raw[0], 0, raw[1:-2], raw)
            elif not was_in_noise:
                yield None

    def clear(self) -> None:
        self.pending, self.in_noise = b"", False

    def _tcp_size(self) -> int:
        """Of the frame at the start of what is pending; 0 if none starts there."""
        if len(self.pending) < _TCP_HEADER_BYTES:
            return _TCP_HEADER_BYTES
        protocol, length = struct.unpack_from(">HH", self.pending, 2)
        return _TCP_HEADER_BYTES + length if protocol == 0 and 3 <= length <= 254 else 0

    def _rtu_size(self, final: bool) -> int:
        """RTU has no delimiter: try each size that the function allows, until the CRC agrees."""
        data = self.pending
        if data[1] & ~_REFUSAL not in _REQUESTS:
            return 0
        sizes = [_RTU_REFUSAL_BYTES] if data[1] & _REFUSAL else [_RTU_REQUEST_BYTES]
        # An answer first: one in 256 also starts with eight bytes that pass for a request.
        if data[1] in _REQUESTS and data[2] in (2, 4, 8) and not self.request.startswith(data[:8]):
            sizes.insert(0, 5 + data[2])
        for size in sizes:
            if size > len(data):
                if not final:
                    return size
            elif FramerRTU.check_CRC(data[: size - 2], int.from_bytes(data[size - 2 : size])):
                return size
        return 0


class ModbusDecoder(Decoder[float]):
    def __init__(self, sensor: Sensor) -> None:
        super().__init__()
        self._sensor = sensor
        self._device = int(sensor.address or 0)
        self._type = ModbusClientMixin.DATATYPE[sensor.data_type.upper()]
        self._count = register_count(sensor)
        self._calibration = Calibration(sensor, MISSING_CODES.union(_LIMITS.get(sensor.data_type, ())))
        self._framer = (FramerSocket if is_over_tcp(sensor.port) else FramerRTU)(DecodePDU(is_server=False))
        self._request_pdu = struct.pack(">BHH", sensor.function, sensor.register_address, self._count)
        self._transaction = 0
        self._asked = True  # a file of bare answers has no requests in it
        self._awaited = self._overdue = False  # the answer to our request, before and after the wait ended
        self._splitter = AduSplitter(over_tcp=is_over_tcp(sensor.port))
        self._splitter.request = self.request()

    def request(self) -> bytes:
        request = _REQUESTS[self._sensor.function](
            address=self._sensor.register_address or 0,
            count=self._count,
            dev_id=self._device,
            transaction_id=self._framer.next_transaction_id(self._transaction),
        )
        return self._framer.buildFrame(request)

    def answer(self, sent: float) -> bytes:
        """What the device would reply to the last request that was fed."""
        value = sent if "float" in self._sensor.data_type else round(sent)
        words = ModbusClientMixin.convert_to_registers(value, self._type, self._sensor.word_order)
        data = b"".join(word.to_bytes(2, self._sensor.byte_order) for word in words)
        pdu = bytes([self._sensor.function, len(data)]) + data
        return self._framer.encode(pdu, self._device, self._transaction)

    def feed(self, data: bytes) -> list[tuple[float, int]]:
        return self._decode(self._splitter.split(data))

    def finish(self) -> list[tuple[float, int]]:
        readings = self._decode(self._splitter.split(b"", final=True))
        if self._splitter.pending and self._asked and not self._splitter.in_noise:
            self._reject(FrameError("cut_short"), self._splitter.pending)
        self._splitter.clear()
        self._overdue = self._awaited
        return readings

    def join_midway(self) -> None:
        """It is not known which request the next answers belong to."""
        self._splitter.clear()
        self._asked = False

    def _decode(self, frames: Iterator[Adu | None]) -> list[tuple[float, int]]:
        readings = []
        for adu in frames:
            if adu is None:
                self._reject_noise()
            elif adu.is_request:
                self._asked = (adu.device, adu.pdu) == (self._device, self._request_pdu)
                self._transaction = adu.transaction
                if self._asked:
                    self.log.add(adu.raw, REQUEST)
                if adu.device == self._device:
                    self._awaited, self._overdue = self._asked, False
            elif self._asked and (adu.device, adu.transaction) == (self._device, self._transaction):
                self._awaited = self._overdue = False
                try:
                    readings.append((self._reading(adu), len(self._splitter.pending)))
                    self.valid_frames += 1
                    self.log.add(adu.raw, READ)
                except FrameError as error:
                    self._reject(error, adu.raw)
            elif self._overdue and adu.device == self._device:
                self._awaited = self._overdue = False
                advice = f"the device answers after the wait of {self._sensor.timeout_s:g} s: raise timeout_s"
                self._reject(FrameError("late", advice), adu.raw)
        return readings

    def _reject_noise(self) -> None:
        if self._asked:
            self._reject(FrameError("bad_checksum"), self._splitter.noise)

    def _reading(self, adu: Adu) -> float:
        pdu = adu.pdu
        if (code := adu.refusal) is not None:
            raise FrameError("refused", f"Modbus exception {code}: {_REFUSALS.get(code, 'see the manual')}")
        if pdu[:2] != bytes([self._sensor.function, 2 * self._count]) or len(pdu) != 2 + pdu[1]:
            raise FrameError("malformed")
        words = [int.from_bytes(pdu[at : at + 2], self._sensor.byte_order) for at in range(2, len(pdu), 2)]
        sent = ModbusClientMixin.convert_from_registers(words, self._type, self._sensor.word_order)
        assert isinstance(sent, int | float)
        if self._sensor.data_type == "float32":
            sent = float(f"{sent:.7g}")  # the digits that it holds
        return self._calibration.reading(sent) if math.isfinite(sent) else NO_ECHO
