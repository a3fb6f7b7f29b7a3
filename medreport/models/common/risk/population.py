"""Simulated trials whose outcome is a risk."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, both_arms
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates, Trials
from medreport.models.common.index_population import IndexPopulation, OutcomeFit
from medreport.models.common.risk.analysis import RiskRegression, coefficient_estimates
from medreport.models.common.risk.mediators import Mediator
from medreport.simulation.population import PLANNED, Null


@dataclass(frozen=True)
class RiskPopulation(IndexPopulation):
    regression: ClassVar[RiskRegression]

    covariates: Covariates
    mediator: Mediator
    slope: float
    intercepts: PerArm[float]

    @abstractmethod
    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        """Draws it, from each participant's linear predictor."""

    def under(self, null: Null) -> Self:
        if null == "no_mediator_shift":
            return replace(self, mediator=self.mediator.shifted(0))
        if null == "no_mediator_effect":
            return replace(self, slope=0.0)
        return replace(self, intercepts=both_arms(self.intercepts.control))

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        size = sum(arms)
        if self.covariates.law == "score" and not self.mediator.has_covariates:
            values, score = np.empty((count, 0, size)), np.zeros((count, size))
        else:
            values, score = self.covariates.draw(random, count, size)
        correlated = partial(self.draws.correlated, random, source="mediator", arms=arms)
        mediator, origin = self.mediator.draw(random, score, arms.control, correlated)
        index = self.slope * mediator
        index += np.repeat(list(self.intercepts), list(arms)) - self.slope * origin
        trials = Trials(arms.control, values, mediator, index, clusters=self.draws.clustering(arms))
        return self.with_outcome(random, trials, index)

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        return {PLANNED: self.estimates(self.draw(random, count, arms))}

    def outcome_fit(self, trials: Trials, weights: Array) -> OutcomeFit:
        regressors, last = trials.regressors(with_mediator=True), slice(-len(weights), None)
        start = np.zeros(regressors.shape[1])  # Near the truth, only to save iterations.
        start[:2] = self.intercepts.control, self.intercepts.treated - self.intercepts.control
        start[last] = self.slope * weights
        return self.regression.outcome_fit(trials, regressors, start)

    def estimates(self, trials: Trials) -> Estimates:
        shift, failed = self.mediator.estimate_shift(trials, trials.regressors())
        return coefficient_estimates(shift, failed, self.outcome_fit(trials, np.ones(1)))
