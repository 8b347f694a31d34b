"""Reading a file of readings, in long form (time, sensor, value) or with a column per sensor."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from berthwatch.files.plausibility import PlausibilityFilter
from berthwatch.files.sensor_columns import NamedSensor, SensorColumn, SensorColumns, SensorNames, own_unit_of
from berthwatch.files.tables import Dialect, Row, Table, open_table
from berthwatch.files.tables.labels import stem
from berthwatch.files.tables.matching import Wanted
from berthwatch.files.tables.summary import ReadSummary
from berthwatch.files.tables.text import MB
from berthwatch.files.tables.time_names import TIME_KEYS
from berthwatch.files.tables.times import FAR_AHEAD
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Site

MAX_LOGGER_BYTES = 20_000 * MB
BULK_FROM_BYTES = 200_000  # below this, importing pyarrow costs more than it saves

_EPOCH, _MICROSECOND = datetime.fromtimestamp(0, UTC), timedelta(microseconds=1)
_OWN_COLUMNS = {"sensor", "value", "unit", *TIME_KEYS}
_MISSPELT = 0.85  # how like a sensor's id an unknown name must be, to be refused as misspelt


def read_logger_file(
    path: Path,
    site: Site,
    dialect: Dialect,
    mapping: Mapping[str, str],
    units: Mapping[str, str],
    *,
    history: bool = False,
    progress: Callable[[int], object] | None = None,
) -> tuple[Readings, ReadSummary]:
    """With `history`, the dates must be ones at which the readings can have been taken."""
    aliases = {theirs: ours for theirs, ours in mapping.items() if ours not in _OWN_COLUMNS}
    names, channels = SensorNames(site, aliases, units), defaultdict[str, SensorColumn](SensorColumn)
    measured = {key: own_unit_of(sensor) for key, sensor in names.by_key.items()}
    with open_table(
        path,
        ["time"],
        ["sensor", "value"],
        dialect,
        rename=mapping,
        measured=measured,
        zone=site.zone,
        max_bytes=MAX_LOGGER_BYTES,
    ) as table:
        table.progress = progress or table.progress
        table.header.require_written(mapping.keys() - aliases.keys())
        wide = not table.columns.keys().isdisjoint(measured)
        if table.columns.keys() >= {"sensor", "value"} or (
            table.columns.keys() & {"sensor", "value"} and not wide
        ):
            _read_long(table, names, channels)
        else:
            _read_wide(table, names, channels)
    latest_s = (datetime.now(UTC) + FAR_AHEAD).timestamp() if history else None
    readings = {}
    for name in sorted(channels):
        time_us, values = PlausibilityFilter(table, names.by_id[name], channels.pop(name)).readings(latest_s)
        if len(values):
            readings[name] = _in_order(table, time_us, values)
    summary = table.finish_summary()
    if not readings:
        left_out = "".join(f"; left out {reason}: {count:,}" for reason, count in summary.left_out.items())
        raise InputError(f"no readings under the header{left_out}", path)
    return readings, summary


def _read_long(table: Table, names: SensorNames, channels: SensorColumns) -> None:
    for name in ("sensor", "value"):
        if name not in table.columns:
            others = [key for key in table.header.keys if key and key not in _OWN_COLUMNS]
            raise table.header.absent(f"no column {name!r}{suggestion(name, others)}")
    sources: dict[str, NamedSensor | None] = {}

    def source_of(name: str) -> NamedSensor | None:
        if name not in sources:
            source = names.source(name)
            for_all = [
                unit
                for given, unit in names.units.items()
                if Wanted.named(given, ["value", table.name("value")])
            ]
            sources[name] = source and source._replace(unit=source.unit or next(iter(for_all), None))
        return sources[name]

    packing = 10 if table.path.suffix.lower() == ".gz" else 1
    in_bulk = False
    if table.path.stat().st_size * packing > BULK_FROM_BYTES:
        from berthwatch.files.logger_bulk import read_in_bulk

        if not (in_bulk := read_in_bulk(table, source_of, channels, MAX_LOGGER_BYTES)):
            channels.clear()
    for row in () if in_bulk else table:
        name = row.text("sensor") or ""
        try:
            source = source_of(name)
        except InputError as error:
            raise row.error(str(error)) from None
        if source is None:
            table.summary.leave_out(f"rows of {name!r}", row.place)
        elif figure := row.figure("value", source.own, source.unit, source.sensor.id):
            _append(channels[source.sensor.id], row, _time_us(row), figure)
    names.check_units([*sources, "value", table.name("value")])


def _read_wide(table: Table, names: SensorNames, channels: SensorColumns) -> None:
    """An empty cell is no reading, since sensors need not be read at the same times."""
    names.check_units(table.header.names)
    sensors = {}
    for key, sensor in names.by_key.items():
        if key in table.columns:
            exact = names.by_id.get(table.name(key), sensor) if not names.aliases else sensor
            sensors[key] = own_unit_of(exact), names.given_unit(exact, table.name(key)), exact.id
            table.unit(key, *sensors[key])
    _refuse_misspelt_sensors(table, names, found=bool(sensors))
    for name in table.header.lacking(names.aliases):
        table.summary.remarks.append(f"has no column {name!r} to map")
    for row in table:
        time_us = None
        for key, (own, unit, name) in sensors.items():
            if row.label(key) and (figure := row.figure(key, own, unit, name)):
                time_us = _time_us(row) if time_us is None else time_us
                _append(channels[name], row, time_us, figure)
        if time_us is None:
            _time_us(row)  # a note among the rows may say anything, so it is not passed over


def _refuse_misspelt_sensors(table: Table, names: SensorNames, found: bool) -> None:
    """Unless the user has mapped columns, refuse one whose name is nearly a sensor's id."""
    absent = [key for key in names.by_key if key not in table.columns]
    for written, key in zip(table.header.names, table.header.keys, strict=True):
        if key in table.wanted.expected or key in _OWN_COLUMNS or (found and names.aliases):
            continue
        if close := get_close_matches(stem(written, None), absent, n=1, cutoff=_MISSPELT if found else 0.6):
            hint = f"did you mean {names.by_key[close[0]].id!r}? --map '{written}=-' leaves it out"
            raise table.header.error(f"the site has no sensor {written!r}; {hint}")
    if not found:
        table.header.require_written(names.aliases)
        raise table.header.absent(
            "no columns 'sensor' and 'value', and none that is named after a sensor; see --map THEIRS=OURS"
        )


