"""Traces a likelihood with no maximum to the covariate, and the level, behind it."""

from collections.abc import Sequence

import numpy as np

from medreport.core.errors import InputError
from medreport.core.text import series
from medreport.data.coding import Variable
from medreport.data.column import Column
from medreport.data.dataset import Dataset
from medreport.data.request import Request
from medreport.data.strays import likely_meant
from medreport.data.terms import is_categorical
from medreport.estimation.failures import SeparationError
from medreport.estimation.newton import SEPARATED_VARIANCE


def culprits(owners: Sequence[str], error: SeparationError) -> list[str]:
    """The covariates whose coefficients ran off. `owners` has the column of each term."""
    worst = error.variances.max(initial=0)
    least = min(max(SEPARATED_VARIANCE, worst / 100), worst)
    ran_off = (owner for owner, v in zip(owners, error.variances, strict=True) if v >= least)
    return list(dict.fromkeys(ran_off))


def lopsided_levels(column: Column, response: Variable, request: Request) -> dict[float, int]:
    """For each level, how many have the response that is the rarer there; fewest first."""
    if len(column.levels) > 2 and not is_categorical(column, request):
        return {}
    yes = np.bincount(np.searchsorted(column.levels, column.values), response.values)
    fewer = np.minimum(yes, column.counts - yes)
    return {float(column.levels[at]): int(fewer[at]) for at in np.argsort(fewer, kind="stable")}


def separation_refusal(dataset: Dataset, mediator: Variable, error: SeparationError) -> InputError:
    request = dataset.request
    names = culprits(dataset.terms.owners, error) or [request.treatment]
    for column in (dataset.covariates[name] for name in names if name in dataset.covariates):
        lopsided = lopsided_levels(column, mediator, request)
        if levels := [level for level, fewer in lopsided.items() if not fewer]:
            rule = (
                f"There is separation: {mediator.column} does not vary at {column.listed(levels)}, "
                "so the probit has no estimate."
            )
            remedy = "Merge that level with another, or leave the column out of --covariates."
            if not column.numeric and (meant := likely_meant(column, levels[0])):
                remedy = (
                    f'Correct "{column.label(levels[0])}" if it is a slip for "{meant}". {remedy}'
                )
            return request.refusal(rule, remedy, column.name)
    quoted = series(f'"{name}"' for name in names)
    rule = (
        f"There is separation: {quoted} predicts the mediator perfectly for some participants, "
        "so the probit has no estimate."
    )
    return request.refusal(rule, "Leave that covariate out, or merge its rare levels.", names[0])
