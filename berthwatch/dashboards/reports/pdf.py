"""Setting a document as an A4 PDF."""

import io
import logging
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import matplotlib
from fpdf import FPDF, FontFace
from fpdf.util import Padding
from matplotlib import font_manager, ft2font

from berthwatch import __version__
from berthwatch.dashboards.plots.canvas import ALARM, INK, LINE, MUTED
from berthwatch.dashboards.reports.document import (
    Block,
    Document,
    Facts,
    Level,
    Notes,
    Notice,
    Plots,
    ReportTable,
)

FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
LEVELS: dict[Level, tuple[str, str]] = {  # the bar, and the ground
    "normal": ("#0b7a4b", "#e6f3ed"),
    "caution": ("#9a5b00", "#fbf1de"),
    "alarm": (ALARM, "#fbe9eb"),
    "unknown": (MUTED, "#eef1f4"),
    "simulated": ("#7140c2", "#f0eaf9"),
}
MARGIN_MM = 17
LINE_MM = 4.4

logging.getLogger("fontTools").setLevel(logging.WARNING)  # it logs every table of every font it embeds


def as_pdf(document: Document) -> bytes:
    pages = _Pages(document)
    pages.paragraph(document.title, 18, bold=True)
    pages.paragraph(document.subject, 10, colour=MUTED)
    pages.ln(2)
    for notice in document.notices:
        pages.notice(notice)
    for section in document.sections:
        pages.heading(section.title, section.blocks)
        for block in section.blocks:
            pages.block(block)
    return bytes(pages.output())


def _least_mm(block: Block) -> float:
    """The room that a block needs before it may break across pages."""
    match block:
        case Plots():
            return 70
        case ReportTable():
            return min(len(block.rows), 10) * 5.5 + 9
        case Facts():
            return len(block.facts) * 2.6 + 4
    return 7


@lru_cache(maxsize=4096)
def _system_font_with(character: str) -> str | None:
    """An outline font of this machine that has the character."""
    for path in sorted(font_manager.findSystemFonts()):
        try:
            font = ft2font.FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and font.get_char_index(ord(character)):
            return path
    return None


