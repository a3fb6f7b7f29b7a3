"""Least-squares fits, many at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.clustering import Clustering, Robust, cluster_robust
from medreport.estimation.samples import PathEstimates, Trials

_ARM = 1


@dataclass(frozen=True)
class LinearFits:
    regressors: Array
    inverse: Array
    coefficients: Array
    residuals: Array
    freedom: int
    robust: Robust | None = None
    """It is set in a cluster trial. Every variance is then robust, and summed over clusters."""
    hc3: bool = False
    """Whether, with no clusters, every variance is the robust HC3 one."""

    @property
    def residual_variance(self) -> Array:
        return np.asarray((self.residuals**2).sum(axis=1) / max(self.freedom, 1))

    @cached_property
    def _by_unit(self) -> Array:
        """Each cluster's or participant's influence on the coefficients, for robust errors."""
        if self.robust:
            return self.robust.influence(self.regressors, self.residuals)
        projected = self.inverse @ self.regressors
        left = 1 - np.einsum("tkn,tkn->tn", projected, self.regressors)
        # Someone who alone has a level of a covariate is fitted exactly, and adds nothing.
        inflated = np.where(left > 1e-8, self.residuals / np.maximum(left, 1e-8), 0)
        return np.asarray(projected * inflated[:, None])

    def variance(self, position: int) -> Array:
        """Return one coefficient's variance: the textbook one, unless the fit is robust."""
        if self.robust or self.hc3:
            return np.asarray(self.robust_terms(position).sum(axis=1))
        return self.residual_variance * self.inverse[:, position, position]

    def covariance(self) -> Array:
        if self.robust or self.hc3:
            return self._by_unit @ self._by_unit.transpose(0, 2, 1)
        return self.residual_variance[:, None, None] * self.inverse

    def refit(self, response: Array) -> "LinearFits":
        """Fit another response to the same regressors."""
        coefficients, residuals = _solved(self.regressors, self.inverse, response)
        return replace(self, coefficients=coefficients, residuals=residuals)

    def influence(self, position: int) -> Array:
        """Return each participant's influence on a coefficient, scaled for the fit's freedom."""
        if self.robust or self.hc3:
            return self._by_unit[:, position]
        leverage = (self.inverse[:, None, position] @ self.regressors)[:, 0]
        inflation: float = (self.residuals.shape[1] / max(self.freedom, 1)) ** 0.5
        return leverage * self.residuals * inflation

    def robust_terms(self, position: int) -> Array:
        """Return each participant's part of one coefficient's HC2 variance."""
        if self.robust or self.hc3:
            return self._by_unit[:, position] ** 2
        projected = self.inverse @ self.regressors
        leverage = np.einsum("tkn,tkn->tn", projected, self.regressors)
        squares = (projected[:, position] * self.residuals) ** 2
        return np.asarray(squares / np.maximum(1 - leverage, 1e-12))


def fit_linear(
    regressors: Array, response: Array, clusters: Clustering | None = None, hc3: bool = False
) -> LinearFits:
    _, count, size = regressors.shape
    products = regressors @ regressors.transpose(0, 2, 1)
    # The ridge lets a batch with one singular trial through; it is far below rounding otherwise.
    ridged = products * (1 + 1e-13 * np.eye(count)) + 1e-100 * np.eye(count)
    inverse = np.asarray(np.linalg.inv(ridged), dtype=float)
    fits = LinearFits(regressors, inverse, *_solved(regressors, inverse, response), size - count)
    if not clusters:
        return replace(fits, hc3=True) if hc3 else fits
    freedom = min(clusters.freedom, fits.freedom)
    return replace(fits, freedom=freedom, robust=cluster_robust(regressors, inverse, clusters))


def _solved(regressors: Array, inverse: Array, response: Array) -> tuple[Array, Array]:
    coefficients = (inverse @ (regressors @ response[:, :, None]))[:, :, 0]
    return coefficients, response - (coefficients[:, None] @ regressors)[:, 0]


def fit_arm(trials: Trials, arm: int, hc3: bool = False) -> LinearFits:
    """Regress the outcome on the covariates and, last, the mediator, within one arm."""
    members = trials.arms[arm]
    mediator = trials.mediator[:, None, members]
    terms = [np.ones_like(mediator), trials.covariates[:, :, members], mediator]
    clusters = trials.clusters and trials.clusters.within(arm)
    return fit_linear(np.concatenate(terms, axis=1), trials.outcome[:, members], clusters, hc3)


def arm_statistic(fit: LinearFits, trials: Trials, welch: bool) -> PathEstimates:
    """Return the t statistic of the arm, in a regression on arm and any covariates."""
    value = fit.coefficients[:, _ARM]
    if trials.clusters or not welch:
        return PathEstimates(value, fit.variance(_ARM), max(fit.freedom, 1))
    # Welch's test: Satterthwaite's degrees of freedom, from each arm's part of the variance.
    terms, covariates = fit.robust_terms(_ARM), fit.regressors.shape[1] - 2
    parts = [terms[:, members] for members in trials.arms]
    spread = sum(p.sum(axis=1) ** 2 / max(p.shape[1] - 1 - covariates / 2, 1) for p in parts)
    variance = terms.sum(axis=1)
    return PathEstimates(value, variance, variance**2 / spread)


def adjusted_for_covariates(trials: Trials) -> Trials:
    """Subtract from the outcome its regression on the covariates, pooled within the arms."""
    slopes = fit_linear(trials.regressors(), trials.outcome).coefficients[:, None, 2:]
    return replace(trials, outcome=trials.outcome - (slopes @ trials.covariates)[:, 0])
