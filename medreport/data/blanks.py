"""Columns that hold a mark for yes and nothing for no, as CDISC's flags do."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from medreport.core.normal import Flags
from medreport.data.column import Column
from medreport.data.conventions import BLANK, NO, YES
from medreport.data.files.sheet import Sheet, comparable
from medreport.data.missing import USUAL_CODES, as_argument
from medreport.data.request import Request

_MARKS = YES | {"x"}


def with_blanks_as_no(column: Column, sheet: Sheet, filled: Flags, request: Request) -> Column:
    """`filled` marks the rows that hold a participant."""
    written = np.array(["" if c is None else comparable(c) for c in sheet.cells[column.name]])
    blank = filled & (written == "")
    if not blank.any():  # Some programs save an empty cell as NA or as a point.
        blank = filled & np.isin(written, list(map(comparable, USUAL_CODES)))
    levels = column.levels.tolist()
    noes = [level for level in levels if comparable(column.label(level)) in NO]
    if len(levels) - len(noes) != 1 or noes[1:]:
        found = column.listed() if levels else "no value"
        rule = f"--blank-is-no needs one level that means yes, and this column has {found}."
        raise request.refusal(rule, "Leave out the flag, or recode the column.", column.name)
    no = noes[0] if noes else levels[0] - 1
    values = np.where(blank, no, column.values)
    column = replace(column, values=values, blanks_as_no=int(blank.sum()))
    if noes:
        return column
    texts = None if column.texts is None else {**column.texts, no: BLANK}
    return replace(column, labels={**column.labels, no: BLANK}, texts=texts)


def require_no_blank_flag(column: Column, request: Request) -> None:
    """Read as missing, its blanks would drop everyone whose answer is no."""
    blanks = len(column.values) - int(column.counts.sum())
    if len(column.levels) != 1 or not blanks or column.name == request.time:
        return
    if column.name in request.measures or comparable(column.label(column.levels[0])) in _MARKS:
        rule = f"It has only one level, {column.listed()}, and {blanks:,} rows with no value."
        remedy = (
            f"If a blank means no, add --blank-is-no {as_argument(column.name)}. Otherwise check "
            "that it is the right column."
        )
        raise request.refusal(rule, remedy, column.name)


def blank_codings(columns: Mapping[str, Column]) -> Iterator[str]:
    for name, column in columns.items():
        if column.blanks_as_no:
            yield f"A blank in {name} counts as no ({column.blanks_as_no:,} in all)."
