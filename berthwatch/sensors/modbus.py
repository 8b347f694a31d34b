"""Modbus RTU and TCP as a stream of bytes, framed and parsed by pymodbus.

The decoder sees both directions and follows the requests, so it reads a capture of a whole bus, and
an RS-485 adapter that echoes a request merely asks twice.
"""

import math
import struct
from collections.abc import Iterator

from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from berthwatch.model.site import Sensor
from berthwatch.sensors.calibration import to_reading
from berthwatch.sensors.decoder import Decoder
from berthwatch.sensors.device import NO_ECHO, FrameError

_REQUESTS = {3: ReadHoldingRegistersRequest, 4: ReadInputRegistersRequest}
_REFUSAL = 0x80
_REFUSALS = {1: "illegal function", 2: "no such register", 3: "illegal value", 4: "device failure"}
_REQUEST_PDU_BYTES, _RTU_REQUEST_BYTES, _RTU_REFUSAL_BYTES, _TCP_HEADER_BYTES = 5, 8, 5, 6


class ModbusDecoder(Decoder[float]):
    def __init__(self, sensor: Sensor) -> None:
        super().__init__()
        self._sensor = sensor
        self._device = int(sensor.address or 0)
        self._type = ModbusClientMixin.DATATYPE[sensor.data_type.upper()]
        self._count: int = self._type.value[1]
        self._over_tcp = (sensor.port or "").startswith("modbus-tcp://")
        self._framer = (FramerSocket if self._over_tcp else FramerRTU)(DecodePDU(is_server=False))
        self._question = struct.pack(">BHH", sensor.function, sensor.register_address, self._count)
        self._transaction = 0
        self._asked = True  # a file of bare answers has no requests in it
        self._pending = b""
        self._in_noise = False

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
        self._pending += data
        return self._decode(final=False)

    def finish(self) -> list[tuple[float, int]]:
        readings = self._decode(final=True)
        if self._pending and self._asked and not self._in_noise:
            self.rejects["cut_short"] += 1
        self._pending, self._in_noise = b"", False
        return readings

    def _decode(self, *, final: bool) -> list[tuple[float, int]]:
        readings = []
        for device, transaction, pdu in self._frames(final):
            if len(pdu) == _REQUEST_PDU_BYTES:  # an answer has an even length
                self._asked = (device, pdu) == (self._device, self._question)
                self._transaction = transaction
            elif self._asked and (device, transaction) == (self._device, self._transaction):
                try:
                    readings.append((self._reading(pdu), len(self._pending)))
                    self.sound_frames += 1
                except FrameError as error:
                    self.rejects[error.args[0]] += 1
        return readings

    def _reading(self, pdu: bytes) -> float:
        if pdu[0] & _REFUSAL:
            self.unused = f"Modbus exception {pdu[1]}: {_REFUSALS.get(pdu[1], 'see the manual')}"
            raise FrameError("refused")
        if pdu[:2] != bytes([self._sensor.function, 2 * self._count]) or len(pdu) != 2 + pdu[1]:
            raise FrameError("malformed")
        words = [int.from_bytes(pdu[at : at + 2], self._sensor.byte_order) for at in range(2, len(pdu), 2)]
        sent = ModbusClientMixin.convert_from_registers(words, self._type, self._sensor.word_order)
        assert isinstance(sent, int | float)
        if self._sensor.data_type == "float32":
            sent = float(f"{sent:.7g}")  # the digits that it holds
        return to_reading(sent, self._sensor) if math.isfinite(sent) else NO_ECHO

    def _frames(self, final: bool) -> Iterator[tuple[int, int, bytes]]:
        while len(self._pending) >= _RTU_REFUSAL_BYTES:
            size = self._tcp_size() if self._over_tcp else self._rtu_size(final)
            if size > len(self._pending):
                return
            frame, self._pending = self._pending[:size], self._pending[size or 1 :]
            if not size and self._asked and not self._in_noise:
                self.rejects["bad_checksum"] += 1
            self._in_noise = not size
            if size:
                yield self._framer.decode(frame)[1:] if self._over_tcp else (frame[0], 0, frame[1:-2])

    def _tcp_size(self) -> int:
        """Of the frame at the start of what is pending; 0 if none starts there."""
        if len(self._pending) < _TCP_HEADER_BYTES:
            return _TCP_HEADER_BYTES
        protocol, length = struct.unpack_from(">HH", self._pending, 2)
        return _TCP_HEADER_BYTES + length if protocol == 0 and 3 <= length <= 254 else 0

    def _rtu_size(self, final: bool) -> int:
        """RTU has no delimiter: try each size that the function allows, until the CRC agrees."""
        data = self._pending
        if data[1] & ~_REFUSAL not in _REQUESTS:
            return 0
        sizes = [_RTU_REFUSAL_BYTES] if data[1] & _REFUSAL else [_RTU_REQUEST_BYTES]
        # An answer first: one in 256 also starts with eight bytes that pass for a request.
        if data[1] in _REQUESTS and data[2] in (2, 4, 8) and not self.request().startswith(data[:8]):
            sizes.insert(0, 5 + data[2])
        for size in sizes:
            if size > len(data):
                if not final:
                    return size
            elif FramerRTU.check_CRC(data[: size - 2], int.from_bytes(data[size - 2 : size])):
                return size
        return 0
