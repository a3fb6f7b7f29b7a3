"""Reads Stata, SPSS and SAS files."""

import re
from collections.abc import Iterator
from typing import Any

import pyreadstat

from medreport.data.files.sheet import (
    Sheet,
    clue_positions,
    column_positions,
    require_within_limits,
)
from medreport.data.messages import Doubt, Places
from medreport.data.request import Request

READERS: dict[str, Any] = {
    ".dta": pyreadstat.read_dta,
    ".sav": pyreadstat.read_sav,
    ".zsav": pyreadstat.read_sav,
    ".por": pyreadstat.read_por,
    ".sas7bdat": pyreadstat.read_sas7bdat,
    ".xpt": pyreadstat.read_xport,
}
_SAS = (".sas7bdat", ".xpt")
_PLAIN_SAS_FORMAT = re.compile(
    r"\$?(BESTD?|CHAR|COMMAX?|D|DOLLARX?|E|EUROX?|F|NUMX?|PERCENTN?|Z"
    r"|\w*(DATE|TIME|YY|8601)\w*)?[\d.]*",
    re.IGNORECASE,
)


def read_statistical(content: bytes, request: Request) -> Sheet:
    """The library reads from the path, which lets it skip the columns that are not wanted."""
    read, path = READERS[request.data.suffix.lower()], str(request.data)
    options = {"output_format": "dict"}
    if request.encoding:
        options["encoding"] = request.encoding
    _, layout = read(path, metadataonly=True, **options)
    require_within_limits(request, layout.number_rows or 0, layout.number_columns)
    positions = column_positions(layout.column_names, request)
    positions |= clue_positions(layout.column_names, positions)
    names = {wanted: layout.column_names[at] for wanted, at in positions.items()}
    columns, layout = read(path, usecols=list(names.values()), **options)
    cells = {wanted: list(columns[name]) for wanted, name in names.items()}
    labels = {wanted: layout.variable_value_labels.get(name, {}) for wanted, name in names.items()}
    places = Places.of("row", range(1, len(cells[request.treatment]) + 1))
    formats = {wanted: layout.original_variable_types[names[wanted]] for wanted in request.columns}
    is_sas = request.data.suffix.lower() in _SAS
    doubts = tuple(_unseen_labels(formats, request)) * is_sas
    descriptions = {w: layout.column_names_to_labels.get(name) or "" for w, name in names.items()}
    return Sheet(cells, places, labels, doubts=doubts, descriptions=descriptions)


def _unseen_labels(formats: dict[str, str | None], request: Request) -> Iterator[Doubt]:
    """Warn of value labels that SAS keeps in a catalog, and that the data file only names."""
    settled = (*request.categorical, *request.stratified_by, *request.continuous)
    for name, format_name in formats.items():
        if _PLAIN_SAS_FORMAT.fullmatch(format_name or "") or name in settled:
            continue
        remedy = "Name any code for a missing value with --missing."
        if name == request.treatment:
            if request.treated or request.control:
                continue
            remedy = "Name the code of the treated arm with --treated."
        elif name in request.covariates:
            remedy = f"If its numbers are categories, add --categorical {name}. {remedy}"
        yield Doubt(
            f"the unread labels of {name}",
            f"{name} has the SAS format {format_name}, whose labels are not in this file. {remedy}",
        )