class _Pages(FPDF):
    def __init__(self, document: Document) -> None:
        super().__init__(format="A4")
        self.add_font("DejaVu", "", FONTS / "DejaVuSans.ttf")
        self.add_font("DejaVu", "B", FONTS / "DejaVuSans-Bold.ttf")
        self.fallback_families: list[str] = []
        self.set_margins(MARGIN_MM, MARGIN_MM)
        self.set_auto_page_break(True, MARGIN_MM + 2)
        self.alias_nb_pages("\0pages")  # the usual "{nb}" could be in a ship's name
        self.running_title = f"{document.title} · {document.subject}"
        self.set_title(self.running_title)
        self.set_creator(f"Berthwatch {__version__}")
        self.set_lang("en")
        self.add_page()

    def footer(self) -> None:
        self.set_y(-MARGIN_MM + 3)
        self.style(7, colour=MUTED)
        self.cell(self.epw - 25, 4, self.legible(self.running_title)[:115])
        self.cell(25, 4, f"Page {self.page_no()} of \0pages", align="L")

    def style(self, size: float, *, bold: bool = False, colour: str = INK) -> None:
        self.set_font("DejaVu", "B" if bold else "", size)
        self.set_text_color(colour)

    def legible(self, text: str) -> str:
        """A character that cannot be set is named by its number, rather than dropped from a ship's name."""
        return "".join(each if self._can_set(each) else f"[U+{ord(each):04X}]" for each in text)

    def _can_set(self, character: str) -> bool:
        if unicodedata.bidirectional(character) in ("R", "AL"):
            return False  # without a shaping engine, Arabic and Hebrew would come out backwards
        if ord(character) in self.current_font.cmap:  # type: ignore[union-attr]
            return True
        # Chinese, Japanese and Korean need no shaping either, only a font.
        is_east_asian = unicodedata.east_asian_width(character) in ("W", "F", "H") and character.isalpha()
        path = _system_font_with(character) if is_east_asian else None
        if path and (family := Path(path).name) not in self.fallback_families:
            self.add_font(family, "", path)
            self.fallback_families.append(family)
            self.set_fallback_fonts(self.fallback_families, exact_match=False)
        return path is not None

    def paragraph(self, text: str, size: float = 8.5, *, bold: bool = False, colour: str = INK) -> None:
        self.style(size, bold=bold, colour=colour)
        self.multi_cell(0, size * 0.5, self.legible(text), align="L", new_x="LMARGIN", new_y="NEXT")
        self.ln(1.5)

    def heading(self, title: str, blocks: Sequence[Block]) -> None:
        """Kept with what follows it, up to the first table or plot."""
        height_mm = 12.0
        for block in blocks[:3]:
            height_mm += _least_mm(block)
            if isinstance(block, ReportTable | Plots):
                break
        self.room(height_mm)
        self.ln(3)
        self.start_section(title)
        self.paragraph(title, 11, bold=True)

    def room(self, height_mm: float) -> None:
        if self.will_page_break(height_mm):
            self.add_page()

    def block(self, block: Block) -> None:
        match block:
            case Notice():
                self.notice(block)
            case Notes():
                self.notes(block)
            case Facts():
                self.facts(block)
            case ReportTable():
                self.figures(block)
            case Plots():
                self.plots(block)
            case _:
                self.paragraph(block)

    def notice(self, notice: Notice) -> None:
        bar, ground = LEVELS[notice.level]
        self.style(8.5)
        text, padding = self.legible(notice.text), Padding(1.6, 2, 1.6, 3)
        height = self.multi_cell(0, LINE_MM, text, padding=padding, align="L", dry_run=True, output="HEIGHT")
        self.room(height)  # type: ignore[arg-type]
        top = self.y
        self.set_fill_color(ground)
        self.multi_cell(
            0, LINE_MM, text, padding=padding, align="L", fill=True, new_x="LMARGIN", new_y="NEXT"
        )
        self.set_fill_color(bar)
        self.rect(self.l_margin, top, 1, self.y - top, "F")
        self.set_fill_color("#ffffff")  # tables fill their cells with the last colour used
        self.ln(1.5)

    def notes(self, block: Notes) -> None:
        self.style(8.5)
        for note in block.notes:
            self.room(LINE_MM)
            self.cell(4, LINE_MM, "•")
            self.multi_cell(0, LINE_MM, self.legible(note), align="L", new_x="LMARGIN", new_y="NEXT")
        self.ln(1.5)

    def facts(self, block: Facts) -> None:
        """Two to a line."""
        self.style(8.5)
        pairs = [*block.facts.items(), ("", "")]
        with self.table(
            col_widths=(5, 10, 5, 10),
            borders_layout="NONE",
            first_row_as_headings=False,
            line_height=LINE_MM,
            text_align="LEFT",
            v_align="TOP",
            padding=(0.3, 0),
        ) as table:
            for line in zip(pairs[::2], pairs[1::2], strict=False):
                row = table.row()
                for name, value in line:
                    row.cell(name, style=FontFace(color=MUTED))
                    row.cell(self.legible(value))
        self.ln(2)

    def figures(self, block: ReportTable) -> None:
        self.room(_least_mm(block))
        self.style(7.5)
        self.set_draw_color(LINE)
        rows = [[self.legible(cell) for cell in row] for row in block.rows]
        with self.table(
            col_widths=self._widths(block.head, rows),
            text_align=["LEFT" if index in block.words else "RIGHT" for index in range(len(block.head))],
            borders_layout="HORIZONTAL_LINES",
            headings_style=FontFace(color=MUTED),
            line_height=3.8,
            padding=(0.8, 1.5),
        ) as table:
            table.row(block.head)
            for index, cells in enumerate(rows):
                alarm = index in block.alarms
                table.row(
                    cells, style=FontFace(color=ALARM, fill_color=LEVELS["alarm"][1]) if alarm else None
                )
        self.ln(3)

    def plots(self, block: Plots) -> None:
        """A wide plot takes the whole line; the others go two to a line."""
        rest = list(block.plots)
        while rest:
            line = rest[: 1 if any(plot.wide for plot in rest[:2]) else 2]
            del rest[: len(line)]
            width = self.epw / (1 if line[0].wide else 2)
            height = width * line[0].size_in[1] / line[0].size_in[0]
            self.room(height + 9)
            top, bottom = self.y, self.y
            self.style(7.5, colour=MUTED)
            for index, plot in enumerate(line):
                self.set_xy(self.l_margin + index * width, top + height)
                self.image(io.BytesIO(plot.png()), self.x, top, width, alt_text=plot.caption)
                self.multi_cell(width, 3.6, plot.caption, align="L", new_y="NEXT")
                bottom = max(bottom, self.y)
            self.set_y(bottom + 2)

    def _widths(self, head: Sequence[str], rows: list[list[str]]) -> list[float]:
        """Where room is short, headings wrap first and then the widest columns, which hold sentences."""
        width = self.get_string_width
        columns = list(zip(head, *rows, strict=True))
        wanted = [3.5 + max(map(width, column)) for column in columns]
        if sum(wanted) > self.epw:
            wanted = [3.5 + max(map(width, [*name.split(), *cells])) for name, *cells in columns]
        most = self.epw
        while sum(min(each, most) for each in wanted) > self.epw:
            most -= 1
        return [min(each, most) for each in wanted]
