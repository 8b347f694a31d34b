"""Many rows of the research views at once, as columns: for statistics and exports."""

import io
from collections.abc import Sequence
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from psycopg.rows import dict_row
from psycopg.sql import SQL, Composable, Identifier

from berthwatch.model.selection import Selection
from berthwatch.model.study import FenderHistory
from berthwatch.store import query
from berthwatch.store.connection import Connection
from berthwatch.store.query import View

TIME = pa.timestamp("us", "UTC")
FENDER_PERIODS = 60

# How each type of column is sent, and what it becomes. A list becomes its words, with spaces between.
_TYPES = {
    "float8": ("{}", pa.float64()),
    "int4": ("{}", pa.int64()),
    "int8": ("{}", pa.int64()),
    "bool": ("{}", pa.bool_()),
    "text": ("{}", pa.string()),
    "text[]": ("nullif(array_to_string({}, ' '), '')", pa.string()),
    "timestamptz": ("(date_part('epoch', {}) * 1e6)::int8", TIME),
}

Columns = dict[str, tuple[Composable, pa.DataType]]


def frame(
    conn: Connection, view: View, selection: Selection, columns: Sequence[str], *, names: bool = False
) -> pd.DataFrame:
    """Any of the view's columns, and `pilot`, in no order."""
    known = _columns(conn, view, names)
    wanted = {name: known[name] for name in columns}
    table = _fetch(conn, query.select(view, _listed(wanted), selection, names), wanted)
    result: pd.DataFrame = table.to_pandas(use_threads=False)
    return result


def table_page(
    conn: Connection, view: View, selection: Selection, *, names: bool, limit: int, cursor: str | None
) -> tuple[pa.Table, str | None]:
    """The view's columns and `pilot`, newest first; and the next page's cursor if this one is full."""
    columns = _columns(conn, view, names)
    rows = query.paged(view, query.select(view, _listed(columns), selection, names), limit, cursor)
    table = _fetch(conn, rows, columns)
    full = len(table) == limit
    return table, query.cursor_after(view, table.slice(limit - 1).to_pylist()[0]) if full else None


def count(conn: Connection, view: View, selection: Selection, *, names: bool) -> int:
    ((rows,),) = conn.execute(SQL("{}").format(query.select(view, SQL("count(*)"), selection, names)))
    return int(rows)


def fender_histories(
    conn: Connection, selection: Selection, span: timedelta, *, names: bool, doubtful: bool
) -> list[FenderHistory]:
    """Each fender's loads, in periods of whole days that divide `span` into no more than about 60."""
    loads = query.select("fender_loads", SQL("*"), selection, names)
    statement = SQL("""
        SELECT berth, fender, sum(impacts)::int AS impacts, sum(over_rated)::int AS over_rated,
            sum(total) AS total_energy_kj, max(energy) AS highest_energy_kj,
            max(share) AS highest_energy_share, max(force) AS highest_force_kn,
            max(deflection) AS highest_deflection_m,
            json_agg(json_build_object(
                'start', to_char(start AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI"Z"'), 'impacts', impacts,
                'highest_energy_kj', energy, 'highest_energy_share', share
            ) ORDER BY start) AS periods
        FROM (
            SELECT berth, fender, date_bin({period}, time, '2000-01-03Z') AS start, count(*) AS impacts,
                count(*) FILTER (WHERE 'energy' = ANY (exceeded)) AS over_rated, sum(energy_kj) AS total,
                max(energy_kj) AS energy, max(energy_share) AS share, max(force_kn) AS force,
                max(deflection_m) AS deflection
            FROM ({loads}) AS loads WHERE {doubtful} OR NOT doubtful GROUP BY 1, 2, 3
        ) AS periods
        GROUP BY berth, fender ORDER BY berth, length(fender), fender
    """).format(loads=loads, doubtful=doubtful, period=timedelta(days=span.days // FENDER_PERIODS + 1))
    return [FenderHistory(**row) for row in conn.cursor(row_factory=dict_row).execute(statement)]


def _columns(conn: Connection, view: View, names: bool) -> Columns:
    empty = conn.execute(SQL("SELECT * FROM {} LIMIT 0").format(Identifier("research", view)))
    columns: Columns = {}
    for column in empty.description or []:
        sent, kind = _TYPES[column.type_display]
        if column.name == "pilot_code":
            columns["pilot"] = query.pilot(names), pa.string()
        columns[column.name] = SQL(sent).format(Identifier(column.name)), kind
    return columns


def _listed(columns: Columns) -> Composable:
    return SQL(", ").join(expression for expression, _ in columns.values())


def _fetch(conn: Connection, rows: Composable, columns: Columns) -> pa.Table:
    """Through COPY and Arrow's parser, so that no cell becomes a Python object on the way."""
    schema = pa.schema({name: kind for name, (_, kind) in columns.items()})
    text = io.BytesIO()
    with conn.cursor().copy(SQL("COPY ({}) TO STDOUT (FORMAT csv)").format(rows)) as copy:
        text.writelines(copy)
    if not text.tell():
        return schema.empty_table()
    table = pyarrow.csv.read_csv(
        pa.py_buffer(text.getbuffer()),
        pyarrow.csv.ReadOptions(column_names=schema.names, use_threads=False),
        pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types={field.name: pa.int64() if field.type == TIME else field.type for field in schema},
            true_values=["t"],
            false_values=["f"],
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    return table.cast(schema)
