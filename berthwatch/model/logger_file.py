"""Reading a file of readings, in long form (time, sensor, value) or with a column per sensor."""

from array import array
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from math import nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import UNITS, Sensor, Site
from berthwatch.model.tables import Dialect, Row, Table, column_key, open_table
from berthwatch.model.tables.text import MB
from berthwatch.model.tables.units import kinds_of, size_in, split_unit

MAX_LOGGER_BYTES = 20_000 * MB
BULK_FROM_BYTES = 200_000  # below this, importing pyarrow costs more than it saves

_EPOCH, _MICROSECOND = datetime.fromtimestamp(0, UTC), timedelta(microseconds=1)
_OWN_COLUMNS = {"date", "time", "sensor", "value"}

# Each sensor's times in microseconds and its values, in the order of the file.
Columns = dict[str, tuple["array[int]", "array[float]"]]


class SensorNames:
    """Finds the site's sensor for a name in a file."""

    def __init__(self, site: Site, aliases: Mapping[str, str]) -> None:
        self.by_id = {sensor.id: sensor for berth in site.berths for sensor in berth.sensors}
        self._by_key = {column_key(name): sensor for name, sensor in self.by_id.items()}
        self._by_key |= {column_key(alias): self[name] for alias, name in aliases.items()}

    def get(self, name: str) -> Sensor | None:
        return self.by_id.get(name) or self._by_key.get(column_key(name))

    def __getitem__(self, name: str) -> Sensor:
        if sensor := self.get(name):
            return sensor
        raise InputError(f"the site has no sensor {name!r}{suggestion(name, self.by_id)}")


def read_logger_file(
    path: Path, site: Site, dialect: Dialect, mapping: Mapping[str, str], units: Mapping[str, str]
) -> Readings:
    rename = {theirs: ours for theirs, ours in mapping.items() if ours in _OWN_COLUMNS}
    names = SensorNames(site, {theirs: ours for theirs, ours in mapping.items() if theirs not in rename})
    dialect = dialect.in_zone(site.timezone)
    columns: Columns = defaultdict(lambda: (array("q"), array("d")))
    stated = {names[name].id: unit for name, unit in units.items()}
    with open_table(
        path, ["time"], ["sensor", "value"], dialect, rename=rename, max_bytes=MAX_LOGGER_BYTES
    ) as table:
        table.header.require_written(rename)
        if "sensor" in table.columns or "value" in table.columns:
            _read_long(table, names, columns)
            for name, (_, values) in columns.items():
                if unit := stated.get(name, table.header.units.get("value")):
                    np.frombuffer(values)[:] *= _size(names[name], unit, path)
        else:
            _read_wide(table, names, stated, columns)
    if not columns:
        raise InputError("no readings under the header", path)
    readings = {}
    for name in sorted(columns):
        time_us, values = columns.pop(name)
        readings[name] = _in_order(np.frombuffer(time_us, np.int64), np.frombuffer(values))
    return readings


def _own_unit(sensor: Sensor) -> str:
    return kinds_of(UNITS[sensor.measures])[0]


def _size(sensor: Sensor, unit: str, path: Path) -> float:
    try:
        return size_in(_own_unit(sensor), unit)
    except InputError as error:
        raise InputError(str(error), path, sensor.id) from None


def _read_long(table: Table, names: SensorNames, columns: Columns) -> None:
    for name in ("sensor", "value"):
        if name not in table.columns:
            raise table.header.error(
                f"no column {name!r}{suggestion(name, set(table.columns) - _OWN_COLUMNS)}"
            )
    packing = 10 if table.path.suffix.lower() == ".gz" else 1
    if table.path.stat().st_size * packing > BULK_FROM_BYTES:
        from berthwatch.model.logger_bulk import read_in_bulk

        if read_in_bulk(table, names.get, columns, MAX_LOGGER_BYTES):
            return
        columns.clear()
    for row in table:
        try:
            sensor = names[row.text("sensor") or ""]
        except InputError as error:
            raise row.error(str(error)) from None
        value = row.number("value")
        time_us, values = columns[sensor.id]
        time_us.append(_time_us(row))
        values.append(nan if value is None else value)


def _read_wide(table: Table, names: SensorNames, stated: Mapping[str, str], columns: Columns) -> None:
    """An empty cell is no reading, since sensors need not keep step."""
    sensors = {}
    for written, key in zip(table.header.names, table.header.keys, strict=True):
        name, unit = split_unit(written)
        if sensor := names.get(written) or names.get(name):
            sensors[key] = sensor.id, _own_unit(sensor)
            if unit := stated.get(sensor.id, unit):
                table.units[key] = unit
        elif key not in _OWN_COLUMNS and "did you mean" in (hint := suggestion(written, names.by_id)):
            raise table.header.error(f"the site has no sensor {written!r}{hint}")
    if not sensors:
        raise table.header.error("no columns 'sensor' and 'value', and none that is named after a sensor")
    for row in table:
        time_us = _time_us(row)
        for key, (name, own) in sensors.items():
            if row.text(key) is not None:
                value = row.number(key, own)
                columns[name][0].append(time_us)
                columns[name][1].append(nan if value is None else value)


def _time_us(row: Row) -> int:
    time = row.moment()
    if time is None:
        raise row.error("the time is empty")
    return (time - _EPOCH) // _MICROSECOND


def _in_order(time_us: NDArray[np.int64], values: Floats) -> Series:
    """Sorted, without repeated rows. Different values under one time stamp are kept, a microsecond apart."""
    if (time_us[1:] <= time_us[:-1]).any():
        _, kept = np.unique(np.column_stack([time_us, values.view(np.int64)]), axis=0, return_index=True)
        kept = kept[np.lexsort((kept, time_us[kept]))]
        steps = np.arange(len(kept))
        time_us, values = np.maximum.accumulate(time_us[kept] - steps) + steps, values[kept]
    return Series(time_us / 1e6, values)
