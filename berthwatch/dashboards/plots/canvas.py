"""A plot, and drawing it as SVG or PNG."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, LINE, ALARM = "#101c27", "#566573", "#d3dae1", "#c5162b"
SERIES = ("#0b62b8", "#a63a9b", "#00838f", "#5f6b78", "#6d5bd0", "#8a6a4f", "#3d9be0")

# On a page these colours give way to the stylesheet's, and so follow its night theme.
_VARIABLES = {INK: "ink", MUTED: "muted", LINE: "line", ALARM: "alarm"} | {
    colour: f"series-{number}" for number, colour in enumerate(SERIES, start=1)
}
_COLOUR = re.compile(f"(?<=fill: |roke: )({'|'.join(_VARIABLES)})")
_STYLE: Any = {
    "font.size": 8,
    "text.parse_math": False,  # a "$" in a name is no formula
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titley": 1,  # saves measuring every label
    "grid.color": LINE,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1,
    **dict.fromkeys(["text.color", "axes.labelcolor"], INK),
    **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], MUTED),
}
_matplotlib_lock = threading.Lock()  # matplotlib's settings and font cache are global


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[[Axes], object]
    wide: bool = False
    label_room_in: float = 0.62

    @property
    def size_in(self) -> tuple[float, float]:
        return (7.2, 2.5) if self.wide else (3.9, 2.8)

    def svg(self) -> str:
        text = self._saved(format="svg", transparent=True, metadata={"Date": None}).decode()
        text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
        return _COLOUR.sub(lambda match: f"var(--{_VARIABLES[match[0]]}, {match[0]})", text)

    def png(self) -> bytes:
        return self._saved(format="png", dpi=220, pil_kwargs={"compress_level": 1})

    def _saved(self, **options: Any) -> bytes:
        width, height = self.size_in
        left, bottom, right, top = self.label_room_in, 0.45, 0.15, 0.38
        file = io.BytesIO()
        with _matplotlib_lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # the browser has the fonts that matplotlib lacks
            figure = Figure(self.size_in)
            box = left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height
            axes = figure.add_axes(box)
            axes.locator_params(nbins=6)
            self.draw(axes)
            figure.savefig(file, **options)
        return file.getvalue()


def colours() -> "cycle[str]":
    return cycle(SERIES)


def legend(axes: Axes, columns: int = 3) -> None:
    """Above the plot, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, borderpad=0)
