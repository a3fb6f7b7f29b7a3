"""Saves a table in each format that the manual lists."""

import zipfile
from functools import partial

import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

_NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def _rows(frame):
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), None).values.tolist()]


def write_xlsx(frame, path, hidden=()):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        frame.to_excel(book, sheet_name="Data", index=False)
        for row in hidden:
            book.sheets["Data"].row_dimensions[row].hidden = True


def write_xls(frame, path, hidden=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for at, row in enumerate(_rows(frame)):
        sheet.row(at).hidden = at + 1 in hidden
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    book.save(path)


def ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
    return f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"


def ods_blanks(rows, columns, then=""):
    """A run of formatted cells with nothing in them, as LibreOffice ends its sheets."""
    cells = f'<table:table-cell table:style-name="ce1" table:number-columns-repeated="{columns}"/>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{cells}{then}</table:table-row>'


def write_ods(frame, path, hidden=(), below="", other_sheet=None):
    rows = "".join(
        "<table:table-row{}>{}</table:table-row>".format(
            ' table:visibility="filter"' * (at in hidden), "".join(map(ods_cell, row))
        )
        for at, row in enumerate(_rows(frame), 1)
    )
    sheets = {"Notes &amp; plans": other_sheet, "Data": rows + below}
    tables = "".join(
        f'<table:table table:name="{name}">{xml}</table:table>'
        for name, xml in sheets.items()
        if xml
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {_NAMESPACES}>{body}</office:document-content>"
        archive.writestr("content.xml", content)


def _as_factors(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))


def write_sas7bdat(frame, path, **options):
    if not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("this pyreadstat reads SAS files, but cannot write one")
    pyreadstat.write_sas7bdat(frame, path, **options)


WORKBOOKS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}
LABELLED = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
}
WRITERS = {
    "csv": partial(pd.DataFrame.to_csv, index=False),
    "tsv": partial(pd.DataFrame.to_csv, index=False, sep="\t"),
    "txt": partial(pd.DataFrame.to_csv, index=False, sep=" ", na_rep="NA"),
    **WORKBOOKS,
    **LABELLED,
    "por": pyreadstat.write_por,
    "sas7bdat": write_sas7bdat,
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, _as_factors(frame)),
    "RData": lambda frame, path: rdata.write_rda(path, {"pilot": _as_factors(frame)}),
}


def saved(frame, folder, suffix="csv", **options):
    path = folder / f"pilot.{suffix}"
    WRITERS[suffix](frame.reset_index(drop=True), str(path), **options)
    return path
