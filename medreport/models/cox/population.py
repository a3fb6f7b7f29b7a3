"""Simulated trials with a time-to-event outcome."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.newton import LikelihoodFits
from medreport.estimation.samples import Trials
from medreport.models.common.risk.population import RiskPopulation
from medreport.models.cox.analysis import fit_cox, log_rank, risk_sets


@dataclass(frozen=True)
class CoxPopulation(RiskPopulation):
    def with_outcome(self, random: np.random.Generator, trials: Trials, index: Array) -> Trials:
        times = random.standard_exponential(index.shape) * np.exp(-index)
        return replace(trials, outcome=(times < 1).astype(float), times=np.minimum(times, 1))

    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        assert trials.times is not None
        sets = risk_sets(regressors[:, 1:], trials.times, trials.outcome)
        return fit_cox(sets, start[1:], mediators=trials.mediators.shape[1]), log_rank(sets)
