"""A summary of how a table was read, for the person who brought it."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

Warn = Callable[[str], object]
log_warning: Warn = logging.getLogger(__name__).warning


class ColumnUse(NamedTuple):
    column: str  # as written
    meaning: str
    unit: str | None = None  # as written in the table
    stored_as: str | None = None
    zone: str | None = None
    source: str | None = None  # of the unit or zone


@dataclass
class ReadSummary:
    path: Path
    columns: dict[tuple[int, str], ColumnUse] = field(default_factory=dict)  # by position and meaning
    unread: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)  # by reason
    first_left_out: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def uses(self) -> list[ColumnUse]:
        return [self.columns[key] for key in sorted(self.columns)]

    def leave_out(self, reason: str, place: str, count: int = 1) -> None:
        self.left_out[reason] += count
        self.first_left_out.setdefault(reason, place)

    def warnings(self) -> Iterator[str]:
        if self.unread:
            yield f"{self.path}: columns not read: {listed(self.unread)}; --map THEIRS=OURS takes one in"
        for reason, count in self.left_out.items():
            yield f"{self.path}: left out {reason}: {count:,}, the first at {self.first_left_out[reason]}"
        yield from (f"{self.path}: {remark}" for remark in dict.fromkeys(self.remarks))


def listed(names: list[str], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
