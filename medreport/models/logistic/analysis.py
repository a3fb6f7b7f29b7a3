"""Logistic regressions, many at once, and the difference between two proportions."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from medreport.core.normal import Array
from medreport.estimation.clustering import Clustering, cluster_robust
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import LikelihoodFits, last, maximize
from medreport.estimation.samples import Trials

_FIT_TOLERANCE = 1e-4  # A hundredth of a standard error.


def fit_logistic(
    regressors: Array,
    outcome: Array,
    start: Array,
    tolerance: float = _FIT_TOLERANCE,
    mediators: int = 1,
) -> LikelihoodFits:
    """Regressors are indexed [fit, regressor, participant]."""
    observed = regressors @ outcome[:, :, None]

    def derivatives(coefficients: Array, rows: Any) -> tuple[Array, Array]:
        x = regressors[rows]
        risk = -coefficients[:, None] @ x
        np.exp(risk, out=risk)  # In place, since passes over the data are the whole cost.
        risk += 1
        np.reciprocal(risk, out=risk)
        gradient = (observed[rows] - x @ risk.transpose(0, 2, 1))[:, :, 0]
        risk -= risk * risk
        return gradient, (x * risk) @ x.transpose(0, 2, 1)

    return maximize(derivatives, len(regressors), start, tolerance, last(mediators))


def with_robust_errors(
    fits: LikelihoodFits, regressors: Array, outcome: Array, clusters: Clustering
) -> LikelihoodFits:
    """CR2, for the weighted least squares that the last step of the fit is."""
    risk = expit((fits.coefficients[:, None] @ regressors)[:, 0])
    weighted = regressors * np.sqrt(risk * (1 - risk))[:, None]
    influence = cluster_robust(weighted, fits.covariance, clusters).influence(
        regressors, outcome - risk
    )
    return replace(fits, covariance=influence @ influence.transpose(0, 2, 1))


def difference_in_proportions(trials: Trials) -> Array:
    """The estimate, and its unpooled variance."""
    if trials.clusters:
        fit = fit_linear(trials.regressors()[:, :2], trials.outcome, trials.clusters)
        return np.array([fit.coefficients[:, 1], fit.variance(1)])
    arms = [trials.outcome[:, members] for members in trials.arms]
    risks = [arm.mean(axis=1) for arm in arms]
    variance = sum(risk * (1 - risk) / arm.shape[1] for risk, arm in zip(risks, arms, strict=True))
    return np.array([risks[1] - risks[0], variance])
