"""The sensors of a logger file: which sensor each name stands for, and the values read for it."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from berthwatch.files.tables import column_key
from berthwatch.files.tables.labels import stated_unit, stem
from berthwatch.files.tables.matching import IGNORED, Wanted
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.site import Sensor, Site
from berthwatch.model.units import own_for


@dataclass
class SensorColumn:
    """One sensor's readings, in the order of the file."""

    time_us: "array[int]" = field(default_factory=lambda: array("q"))
    written: "array[float]" = field(default_factory=lambda: array("d"))
    """As the file has them. Empty where they needed no conversion."""
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    """Empty where the file was read in bulk."""


SensorColumns = dict[str, SensorColumn]
"""By sensor id."""


class NamedSensor(NamedTuple):
    """The sensor that a name in a file stands for."""

    sensor: Sensor
    own: str  # the unit that its readings are stored in
    unit: str | None  # the unit of the file's values, if the name or the user states it


class SensorNames:
    """Finds the site's sensor, and its unit, for a name in a file."""

    def __init__(self, site: Site, aliases: Mapping[str, str], units: Mapping[str, str]) -> None:
        self.by_id = {sensor.id: sensor for berth in site.berths for sensor in berth.sensors}
        self.by_key = {column_key(name): sensor for name, sensor in self.by_id.items()}
        self.aliases = {name: None if ours == IGNORED else self._own(ours) for name, ours in aliases.items()}
        self.units = dict(units)
        self._taken: dict[str, str] = {}

    def source(self, name: str) -> NamedSensor | None:
        """None for a name that the user has left out."""
        alias = next((each for each in self.aliases if Wanted.named(each, [name])), None)
        sensor = self._by_name(name) if alias is None else self.aliases[alias]
        if sensor is None:
            return None
        if alias is None and column_key(first := self._taken.setdefault(sensor.id, name)) != column_key(name):
            raise InputError(f"{first!r} and {name!r} both fit {sensor.id}; leave one out with --map NAME=-")
        own, unit = own_unit_of(sensor), self.given_unit(sensor, name)
        try:
            ours = column_key(name) == column_key(sensor.id)
            return NamedSensor(sensor, own, unit or (None if ours else stated_unit(name, [], own)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def given_unit(self, sensor: Sensor, name: str) -> str | None:
        """By the sensor's id, or by the file's name for it."""
        names = [name, sensor.id, *(alias for alias, ours in self.aliases.items() if ours == sensor)]
        return next((unit for given, unit in self.units.items() if Wanted.named(given, names)), None)

    def check_units(self, names: list[str]) -> None:
        for given in self.units:
            if not Wanted.named(given, [*names, *self.aliases]):
                self._own(given)

    def _by_name(self, name: str) -> Sensor:
        for key, sensor in self.by_key.items() if column_key(name) not in self.by_key else ():
            if stem(name, own_unit_of(sensor)) == key:
                return sensor
        return self._own(name, f"; --map '{name}=-' leaves it out" if name else "")

    def _own(self, name: str, remedy: str = "") -> Sensor:
        if sensor := self.by_id.get(name) or self.by_key.get(column_key(name)):
            return sensor
        hint = f"{suggestion(name, self.by_id)}{remedy}".replace("?;", "?")
        raise InputError(f"the site has no sensor {name!r}{hint}")


def own_unit_of(sensor: Sensor) -> str:
    return own_for(sensor.quantity.unit)
