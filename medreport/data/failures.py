"""Turns a model that cannot be fitted into a refusal that names the column."""

import contextlib
from collections.abc import Iterator

from medreport.data.dataset import Dataset
from medreport.data.separation import separation_refusal
from medreport.estimation.failures import (
    DeterminedMediatorError,
    SeparatedOutcomeError,
    SeparationError,
)
from medreport.estimation.intraclass import SaturatedClustersError


@contextlib.contextmanager
def failures_explained(dataset: Dataset) -> Iterator[None]:
    request = dataset.request
    try:
        yield
    except SeparationError as error:
        raise separation_refusal(dataset, dataset.mediators[0], error) from None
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
