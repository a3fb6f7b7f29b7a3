"""The planned analysis of a real trial whose outcome is a risk."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.newton import LOOSE, SEPARATED_VARIANCE, TIGHT
from medreport.estimation.samples import Trials
from medreport.models.analysis import Findings, IndexAnalysis, Reported, TotalEffect
from medreport.models.common.risk.analysis import (
    RiskRegression,
    coefficient_estimates,
    least_squares_shift,
    probit_shift,
)
from medreport.models.common.risk.fitted import FittedRisk, fit_risk
from medreport.models.common.several.analysis import parallel_estimates
from medreport.models.failures import SeparatedOutcomeError, require_own_variation


@dataclass(frozen=True)
class RiskAnalysis(IndexAnalysis):
    regression: type[RiskRegression]
    binary_mediator: bool

    @property
    def shift_scale(self) -> str | None:
        return "probit" if self.binary_mediator else None

    @property
    def description(self) -> str:
        which = "each mediator" if self.parallel else "the mediator"
        return (
            f"A {self.shift_scale or 'least-squares'} regression of {which}, and a "
            f"{self.regression.name} of the outcome. The natural effects are differences in the "
            f"fitted risk, and the total effect is that in the {self.regression.observed_risk}, "
            "so they need not add up exactly."
        )

    def run(self, trial: Trials, robust: bool = False) -> Findings:
        require_own_variation(trial)
        regression = self.regression(TIGHT, damped=True, robust=robust)
        fitted = fit_risk(trial, regression, self.binary_mediator)
        fit = regression.outcome_fit(trial, trial.regressors(with_mediator=True), fitted.outcome)
        if not fit.direct[1][0] < SEPARATED_VARIANCE:
            raise SeparatedOutcomeError(None)
        if self.parallel:
            estimates = parallel_estimates(trial, fit, range(len(fitted.slopes)), robust)
        elif self.binary_mediator:
            start = fitted.mediator.coefficients[0]
            shift = probit_shift(trial, trial.regressors(), start, TIGHT, robust)
            estimates = coefficient_estimates(*shift, fit)
        else:
            estimates = coefficient_estimates(
                *least_squares_shift(trial, trial.regressors(), robust), fit
            )
        reported = Reported(self._effects(fitted), partial(self._again, fitted), regression.ratio)
        return Findings(estimates, reported, unbounded_terms=fitted.unbounded_terms)

    def total(self, trial: Trials) -> TotalEffect:
        regression = self.regression()
        score, variance = regression.total_statistic(trial)[:, 0].tolist()
        tested = (score, variance) if regression.total_test else None
        return TotalEffect(*regression.difference(trial), tested)

    def _effects(self, fitted: FittedRisk) -> Array:
        return np.append(fitted.through, fitted.natural) if self.parallel else fitted.natural

    def _again(self, whole: FittedRisk, trial: Trials, kept: list[int]) -> Array:
        covariates = whole.outcome[2 : -len(whole.slopes)]
        # Starting at the whole trial's fit saves most steps, unless part of that ran off.
        is_near = len(kept) == len(covariates) and not whole.unbounded_terms
        regression, start = self.regression(LOOSE, damped=True), whole.outcome if is_near else None
        alone = replace(trial, clusters=None)
        return self._effects(fit_risk(alone, regression, self.binary_mediator, start))
