"""Printing results: JSON lines for programs, tables for people."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def print_json(line: Mapping[str, Any]) -> None:
    print(json.dumps(line, allow_nan=False), flush=True)


def print_warning(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Cells are plain text. A column whose cells all start with a figure is set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = list(rows)
    table = Table(box=box.SIMPLE_HEAD, title=title and Text(title), title_justify="left", pad_edge=False)
    for index, name in enumerate(columns):
        figures = all(row[index].lstrip("+-−–")[:1] in "0123456789" for row in cells)
        table.add_column(Text(name), justify="right" if figures else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
