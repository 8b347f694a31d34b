"""The read-only Modbus TCP server: states in from the broker, registers out to a control system.

It uses no database, and can send nothing to the rest of the service. A state's age is checked as each request
is answered, so no failure upstream can leave an old figure in a register.
"""

import logging
import time
from collections.abc import Sequence
from functools import partial
from math import inf

from pydantic import ValidationError
from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from berthwatch.ingest.live_protocol import decode_state, state_topic
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.live import LiveState
from berthwatch.model.settings import Settings, is_loopback
from berthwatch.model.site import Berth
from berthwatch.service import register_map
from berthwatch.service.network import check_port

FRESH_S = 2.0  # since a state came; trackers send one at least every second
OLDEST_S = 5.0  # by its own time, as after a delay in the network
BEATS_PER_S = 2  # so that a client that polls each second sees every answer differ
MOST_UNITS = 247  # Modbus over Serial Line, section 2.2
READ_BITS, READ_REGISTERS = (1, 2), (3, 4)

log = logging.getLogger(__name__)


class LatestState:
    """One berth's last state. It is decoded only when a client asks."""

    def __init__(self) -> None:
        self._payload: bytes | None = None
        self._state: LiveState | None = None
        self._received_s = -inf

    def receive(self, payload: bytes) -> None:
        self._payload, self._received_s = payload, time.monotonic()

    def fresh(self) -> LiveState | None:
        if self._payload is not None:
            try:
                self._state = decode_state(self._payload)
            except ValidationError:
                self._state = None
            self._payload = None
        if self._state is None or time.monotonic() - self._received_s > FRESH_S:
            return None
        return self._state if abs(time.time() - self._state.time.timestamp()) <= OLDEST_S else None


def check_address(host: str, port: int, berths: Sequence[Berth]) -> None:
    if len(berths) > MOST_UNITS:
        raise BerthwatchError(f"Modbus has {MOST_UNITS} unit numbers, and the site has {len(berths)} berths")
    check_port(host, port, "--modbus-port")


async def run(settings: Settings) -> None:
    assert settings.modbus is not None
    (host, port), berths = settings.modbus, settings.site.berths
    check_address(host, port, berths)
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # or each bad request would be logged in full
    latest = {state_topic(berth.id): LatestState() for berth in berths}
    units = [_unit(number, berth, latest[state_topic(berth.id)]) for number, berth in enumerate(berths, 1)]
    server = ModbusTcpServer(units, address=(host, port), trace_pdu=_reads_only)

    async def listen(connection: Connection) -> None:
        await connection.listen(state_topic("+"))
        while True:
            for topic, payload in await connection.receive():
                if topic in latest:
                    latest[topic].receive(payload)

    try:
        await server.serve_forever(background=True)
        log.info("Modbus TCP is served, read-only, on %s port %d", host, port)
        if not is_loopback(host):
            log.warning("Modbus has no logins: anyone who can reach %s can read the berths' states", host)
        await stay_connected(Broker.parse(settings.broker), "modbus", listen)
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


def _unit(number: int, berth: Berth, latest: LatestState) -> SimDevice:
    """Coils and discrete inputs are the same, and so are holding and input registers."""
    bits = [SimData(0, values=[False] * 16, datatype=DataType.BITS, readonly=True)]
    words = [SimData(0, register_map.REGISTER_COUNT, 0, DataType.REGISTERS, readonly=True)]
    return SimDevice(
        number, (bits, bits, words, words), action=partial(_fill, berth, latest, time.monotonic())
    )


async def _fill(
    berth: Berth,
    latest: LatestState,
    started_s: float,
    function: int,
    _start: int,
    _address: int,
    _count: int,
    block: list[int],
    _written: object,
) -> None:
    """pymodbus calls this just before it answers from `block`."""
    state = latest.fresh()
    if function in READ_BITS:
        block[0] = sum(on << place for place, on in enumerate(register_map.coils(state)))
    else:
        values = register_map.registers(berth, state, int((time.monotonic() - started_s) * BEATS_PER_S))
        block[: len(values)] = values


class _Refusal(ExceptionResponse):
    """Takes the place of a request that is not a read, and is its own answer."""

    async def datastore_update(self, context: object, device_id: int) -> ModbusPDU:
        return self


def _reads_only(sending: bool, pdu: ModbusPDU) -> ModbusPDU:
    """pymodbus would also answer diagnostics and file records, some of which change its state."""
    if sending or pdu.function_code in (*READ_BITS, *READ_REGISTERS):
        return pdu
    return _Refusal(pdu.function_code, ExcCodes.ILLEGAL_FUNCTION, pdu.dev_id, pdu.transaction_id)
