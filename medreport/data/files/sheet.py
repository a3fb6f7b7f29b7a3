"""Finds the header and the wanted columns in rows of cells, as people lay them out."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import Any

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.spelling import nearest
from medreport.data.files.headings import (
    names_any_id,
    names_participant,
    names_site,
    names_time,
    names_visit,
)
from medreport.data.messages import Doubt, Noun, Places
from medreport.data.request import Request

HEADER_SEARCH_ROWS = 50
_BATCH_ROWS = 500
_JOINER = "\x00"  # No text file that is accepted holds one.
_CLUES = (names_participant, names_any_id, names_site, names_visit, names_time)
Row = Sequence[Any]


class UnmatchedColumnsError(InputError):
    """The header lacks a name. Perhaps a list was cut at a comma inside one of its names."""

    header: Sequence[str] = ()


@dataclass(frozen=True)
class Sheet:
    """What a file holds, in the same form whatever its format."""

    cells: Mapping[str, Row]
    """The wanted columns by their names in the request, then those of `clue_positions`."""
    places: Places
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    delimiter: str | None = None
    factors: frozenset[str] = frozenset()
    """The columns that the file declares to be categories."""
    doubts: tuple[Doubt, ...] = ()
    descriptions: Mapping[str, str] = field(default_factory=dict)
    """The labels that a statistical package gives to whole columns."""


def comparable(cell: object) -> str:
    """Return a name without its padding, its letter case or Unicode's variant spellings."""
    return " ".join(unicodedata.normalize("NFKC", str(cell)).split()).casefold()


def header_match(row: Row, request: Request) -> tuple[int, int]:
    """Rank a possible header by how many wanted names it holds, and then by its width."""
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
    for wanted in (*request.columns, *request.identifiers):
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
        error = UnmatchedColumnsError(*problems)
        error.header = names
        raise error
    return positions


def clue_positions(header: Row, taken: Mapping[str, int]) -> dict[str, int]:
    """Find other columns that may show what a row is: the first, and any id, site or visit."""
    names = [str(cell).strip() for cell in header]
    first = next((at for at, name in enumerate(names) if name), 0)
    clues = {
        name: at
        for at, name in enumerate(names)
        if at == first or any(is_clue(name) for is_clue in _CLUES)
    }
    if first:  # Row names and the label of a total often stand under no heading.
        clues[""] = first - 1
    return {
        name: at for name, at in clues.items() if name not in taken and at not in taken.values()
    }


def passed_limit(rows: int, columns: int) -> str | None:
    for size, limit, what in [
        (rows, limits.PILOT_ROWS, "rows"),
        (columns, limits.PILOT_COLUMNS, "columns"),
        (rows * columns, limits.PILOT_CELLS, "cells"),
    ]:
        if size > limit:
            return f"the limit of {limit:,} {what}"
    return None


def require_within_limits(request: Request, rows: int = 0, columns: int = 0) -> None:
    if limit := passed_limit(rows, columns):
        remedy = "Save the needed rows and columns to a smaller file."
        raise request.refusal(f"It has more than {limit}.", remedy)


def too_large_unpacked(request: Request) -> InputError:
    rule = f"Unpacked, it is larger than the limit of {limits.UNPACKED_BYTES // limits.MIB} MiB."
    return request.refusal(rule, "Save the needed columns as CSV.")


def sheet_of(
    header: Row, body: Iterable[tuple[int, Row]], request: Request, delimiter: str | None = None
) -> Sheet:
    positions, lines = column_positions(header, request), list[int]()
    positions |= clue_positions(header, positions)
    rows = _full_rows(body, len(header), lines, request, delimiter)
    pick, columns = itemgetter(*positions.values()), {name: list[Any]() for name in positions}
    while batch := list(map(pick, islice(rows, _BATCH_ROWS))):
        require_within_limits(request, len(lines), len(header))
        for column, cells in zip(columns.values(), zip(*batch, strict=True), strict=True):
            column.extend([_JOINER.join(cells)] if delimiter else cells)
    if not lines:
        raise request.refusal("There are no rows below the header.", "Check that it is complete.")
    noun: Noun = "line" if delimiter else "row"
    held = _JoinedColumns(columns) if delimiter else columns
    return Sheet(held, Places.of(noun, lines), delimiter=delimiter)


def _full_rows(
    body: Iterable[tuple[int, Row]],
    width: int,
    lines: list[int],
    request: Request,
    delimiter: str | None,
) -> Iterator[Row]:
    """Yield the rows that are not empty, and add their line numbers to `lines`."""
    for line, row in body:
        if not any(str(cell).strip() for cell in row):
            continue
        if len(row) > width and any(str(cell).strip() for cell in row[width:]):
            rule = f"This row has {len(row)} cells, and the header has {width}."
            remedy = f"Put quotes around any value that holds {delimiter!r}."
            raise request.refusal(rule, remedy, places=Places.of("line", [line]))
        lines.append(line)
        # Spreadsheets leave out a row's empty last cells.
        yield row if len(row) >= width else [*row, *[""] * (width - len(row))]


class _JoinedColumns(Mapping[str, Row]):
    """Holds text cells as a few long strings. Millions of short ones take five times the memory."""

    def __init__(self, batches: dict[str, list[str]]) -> None:
        self._batches = batches

    def __getitem__(self, name: str) -> Row:
        return _JOINER.join(self._batches[name]).split(_JOINER)

    def __iter__(self) -> Iterator[str]:
        return iter(self._batches)

    def __len__(self) -> int:
        return len(self._batches)
