"""The one reader of users' tables: CSV in any dialect, gzipped or not, and xlsx."""

from berthwatch.model.tables.dialect import Dialect
from berthwatch.model.tables.labels import column_key
from berthwatch.model.tables.table import Row, Table, open_table, read_records

__all__ = ["Dialect", "Row", "Table", "column_key", "open_table", "read_records"]
