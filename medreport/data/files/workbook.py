"""Reads Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from python_calamine import CalamineWorkbook

from medreport.core import limits
from medreport.core.text import series
from medreport.data.files.extents import (
    Extent,
    excel_extents,
    old_excel_extents,
    open_extent,
    open_tables,
)
from medreport.data.files.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    best_header,
    comparable,
    header_match,
    passed_limit,
    sheet_of,
    too_large_unpacked,
)
from medreport.data.messages import Doubt, Places
from medreport.data.request import Request

_OPEN_CONTENT = "content.xml"
# An extent is None if the workbook's format does not show it.
Extents = dict[str, Extent | None]


def read_workbook(content: bytes, request: Request) -> Sheet:
    workbook, extents = _opened(content, request)
    excesses = {name: text for name in extents if (text := _excess_message(name, extents[name]))}
    sheets = {name: workbook.get_sheet_by_name(name) for name in extents if name not in excesses}
    matches = {}
    for name in sheets:
        start = sheets[name].to_python(skip_empty_area=False, nrows=HEADER_SEARCH_ROWS)
        matches[name] = max((header_match(row, request)[0] for row in start), default=0)
    if excesses and len(request.columns) not in matches.values():
        remedy = "Delete any stray cell far from the data, or copy the data to a new workbook."
        raise request.refusal(" ".join(excesses.values()), remedy)
    name = chosen_sheet(matches, request)
    rows = sheets[name].to_python(skip_empty_area=False)
    header_at = best_header(rows, request)
    sheet = sheet_of(rows[header_at], enumerate(rows[header_at + 1 :], header_at + 2), request)
    unread = (
        Doubt("a sheet that was not read", f'{excess} The data were read from "{name}".')
        for excess in excesses.values()
    )
    return replace(sheet, doubts=(*unread, *_hidden_rows(sheet.places, extents[name])))


def candidate_sheets(names: list[str], request: Request) -> list[str]:
    """Return the sheet that --sheet names, or all of them if it was not given."""
    wanted = [name for name in names if comparable(name) == comparable(request.sheet or name)]
    if not wanted:
        rule = f'It has no sheet or data frame named "{request.sheet or ""}".'
        raise request.refusal(rule, f"Give --sheet one of: {', '.join(names)}.")
    return wanted


def chosen_sheet(matches: dict[str, int], request: Request) -> str:
    """Choose the sheet that has the columns. `matches` says how many of them each has."""
    complete = [name for name, found in matches.items() if found == len(request.columns)]
    if complete[1:]:
        rule = f"More than one sheet or data frame has these columns: {series(complete)}."
        raise request.refusal(rule, "Choose one with --sheet.")
    return max(matches, key=matches.__getitem__)


def _opened(content: bytes, request: Request) -> tuple[CalamineWorkbook, Extents]:
    """Return the workbook, and the extent of each sheet that may hold the data."""
    if not content.startswith(b"PK"):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = candidate_sheets(workbook.sheet_names, request)
        try:
            return workbook, dict.fromkeys(names) | old_excel_extents(content, names)
        except Exception:  # This second reader is the stricter, and the data do not depend on it.
            return workbook, dict.fromkeys(names)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise too_large_unpacked(request)
        if _OPEN_CONTENT in archive.namelist():
            return _open_document(content, archive, request)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = candidate_sheets(workbook.sheet_names, request)
        is_binary = "xl/workbook.bin" in archive.namelist()
        return workbook, dict.fromkeys(names) | ({} if is_binary else excel_extents(archive, names))


def _open_document(
    content: bytes, archive: zipfile.ZipFile, request: Request
) -> tuple[CalamineWorkbook, Extents]:
    """Open a copy without the sheets past a limit, because the reader loads them all at once."""
    xml = archive.read(_OPEN_CONTENT)
    tables = open_tables(xml)
    extents = {name: open_extent(xml, table) for name, table in tables.items()}
    stream = io.BytesIO(content)
    if too_large := [name for name in tables if _excess_message(name, extents[name])]:
        for name in reversed(too_large):
            xml = xml[: tables[name].start] + xml[tables[name].stop :]
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for part in archive.namelist():
                copy.writestr(part, xml if part == _OPEN_CONTENT else archive.read(part))
        stream.seek(0)
    names = candidate_sheets(list(tables), request)
    return CalamineWorkbook.from_filelike(stream), {name: extents[name] for name in names}


def _excess_message(name: str, extent: Extent | None) -> str | None:
    if not extent or not (limit := passed_limit(extent.rows, extent.columns)):
        return None
    reach = f"row {extent.rows:,}" + f" and column {extent.columns:,}" * bool(extent.columns)
    return f'The sheet "{name}" has filled cells as far as {reach}, which passes {limit}.'


def _hidden_rows(places: Places, extent: Extent | None) -> Iterator[Doubt]:
    if extent is None:
        message = "Any hidden rows were counted, since this kind of workbook does not show them."
        yield Doubt("hidden rows", f"{message} Save it as .xlsx to have them checked.")
    elif hidden := places[np.isin(places.numbers, list(chain.from_iterable(extent.hidden)))]:
        yield Doubt(
            "hidden rows",
            f"The sheet hides or filters out {hidden}, and hidden rows are read like the rest. "
            "Delete them if they are not participants.",
        )
