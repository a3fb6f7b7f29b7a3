"""Reads numbers as people write them: with either decimal mark, and with grouped thousands."""

import re
from collections.abc import Set

import numpy as np

from medreport.core.normal import Array
from medreport.data.files.sheet import Row, Sheet
from medreport.data.request import Request

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
# "1,234" and "1.234" mean a thousand under one convention and about one under the other.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} ']\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, group in [(".", ","), (",", ".")]
}
_CLEAR_DECIMAL = {
    mark: re.compile(
        rf"^[ \t]*[-+−]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$)[\d{group} ']*[{mark}]\d+"
        r"([eE][+-]?\d+)?[ \t%]*$",
        re.MULTILINE,
    )
    for mark, group in [(".", ","), (",", ".")]
}
_GROUPED_BY = {mark: re.compile(rf"^[ \t]*[-+−]?\d+[{mark}]\d{{3}}", re.MULTILINE) for mark in ".,"}


def decimal_mark(sheet: Sheet, request: Request) -> str:
    """Choose one mark for the whole file, from the numbers that can only be read one way."""
    texts = {name: _texts(sheet.cells[name], "\n") for name in request.columns}

    def first_column(pattern: re.Pattern[str], mark: str) -> str | None:
        found = (name for name, text in texts.items() if mark in text and pattern.search(text))
        return next(found, None)

    point, comma = (first_column(_CLEAR_DECIMAL[mark], mark) for mark in ".,")
    if point and comma:
        rule = f'It has decimal commas, and column "{point}" has decimal points.'
        raise request.refusal(rule, "Use one decimal mark, or name it with --decimal.", comma)
    if point or comma:
        return "." if point else ","
    # Spreadsheets write semicolons where the comma is the decimal mark.
    usual, unusual = ",." if sheet.delimiter == ";" else ".,"
    if doubtful := first_column(_GROUPED_BY[unusual], unusual):
        rule = f"A number such as 1{unusual}234 could have decimals or a thousands separator."
        raise request.refusal(rule, "Say which with --decimal point or --decimal comma.", doubtful)
    return usual


def _texts(cells: Row, joiner: str) -> str:
    """Join the cells that are text, without a Python loop over what may be millions of cells."""
    try:
        return joiner.join(cells)
    except TypeError:
        return joiner.join(filter(str.__instancecheck__, cells))


def cell_number(cell: object, mark: str) -> float | None:
    # `comparable` would not do here, because it turns 10² into 102.
    text = " ".join(str(cell).split()).lower().replace("−", "-")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d{mark}+-]", "", text)
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def plain_numbers(cells: Row, mark: str, blanks: Set[str]) -> Array | None:
    """Quickly read a column of nothing but numbers and `blanks`. Return None for any other."""
    if not blanks.isdisjoint(cells):
        cells = ["nan" if cell in blanks else cell for cell in cells]
    written = _texts(cells, "")
    if "_" in written or (mark == "," and "." in written):  # Python would read 1_2 as twelve.
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.array(cells, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return None
