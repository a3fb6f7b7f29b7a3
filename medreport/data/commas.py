"""Reads a file whose columns may have commas in their names, which a flag's list cuts apart."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from medreport.data.consistency import require_consistent_roles
from medreport.data.files.formats import read_sheet
from medreport.data.files.sheet import Sheet, UnmatchedColumnsError, comparable
from medreport.data.request import Request


def read_named_columns(content: bytes, request: Request) -> tuple[Sheet, Request]:
    """Return the sheet, and the request with each name whole."""
    try:
        sheet = read_sheet(content, request)
    except UnmatchedColumnsError as error:
        covariates = _rejoined(request.covariates, error.header)
        identifiers = _rejoined(request.identifiers, error.header)
        if (covariates, identifiers) == (request.covariates, request.identifiers):
            raise
        request = replace(request, covariates=covariates, identifiers=identifiers)
        sheet = read_sheet(content, request)
    request = replace(
        request,
        categorical=_rejoined(request.categorical, request.columns),
        continuous=_rejoined(request.continuous, request.columns),
    )
    require_consistent_roles(request)
    return sheet, request


def _rejoined(pieces: Sequence[str], names: Iterable[str]) -> tuple[str, ...]:
    """Put back each name whose pieces stand in a row, unless every piece is a name too."""
    by_pieces = {tuple(filter(None, map(comparable, name.split(",")))): name for name in names}
    joined, start = list[str](), 0
    while start < len(pieces):
        name, length = pieces[start], 1
        for end in range(start + 2, len(pieces) + 1):
            run = tuple(map(comparable, pieces[start:end]))
            if run in by_pieces and not all((piece,) in by_pieces for piece in run):
                name, length = by_pieces[run], len(run)
        joined.append(name)
        start += length
    return tuple(joined)
