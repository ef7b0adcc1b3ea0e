"""Word tables. Rows are written as XML, as python-docx takes minutes over a large league."""

from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np
from docx.document import Document
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches

from ...core.numerics.arrays import Array
from ..plots.lettering import inches
from ..text.escaping import printable
from .content import Table
from .word_styles import PARAGRAPHS, text_width

_SHADES = {"light": "E6F0F7", "dark": "9AA3AA"}
_HEADER = -1
# A table of up to this many rows is kept on one page.
_SHORT = 24
_GRID_LINES = "".join(
    f'<w:{side} w:val="single" w:sz="2" w:color="CCCCCC"/>' for side in ("bottom", "right")
)


def add_table(file: Document, table: Table, columns: Sequence[int]) -> None:
    """Add one panel of a table: these of its columns."""
    widths = _widths(table, columns, text_width(file.sections[-1]))
    added = file.add_table(0, len(columns), "Journal")
    added.autofit = False
    for column, width in zip(added.columns, widths, strict=True):
        column.width = Inches(width)
    for row in range(_HEADER, len(table.rows)):
        cells = "".join(_cell(table, row, *pair) for pair in zip(columns, widths, strict=True))
        options = "<w:cantSplit/>" + "<w:tblHeader/>" * (row == _HEADER)
        xml = f"<w:tr {nsdecls('w')}><w:trPr>{options}</w:trPr>{cells}</w:tr>"
        added._tbl.append(parse_xml(xml))


def _style(table: Table) -> str:
    return "Grid Text" if table.grid and len(table.header) > 6 else "Table Text"


def _widths(table: Table, columns: Sequence[int], room: float) -> Array:
    """Give numbers the width that they need, and let words and headings share the rest."""
    size = PARAGRAPHS[_style(table)][0] * (1.08 if table.bold else 1)
    least, most = np.zeros((2, len(columns)))
    for place, column in enumerate(columns):
        heading, body = table.header[column], inches({row[column] for row in table.rows}, size)
        longest_word = min(1.1 * inches(heading.split(), size), 1.0)
        least[place] = max(min(body, 0.9) if table.holds_words(column) else body, longest_word)
        most[place] = max(
            body, least[place], min(1.1 * inches([heading], size), 0.7 if table.grid else 1.2)
        )
    least, most = least + 0.07, most + 0.2
    if least.sum() >= room:
        return least * room / least.sum()
    return least + (most - least) * min(1, (room - least.sum()) / (most - least).sum())


def _cell(table: Table, row: int, column: int, width: float) -> str:
    text = table.header[column] if row == _HEADER else table.rows[row][column]
    bold = row == _HEADER or (row, column) in table.bold or (table.grid and column < table.stubs)
    lines = "<w:br/>".join(
        f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in printable(text).split("\n")
    )
    side = "left" if table.holds_words(column) else "center" if table.grid else "right"
    after_numbers = side == "left" and column > 0 and not table.holds_words(column - 1)
    indent = '<w:ind w:left="120"/>' * after_numbers
    last = len(table.rows) - 1
    keep = row == _HEADER or (bool(table.notes) if row == last else last < _SHORT)
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{round(1440 * width)}" w:type="dxa"/>'
        f"{_cell_look(table, row, column)}</w:tcPr><w:p><w:pPr>"
        f'<w:pStyle w:val="{_style(table).replace(" ", "")}"/>'
        f'{"<w:keepNext/>" * (keep and not table.sideways)}{indent}<w:jc w:val="{side}"/></w:pPr>'
        f"<w:r>{'<w:rPr><w:b/></w:rPr>' * bold}{lines}</w:r></w:p></w:tc>"
    )


def _cell_look(table: Table, row: int, column: int) -> str:
    if row == _HEADER:
        return '<w:vAlign w:val="bottom"/>'
    shade = table.shades.get((row, column))
    fill = f'<w:shd w:val="clear" w:color="auto" w:fill="{_SHADES[shade]}"/>' if shade else ""
    if not table.grid:
        return fill
    return f'<w:tcBorders>{_GRID_LINES}</w:tcBorders>{fill}<w:vAlign w:val="center"/>'
