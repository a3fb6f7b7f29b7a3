"""The planned regressions, on a real trial."""

from dataclasses import dataclass, replace

import numpy as np

from medreport.core.vocabulary import PerArm
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.samples import Trials
from medreport.models.analysis import Findings, IndexAnalysis, TotalEffect
from medreport.models.common.paths import POOLED
from medreport.models.common.several.analysis import parallel_estimates
from medreport.models.failures import require_own_variation, require_own_variation_in_each_arm
from medreport.models.linear.analysis import PlannedRegressions, Regressions


@dataclass(frozen=True)
class LeastSquaresAnalysis(IndexAnalysis):
    planned: PlannedRegressions

    @property
    def _pools(self) -> bool:
        return self.parallel or self.planned.method == POOLED

    @property
    def description(self) -> str:
        which = "each mediator" if self.parallel else "the mediator"
        where = "in both arms together" if self._pools else "within each arm"
        total = "adjusted for the covariates" if self.planned.adjusted else "unadjusted"
        return (
            f"Least-squares regressions of {which}, and of the outcome {where}. An indirect effect "
            f"is a product of coefficients, and the total effect is {total}."
        )

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        return 0 if self._pools else covariate_terms

    @property
    def adjusts_total(self) -> bool:
        return self.planned.adjusted

    def run(self, trial: Trials, robust: bool = False) -> Findings:
        require_own_variation(trial)
        planned = replace(self.planned, robust=robust)
        if self.parallel:
            fit = Regressions(trial, planned).outcome_fit()
            return Findings(parallel_estimates(trial, fit, range(trial.mediators.shape[1]), robust))
        if self._pools:
            return Findings(planned.estimates(trial))
        require_own_variation_in_each_arm(trial)
        own = (trial.covariates[0, :, members] for members in trial.arms)
        kept = PerArm(*(independent_terms(terms, np.zeros(terms.shape[1])) for terms in own))
        return Findings(Regressions(trial, planned, kept).planned())

    def total(self, trial: Trials) -> TotalEffect:
        centered = replace(trial, outcome=trial.outcome - trial.outcome.mean())
        estimate, variance = Regressions(centered, self.planned).total_effect
        return TotalEffect(float(estimate[0]), float(variance[0]))
