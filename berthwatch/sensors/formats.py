"""Every wire format by name, and a sensor's decoder and encoder."""

import importlib
import pkgutil
import re

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.site import Sensor
from berthwatch.sensors import devices
from berthwatch.sensors.calibration import to_reading, to_sent, unit_size
from berthwatch.sensors.decoder import Decoder, TextDecoder
from berthwatch.sensors.device import Format, FrameError, TextFormat

FORMATS: dict[str, Format] = {
    format.name: format
    for module in pkgutil.iter_modules(devices.__path__, f"{devices.__name__}.")
    for format in importlib.import_module(module.name).FORMATS
}
_SPECIAL_KEYS = {key for format in FORMATS.values() for key in format.keys}


def format_named(name: str | None) -> Format:
    if name not in FORMATS:
        raise InputError(f"unknown format {name!r}{suggestion(name or '', FORMATS)}")
    return FORMATS[name]


def settled(sensor: Sensor) -> Sensor:
    """The sensor with its format's defaults filled in. Raises if its keys do not suit the format."""
    format = format_named(sensor.format)
    if sensor.measures not in format.measures:
        raise InputError(
            f"format {format.name!r} gives {' or '.join(format.measures)}, not {sensor.measures}"
        )
    given = sensor.model_dump(exclude_defaults=True)
    if strays := sorted(_SPECIAL_KEYS.intersection(given).difference(format.keys)):
        raise InputError(f"format {format.name!r} has no use for the key {strays[0]}")
    sensor = sensor.model_copy(update={"baud": format.baud, **format.defaults, **given})
    unit_size(sensor)
    if isinstance(format, TextFormat):
        _check_text(sensor, format)
    else:
        _check_modbus(sensor)
    return sensor


def _check_text(sensor: Sensor, format: TextFormat) -> None:
    if (sensor.port or "").startswith("modbus-tcp://"):
        raise InputError(f"format {format.name!r} is not Modbus; use a socket:// port")
    if sensor.address is not None and not re.fullmatch(format.address[0], str(sensor.address)):
        raise InputError(f"the address is {format.address[1]}, not {sensor.address!r}")
    if sensor.example and not _text_decoder(sensor, format).feed(f"{sensor.example}\n".encode()):
        raise InputError(f"finds no number in its example {sensor.example!r}")


def _check_modbus(sensor: Sensor) -> None:
    if not isinstance(sensor.address, int) or not 0 <= sensor.address <= 255:
        raise InputError(f"a Modbus address is a number from 0 to 255, not {sensor.address!r}")
    if sensor.register_address is None:
        raise InputError("needs register_address, counted from 0")
    if (sensor.port or "").startswith("udp://"):
        raise InputError("Modbus needs a serial, socket://, rfc2217:// or modbus-tcp:// port, not udp://")


def decoder_for(sensor: Sensor) -> Decoder[float]:
    sensor, format = settled(sensor), format_named(sensor.format)
    if isinstance(format, TextFormat):
        return _text_decoder(sensor, format)
    from berthwatch.sensors.modbus import ModbusDecoder  # pymodbus is loaded only where it is used

    return ModbusDecoder(sensor)


def _text_decoder(sensor: Sensor, format: TextFormat) -> Decoder[float]:
    def decode(frame: str) -> float | None:
        sent = format.decode(frame, sensor)
        return None if sent is None else to_reading(sent, sensor)

    return TextDecoder(decode, sentences=format.sentences, ending=format.ending)


def encode(sensor: Sensor, reading: float) -> bytes:
    """The frame in which the sensor would send this reading; NaN is no echo."""
    format = format_named(sensor.format)
    if isinstance(format, TextFormat):
        try:
            return f"{format.encode(to_sent(reading, sensor), sensor)}\r\n".encode()
        except FrameError as error:
            raise InputError(f"sensor {sensor.id!r}: {error}") from None
    from berthwatch.sensors.modbus import ModbusDecoder

    sensor = settled(sensor)
    return ModbusDecoder(sensor).answer(to_sent(reading, sensor))
