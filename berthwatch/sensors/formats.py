"""Every wire format by name, and a sensor's decoder and encoder."""

import importlib
import pkgutil
import re
from collections.abc import Callable

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.site import Sensor
from berthwatch.sensors import devices
from berthwatch.sensors.calibration import Calibration, to_sent, unit_of
from berthwatch.sensors.decoder import Decoder, TextDecoder
from berthwatch.sensors.device import Format, Found, FrameError, TextFormat
from berthwatch.sensors.framing import Frame
from berthwatch.sensors.nmea import TALKER, tag_block, tagged_source
from berthwatch.sensors.sources import Source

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


def with_format_defaults(sensor: Sensor) -> Sensor:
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
    unit_of(sensor)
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
    if sensor.talker is not None and not re.fullmatch(TALKER[0], str(sensor.talker)):
        raise InputError(f"the key talker is {TALKER[1]}, not {sensor.talker!r}")
    if sensor.reference and sensor.reference not in format.references:
        raise InputError(f"the reference of {format.name!r} is {' or '.join(format.references)}")
    if sensor.checksum == "ignored" and format.sentences:
        raise InputError(
            f"format {format.name!r} always checks a checksum that is sent; it may be 'optional'"
        )
    if sensor.example:
        decoder = SensorDecoder(sensor.model_copy(update={"source": None}), format)
        if not decoder.feed(f"{sensor.example}\n".encode()) and "implausible" not in decoder.rejects:
            causes = [f": {decoder.advice.get(cause, cause.replace('_', ' '))}" for cause in decoder.rejects]
            raise InputError(f"finds no number in its example {sensor.example!r}{''.join(causes)}")


def _check_modbus(sensor: Sensor) -> None:
    if not isinstance(sensor.address, int) or not 0 <= sensor.address <= 255:
        raise InputError(f"a Modbus address is a number from 0 to 255, not {sensor.address!r}")
    if sensor.register_address is None:
        raise InputError("needs register_address, counted from 0")
    if (scheme := (sensor.port or "").partition("://")[0]) in ("udp", "mqtt", "mqtts"):
        raise InputError(
            f"Modbus needs a serial, socket://, rfc2217:// or modbus-tcp:// port, not {scheme}://"
        )


def decoder_for(sensor: Sensor) -> Decoder[float]:
    """A decoder that turns the sensor's bytes into readings in the stored unit."""
    sensor, format = with_format_defaults(sensor), format_named(sensor.format)
    if isinstance(format, TextFormat):
        return SensorDecoder(sensor, format)
    from berthwatch.sensors.modbus import ModbusDecoder  # pymodbus is loaded only where it is used

    return ModbusDecoder(sensor)


class SensorDecoder(TextDecoder[float]):
    """Text frames in, the readings of one source out."""

    def __init__(
        self, sensor: Sensor, format: TextFormat, find: Callable[[str, Sensor], Found] | None = None
    ) -> None:
        super().__init__(self._read, sentences=format.sentences, ending=format.ending, longest=format.longest)
        self._sensor, self._format, self._source = sensor, format, sensor.source
        self._calibration = Calibration(sensor)
        self._find = find or (format.stream_decode() if format.stream_decode else format.decode)

    def preview(self) -> "SensorDecoder":
        return SensorDecoder(self._sensor, self._format, self._find)

    def _read(self, frame: Frame) -> float | None:
        text, prefix, _ = frame
        if "\\" in text and not self._format.sentences:  # "$" starts no frame there, so a line keeps its tag
            prefix = text.partition("$")[0]
        tag = prefix and tagged_source(prefix)
        if self._source not in (None, tag) or (found := self._find(text, self._sensor)) is None:
            return None
        if not tag and not isinstance(found, dict):
            return self._calibration.reading(found)
        values = found if isinstance(found, dict) else {Source(): found}
        if tag:
            values = {source._replace(source=tag): value for source, value in values.items()}
        if (sent := self.sources.take(values)) is None:
            raise FrameError("other_source")
        return self._calibration.reading(sent)


def encode(sensor: Sensor, reading: float) -> bytes:
    """The frame in which the sensor would send this reading; NaN is no echo."""
    format = format_named(sensor.format)
    if isinstance(format, TextFormat):
        try:
            tag = tag_block(sensor.source) if sensor.source else ""
            return f"{tag}{format.encode(to_sent(reading, sensor), sensor)}\r\n".encode()
        except FrameError as error:
            raise InputError(f"sensor {sensor.id!r}: {error}") from None
    from berthwatch.sensors.modbus import ModbusDecoder

    sensor = with_format_defaults(sensor)
    return ModbusDecoder(sensor).answer(to_sent(reading, sensor))
