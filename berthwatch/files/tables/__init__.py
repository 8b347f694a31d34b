"""The one reader of users' tables: CSV in any dialect, gzipped or not, and xlsx."""

from berthwatch.files.tables.dialect import Dialect
from berthwatch.files.tables.labels import column_key
from berthwatch.files.tables.table import Row, Table, open_table, read_records

__all__ = ["Dialect", "Row", "Table", "column_key", "open_table", "read_records"]
