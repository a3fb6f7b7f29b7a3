"""Simulated trials with a logistic outcome."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.newton import LikelihoodFits
from medreport.estimation.samples import Trials
from medreport.models.common.risk.population import RiskPopulation
from medreport.models.logistic.analysis import difference_in_proportions, fit_logistic


@dataclass(frozen=True)
class LogisticPopulation(RiskPopulation):
    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        happened = random.random(index.shape) * (1 + np.exp(-index)) < 1
        return replace(trials, outcome=happened.astype(float))

    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        fits = fit_logistic(regressors, trials.outcome, start, mediators=trials.mediators.shape[1])
        slopes = LikelihoodFits(fits.coefficients[:, 1:], fits.covariance[:, 1:, 1:], fits.failed)
        return slopes, difference_in_proportions(trials)
