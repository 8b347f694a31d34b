"""A workbook, zipped as it is sent.

openpyxl, even in its write-only mode, builds the whole file on disk before the first byte can leave.
Text goes in cells of the text type, which no spreadsheet evaluates.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa

from berthwatch.dashboards.exports.pieces import Pipe, iso_times

SHEET_ROWS = 1_048_576  # Excel's limit, header included; further rows go on further sheets
PIECE_ROWS = 2000
DAY_ZERO = pd.Timestamp("1899-12-30")

_FORMATS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_FORMATS}/spreadsheetml/2006/main"'
_RELATION = f"{_FORMATS}/officeDocument/2006/relationships"
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>'
    '<fonts><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf numFmtId="164" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_SHEET_START = (
    f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
    '<sheetFormatPr defaultColWidth="24" defaultRowHeight="15"/><sheetData>'
)
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that already looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def xlsx_file(tables: Iterable[pa.Table], zone: ZoneInfo) -> Iterator[bytes]:
    """A last column, `local_time`, repeats `time` as a spreadsheet's own date, which can hold no offset."""
    pipe, rest, sheet = Pipe(), iter(tables), 0
    first = next(rest)
    header = _row(map(_text, [*first.column_names, "local_time"]))
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for sheet, pieces in groupby(_pieces(chain([first], rest)), key=lambda piece: piece[0]):
            with book.open(f"xl/worksheets/sheet{sheet}.xml", "w") as part:
                part.write((_SHEET_START + header).encode())
                for _, table in pieces:
                    part.write(_rows(table, zone).encode())
                    yield pipe.take()
                part.write(b"</sheetData></worksheet>")
        for name, xml in _index(range(1, sheet + 1)).items():
            book.writestr(name, xml)
    yield pipe.take()


def _pieces(tables: Iterable[pa.Table]) -> Iterator[tuple[int, pa.Table]]:
    """Short runs of rows, each with the number of its sheet."""
    sheet, room = 1, SHEET_ROWS - 1
    for table in tables:
        if not len(table):
            yield sheet, table
        while len(table):
            if not room:
                sheet, room = sheet + 1, SHEET_ROWS - 1
            piece = table.slice(0, min(room, PIECE_ROWS))
            yield sheet, piece
            table, room = table.slice(len(piece)), room - len(piece)


def _rows(table: pa.Table, zone: ZoneInfo) -> str:
    wall = table["time"].to_pandas().dt.tz_convert(zone).dt.tz_localize(None)
    local = [f'<c s="1"><v>{day}</v></c>' for day in (wall - DAY_ZERO) / pd.Timedelta(days=1)]
    return "".join(map(_row, zip(*map(_cells, table.columns), local, strict=True)))


def _row(cells: Iterable[str]) -> str:
    return f"<row>{''.join(cells)}</row>"


def _cells(column: pa.ChunkedArray) -> list[str]:
    if pa.types.is_timestamp(column.type):
        column = iso_times(column)
    if pa.types.is_string(column.type):
        cell = _text
    else:
        cell = ('<c t="b"><v>{:d}</v></c>' if pa.types.is_boolean(column.type) else "<c><v>{}</v></c>").format
    return ["<c/>" if value is None else cell(value) for value in column.to_pylist()]


def _text(text: str, /) -> str:
    written = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(text))
    return f'<c t="inlineStr"><is><t>{written}</t></is></c>'


def _index(sheets: range) -> dict[str, str]:
    """The parts that tie the sheets together. They come last, when the number of sheets is known."""
    linked = [("worksheet", f"worksheets/sheet{n}.xml") for n in sheets] + [("styles", "styles.xml")]
    types = "".join(
        f'<Override PartName="/xl/{path}" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *linked]
    )
    listed = "".join(f'<sheet name="Sheet{n}" sheetId="{n}" r:id="rId{n}"/>' for n in sheets)
    return {
        "[Content_Types].xml": f'<Types xmlns="{_FORMATS}/package/2006/content-types">'
        '<Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relationships(linked),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
    }


def _relationships(targets: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(targets, start=1)
    )
    return f'<Relationships xmlns="{_FORMATS}/package/2006/relationships">{listed}</Relationships>'
