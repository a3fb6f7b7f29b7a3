"""Each column's range and counts, in which a stray code can be seen."""

import numpy as np

from medreport.core.numbers import number
from medreport.data.column import Column
from medreport.data.missing import as_argument
from medreport.data.request import Request
from medreport.data.terms import is_categorical

_MOST_COUNTED = 12
_DIGITS = 6


def profile(column: Column, request: Request) -> str:
    levels, counts = column.levels, column.counts
    is_covariate = column.name in request.covariates
    is_category = not column.numeric or (is_covariate and is_categorical(column, request))
    if len(levels) <= _MOST_COUNTED:
        parts = [", ".join(_counted(column, at) for at in range(len(levels)))]
    elif is_category:
        rarest, commonest = (_counted(column, int(at)) for at in (counts.argmin(), counts.argmax()))
        parts = [f"{len(levels):,} levels, from {commonest} down to {rarest}"]
    else:
        median = float(np.nanmedian(column.values))
        low, high, middle = (number(v, _DIGITS) for v in (levels[0], levels[-1], median))
        parts = [f"{counts.sum():,} values from {low} to {high}, median {middle}"]
    if absent := len(column.values) - counts.sum():
        parts.append(f"{absent:,} missing")
    may_be_codes = 2 < len(levels) <= _MOST_COUNTED and not (levels % 1).any()
    if is_covariate and may_be_codes and not is_category and column.name not in request.continuous:
        parts.append(f"used as a number, unless you add --categorical {as_argument(column.name)}")
    return f"{column.name}: {'; '.join(parts)}."


def _counted(column: Column, at: int) -> str:
    return f"{column.quoted(column.levels[at])} ({column.counts[at]:,})"
