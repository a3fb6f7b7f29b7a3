"""The product-of-coefficients estimators of the paper's S6, for a continuous mediator."""

from dataclasses import dataclass

import numpy as np

from medreport.core.vocabulary import DIRECT, ESTIMANDS, INDIRECT, PerArm, each_arm
from medreport.engine.normal import Array
from medreport.simulation.samples import Estimates, Trials

_ARM, _MEDIATOR = 1, -1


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

    def influence(self, position: int) -> Array:
        """Each participant's influence on one coefficient, scaled for the degrees of freedom."""
        leverage = (self.inverse[:, None, position] @ self.regressors)[:, 0]
        inflation: float = (self.residuals.shape[1] / max(self.freedom, 1)) ** 0.5
        return leverage * self.residuals * inflation


def fit_linear(regressors: Array, response: Array) -> LinearFits:
    _, count, size = regressors.shape
    products = regressors @ regressors.transpose(0, 2, 1)
    # The ridge lets a batch with one singular trial through; it is far below rounding otherwise.
    ridged = products * (1 + 1e-13 * np.eye(count)) + 1e-100 * np.eye(count)
    inverse = np.asarray(np.linalg.inv(ridged), dtype=float)
    coefficients = (inverse @ (regressors @ response[:, :, None]))[:, :, 0]
    residuals = response - (coefficients[:, None] @ regressors)[:, 0]
    return LinearFits(regressors, inverse, coefficients, residuals, size - count)


def fit_arm(trials: Trials, arm: int) -> LinearFits:
    """The outcome on covariates and mediator, within one arm. The mediator comes last."""
    members = trials.arms[arm]
    mediator = trials.mediator[:, None, members]
    terms = [np.ones_like(mediator), trials.covariates[:, :, members], mediator]
    return fit_linear(np.concatenate(terms, axis=1), trials.outcome[:, members])


def least_squares_estimates(trials: Trials) -> tuple[Estimates, Estimates]:
    """The regression estimators, then Baron and Kenny's."""
    regressors = trials.regressors()
    first = fit_linear(regressors, trials.mediator)
    with_mediator = np.concatenate([regressors, trials.mediator[:, None]], axis=1)
    pooled = fit_linear(with_mediator, trials.outcome)
    total = fit_linear(regressors[:, :2], trials.outcome)
    within = each_arm(lambda arm: fit_arm(trials, arm))
    return _regression(trials, first, within, total), _baron_kenny(first, pooled, total)


def _regression(
    trials: Trials, first: LinearFits, within: PerArm[LinearFits], total: LinearFits
) -> Estimates:
    shift, on_shift = first.coefficients[:, _ARM], first.influence(_ARM)
    terms = {"ate": (total.coefficients[:, _ARM], total.influence(_ARM))}
    for arm, fit in enumerate(within):
        slope = fit.coefficients[:, _MEDIATOR]
        influence = slope[:, None] * on_shift
        influence[:, trials.arms[arm]] += shift[:, None] * fit.influence(_MEDIATOR)
        terms[INDIRECT[arm]] = slope * shift, influence
        terms[DIRECT[1 - arm]] = terms["ate"][0] - slope * shift, terms["ate"][1] - influence
    value = np.stack([terms[name][0] for name in ESTIMANDS], axis=1)
    variance = np.stack([(terms[name][1] ** 2).sum(axis=1) for name in ESTIMANDS], axis=1)
    return Estimates(value, variance, np.full(len(value), min(f.freedom for f in within) < 1))


def _baron_kenny(first: LinearFits, pooled: LinearFits, total: LinearFits) -> Estimates:
    shift, slope = first.coefficients[:, _ARM], pooled.coefficients[:, _MEDIATOR]
    sobel = slope**2 * first.variance(_ARM) + shift**2 * pooled.variance(_MEDIATOR)
    terms = {
        **dict.fromkeys(INDIRECT, (shift * slope, sobel)),
        **dict.fromkeys(DIRECT, (pooled.coefficients[:, _ARM], pooled.variance(_ARM))),
        "ate": (total.coefficients[:, _ARM], (total.influence(_ARM) ** 2).sum(axis=1)),
    }
    value, variance = (np.stack([terms[name][part] for name in ESTIMANDS], 1) for part in (0, 1))
    return Estimates(value, variance, np.full(len(value), pooled.freedom < 1))
