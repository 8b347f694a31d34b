"""Tables as files, made piece by piece: memory holds one piece, however long the file."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from berthwatch.dashboards.exports.pieces import Pipe, iso_times
from berthwatch.dashboards.exports.xlsx import xlsx_file
from berthwatch.model.readings import Readings

FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"


def table_file(tables: Iterable[pa.Table], suffix: str, zone: ZoneInfo) -> Iterator[bytes]:
    """There must be at least one table, which may be empty, and all must have the same columns."""
    if suffix == "xlsx":
        return xlsx_file(tables, zone)
    return _csv_file(tables) if suffix == "csv" else _parquet_file(tables)


def readings_table(readings: Readings) -> pa.Table:
    """As in a recording: time, sensor and value, in time order, with no echo as a null."""
    time_s = np.concatenate([[], *(series.time_s for series in readings.values())])
    values = np.concatenate([[], *(series.value for series in readings.values())])
    owners = np.repeat(np.arange(len(readings)), [len(series.value) for series in readings.values()])
    columns = {
        "time": pa.array(np.rint(time_s * 1e6).astype(np.int64), pa.timestamp("us", "UTC")),
        "sensor": pa.array(list(readings), pa.string()).take(owners),
        "value": pa.array(values, from_pandas=True),
    }
    return pa.table(columns).sort_by("time")


def _csv_file(tables: Iterable[pa.Table]) -> Iterator[bytes]:
    pipe = Pipe()
    for index, table in enumerate(tables):
        if index == 0:
            yield ",".join(table.column_names).encode() + b"\n"
        cells = pa.table([_for_csv(column) for column in table.columns], table.column_names)
        pyarrow.csv.write_csv(cells, pipe, pyarrow.csv.WriteOptions(include_header=False))
        yield pipe.take()


def _for_csv(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return iso_times(column)
    if pa.types.is_string(column.type):  # an apostrophe keeps a spreadsheet from running it
        return pc.replace_substring_regex(column, FORMULA_START, r"'\1")
    return column


def _parquet_file(tables: Iterable[pa.Table]) -> Iterator[bytes]:
    pipe, rest = Pipe(), iter(tables)
    first = next(rest)
    with pyarrow.parquet.ParquetWriter(pipe, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for table in rest:
            yield pipe.take()
            writer.write_table(table)
    yield pipe.take()
