"""The covariates as columns of a regression."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from medreport.core import limits
from medreport.core.normal import Array
from medreport.data.column import Column
from medreport.data.request import Request
from medreport.estimation.real_trials import independent_terms


@dataclass(frozen=True)
class Terms:
    values: Array
    """The values are standardized, and indexed [term, participant]."""
    owners: tuple[str, ...]
    """The column that each term comes from."""
    notes: tuple[str, ...]


def is_categorical(column: Column, request: Request) -> bool:
    """Whether a covariate enters as indicators. With two levels it makes no difference."""
    if column.name in request.continuous:
        return False
    levels = column.levels
    labelled = 2 < len(levels) <= len(column.labels) and set(levels.tolist()) <= set(column.labels)
    declared = labelled or (column.is_factor and len(levels) > 2)
    named = (*request.categorical, *request.stratified_by)
    return declared or not column.numeric or column.name in named


def covariate_terms(columns: Iterable[Column], treated: Array, request: Request) -> Terms:
    """Make the terms. A missing value gets its term's mean, which biases no total effect."""
    rows, owners, notes = list[Array](), list[str](), []
    for column in columns:
        levels, categorical = column.levels, is_categorical(column, request)
        count = len(levels) - 1 if categorical else min(len(levels) - 1, 1)
        if len(rows) + count > min(limits.PILOT_TERMS, limits.PILOT_CELLS // len(treated)):
            rule = (
                f"It adds {count:,} to the model's terms, which passes the limit of "
                f"{limits.PILOT_TERMS} terms and {limits.PILOT_CELLS:,} cells."
            )
            remedy = "Leave out identifiers and dates, or use fewer covariates."
            if column.name in request.stratified_by:
                remedy = "Name the column of the factor's categories with --stratified-by."
            raise request.refusal(rule, remedy, column.name)
        if not count:
            notes.append(f"{column.name} is constant and was dropped.")
        elif categorical:
            absent = np.isnan(column.values)
            rows += [np.where(absent, np.nan, column.values == level) for level in levels[1:]]
            indicators = "1 indicator" if count == 1 else f"{count} indicators"
            notes.append(f"{column.name} has {len(levels)} levels and enters as {indicators}.")
        else:
            rows.append(column.values)
        owners += [column.name] * count
    values = np.array(rows).reshape(len(rows), len(treated))
    values = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
    values /= np.maximum(values.std(axis=1, keepdims=True), 1e-100)
    kept = independent_terms(values, treated)
    for name in dict.fromkeys(owner for at, owner in enumerate(owners) if at not in kept):
        whole = all(owners[at] != name for at in kept)
        subject = name if whole else f"Part of {name}"
        note = f"{subject} is collinear with the treatment or other covariates and was dropped."
        notes.append(note)
    return Terms(values[kept], tuple(owners[at] for at in kept), tuple(notes))