def _append(channel: SensorColumn, row: Row, time_us: int, figure: tuple[float, float]) -> None:
    channel.time_us.append(time_us)
    channel.written.append(figure[0])
    channel.values.append(figure[1])
    channel.lines.append(row.line)


def _time_us(row: Row) -> int:
    time = row.moment()
    if time is None:
        raise row.error("the time is empty")
    return (time - _EPOCH) // _MICROSECOND


def _in_order(table: Table, time_us: NDArray[np.int64], values: Floats) -> Series:
    """Sorted, without repeated rows. Different values under one time stamp are kept, a microsecond apart."""
    if (time_us[1:] <= time_us[:-1]).any():
        _, kept = np.unique(np.column_stack([time_us, values.view(np.int64)]), axis=0, return_index=True)
        kept = kept[np.lexsort((kept, time_us[kept]))]
        if (np.diff(time_us[kept]) == 0).any() and not table.clock.any_clock:
            raise table.header.error(
                "a sensor has several values on one date, and no time of day tells them apart; "
                "name the columns with --map THEIRS=date and THEIRS=time, hour or minute"
            )
        steps = np.arange(len(kept))
        time_us, values = np.maximum.accumulate(time_us[kept] - steps) + steps, values[kept]
    return Series(time_us / 1e6, values)
