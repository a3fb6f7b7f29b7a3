"""The stratification factors: finding their columns, and crossing them into strata."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from medreport.core.errors import Problem
from medreport.core.spelling import nearest
from medreport.data.column import Column
from medreport.data.files.sheet import comparable
from medreport.data.messages import refuse_if_any
from medreport.data.request import Request
from medreport.estimation.samples import Trials


def with_factors(request: Request) -> Request:
    """Put the factors first among the covariates. One that is a covariate too enters once."""
    spellings = {comparable(name): name for name in request.covariates}
    factors = tuple(spellings.get(comparable(name), name) for name in request.stratified_by)
    others = (name for name in request.covariates if name not in factors)
    return replace(request, stratified_by=factors, covariates=(*factors, *others))


def with_factors_found(request: Request, header: Sequence[str]) -> Request:
    """Match a factor such as "age group" to a column such as age_group, or refuse."""
    forms, found, problems = set(map(comparable, header)), [], list[Problem]()
    for name in request.stratified_by:
        alike = [heading for heading in header if _letters(heading) == _letters(name)]
        if comparable(name) in forms or len(alike) == 1:
            found.append(name if comparable(name) in forms else alike[0])
            continue
        guess = nearest(name, header)
        rule = "The design stratifies by this factor, and the header has no such column."
        remedy = f'Did you mean "{guess}"? ' if guess else ""
        remedy += "Name each factor's column with --stratified-by, with commas between."
        problems += request.refusal(rule, remedy, name).problems
    refuse_if_any(problems)
    return replace(request, stratified_by=tuple(found))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", comparable(name))


def stratified(
    trial: Trials, columns: Iterable[Column], owners: Sequence[str], request: Request
) -> Trials:
    """Give the trial its strata. A missing value is a level of its own, so no one is lost."""
    factors = [column for column in columns if column.name in request.stratified_by]
    if not factors:
        return trial
    levels = np.array([np.searchsorted(column.levels, column.values) for column in factors])
    strata = np.unique(levels, axis=1, return_inverse=True)[1].ravel()
    return replace(trial, strata=strata, factor_terms=sum(map(request.stratified_by.count, owners)))
