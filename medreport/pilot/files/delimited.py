"""CSV and TSV files, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from medreport.core.reading import BYTE_ORDER_MARK, decode
from medreport.pilot.files.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    best_header,
    header_match,
    require_within_limits,
    sheet_of,
)
from medreport.pilot.request import Request

_DELIMITERS = ",;\t|"
_END_OF_FILE_MARK = "\x1a"


def read_delimited(content: bytes, request: Request) -> Sheet:
    text = _text(content, request).rstrip(_END_OF_FILE_MARK)
    require_within_limits(request, rows=text.count("\n") - HEADER_SEARCH_ROWS)
    opening = text[:1_000_000]
    starts = {mark: _first_rows(opening, mark) for mark in _DELIMITERS}
    delimiter = max(
        _DELIMITERS,
        key=lambda mark: max((header_match(row, request) for row in starts[mark]), default=(0, 0)),
    )
    header_at = best_header(starts[delimiter], request)
    rows = islice(_rows(text, delimiter, request), header_at, None)
    return sheet_of(next(rows)[1], rows, request, delimiter)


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


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(islice(reader, HEADER_SEARCH_ROWS))
    except csv.Error:
        return [text[:10_000].splitlines()[0].split(delimiter)]


def _rows(text: str, delimiter: str, request: Request) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    unclosed = "A quotation mark here is never closed.", "Close it, or remove it."
    line = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows after it: they would vanish without a word.
            if reader.line_num > line and _holds_rows(row, delimiter):
                raise request.refusal(*unclosed, line=line)
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise request.refusal(*unclosed, line=line) from None


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like data, and not like a written comment."""
    later_lines = (cell.partition("\n")[2] or cell.partition("\r")[2] for cell in row)
    return any(text.count(delimiter) >= max(len(row) - 1, 2) + _prose(text) for text in later_lines)


def _prose(text: str) -> int:
    """How many commas and semicolons are followed by a word, as they are in a sentence."""
    return len(re.findall(r"[,;] [^\W\d]", text))
