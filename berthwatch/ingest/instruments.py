"""A site's instruments, read together: what the collector and the commissioning check have in common."""

import contextlib
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

from berthwatch.ingest.health import SensorHealthMonitor
from berthwatch.model.errors import InputError
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.sensors.decoder import Decoder, T
from berthwatch.sensors.formats import decoder_for, with_format_defaults
from berthwatch.sensors.multiplexer import PortMultiplexer
from berthwatch.sensors.ports import Line
from berthwatch.sensors.reader import PortReader, monotonic_us
from berthwatch.sensors.sources import Source
from berthwatch.sensors.transcript import PortEvent, ReadingExtractor

if TYPE_CHECKING:
    from berthwatch.sensors.ais import ShipReport


# Another source may fit the sensor too. So the first readings wait for a few rounds of frames, or this long.
PREVIEW_FRAMES, PREVIEW_US = 3, 1_200_000
MOST_EVENTS = 200_000  # that wait to be decoded: 40 s of a port of 50 berths


class SensorInput(Generic[T]):
    """One sensor on a port, or with no sensor a berth's AIS receiver."""

    def __init__(self, berth: Berth, sensor: Sensor | None, line: Line, decoder: Decoder[T]) -> None:
        self.berth, self.sensor, self.line = berth, sensor, line
        self.name = sensor.id if sensor else f"AIS of {berth.id}"
        self.monitor = SensorHealthMonitor(line, decoder, sensor, monotonic_us())
        self._extractor = ReadingExtractor(decoder, line.baud)
        preview = decoder.preview()
        self._preview = ReadingExtractor(preview, line.baud) if preview else None
        self.held: list[PortEvent] = []  # until it is known which source to follow

    def take(self, event: PortEvent) -> list[tuple[int, T]]:
        self.monitor.note(event)
        if self._preview is None:
            return self._decode(event)
        readings = self._preview.take(event)
        heard = self._preview.decoder.sources.heard
        if heard.keys() - {Source()}:
            self.held.append(event)
            return self.release(event.time_us)
        if heard or any(value == value for _, value in readings):  # the frames name no source
            self._preview = None
        return self._decode(event)

    def release(self, now_us: int) -> list[tuple[int, T]]:
        """The readings that have waited, once it is known whether one source can be followed."""
        if not self.held or self._preview is None:
            return []
        sources = self._preview.decoder.sources
        if max(sources.heard.values()) < PREVIEW_FRAMES and now_us < self.held[0].time_us + PREVIEW_US:
            return []
        self._extractor.decoder.sources.follow(choice := sources.choice())
        if choice is not None:
            self._preview = None
        held, self.held = self.held, []
        return [reading for event in held for reading in self._decode(event)]

    def _decode(self, event: PortEvent) -> list[tuple[int, T]]:
        timed = self._extractor.take(event)
        for time_us, value in timed:
            self.monitor.note_reading(time_us, value if isinstance(value, float) else None)
        return timed

    @property
    def is_polled(self) -> bool:
        return self.sensor is not None and self.sensor.register_address is not None


@dataclass
class Collected:
    """All that came since the last `drain`, timed by the monotonic clock."""

    events: list[tuple[str, PortEvent]] = field(default_factory=list)  # by port
    readings: list[tuple[SensorInput[float], int, float]] = field(default_factory=list)
    ships: "list[tuple[SensorInput[ShipReport], int, ShipReport]]" = field(default_factory=list)


class SiteInstruments:
    def __init__(self, site: Site, berth_ids: Sequence[str]) -> None:
        """Raises an InputError for wiring that cannot work. Sensors with no port are another collector's."""
        self.berths = [site.berth(name) for name in dict.fromkeys(berth_ids)] or list(site.berths)
        self.channels = [channel for berth in self.berths for channel in _channels(berth)]
        if not self.channels:
            raise InputError("no sensor has a port; give each a port and a format")
        self._by_port: dict[str, list[SensorInput[Any]]] = {}
        for channel in self.channels:
            on_same_port = self._by_port.setdefault(channel.line.url, [])
            for other in on_same_port:
                if conflict := _conflict(channel, other):
                    raise InputError(
                        f"{other.name} and {channel.name} share {channel.line.url}, but {conflict}"
                    )
            on_same_port.append(channel)
        self._events: deque[tuple[str, PortEvent]] = deque()
        self._stop = threading.Event()
        self._holding: set[SensorInput[float]] = set()

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Keep all ports open, and read them in threads, while the context lasts."""
        _allow_open_files()
        self._stop = stop = threading.Event()
        readers = []
        if multiplexer := PortMultiplexer(stop) if sys.platform == "linux" else None:
            multiplexer.start()
        for url, channels in self._by_port.items():
            gauges = [channel.sensor for channel in channels if channel.sensor and channel.is_polled]
            readers.append(PortReader(channels[0].line, gauges, partial(self._emit, url), stop, multiplexer))
            readers[-1].start()
        try:
            yield
        finally:
            stop.set()
            for reader in readers:
                reader.join(1)

    def drain(self) -> Collected:
        """Decode and return everything that the ports have delivered since the last call."""
        now_us = monotonic_us()
        collected = Collected([self._events.popleft() for _ in range(len(self._events))])
        for url, event in collected.events:
            for channel in self._by_port[url]:
                found: list[Any] = collected.readings if channel.sensor else collected.ships
                for time_us, value in channel.take(event):
                    found.append((channel, time_us, value))
                if channel.held:
                    self._holding.add(channel)
        for channel in self._holding:
            collected.readings += [(channel, time_us, value) for time_us, value in channel.release(now_us)]
        self._holding = {channel for channel in self._holding if channel.held}
        return collected

    def _emit(self, url: str, event: PortEvent) -> None:
        self._events.append((url, event))
        while len(self._events) > MOST_EVENTS and not self._stop.wait(0.01):
            pass  # the port's own buffer holds what comes meanwhile


def _channels(berth: Berth) -> Iterator[SensorInput[Any]]:
    for sensor in berth.sensors:
        if sensor.port:
            try:
                ready = with_format_defaults(sensor)
            except InputError as error:
                raise InputError(str(error), place=f"sensor {sensor.id!r}") from None
            yield SensorInput(
                berth, ready, Line(sensor.port, ready.baud or 0, ready.framing), decoder_for(ready)
            )
    if berth.ais:
        from berthwatch.sensors.ais import ais_decoder  # pyais is loaded only where it is used

        yield SensorInput(berth, None, Line(berth.ais.port, berth.ais.baud), ais_decoder())


def _conflict(one: SensorInput[Any], other: SensorInput[Any]) -> str | None:
    if one.is_polled != other.is_polled:
        return "only one of them is Modbus"
    has_baud = "://" not in one.line.url or one.line.url.startswith("rfc2217")
    if has_baud and one.line != other.line:
        return f"one has {one.line.baud} {one.line.framing} and one {other.line.baud} {other.line.framing}"
    # Berths may share a weather station. Two ranges or loads from the same frames are a mistake.
    if one.sensor and other.sensor and not one.sensor.quantity.weather_key:
        keys = {"measures", "format", "register_address", "function", "pattern", "column", "json_path"}
        choices = [{getattr(one.sensor, key), getattr(other.sensor, key)} for key in Source._fields]
        is_alike = one.sensor.model_dump(include=keys) == other.sensor.model_dump(include=keys)
        if is_alike and all(len(choice) == 1 or None in choice for choice in choices):
            return "nothing tells their frames apart; give each its address"
    return None


def _allow_open_files() -> None:
    """pyserial takes five for each port, and the usual limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))
