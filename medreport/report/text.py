"""A page as plain text. Paragraphs are not wrapped, because web forms wrap them."""

import re
from collections.abc import Iterator

from medreport.report.page import Page
from medreport.report.tables import Element, cells_of

HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
PARAGRAPHS = ("p", "li", "caption", "figcaption", "pre", *HEADINGS)
CONTAINERS = ("div", "section", "header", "footer", "main", "figure", "table", "ul", "ol")
UNPRINTED = ("style", "script", "head")


def text_of(page: Page) -> bytes:
    text = "\n\n".join(filter(None, _blocks(page.root)))
    return (re.sub("[\xa0\u2002]", " ", text) + "\n").encode()


def holds_blocks(element: Element) -> bool:
    blocks = element.iterdescendants(*PARAGRAPHS, *CONTAINERS, "img")
    return element.tag not in PARAGRAPHS and next(blocks, None) is not None


def _blocks(element: Element) -> Iterator[str]:
    if element.tag in UNPRINTED or not isinstance(element.tag, str):
        return
    if element.tag == "table":
        yield "\n".join(_table_lines(element))
    elif element.tag in ("ul", "ol"):
        for order, item in enumerate(element.findall("li"), 1):
            yield f"{'-' if element.tag == 'ul' else f'{order}.'} {_line(item)}"
    elif element.tag == "img":
        words = element.get("alt", "")
        yield words if element.get("data-equation") else f"[{words}]"
    elif holds_blocks(element):
        yield (element.text or "").strip()
        for child in element:
            yield from _blocks(child)
            yield (child.tail or "").strip()
    elif element.tag in HEADINGS[:2]:
        line = _line(element)
        yield f"{line}\n{('=' if element.tag == 'h1' else '-') * min(len(line), 72)}"
    else:
        yield _line(element)


def _line(element: Element) -> str:
    return re.sub(" +", " ", _inline(element)).strip().replace(" ;", ";")


def _inline(element: Element) -> str:
    if not isinstance(element.tag, str):
        return ""
    text: str = (element.text or "") + "".join(
        _inline(child) + (child.tail or "") for child in element
    )
    if element.tag == "sub":
        return f"_{text}" if text.isalnum() else f"_({text})"
    return {"sup": "²" if text == "2" else f"^{text}", "br": "; "}.get(element.tag, text)


def _table_lines(table: Element) -> Iterator[str]:
    """Write each row as a line of named values, because a web form would not align columns."""
    yield from map(_line, table.findall("caption"))
    names: dict[int, str] = {}
    rows: dict[int, list[str]] = {}
    for cell in cells_of(table):
        text = _line(cell.element)
        if cell.element.tag == "th":
            for column in range(cell.column, cell.column + cell.columns):
                names[column] = f"{names[column]}, {text}" if column in names else text
        elif text:
            name, row = names.get(cell.column), rows.setdefault(cell.row, [])
            if row and name == names.get(cell.column - 1):
                row[-1] += f" {text}"
            else:
                row.append(
                    f"{name}: {text}" if name and cell.column and cell.columns == 1 else text
                )
    yield from (f"- {' | '.join(row)}" for row in rows.values())
