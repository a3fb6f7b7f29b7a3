"""The product-of-coefficients estimators of the paper's S6, and the t tests of their paths."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL
from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.least_squares import LinearFits, fit_arm, fit_linear
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Estimates, OutcomeFit, PathEstimates, Trials
from medreport.estimators.regression.path_estimates import Term, one_mediator_estimates, product_of
from medreport.mediators.normal import shift_of

_ARM, _MEDIATOR = 1, -1


@dataclass(frozen=True)
class LeastSquaresFits:
    """Each fit is made once, whichever estimators use it."""

    trials: Trials
    plan: AnalysisPlan
    own_terms: PerArm[list[int]] | None = None
    """The covariates' terms that vary within each arm, where a real trial may lack some."""

    @cached_property
    def first(self) -> LinearFits:
        trials = self.trials
        return fit_linear(trials.regressors(), trials.mediator, trials.clusters, self.plan.robust)

    @cached_property
    def pooled(self) -> LinearFits:
        trials, regressors = self.trials, self.trials.regressors(with_mediator=True)
        return fit_linear(regressors, trials.outcome, trials.clusters, self.plan.robust)

    @cached_property
    def within(self) -> PerArm[LinearFits]:
        def fit(arm: int) -> LinearFits:
            terms = self.own_terms[arm] if self.own_terms else slice(None)
            trials = replace(self.trials, covariates=self.trials.covariates[:, terms])
            return fit_arm(trials, arm, self.plan.robust)

        return each_arm(fit)

    @cached_property
    def total(self) -> LinearFits:
        return self._total_fit(robust=False)

    def _total_fit(self, robust: bool) -> LinearFits:
        trials, regressors = self.trials, self.trials.total_regressors(self.plan.adjusted)
        return fit_linear(regressors, trials.outcome, trials.clusters, robust)

    @property
    def total_effect(self) -> Term:
        return self.total.coefficients[:, _ARM], (self.total.influence(_ARM) ** 2).sum(axis=1)

    @cached_property
    def shift(self) -> PathEstimates:
        return shift_of(self.first, self.trials, self.plan)

    def outcome_fit(self) -> OutcomeFit:
        """An SD that differs by arm calls for HC2 errors, where it would bias the textbook ones."""
        fit, last, plan = self.pooled, slice(-self.trials.mediators.shape[1], None), self.plan
        direct, covariance = fit.variance(_ARM), fit.covariance()[:, last, last]
        if plan.mediator_sd_by_arm or plan.outcome_sd_by_arm:
            direct = fit.robust_terms(_ARM).sum(axis=1)
        if plan.mediator_sd_by_arm:
            covariance = _robust_covariance(fit, last)
        return OutcomeFit(
            fit.coefficients[:, last],
            covariance,
            max(fit.freedom, 1),
            (fit.coefficients[:, _ARM], direct),
            self.total_effect,
            np.full(len(direct), fit.freedom < 1),
        )

    @cached_property
    def with_one_slope(self) -> Estimates:
        fit = self.outcome_fit()
        return one_mediator_estimates(self.trials, self.shift, fit.failed, fit)

    @cached_property
    def with_slope_by_arm(self) -> Estimates:
        shift, on_shift = self.first.coefficients[:, _ARM], self.first.influence(_ARM)
        # A direct effect is the total less an indirect effect, and has the natural effects' errors.
        behind_direct = self._total_fit(robust=True) if self.plan.robust else self.total
        total, on_total = behind_direct.coefficients[:, _ARM], behind_direct.influence(_ARM)
        terms = {TOTAL: (total, self.total.influence(_ARM) if self.plan.robust else on_total)}
        for arm, fit in enumerate(self.within):
            slope = fit.coefficients[:, _MEDIATOR]
            influence = slope[:, None] * on_shift
            influence[:, self.trials.units[arm]] += shift[:, None] * fit.influence(_MEDIATOR)
            terms[INDIRECT[arm]] = slope * shift, influence
            terms[DIRECT[1 - arm]] = total - slope * shift, on_total - influence
        value = np.stack([terms[estimand][0] for estimand in FIVE_EFFECTS], axis=1)
        variance = np.stack([(terms[e][1] ** 2).sum(axis=1) for e in FIVE_EFFECTS], axis=1)
        failed = np.full(len(value), min(fit.freedom for fit in self.within) < 1)
        return Estimates(value, variance, failed, freedom=self.trials.freedom)

    def planned(self) -> Estimates:
        if not self.plan.slope_by_arm:
            return self.with_one_slope
        found = self.with_slope_by_arm
        if not self.plan.names_test:
            return found
        variance, paths = found.variance.copy(), {}
        for estimand, fit in zip(INDIRECT, self.within, strict=True):
            value, noise = fit.coefficients[:, _MEDIATOR], fit.variance(_MEDIATOR)
            column = FIVE_EFFECTS.index(estimand)
            slope = PathEstimates(value, noise, max(fit.freedom, 1))
            (_, variance[:, column]), paths[column] = product_of(self.shift, slope)
        return replace(found, variance=variance, paths=paths)


def _robust_covariance(fit: LinearFits, last: slice) -> Array:
    """Return the slopes' HC2 covariance, unless the fit has robust errors of its own."""
    if fit.robust or fit.hc3:
        return fit.covariance()[:, last, last]
    projected = fit.inverse @ fit.regressors
    left = np.maximum(1 - np.einsum("tkn,tkn->tn", projected, fit.regressors), 1e-12)
    influence = projected[:, last] * (fit.residuals / np.sqrt(left))[:, None]
    return np.asarray(influence @ influence.transpose(0, 2, 1))
