"""Least-squares fits, many at once."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.samples import Trials


@dataclass(frozen=True)
class LinearFits:
    regressors: Array
    inverse: Array
    coefficients: Array
    residuals: Array
    freedom: int

    @property
    def residual_variance(self) -> Array:
        return np.asarray((self.residuals**2).sum(axis=1) / max(self.freedom, 1))

    def variance(self, position: int) -> Array:
        """The textbook variance of one coefficient."""
        return self.residual_variance * self.inverse[:, position, position]

    def covariance(self) -> Array:
        return self.residual_variance[:, None, None] * self.inverse

    def refit(self, response: Array) -> "LinearFits":
        """Another response on the same regressors."""
        coefficients, residuals = _solved(self.regressors, self.inverse, response)
        return replace(self, coefficients=coefficients, residuals=residuals)

    def influence(self, position: int) -> Array:
        """Each participant's influence on one coefficient, scaled for the degrees of freedom."""
        leverage = (self.inverse[:, None, position] @ self.regressors)[:, 0]
        inflation: float = (self.residuals.shape[1] / max(self.freedom, 1)) ** 0.5
        return leverage * self.residuals * inflation

    def robust_terms(self, position: int) -> Array:
        """Each participant's part of one coefficient's HC2 variance."""
        projected = self.inverse @ self.regressors
        leverage = np.einsum("tkn,tkn->tn", projected, self.regressors)
        squares = (projected[:, position] * self.residuals) ** 2
        return np.asarray(squares / np.maximum(1 - leverage, 1e-12))


def fit_linear(regressors: Array, response: Array) -> LinearFits:
    _, count, size = regressors.shape
    products = regressors @ regressors.transpose(0, 2, 1)
    # The ridge lets a batch with one singular trial through; it is far below rounding otherwise.
    ridged = products * (1 + 1e-13 * np.eye(count)) + 1e-100 * np.eye(count)
    inverse = np.asarray(np.linalg.inv(ridged), dtype=float)
    return LinearFits(regressors, inverse, *_solved(regressors, inverse, response), size - count)


def _solved(regressors: Array, inverse: Array, response: Array) -> tuple[Array, Array]:
    coefficients = (inverse @ (regressors @ response[:, :, None]))[:, :, 0]
    return coefficients, response - (coefficients[:, None] @ regressors)[:, 0]


def fit_arm(trials: Trials, arm: int) -> LinearFits:
    """The outcome on covariates and mediator, within one arm. The mediator comes last."""
    members = trials.arms[arm]
    mediator = trials.mediator[:, None, members]
    terms = [np.ones_like(mediator), trials.covariates[:, :, members], mediator]
    return fit_linear(np.concatenate(terms, axis=1), trials.outcome[:, members])


def adjusted_for_covariates(trials: Trials) -> Trials:
    """The outcome less its regression on the covariates, pooled within the arms."""
    slopes = fit_linear(trials.regressors(), trials.outcome).coefficients[:, None, 2:]
    return replace(trials, outcome=trials.outcome - (slopes @ trials.covariates)[:, 0])
