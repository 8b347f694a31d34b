"""What a report is made of. All text is plain text."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # so that the API can start without matplotlib
    from berthwatch.dashboards.plots.canvas import Plot

Level = Literal["normal", "caution", "alarm", "unknown", "simulated"]


@dataclass(frozen=True)
class Notice:
    text: str
    level: Level = "unknown"


@dataclass(frozen=True)
class Notes:
    notes: Sequence[str]


@dataclass(frozen=True)
class Facts:
    facts: Mapping[str, str]


@dataclass(frozen=True)
class ReportTable:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Collection[int] = (0,)
    """The columns that hold words; the others hold figures, and are set to the right."""
    alarms: Collection[int] = ()
    """The rows that tell of a limit exceeded."""
    links: Sequence[str] = ()
    """Where each row leads, on a page."""


@dataclass(frozen=True)
class Plots:
    plots: Sequence["Plot"]


Block = str | Notice | Notes | Facts | ReportTable | Plots


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        """Its id on a page."""
        return "-".join(["section", *re.findall(r"\w+", self.title.lower())])


@dataclass(frozen=True)
class Document:
    title: str
    subject: str
    notices: Sequence[Notice]
    sections: Sequence[Section]
