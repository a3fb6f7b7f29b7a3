"""Turns a model that cannot be fitted into a refusal that names the column and the level."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from medreport.core.errors import InputError
from medreport.core.text import series
from medreport.data.column import Column
from medreport.data.dataset import Dataset
from medreport.data.strays import likely_meant
from medreport.data.terms import is_categorical
from medreport.estimation.intraclass import SaturatedClustersError
from medreport.estimation.newton import SEPARATED_VARIANCE
from medreport.estimation.real_trials import (
    DeterminedMediatorError,
    SeparatedOutcomeError,
    SeparationError,
)


@contextlib.contextmanager
def failures_explained(dataset: Dataset) -> Iterator[None]:
    request = dataset.request
    try:
        yield
    except SeparationError as error:
        raise _mediator_separation(dataset, error) from None
    except DeterminedMediatorError as error:
        rule = "Within an arm, the covariates determine the mediator exactly."
        remedy = "Leave out the covariates that it is made from."
        if error.mediator:
            rule = "The other mediators and the covariates determine this mediator exactly."
            remedy = "Leave it out, or one of those that it is made from."
        raise request.refusal(rule, remedy, request.mediators[error.mediator]) from None
    except SeparatedOutcomeError as error:
        raise request.refusal(*outcome_separation(dataset, error), request.outcome) from None
    except SaturatedClustersError:
        rule = "With these covariates, nothing is left to vary between the clusters or within them."
        remedy = (
            "Check that the column names clusters and not people, and leave out covariates that "
            "are the same for a whole cluster."
        )
        raise request.refusal(rule, remedy, request.cluster) from None


def outcome_separation(dataset: Dataset, error: SeparatedOutcomeError) -> tuple[str, str]:
    """Return what is wrong, and what to do about it."""
    mediators = dataset.request.mediators
    culprit = "the arm" if error.mediator is None else f'"{mediators[error.mediator]}"'
    rule = (
        f"There is separation: {culprit}, alone or with the covariates, predicts the outcome "
        "perfectly for some participants, so the outcome's regression has no estimate."
    )
    remedy = (
        "Check that no mediator or covariate is made from the outcome. Otherwise use fewer "
        "covariates, or data with more events."
    )
    return rule, remedy


def culprits(owners: Sequence[str], error: SeparationError) -> list[str]:
    """Return the covariates whose coefficients diverged. `owners` has each term's column."""
    worst = error.variances.max(initial=0)
    least = min(max(SEPARATED_VARIANCE, worst / 100), worst)
    diverged = (owner for owner, v in zip(owners, error.variances, strict=True) if v >= least)
    return list(dict.fromkeys(diverged))


def lopsided_levels(dataset: Dataset, column: Column, mediator: int) -> dict[float, int]:
    """Count the mediator's rarer value at each level of a covariate, the fewest first."""
    if len(column.levels) > 2 and not is_categorical(column, dataset.request):
        return {}
    levels = np.searchsorted(column.levels, column.values)
    yes = np.bincount(levels, dataset.mediators[mediator].values)
    fewer = np.minimum(yes, column.counts - yes)
    return {float(column.levels[at]): int(fewer[at]) for at in np.argsort(fewer, kind="stable")}


def _mediator_separation(dataset: Dataset, error: SeparationError) -> InputError:
    request, mediator = dataset.request, dataset.mediators[error.mediator]
    names = culprits(dataset.terms.owners, error) or [request.treatment]
    for column in (dataset.covariates[name] for name in names if name in dataset.covariates):
        lopsided = lopsided_levels(dataset, column, error.mediator)
        if levels := [level for level, fewer in lopsided.items() if not fewer]:
            rule = (
                f"There is separation: {mediator.column} does not vary at {column.listed(levels)}, "
                "so the probit has no estimate."
            )
            remedy = "Merge that level with another, or leave the column out of --covariates."
            if column.name in request.stratified_by:
                remedy = "Merge that level with another, and report the change from the plan."
            if not column.numeric and (meant := likely_meant(column, levels[0])):
                slip = column.label(levels[0])
                remedy = f'Correct "{slip}" if it is a slip for "{meant}". {remedy}'
            return request.refusal(rule, remedy, column.name)
    which = mediator.column if dataset.mediators[1:] else "the mediator"
    quoted = series(f'"{name}"' for name in names)
    rule = (
        f"There is separation: {quoted} predicts {which} perfectly for some participants, "
        "so the probit has no estimate."
    )
    return request.refusal(rule, "Leave that covariate out, or merge its rare levels.", names[0])
