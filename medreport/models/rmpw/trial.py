"""The planned weighting, on a real trial."""

from dataclasses import dataclass

import numpy as np

from medreport.estimation.newton import TIGHT
from medreport.estimation.samples import Trials
from medreport.models.analysis import Findings, TrialAnalysis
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

    def run(self, trial: Trials) -> Findings:
        fitted = self.planned.fitted(trial, TIGHT)
        if fitted.probit.failed[0]:
            raise SeparationError(np.abs(fitted.probit.covariance[0].diagonal())[2:])
        return Findings(fitted.two_step(self.planned.corrected), weights=fitted.ratio[0])
