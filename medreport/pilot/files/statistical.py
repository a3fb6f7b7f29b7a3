"""Stata, SPSS and SAS files."""

from typing import Any

import pyreadstat

from medreport.pilot.files.sheet import Sheet, column_positions, require_within_limits
from medreport.pilot.request import Request

READERS: dict[str, Any] = {
    ".dta": pyreadstat.read_dta,
    ".sav": pyreadstat.read_sav,
    ".zsav": pyreadstat.read_sav,
    ".por": pyreadstat.read_por,
    ".sas7bdat": pyreadstat.read_sas7bdat,
    ".xpt": pyreadstat.read_xport,
}


def read_statistical(content: bytes, request: Request) -> Sheet:
    """The library reads from the path, which lets it skip the columns that are not wanted."""
    read, path = READERS[request.data.suffix.lower()], str(request.data)
    options = {"output_format": "dict"} | (
        {"encoding": request.encoding} if request.encoding else {}
    )
    _, layout = read(path, metadataonly=True, **options)
    require_within_limits(request, layout.number_rows or 0, layout.number_columns)
    positions = column_positions(layout.column_names, request)
    names = {wanted: layout.column_names[at] for wanted, at in positions.items()}
    columns, layout = read(path, usecols=list(names.values()), **options)
    cells = {wanted: list(columns[name]) for wanted, name in names.items()}
    labels = {wanted: layout.variable_value_labels.get(name, {}) for wanted, name in names.items()}
    return Sheet(cells, range(1, len(cells[request.treatment]) + 1), labels)
