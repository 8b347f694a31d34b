"""A fast way through a large long-form CSV file, for rows that need no judgement."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from berthwatch.model.site import Sensor
from berthwatch.model.tables import Table
from berthwatch.model.tables.dialect import DecimalMark
from berthwatch.model.tables.sources import TextSource
from berthwatch.model.tables.text import find_encoding, open_bytes, too_large
from berthwatch.model.tables.times import YEARS

if TYPE_CHECKING:
    from berthwatch.model.logger_file import Columns

_TIME_RANGE_US = np.array([str(YEARS.start), str(YEARS.stop)], "datetime64[us]").astype(np.int64)


def read_in_bulk(
    table: Table, find: Callable[[str], Sensor | None], columns: "Columns", max_bytes: int
) -> bool:
    """False at the first row that is not plain. The careful reader then settles it, or names the fault."""
    source = table.header.source
    if not isinstance(source, TextSource):
        return False
    names = [f"f{table.columns[name]}" for name in ("time", "sensor", "value")]
    mark = table.dialect.decimal or ("point" if source.separator == "," else table.decimal_mark("value"))
    with open_bytes(table.path, max_bytes) as file:
        reading = pa.csv.ReadOptions(
            use_threads=False,
            skip_rows=table.last_header_line,
            column_names=[f"f{index}" for index in range(len(table.header.keys))],
            encoding=find_encoding(file, source.encoding).removesuffix("-sig"),
        )
        converting = pa.csv.ConvertOptions(
            include_columns=names, column_types=dict.fromkeys(names, pa.string())
        )
        try:
            for batch in pa.csv.open_csv(
                file, reading, pa.csv.ParseOptions(delimiter=source.separator), converting
            ):
                _take(table, mark, find, columns, *batch.columns)
                if file.tell() > max_bytes:
                    break
            else:
                pa.default_memory_pool().release_unused()
                return True
        except (pa.ArrowException, ValueError):
            return False
    raise too_large(table.path, max_bytes)


def _take(
    table: Table,
    mark: DecimalMark | None,
    find: Callable[[str], Sensor | None],
    columns: "Columns",
    times: pa.Array,
    sensors: pa.Array,
    texts: pa.Array,
) -> None:
    try:
        stamps = times.cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        stamps = pc.assume_timezone(times.cast(pa.timestamp("us")), table.dialect.timezone)
    time_us = np.from_dlpack(stamps.view(pa.int64()))
    if mark != "point":  # a point may then mark thousands, so spoil it
        texts = pc.replace_substring(texts, ".", "?")
    if mark == "comma":
        texts = pc.replace_substring(texts, ",", ".")
    values = np.from_dlpack(pc.replace_substring_regex(texts, "^$", "nan").cast(pa.float64()))
    if np.isinf(values).any() or (np.searchsorted(_TIME_RANGE_US, time_us, "right") != 1).any():
        raise ValueError
    coded = sensors.dictionary_encode()
    codes = np.from_dlpack(coded.indices)
    for code, name in enumerate(coded.dictionary.to_pylist()):
        if (sensor := find(name)) is None:
            raise ValueError
        own = codes == code
        columns[sensor.id][0].frombytes(time_us[own].tobytes())
        columns[sensor.id][1].frombytes(values[own].tobytes())
