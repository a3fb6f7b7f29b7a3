"""The layout of an HTML table: which cell is where, and how its numbers line up."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

Element = Any
"""An element of lxml.html, which has no type stubs."""

# In ems of the text face. Digits are half an em wide in STIX, Times and their kin.
_WIDTHS = {".": 0.25, "%": 0.75, ")": 0.33}
_DIGIT, _CELL_PADDING, _WIDEST_PADDING = 0.5, 0.45, 4.0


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

    @property
    def text(self) -> str:
        return " ".join(self.element.text_content().split())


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
    """Pads right-aligned numbers so that their decimal points meet, and adds no digit."""
    for table in root.iter("table"):
        columns: dict[int, list[tuple[Element, float]]] = defaultdict(list)
        for cell in cells_of(table):
            ending = re.fullmatch(r"[(>−]?[\d,]+([\d.%*)]*)", cell.text)
            if cell.numeric and cell.element.tag == "td" and ending:
                width = sum(_WIDTHS.get(character, _DIGIT) for character in ending[1])
                columns[cell.column].append((cell.element, width))
        for column in columns.values():
            widest = min(max(width for _, width in column), _WIDEST_PADDING)
            for element, width in column:
                if width < widest:
                    element.set("data-indent", f"{widest - width:.2f}")
                    element.set("style", f"padding-right:{_CELL_PADDING + widest - width:.2f}em")
