"""How far each sheet of a workbook is filled, and which rows it hides.

The workbook reader tells neither, and allocates a sheet's whole rectangle however empty it is. The
XML is searched as bytes, because a tree of it would take many times the file's size.
"""

import html
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass

from lxml import etree

_WIDE_CELL = re.compile(rb""" r=["']([A-Z]{2,8})\d+["'][^>]*(?<!/)>\s*<(?!/|(?:\w+:)?v\s*/>)""")
_CELL_ROW = re.compile(rb""" r=["'][A-Z]*(\d{1,12})""")
_EXCEL_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*>")
_EXCEL_HIDDEN = re.compile(rb""" (?:hidden=["'](?:1|true)|ht=["']0(?:\.0*)?)["']""")
_OPEN_TABLE = re.compile(rb"""<table:table\s[^>]*?table:name=(["'])(.*?)\1""")
_OPEN_ROW = re.compile(rb"<table:table-row\b[^>]*>")
_OPEN_HIDDEN = re.compile(rb"""table:visibility=["'](?:collapse|filter)""")
_REPEATED_ROWS = re.compile(rb"""number-rows-repeated=["'](\d{1,12})""")
_REPEATED_CELLS = re.compile(rb"""number-columns-repeated=["'](\d{1,12})""")


@dataclass(frozen=True)
class Extent:
    rows: int = 0
    columns: int = 0
    """This may be 0 if the sheet ends by column Z, since so few cannot pass the limit on cells."""
    hidden: tuple[range, ...] = ()


def excel_extents(archive: zipfile.ZipFile, names: list[str]) -> dict[str, Extent]:
    stored = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    parser = etree.XMLParser(resolve_entities=False)
    book, links = (
        etree.fromstring(archive.read(stored[part]), parser)
        for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets, parts = {link.get("Id"): link.get("Target", "") for link in links}, {}
    for sheet in book.iter("{*}sheet"):
        link = next(str(value) for key, value in sheet.items() if str(key).endswith("}id"))
        target = targets[link].lower()
        path = target if target.startswith("xl/") else posixpath.join("/xl", target)
        parts[sheet.get("name", "")] = stored[posixpath.normpath(path).lstrip("/")]
    return {name: _excel_extent(archive.read(parts[name])) for name in names}


def _excel_extent(xml: bytes) -> Extent:
    end = xml.rfind(b"sheetData>")
    last_value = max(xml.rfind(closing, 0, max(end, 0)) for closing in (b"v>", b"is>"))
    last_cell = _CELL_ROW.match(xml, max(xml.rfind(b" r=", 0, max(last_value, 0)), 0))
    widest = max(map(_column_number, set(_WIDE_CELL.findall(xml))), default=0)
    hidden, number = [], 0
    for tag in _EXCEL_ROW.findall(xml) if b"hidden=" in xml or b" ht=" in xml else ():
        number = int(stated[1]) if (stated := _CELL_ROW.search(tag)) else number + 1
        if _EXCEL_HIDDEN.search(tag):
            hidden.append(range(number, number + 1))
    return Extent(int(last_cell[1]) if last_cell else 0, widest, tuple(hidden))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def old_excel_extents(content: bytes, names: list[str]) -> dict[str, Extent]:
    """An .xls sheet is too small to pass a limit, so only its hidden rows are wanted."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    extents = {}
    for name in set(names) & set(book.sheet_names()):  # It leaves out charts.
        rows = book.sheet_by_name(name).rowinfo_map
        hidden = (range(at + 1, at + 2) for at, row in rows.items() if row.hidden)
        extents[name] = Extent(hidden=tuple(hidden))
    return extents


def open_tables(xml: bytes) -> dict[str, slice]:
    """Find where each sheet is in an OpenDocument file's content."""
    tables = {}
    for table in _OPEN_TABLE.finditer(xml):
        opened = xml.index(b">", table.end()) + 1
        closing = b"</table:table>"
        empty = xml[opened - 2 : opened] == b"/>"
        end = opened if empty else xml.index(closing, opened) + len(closing)
        tables[html.unescape(table[2].decode())] = slice(table.start(), end)
    return tables


def open_extent(xml: bytes, table: slice) -> Extent:
    tags = list(_OPEN_ROW.finditer(xml, table.start, table.stop))
    ends = [*(tag.start() for tag in tags[1:]), table.stop]
    passed, rows, columns, hidden = 0, 0, 0, []
    for tag, end in zip(tags, ends, strict=False):
        repeats = int(stated[1]) if (stated := _REPEATED_ROWS.search(tag[0])) else 1
        if (last_value := xml.rfind(b"office:value-type=", tag.end(), end)) >= 0:
            filled = xml[tag.end() : xml.index(b">", last_value)]
            cells = filled.count(b"<table:table-cell") + filled.count(b"<table:covered-table-cell")
            cells += sum(int(count) - 1 for count in _REPEATED_CELLS.findall(filled))
            rows, columns = passed + repeats, max(columns, cells)
            if _OPEN_HIDDEN.search(tag[0]):
                hidden.append(range(passed + 1, rows + 1))
        passed += repeats
    return Extent(rows, columns, tuple(hidden))
