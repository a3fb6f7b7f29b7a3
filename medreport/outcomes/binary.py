"""A binary outcome: logistic regression, and the difference between two proportions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.clustering import cluster_robust
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import SIMULATED, LikelihoodFits, Search, last, maximize
from medreport.estimation.plan import TotalTest
from medreport.estimation.samples import TotalEffect, Trials
from medreport.keys.key import Key
from medreport.keys.kinds import BothArms, Ratio
from medreport.outcomes.base import TOTAL_TEST
from medreport.outcomes.link import Family
from medreport.outcomes.risk import RISK_KEYS, RiskOutcome
from medreport.randomization.draws import Draws

MEDIATOR_ODDS_RATIO = "effects.mediator_odds_ratio"
MEDIATOR_ODDS_RATIO_KEY = Key(
    MEDIATOR_ODDS_RATIO,
    BothArms[Ratio],
    "Mediator’s odds ratio",
    "The outcome's odds ratio per unit of the mediator, given arm and covariates.",
    group="indirect",
    advice="Take it from the logistic regression of an earlier trial or cohort.",
    scale="log",
)


@dataclass(frozen=True)
class Logistic(Family):
    name = "logistic regression"
    ratio = "odds ratio"
    mean_name = "risk"
    observed_mean = "observed proportion"

    def index(self, mean: float) -> float:
        return float(logit(mean))

    def mean_and_slope(self, index: Array) -> tuple[Array, Array]:
        risk = expit(index)
        return risk, risk * (1 - risk)

    def variance(self, mean: float) -> float:
        return mean * (1 - mean)

    def draw(
        self, random: np.random.Generator, trials: Trials, index: Array, draws: Draws
    ) -> Trials:
        arms = PerArm(trials.controls, index.shape[1] - trials.controls)
        happened = draws.uniform(random, len(index), arms) * (1 + np.exp(-index)) < 1
        return replace(trials, outcome=happened.astype(float))

    def fit(
        self, trials: Trials, regressors: Array, start: Array, search: Search, robust: bool
    ) -> tuple[LikelihoodFits, Array]:
        fits = fit_logistic(regressors, trials.outcome, start, search, trials.mediators.shape[1])
        if trials.clusters or robust:
            risk, weight = self.mean_and_slope((fits.coefficients[:, None] @ regressors)[:, 0])
            if trials.clusters:  # CR2, for the weighted least squares that the fit's last step is.
                weighted = regressors * np.sqrt(weight)[:, None]
                correction = cluster_robust(weighted, fits.covariance, trials.clusters)
                influence = correction.influence(regressors, trials.outcome - risk)
                fits = replace(fits, covariance=influence @ influence.transpose(0, 2, 1))
            else:
                fits = fits.with_sandwich(regressors * (trials.outcome - risk)[:, None])
        return fits.without_intercept(), _difference_in_proportions(trials)

    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        fits = fit_logistic(regressors, trial.outcome, start, search, trial.mediators.shape[1])
        return fits.without_intercept(), float(fits.coefficients[0, 0])

    def total(self, trial: Trials) -> TotalEffect:
        return TotalEffect(*_difference_in_proportions(trial)[:, 0].tolist())


@dataclass(frozen=True)
class BinaryOutcome(RiskOutcome):
    type = "binary"
    regression = "logistic"
    family = Logistic()
    slope_key = MEDIATOR_ODDS_RATIO
    conventional_test = "chi-square"
    in_clusters = True
    adjustment_costs_power = True
    keys = (*RISK_KEYS, MEDIATOR_ODDS_RATIO_KEY)

    @property
    def total_test(self) -> TotalTest:
        return "chi-square" if self.values.get(TOTAL_TEST) == self.conventional_test else "z"


def fit_logistic(
    regressors: Array, outcome: Array, start: Array, search: Search = SIMULATED, mediators: int = 1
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

    guard = regressors if search.damped else None
    return maximize(derivatives, len(regressors), start, search.tolerance, last(mediators), guard)


def _difference_in_proportions(trials: Trials) -> Array:
    """Return the estimate, and its unpooled variance."""
    if trials.clusters:
        fit = fit_linear(trials.regressors()[:, :2], trials.outcome, trials.clusters)
        return np.array([fit.coefficients[:, 1], fit.variance(1)])
    arms = [trials.outcome[:, members] for members in trials.arms]
    risks = [arm.mean(axis=1) for arm in arms]
    variance = sum(risk * (1 - risk) / arm.shape[1] for risk, arm in zip(risks, arms, strict=True))
    return np.array([risks[1] - risks[0], variance])
