"""Corrects the natural effects on a continuous outcome for random error in the mediators."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.core.vocabulary import both_arms, each_arm
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.real_trials import own_terms
from medreport.estimation.samples import Trials
from medreport.keys.key import own_key
from medreport.mediators.normal import MEDIATOR_SD
from medreport.planning.solving import SolvedDesign

_ARM = 1


@dataclass(frozen=True)
class MeasurementError:
    error_shares: Array
    """Each mediator's 1 − reliability."""
    given_covariates: Array
    """Whether that is a share of its residual variance, as it is if the design gives that one."""
    ids: tuple[str, ...]
    slope_by_arm: bool

    @classmethod
    def of(cls, design: SolvedDesign) -> Self | None:
        """Return None if every mediator is taken as exact."""
        plan, stated = design.model.estimator.plan, design.inputs.supplied
        mediators = plan.mediator_ids or (None,)
        reliabilities = np.array(list(map(design.model.mediators.reliability, mediators)))
        if reliabilities.min() == 1:
            return None
        residual = np.array([own_key(mediator, MEDIATOR_SD) in stated for mediator in mediators])
        return cls(1 - reliabilities, residual, plan.mediator_ids, plan.slope_by_arm)

    def corrections(self, trial: Trials, estimands: Sequence[Estimand]) -> Array:
        """Return what to add to each effect. All are NaN if the data rule out so much error."""
        regressors, values = trial.regressors()[0], np.vstack([trial.mediators[0], trial.outcome])
        first = fit_linear(regressors[None], trial.outcome)
        shifts = trial.mediators[0] @ (first.inverse[0, _ARM] @ regressors)

        def within(arm: int) -> Array:
            rows = [0, *(2 + term for term in own_terms(trial, arm))]
            return self._lost(regressors[rows, trial.arms[arm]], 1, values[:, trial.arms[arm]])

        lost = (
            each_arm(within) if self.slope_by_arm else both_arms(self._lost(regressors, 2, values))
        )

        def correction(estimand: Estimand) -> float:
            if estimand.mediator:
                return float((shifts * lost.treated)[self.ids.index(estimand.mediator)])
            if estimand.kind == "indirect":
                return float(shifts @ lost[estimand.arm_index])
            return -float(shifts @ lost[1 - estimand.arm_index])

        return np.array(list(map(correction, estimands)))

    def _lost(self, regressors: Array, arms: int, values: Array) -> Array:
        """Return the true slopes less the fitted ones. The first regressors tell the arms apart."""
        residual, whole = (_covariance(terms, values) for terms in (regressors, regressors[:arms]))
        measured, with_outcome = residual[:-1, :-1], residual[:-1, -1]
        variances = np.where(self.given_covariates, measured.diagonal(), whole.diagonal()[:-1])
        true = measured - np.diag(self.error_shares * variances)
        if np.linalg.eigvalsh(true)[0] <= 0:
            return np.full(len(true), np.nan)
        slopes, fitted = (np.linalg.solve(each, with_outcome) for each in (true, measured))
        return np.asarray(slopes - fitted)


def _covariance(regressors: Array, values: Array) -> Array:
    fit = fit_linear(regressors[None], values[:1])
    residuals = values - values @ regressors.T @ fit.inverse[0] @ regressors
    return np.asarray(residuals @ residuals.T / max(fit.freedom, 1))
