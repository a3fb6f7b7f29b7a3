"""The layout of an HTML table: which cell is where, and how its numbers line up."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.report.fonts import text_width

Element = Any
"""An element of lxml.html, which has no type stubs."""

# These lengths are in ems, and must agree with the stylesheet.
_CELL_PADDING, _GAP_AFTER_NUMBER = 0.45, 0.65
_WIDEST_INDENT, _LONGEST_LINE = 4.0, 24.0
LONGEST_WORD = 14.0
"""A column makes room for a word of up to this many ems. A longer word may be broken."""


@dataclass(frozen=True)
class Cell:
    element: Element
    row: int
    column: int
    rows: int
    columns: int

    @property
    def numeric(self) -> bool:
        return "n" in self.element.classes

    @cached_property
    def lines(self) -> list[str]:
        if not len(self.element):
            return str(self.element.text or "").split("\n")
        pieces = self.element.xpath(".//text() | .//br")
        return "".join(p if isinstance(p, str) else "\n" for p in pieces).split("\n")

    @cached_property
    def text(self) -> str:
        return re.sub(" +", " ", " ".join(self.lines)).strip()


def rows_of(table: Element) -> list[Element]:
    return list(table.xpath("tr | */tr"))


def cells_of(table: Element) -> list[Cell]:
    rows, cells, taken = rows_of(table), [], set[tuple[int, int]]()
    for row, element in enumerate(rows):
        column = 0
        for cell in element.xpath("th | td"):
            while (row, column) in taken:
                column += 1
            down, across = min(_span(cell, "rowspan"), len(rows) - row), _span(cell, "colspan")
            taken |= {(row + r, column + c) for r in range(down) for c in range(across)}
            cells.append(Cell(cell, row, column, down, across))
    return cells


def _span(cell: Element, name: str) -> int:
    return int(cell.get(name)) if re.fullmatch("[1-9][0-9]?", cell.get(name, "")) else 1


def align_decimals(root: Element) -> None:
    """Pad right-aligned numbers with space, so that their decimal points line up."""
    for table in root.iter("table"):
        columns: dict[int, list[tuple[Element, float]]] = defaultdict(list)
        for cell in cells_of(table):
            ending = re.fullmatch(r"[(>−]?[\d,]+([\d.%*)]*)", cell.text)
            if cell.numeric and cell.element.tag == "td" and ending:
                columns[cell.column].append((cell.element, text_width(ending[1])))
        for column in columns.values():
            widest = min(max(width for _, width in column), _WIDEST_INDENT)
            for element, width in column:
                if width < widest:
                    element.set("data-indent", f"{widest - width:.2f}")
                    element.set("style", f"padding-right:{_CELL_PADDING + widest - width:.2f}em")


def column_widths(cells: list[Cell], ems: float) -> list[float]:
    """Return column widths that add up to `ems`, or to more if the words cannot fit.

    Each column gets room for its longest word, and the rest goes to the columns with the longest
    lines. Word and the PDF engines all use these widths.
    """
    least, most = _column_limits(cells, wrap_labels=False)
    if sum(least) > ems:
        least, most = _column_limits(cells, wrap_labels=True)
    spare, wanted = max(ems - sum(least), 0), sum(most) - sum(least)
    granted = min(spare / wanted, 1) if wanted else 0
    widths = [low + granted * (high - low) for low, high in zip(least, most, strict=True)]
    return [width * max(ems / sum(widths), 1) for width in widths]


def _column_limits(cells: list[Cell], wrap_labels: bool) -> tuple[list[float], list[float]]:
    """Return each column's least width, and the width at which none of its cells would wrap."""
    count = max(cell.column + cell.columns for cell in cells)
    least, most = [2.0] * count, [2.0] * count
    for cell in sorted(cells, key=lambda cell: cell.columns):
        span = range(cell.column, cell.column + cell.columns)
        for widths, wanted in zip((least, most), _cell_limits(cell, wrap_labels), strict=True):
            lacking = max(wanted - sum(widths[column] for column in span), 0)
            for column in span:
                widths[column] += lacking / cell.columns
    if cells[0].element.xpath("ancestor::*[contains(@class, 'signatures')]"):
        most = [max(most)] * count
    return least, list(map(max, least, most))


def _cell_limits(cell: Cell, wrap_labels: bool) -> tuple[float, float]:
    """Return the widths that a cell needs to keep its words whole, and to avoid wrapping."""
    element, before = cell.element, cell.element.getprevious()
    header = element.tag == "th"
    bold = header or bool(element.xpath(".//b | .//strong"))
    padding = 2 * _CELL_PADDING + float(element.get("data-indent", 0))
    if before is not None and not cell.numeric and {"n", "word"} & set(before.classes):
        padding += _GAP_AFTER_NUMBER
    line = min(max(text_width(line.strip(), bold) for line in cell.lines), _LONGEST_LINE)
    word = min(max(text_width(word, bold) for word in cell.text.split(" ")), LONGEST_WORD)
    unbroken = not header and (cell.numeric or ("nowrap" in element.classes and not wrap_labels))
    return (line if unbroken else word) + padding + 0.1, line + padding + 0.1
