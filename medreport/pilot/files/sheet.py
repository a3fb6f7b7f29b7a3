"""Finds the header and the wanted columns in rows of cells, as people lay them out."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.spelling import nearest
from medreport.pilot.request import Request

HEADER_SEARCH_ROWS = 50
Row = Sequence[Any]


@dataclass(frozen=True)
class Sheet:
    """The cells of the wanted columns, by the names in the request."""

    cells: Mapping[str, Row]
    lines: Sequence[int]
    """Where each row is in the file."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    delimiter: str | None = None


def comparable(cell: object) -> str:
    """A name or label without its padding, its letter case, or one of Unicode's two spellings."""
    return " ".join(unicodedata.normalize("NFKC", str(cell)).split()).casefold()


def header_match(row: Row, request: Request) -> tuple[int, int]:
    """Orders candidate headers: by the wanted names they hold, then by their width."""
    names = {comparable(cell) for cell in row} - {""}
    return sum(comparable(name) in names for name in request.columns), len(names)


def best_header(rows: Sequence[Row], request: Request) -> int:
    start = rows[:HEADER_SEARCH_ROWS]
    if not start:
        raise request.refusal("The file is empty.", "Give a file with a header and rows of data.")
    widest = max(len(row) for row in start)
    matches = [header_match(row, request) for row in start]
    return max(range(len(start)), key=lambda at: (matches[at][0], matches[at][1] > widest / 2))


def column_positions(header: Row, request: Request) -> dict[str, int]:
    require_within_limits(request, columns=len(header))
    names, positions, problems = [str(cell).strip() for cell in header], {}, list[Problem]()
    forms = [comparable(name) for name in names]
    for wanted in request.columns:
        found = [at for at, name in enumerate(names) if name == wanted]
        found = found or [at for at, form in enumerate(forms) if form == comparable(wanted)]
        if len(found) == 1:
            positions[wanted] = found[0]
            continue
        rule, remedy = "More than one column has this name.", "Rename all but one of them."
        if not found:
            guess = nearest(wanted, names)
            rule = "The header has no such column."
            remedy = f'Did you mean "{guess}"?' if guess else "Check its name, and the header row."
        problems += request.refusal(rule, remedy, wanted).problems
    if problems:
        raise InputError(*problems)
    return positions


def require_within_limits(request: Request, rows: int = 0, columns: int = 0) -> None:
    for size, limit, what in [
        (rows, limits.PILOT_ROWS, "rows"),
        (columns, limits.PILOT_COLUMNS, "columns"),
        (rows * columns, limits.PILOT_CELLS, "cells"),
    ]:
        if size > limit:
            rule = f"It has more than the limit of {limit:,} {what}."
            raise request.refusal(rule, "Save the needed rows and columns to a smaller file.")


def too_large_unpacked(request: Request) -> InputError:
    rule = f"Unpacked, it is larger than the limit of {limits.UNPACKED_BYTES // limits.MIB} MiB."
    return request.refusal(rule, "Save the needed columns as CSV.")


def sheet_of(
    header: Row, body: Iterable[tuple[int, Row]], request: Request, delimiter: str | None = None
) -> Sheet:
    positions, width = column_positions(header, request), len(header)
    pick, picked, lines = itemgetter(*positions.values()), [], []
    most_rows = min(limits.PILOT_ROWS, limits.PILOT_CELLS // width)
    for line, row in body:
        if not any(str(cell).strip() for cell in row):
            continue
        if len(row) > width and any(str(cell).strip() for cell in row[width:]):
            rule = f"This row has {len(row)} cells, and the header has {width}."
            remedy = f"Put quotes around any value that holds {delimiter!r}."
            raise request.refusal(rule, remedy, line=line)
        # Spreadsheets leave out a row's empty last cells.
        picked.append(pick(row if len(row) >= width else [*row, *[""] * (width - len(row))]))
        lines.append(line)
        if len(lines) > most_rows:
            require_within_limits(request, len(lines), width)
    if not picked:
        raise request.refusal("There are no rows below the header.", "Check that it is complete.")
    return Sheet(dict(zip(positions, zip(*picked, strict=True), strict=True)), lines, {}, delimiter)
