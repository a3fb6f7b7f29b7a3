"""Logistic regressions, many at once, and the difference between two proportions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.clustering import Clustering, cluster_robust
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import LOOSE, LikelihoodFits, last, maximize
from medreport.estimation.samples import Trials
from medreport.models.common.risk.analysis import RiskRegression


def fit_logistic(
    regressors: Array,
    outcome: Array,
    start: Array,
    tolerance: float = LOOSE,
    mediators: int = 1,
    damped: bool = False,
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

    guard = regressors if damped else None
    return maximize(derivatives, len(regressors), start, tolerance, last(mediators), guard)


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


@dataclass(frozen=True)
class LogisticRegression(RiskRegression):
    name = "logistic regression"
    ratio = "odds ratio"
    observed_risk = "observed proportion"

    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        fits = self._fit(trials, regressors, start)
        if trials.clusters:
            fits = with_robust_errors(fits, regressors, trials.outcome, trials.clusters)
        elif self.robust:
            risk = expit(fits.coefficients[:, None] @ regressors)
            fits = fits.with_sandwich(regressors * (trials.outcome[:, None] - risk))
        return _without_intercept(fits), difference_in_proportions(trials)

    def total_statistic(self, trial: Trials) -> Array:
        return difference_in_proportions(trial)

    def predictor(
        self, trial: Trials, regressors: Array, start: Array
    ) -> tuple[LikelihoodFits, float]:
        fits = self._fit(trial, regressors, start)
        return _without_intercept(fits), float(fits.coefficients[0, 0])

    def risk(self, index: Array) -> Array:
        return np.asarray(expit(index))

    def risks(self, trial: Trials) -> PerArm[float]:
        return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].mean()))

    def difference(self, trial: Trials) -> tuple[float, float]:
        value, variance = difference_in_proportions(trial)[:, 0].tolist()
        return value, variance

    def _fit(self, trials: Trials, regressors: Array, start: Array) -> LikelihoodFits:
        mediators = trials.mediators.shape[1]
        return fit_logistic(
            regressors, trials.outcome, start, self.tolerance, mediators, self.damped
        )


def _without_intercept(fits: LikelihoodFits) -> LikelihoodFits:
    return LikelihoodFits(fits.coefficients[:, 1:], fits.covariance[:, 1:, 1:], fits.failed)
