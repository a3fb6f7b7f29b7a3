"""One trial's regressions of its continuous mediators on arm and covariates."""

from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.least_squares import fit_linear


@dataclass(frozen=True)
class MediatorFits:
    coefficients: Array
    """Indexed [mediator, regressor]."""
    covariance: Array
    """That of the residuals."""

    @property
    def shifts(self) -> Array:
        return self.coefficients[:, 1]

    @property
    def sds(self) -> Array:
        return np.sqrt(self.covariance.diagonal())


def fit_mediators(regressors: Array, mediators: Array) -> MediatorFits:
    """Both are those of a batch of one."""
    first = fit_linear(regressors, mediators[:, 0])
    fits = [first, *(first.refit(each[None]) for each in mediators[0, 1:])]
    residuals = np.concatenate([fit.residuals for fit in fits])
    covariance = residuals @ residuals.T / max(first.freedom, 1)
    return MediatorFits(np.concatenate([fit.coefficients for fit in fits]), covariance)
