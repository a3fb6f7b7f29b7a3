"""Reads text files, as spreadsheets and R's write.table save them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from medreport.core.reading import BYTE_ORDER_MARK, decode
from medreport.data.files.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    best_header,
    header_match,
    require_within_limits,
    sheet_of,
)
from medreport.data.messages import Places
from medreport.data.request import Request

_DELIMITERS = ",;\t| "
_END_OF_FILE_MARK = "\x1a"
# In a sentence, a comma or a semicolon is followed by a space and a word.
_PROSE = re.compile(r"[,;] [^\W\d]")


def read_delimited(content: bytes, request: Request) -> Sheet:
    text = _text(content, request).rstrip(_END_OF_FILE_MARK)
    require_within_limits(request, rows=text.count("\n") - HEADER_SEARCH_ROWS)
    opening = text[:1_000_000]
    starts = {mark: _first_rows(opening, mark) for mark in _DELIMITERS}
    delimiter = max(_DELIMITERS, key=lambda mark: _delimiter_score(starts[mark], mark, request))
    header_at = best_header(starts[delimiter], request)
    rows: Iterator[tuple[int, list[str]]] = islice(_rows(text, delimiter, request), header_at, None)
    line, header = next(rows)
    below = "".join(islice(io.StringIO(opening, newline=""), line, line + 1))
    has_row_names = _has_row_names(starts[delimiter][header_at:], below, delimiter)
    if has_row_names:
        header = ["", *header]
    if has_row_names or delimiter == " ":
        rows = _of_one_width(rows, header, request)
    return sheet_of(header, rows, request, delimiter)


def _delimiter_score(
    start: list[list[str]], delimiter: str, request: Request
) -> tuple[int, bool, int]:
    """Rank a delimiter. Any title may have spaces, so a space must find most names to win."""
    names, width = max((header_match(row, request) for row in start), default=(0, 0))
    is_space = delimiter == " "
    return 0 if is_space and 2 * names <= len(request.columns) else names, not is_space, width


def _has_row_names(start: list[list[str]], first_line: str, delimiter: str) -> bool:
    """Whether each row begins with a name that has no heading, as R writes them."""
    header, rows = start[0], [row for row in start[1:] if row]
    if 2 * sum(len(row) == len(header) + 1 for row in rows) <= len(rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows):
        return False
    # A decimal comma in every row would add one cell too.
    return first_line.startswith('"') or (delimiter != "," and all(map(str.isdigit, names)))


def _of_one_width(
    rows: Iterator[tuple[int, list[str]]], header: list[str], request: Request
) -> Iterator[tuple[int, list[str]]]:
    """Refuse a row of another width, since nothing shows which of its cells is absent."""
    for line, row in rows:
        if len(row) != len(header) and any(row):
            rule = f"This row has {len(row)} cells, and it should have {len(header)}."
            remedy = "Write NA for a missing value and quote any that holds a space, or use CSV."
            raise request.refusal(rule, remedy, places=Places.of("line", [line]))
        yield line, row


def _text(content: bytes, request: Request) -> str:
    if not request.encoding:
        remedy = "Save it as CSV in UTF-8, or name its code page with --encoding."
        return decode(content, str(request.data), remedy).text
    try:
        text = content.decode(request.encoding).removeprefix(BYTE_ORDER_MARK)
    except (LookupError, ValueError):
        text = None
    if text is None or "\x00" in text:
        rule = f'It cannot be read in the encoding "{request.encoding}".'
        raise request.refusal(rule, "Give --encoding a name such as cp1251.")
    return text


def _reader(text: str, delimiter: str) -> Any:
    lines = io.StringIO(text, newline="")
    if delimiter == " ":
        trimmed = (f"{line.strip()}\n" for line in lines)
        return csv.reader(trimmed, delimiter=" ", skipinitialspace=True, escapechar="\\")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        return list(islice(_reader(text, delimiter), HEADER_SEARCH_ROWS))
    except csv.Error:
        return [text[:10_000].splitlines()[0].split(delimiter)]


def _rows(text: str, delimiter: str, request: Request) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(text, delimiter)
    unclosed = "A quotation mark here is never closed.", "Close it, or remove it."
    line = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows after it: they would vanish without a word.
            if reader.line_num > line and _holds_rows(row, delimiter):
                raise request.refusal(*unclosed, places=Places.of("line", [line]))
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise request.refusal(*unclosed, places=Places.of("line", [line])) from None


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like data, and not like a written comment."""
    later_lines = (cell.partition("\n")[2] or cell.partition("\r")[2] for cell in row)
    fewest = max(len(row) - 1, 2)
    return any(line.count(delimiter) - len(_PROSE.findall(line)) >= fewest for line in later_lines)
