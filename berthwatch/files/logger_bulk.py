"""Reading a large long-form CSV file with pyarrow, where every row is unambiguous."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from berthwatch.files.sensor_columns import NamedSensor, SensorColumns
from berthwatch.files.tables import Table
from berthwatch.files.tables.dialect import DecimalMark
from berthwatch.files.tables.sources import SpacedSource, TextSource
from berthwatch.files.tables.text import find_encoding, open_bytes, too_large
from berthwatch.files.tables.times import YEARS
from berthwatch.model.units import Conversion

_TIME_RANGE_US = np.array([str(YEARS.start), str(YEARS.stop)], "datetime64[us]").astype(np.int64)

Find = Callable[[str], NamedSensor | None]


def read_in_bulk(table: Table, find: Find, channels: SensorColumns, max_bytes: int) -> bool:
    """Fill `channels`, or return False at the first unusual row, so that the file is read row by row."""
    source = table.header.source
    if not isinstance(source, TextSource) or isinstance(source, SpacedSource) or table.given_codes:
        return False
    if [*table.clock.parts] != ["time"] or not (
        table.first and table.first.moment() and table.clock.has_clock
    ):
        return False
    names = [f"f{table.columns[name]}" for name in ("time", "sensor", "value")]
    mark = table.dialect.decimal or ("point" if source.separator == "," else table.decimal_mark("value"))
    with open_bytes(table.path, max_bytes) as file:
        reading = pa.csv.ReadOptions(
            use_threads=False,
            skip_rows=table.header.last_number,
            column_names=[f"f{index}" for index in range(len(table.header.keys))],
            encoding=find_encoding(file, source.encoding).removesuffix("-sig"),
        )
        converting = pa.csv.ConvertOptions(
            include_columns=names, column_types=dict.fromkeys(names, pa.string())
        )
        rows = 0
        try:
            for batch in pa.csv.open_csv(
                file, reading, pa.csv.ParseOptions(delimiter=source.separator), converting
            ):
                times, sensors, texts = batch.columns
                _take(table, find, channels, _times_us(table, times), sensors, _numbers(texts, mark))
                table.progress(rows := rows + len(times))
                if file.tell() > max_bytes:
                    break
            else:
                pa.default_memory_pool().release_unused()
                return True
        except (pa.ArrowException, ValueError):
            return False
    raise too_large(table.path, max_bytes)


def _times_us(table: Table, times: pa.Array) -> np.ndarray:
    try:
        stamps = times.cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        zone, _, unsure = table.clock.zone
        if unsure:
            raise
        # Arrow knows "UTC+02:00" as "+02:00".
        name = str(zone).removeprefix("UTC") or "UTC"
        stamps = pc.assume_timezone(times.cast(pa.timestamp("us")), name)
    time_us = np.from_dlpack(stamps.view(pa.int64()))
    if (np.searchsorted(_TIME_RANGE_US, time_us, "right") != 1).any():
        raise ValueError
    return time_us


def _numbers(texts: pa.Array, mark: DecimalMark | None) -> np.ndarray:
    if mark != "point":  # a point may then mark thousands, so make it fail to parse
        texts = pc.replace_substring(texts, ".", "?")
    if mark == "comma":
        texts = pc.replace_substring(texts, ",", ".")
    return np.from_dlpack(pc.replace_substring_regex(texts, "^$", "nan").cast(pa.float64()))


def _take(
    table: Table,
    find: Find,
    channels: SensorColumns,
    time_us: np.ndarray,
    sensors: pa.Array,
    written: np.ndarray,
) -> None:
    coded = sensors.dictionary_encode()
    codes = np.from_dlpack(coded.indices)
    for code, name in enumerate(coded.dictionary.to_pylist()):
        if (source := find(name)) is None:
            raise ValueError
        unit = table.unit("value", source.own, source.unit, source.sensor.id)
        channel, own = channels[source.sensor.id], codes == code
        with np.errstate(over="ignore"):
            values = unit.conversion(written[own])
        if unit.beside is not None or np.isinf(values).any():
            raise ValueError
        if unit.conversion != Conversion():
            channel.written.frombytes(written[own].tobytes())
        channel.time_us.frombytes(time_us[own].tobytes())
        channel.values.frombytes(values.tobytes())
        if len(channel.written) not in (0, len(channel.values)):  # one sensor in two units
            raise ValueError
