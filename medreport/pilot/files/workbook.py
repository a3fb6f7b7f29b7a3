"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook

from medreport.core import limits
from medreport.core.text import series
from medreport.pilot.files.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    best_header,
    comparable,
    header_match,
    require_within_limits,
    sheet_of,
    too_large_unpacked,
)
from medreport.pilot.request import Request


def read_workbook(content: bytes, request: Request) -> Sheet:
    if zipfile.is_zipfile(io.BytesIO(content)):
        _require_modest_size(content, request)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {
        name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for name in offered(workbook.sheet_names, request)
    }

    def match(rows: list[Row]) -> int:
        return max((header_match(row, request)[0] for row in rows[:HEADER_SEARCH_ROWS]), default=0)

    rows = sheets[chosen({name: match(list(rows)) for name, rows in sheets.items()}, request)]
    header_at = best_header(rows, request)
    return sheet_of(rows[header_at], enumerate(rows[header_at + 1 :], header_at + 2), request)


def offered(names: list[str], request: Request) -> list[str]:
    """The sheets to look at: the one that was named, or all."""
    wanted = [name for name in names if comparable(name) == comparable(request.sheet or name)]
    if not wanted:
        rule = f'It has no sheet or data frame named "{request.sheet or ""}".'
        raise request.refusal(rule, f"Give --sheet one of: {', '.join(names)}.")
    return wanted


def chosen(matches: dict[str, int], request: Request) -> str:
    """The one sheet that has the columns, from how many of them each sheet has."""
    complete = [name for name, found in matches.items() if found == len(request.columns)]
    if complete[1:]:
        rule = f"More than one sheet or data frame has these columns: {series(complete)}."
        raise request.refusal(rule, "Choose one with --sheet.")
    return max(matches, key=matches.__getitem__)


def _require_modest_size(content: bytes, request: Request) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large_unpacked(request)
        for part in archive.infolist():
            if re.search(r"worksheets/[^/]*\.xml$", part.filename):
                # The reader allocates the whole rectangle, however few of its cells are filled.
                xml = archive.read(part)
                widest = max(
                    map(_column_number, set(re.findall(rb'<c r="([A-Z]+)', xml))), default=0
                )
                rows = set(re.findall(rb'<c r="[A-Z]+(\d{4,12})', xml))
                require_within_limits(request, max(map(int, rows), default=0), widest)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8])))
