"""Simulated trials with a logistic outcome."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.samples import Trials
from medreport.models.common.risk.population import RiskPopulation
from medreport.models.logistic.analysis import LogisticRegression
from medreport.randomization.draws import Draws, Risk


@dataclass(frozen=True)
class LogisticPopulation(RiskPopulation):
    regression = LogisticRegression()

    def with_draws(self, draws: Draws) -> Self:
        def risk(arm: int) -> Risk:
            center = self.intercepts[arm] + self.slope * arm * self.mediator.shift
            return lambda deviation: expit(center + self.slope * deviation)

        return super().with_draws(draws.for_events(each_arm(risk)))

    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        arms = PerArm(trials.controls, index.shape[1] - trials.controls)
        happened = self.draws.uniform(random, len(index), arms) * (1 + np.exp(-index)) < 1
        return replace(trials, outcome=happened.astype(float))
