"""The ways in which a model cannot be fitted to real data. The caller names the column."""

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.samples import Trials


class NoFitError(Exception):
    pass


class SeparationError(NoFitError):
    """The mediator's likelihood has no maximum. `variances` show which covariate causes it."""

    def __init__(self, variances: Array) -> None:
        self.variances = variances


class SeparatedOutcomeError(NoFitError):
    """The outcome's likelihood has no maximum.

    `mediator` is the position of the mediator with the steepest slope, or None if the arm is why.
    """

    def __init__(self, mediator: int | None) -> None:
        self.mediator = mediator


class DeterminedMediatorError(NoFitError):
    """Within an arm, the covariates and the mediators before this one determine it."""

    def __init__(self, mediator: int = 0) -> None:
        self.mediator = mediator


def require_own_variation(trial: Trials) -> None:
    """Refuse a mediator that the arm, the covariates and the earlier mediators determine."""
    mediators, first = trial.mediators[0], trial.covariates.shape[1]
    spread = mediators.std(axis=1, keepdims=True)
    terms = np.vstack([trial.covariates[0], mediators / np.where(spread, spread, 1)])
    kept = independent_terms(terms, trial.treated)
    for position in range(len(mediators)):
        if first + position not in kept:
            raise DeterminedMediatorError(position)


def require_own_variation_in_each_arm(trial: Trials) -> None:
    for members in trial.arms:
        mediator = trial.mediator[0, members]
        terms = np.vstack([trial.covariates[0, :, members], mediator / (mediator.std() or 1)])
        if len(terms) - 1 not in independent_terms(terms, np.zeros(len(mediator))):
            raise DeterminedMediatorError
