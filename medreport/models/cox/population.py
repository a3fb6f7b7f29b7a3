"""Simulated trials with a time-to-event outcome."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.samples import Trials
from medreport.models.common.risk.population import RiskPopulation
from medreport.models.cox.analysis import CoxRegression


@dataclass(frozen=True)
class CoxPopulation(RiskPopulation):
    regression = CoxRegression()

    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        times = random.standard_exponential(index.shape) * np.exp(-index)
        events = (times < 1).astype(float)
        return replace(trials, outcome=events, times=np.minimum(times, 1), untied=True)
