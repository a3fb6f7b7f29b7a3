"""The planned weighting, on a real trial."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.estimation.newton import TIGHT
from medreport.estimation.samples import Trials
from medreport.models.analysis import Findings, TotalEffect, TrialAnalysis
from medreport.models.failures import SeparationError
from medreport.models.rmpw.analysis import PlannedWeighting


@dataclass(frozen=True)
class WeightingAnalysis(TrialAnalysis):
    onward_is_slope = False

    planned: PlannedWeighting

    @property
    def shift_scale(self) -> str:
        return "probit"

    @property
    def description(self) -> str:
        return (
            "Ratio-of-mediator-probability weighting (RMPW), with weights from a probit regression "
            "and two-step standard errors"
            + ", corrected for small samples" * self.planned.corrected
            + "."
            + " The outcome is first adjusted for the covariates." * self.planned.adjusted
        )

    @property
    def adjusts_total(self) -> bool:
        return self.planned.adjusted

    def run(self, trial: Trials, robust: bool = False) -> Findings:
        fitted = self.planned.fitted(trial, TIGHT)
        if fitted.probit.failed[0]:
            raise SeparationError(np.abs(fitted.probit.covariance[0].diagonal())[2:])
        if robust:  # The effects' own errors are sandwich errors already.
            fitted = replace(fitted, probit=fitted.probit.with_sandwich(fitted.probit_scores))
        return Findings(fitted.two_step(self.planned.corrected), weights=fitted.ratio[0])

    def total(self, trial: Trials) -> TotalEffect:
        centered = replace(trial, outcome=trial.outcome - trial.outcome.mean())
        outcome = self.planned.prepared(centered).outcome[0]
        control, treated = arms = [outcome[members] for members in trial.arms]
        # The small-sample correction divides each term by 1 − 1/n.
        variance = sum(a.var() * len(a) / (len(a) - self.planned.corrected) ** 2 for a in arms)
        return TotalEffect(float(treated.mean() - control.mean()), float(variance))
