"""Decides what marks a value as missing, and when a blank cell means no, as in CDISC's flags."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from medreport.core.normal import Flags
from medreport.data.column import Column
from medreport.data.conventions import BLANK, NO, YES
from medreport.data.files.sheet import Sheet, comparable
from medreport.data.messages import as_argument
from medreport.data.numerals import cell_number
from medreport.data.request import Request

_USUAL_CODES = ("", ".", "NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "#NULL!")
_NO_ANSWER = re.compile(
    r"(\w+[ -])?missing( (data|value))?|refus(ed|al)( to \w+)?|declined( to \w+)?|unk(nown)?"
    r"|(do not|don.?t|does not|doesn.?t) know|dk|n/?a|nd|no (answer|response|data)|skipped"
    r"|not (done|known|applicable|available|asked|answered|assessed|measured|recorded|stated"
    r"|reported|collected|ascertained)|lost to follow.?up|prefer not to \w+"
)
_YES_MARKS = YES | {"x"}


@dataclass(frozen=True)
class MissingCodes:
    """The codes that mark a missing value in one column."""

    typed: frozenset[str]
    numbers: frozenset[float]
    shared: frozenset[float]
    """The numbers that were not named for this column in particular."""

    @classmethod
    def of(cls, column: str, request: Request) -> Self:
        own, shared, columns = [], [], set(map(comparable, request.columns))
        for code in request.missing:
            name, sign, value = code.partition("=")
            if not sign or comparable(name) not in columns:
                shared.append(code)
            elif comparable(name) == comparable(column):
                own.append(value)
        words = [code for code in (*own, *shared) if not _numbers([code])]
        return cls(
            frozenset([*_USUAL_CODES, *words]),
            _numbers(own + shared),
            _numbers(shared) - _numbers(own),
        )

    @property
    def named(self) -> frozenset[str]:
        """The words that the user named. A number labelled "N/A" is for the user to judge."""
        return frozenset(map(comparable, self.typed - frozenset(_USUAL_CODES)))

    @property
    def words(self) -> frozenset[str]:
        return frozenset(map(comparable, self.typed))


def _numbers(codes: list[str]) -> frozenset[float]:
    readings = (cell_number(code, ".") for code in codes)
    return frozenset(number for number in readings if number is not None)


def means_no_answer(label: str) -> bool:
    return any(
        _NO_ANSWER.fullmatch(part.strip())
        for part in re.split(r"[,;(]|/(?!a$)|\)", comparable(label))
    )


def unanswered_levels(column: Column) -> list[float]:
    return [level for level in column.levels.tolist() if means_no_answer(column.label(level))]


def flags_to_drop(column: Column, levels: Iterable[float]) -> str:
    return missing_flags(column.name, [column.code(level) for level in levels])


def missing_flags(column: str, codes: list[str]) -> str:
    """Offer --missing. A number may be real elsewhere, so offer it for this column alone too."""
    everywhere = " ".join(f"--missing {as_argument(code)}" for code in codes)
    if not _numbers(codes):
        return everywhere
    alone = " ".join(f"--missing {as_argument(f'{column}={code}')}" for code in codes)
    return f"{everywhere} (or, for this column alone, {alone})"


def with_blanks_as_no(column: Column, sheet: Sheet, filled: Flags, request: Request) -> Column:
    """Fill the blanks with a level for no. `filled` marks the rows that hold a participant."""
    written = np.array(["" if c is None else comparable(c) for c in sheet.cells[column.name]])
    blank = filled & (written == "")
    if not blank.any():  # Some programs save an empty cell as NA or as a point.
        blank = filled & np.isin(written, list(map(comparable, _USUAL_CODES)))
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
    """Refuse a column of yes or blank. Reading its blanks as missing would drop every no."""
    blanks = len(column.values) - int(column.counts.sum())
    if len(column.levels) != 1 or not blanks or column.name == request.time:
        return
    if column.name in request.measures or comparable(column.label(column.levels[0])) in _YES_MARKS:
        rule = f"It has only one level, {column.listed()}, and {blanks:,} rows with no value."
        remedy = (
            f"If a blank means no, add --blank-is-no {as_argument(column.name)}. Otherwise check "
            "that it is the right column."
        )
        raise request.refusal(rule, remedy, column.name)
