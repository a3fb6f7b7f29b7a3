"""An HTML table as an editable Word table."""

from collections.abc import Container
from typing import Any

from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Length, Pt
from docx.text.run import Run

from medreport.report.tables import Cell, Element, cells_of, column_widths, rows_of
from medreport.report.word.runs import write_inline
from medreport.report.word.styles import TABLE_STYLE, TABLE_TEXT

_SIGNATURE_HEIGHT = Pt(30)
_HALF_POINT = Pt(0.5)
# A reader without Times, or a document that the table is pasted into, may use a wider typeface.
_WIDER_FACE = 1.35
_MARGINS = """<w:tblCellMar {0}><w:left w:w="{1}" w:type="dxa"/><w:right w:w="{1}" w:type="dxa"/>
</w:tblCellMar>"""


def write_table(document: Any, source: Element, width: int, sections: Container[str]) -> None:
    cells, rows = cells_of(source), rows_of(source)
    if not cells:
        return
    style, classes = document.styles[TABLE_TEXT], source.getparent().classes
    size = _fitted(cells, width, style.font.size)
    ems = column_widths(cells, width / size / _WIDER_FACE)
    widths = [Emu(int(width * column / sum(ems))) for column in ems]
    table = document.add_table(len(rows), len(widths))
    table._tbl.tblStyle_val, table.autofit = TABLE_STYLE, False
    grid = [row.cells for row in table.rows]
    for position, column in enumerate(table.columns):
        column.width = widths[position]
        for row in grid:
            row[position].width = widths[position]
    for row, element in zip(table.rows, rows, strict=True):
        properties = row._tr.get_or_add_trPr()
        properties.append(OxmlElement("w:cantSplit"))
        if element.getparent().tag == "thead":
            properties.append(OxmlElement("w:tblHeader"))
        elif "signatures" in classes:
            row.height = _SIGNATURE_HEIGHT
    for cell in cells:
        target = grid[cell.row][cell.column]
        if cell.rows > 1 or cell.columns > 1:
            target = target.merge(grid[cell.row + cell.rows - 1][cell.column + cell.columns - 1])
        _fill(target, cell, size, sections)
    if size < style.font.size:
        _shrink(table, size)
    last = len(rows) - (not source.getparent().xpath("following-sibling::*[1][@class='note']"))
    for position, row in enumerate(table._tbl.tr_lst):
        # A long table may break, but not next to its caption and header, or before its note.
        at_an_end = rows[position].getparent().tag == "thead" or position == len(rows) - 1
        together = position < last and ("short" in classes or at_an_end)
        for paragraph in row.xpath("w:tc/w:p"):
            paragraph.style = style.style_id
            paragraph.get_or_add_pPr().keepNext_val = together or None


def _fitted(cells: list[Cell], width: int, size: Length) -> Length:
    """Return the largest size of type at which Word splits no word or number."""
    while size > 2 * _HALF_POINT and sum(column_widths(cells, width / size)) * size > width + 1:
        size = Emu(size - _HALF_POINT)
    return size


def _shrink(table: Any, size: Length) -> None:
    for run in table._tbl.xpath(".//w:r"):
        Run(run, table).font.size = size
    margins = parse_xml(_MARGINS.format(nsdecls("w"), size.twips // 3))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")


def _fill(target: Any, cell: Cell, size: int, sections: Container[str]) -> None:
    paragraph, header = target.paragraphs[0], cell.element.tag == "th"
    write_inline(paragraph, cell.element, sections)
    if header:
        target.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    if header and cell.columns > 1:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    elif cell.numeric or "word" in cell.element.classes:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    if indent := cell.element.get("data-indent"):
        paragraph.paragraph_format.right_indent = Emu(int(float(indent) * size))
