"""The product-of-coefficients estimators of the paper's S6, and the t tests of their paths."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL, Estimand
from medreport.core.normal import Array
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.estimation.least_squares import LinearFits, fit_arm, fit_linear
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.models.common.index_population import OutcomeFit
from medreport.models.common.paths import POOLED, WITHIN_ARM

_ARM, _MEDIATOR = 1, -1


@dataclass(frozen=True)
class PlannedRegressions:
    """The analysis that the documents prescribe."""

    method: str = WITHIN_ARM
    tests_paths: bool = False
    """Whether the design names its test, so that each path has a t statistic."""
    adjusted: bool = False
    unlike_mediator: bool = False
    unlike_outcome: bool = False
    """Whether that variable's SD differs by arm, so that a pooled error would be wrong."""
    robust: bool = False
    """Whether the fits behind the natural effects have HC3 errors."""

    def estimates(self, trials: Trials) -> Estimates:
        return Regressions(trials, self).planned()


@dataclass(frozen=True)
class Regressions:
    """Each fit is made once, whichever estimators use it."""

    trials: Trials
    plan: PlannedRegressions
    own_terms: PerArm[list[int]] | None = None
    """The covariates' terms that vary within each arm, where a real trial may lack some."""

    @cached_property
    def first(self) -> LinearFits:
        return fit_linear(
            self.trials.regressors(), self.trials.mediator, self.trials.clusters, self.plan.robust
        )

    @cached_property
    def pooled(self) -> LinearFits:
        return fit_linear(
            self.trials.regressors(with_mediator=True),
            self.trials.outcome,
            self.trials.clusters,
            self.plan.robust,
        )

    @cached_property
    def within(self) -> PerArm[LinearFits]:
        def fit(arm: int) -> LinearFits:
            terms = self.own_terms[arm] if self.own_terms else slice(None)
            return fit_arm(
                replace(self.trials, covariates=self.trials.covariates[:, terms]),
                arm,
                self.plan.robust,
            )

        return each_arm(fit)

    @cached_property
    def total(self) -> LinearFits:
        regressors = self.trials.regressors()
        return fit_linear(
            regressors if self.plan.adjusted else regressors[:, :2],
            self.trials.outcome,
            self.trials.clusters,
        )

    @property
    def total_effect(self) -> tuple[Array, Array]:
        return self.total.coefficients[:, _ARM], (self.total.influence(_ARM) ** 2).sum(axis=1)

    def outcome_fit(self) -> OutcomeFit:
        fit, last = self.pooled, slice(-self.trials.mediators.shape[1], None)
        robust = self.plan.unlike_mediator or self.plan.unlike_outcome
        direct = fit.robust_terms(_ARM).sum(axis=1) if robust else fit.variance(_ARM)
        return OutcomeFit(
            fit.coefficients[:, last],
            fit.covariance()[:, last, last],
            max(fit.freedom, 1),
            (fit.coefficients[:, _ARM], direct),
            self.total_effect,
            np.full(len(direct), fit.freedom < 1),
        )

    @cached_property
    def by_arm_estimates(self) -> Estimates:
        shift, on_shift = self.first.coefficients[:, _ARM], self.first.influence(_ARM)
        total, on_total = self.total.coefficients[:, _ARM], self.total.influence(_ARM)
        terms = {TOTAL: (total, on_total)}
        for arm, fit in enumerate(self.within):
            slope = fit.coefficients[:, _MEDIATOR]
            influence = slope[:, None] * on_shift
            influence[:, self.trials.units[arm]] += shift[:, None] * fit.influence(_MEDIATOR)
            terms[INDIRECT[arm]] = slope * shift, influence
            terms[DIRECT[1 - arm]] = total - slope * shift, on_total - influence
        variances = {e: (value, (on**2).sum(axis=1)) for e, (value, on) in terms.items()}
        return _stacked(variances, self.trials, min(fit.freedom for fit in self.within))

    @cached_property
    def pooled_estimates(self) -> Estimates:
        fit, shift, slope = self.outcome_fit(), self._shift, self._slope(POOLED, 0)
        terms = {
            **dict.fromkeys(INDIRECT, (shift.value * slope.value, _sobel(shift, slope))),
            **dict.fromkeys(DIRECT, fit.direct),
            TOTAL: fit.total,
        }
        return _stacked(terms, self.trials, self.pooled.freedom)

    def planned(self) -> Estimates:
        found = self.pooled_estimates if self.plan.method == POOLED else self.by_arm_estimates
        if not self.plan.tests_paths:
            return found
        variance, shift, paths = found.variance.copy(), self._shift, {}
        for arm in ARMS:
            column, slope = FIVE_EFFECTS.index(INDIRECT[arm]), self._slope(self.plan.method, arm)
            variance[:, column] = _sobel(shift, slope)
            onward = PathEstimates(
                slope.value * np.sign(shift.value), slope.variance, slope.freedom
            )
            paths[column] = shift, onward
        return replace(found, variance=variance, paths=paths)

    @cached_property
    def _shift(self) -> PathEstimates:
        fit, value = self.first, self.first.coefficients[:, _ARM]
        if self.trials.clusters or not self.plan.unlike_mediator:
            return PathEstimates(value, fit.variance(_ARM), max(fit.freedom, 1))
        # Welch's test: Satterthwaite's degrees of freedom, from each arm's part of the variance.
        terms, covariates = fit.robust_terms(_ARM), self.trials.covariates.shape[1]
        parts = [terms[:, members] for members in self.trials.arms]
        spread = sum(p.sum(axis=1) ** 2 / max(p.shape[1] - 1 - covariates / 2, 1) for p in parts)
        variance = terms.sum(axis=1)
        return PathEstimates(value, variance, variance**2 / spread)

    def _slope(self, method: str, arm: int) -> PathEstimates:
        fit = self.pooled if method == POOLED else self.within[arm]
        robust = method == POOLED and self.plan.unlike_mediator
        variance = fit.robust_terms(_MEDIATOR).sum(axis=1) if robust else fit.variance(_MEDIATOR)
        return PathEstimates(fit.coefficients[:, _MEDIATOR], variance, max(fit.freedom, 1))


def _sobel(shift: PathEstimates, slope: PathEstimates) -> Array:
    return slope.value**2 * shift.variance + shift.value**2 * slope.variance


def _stacked(terms: dict[Estimand, tuple[Array, Array]], trials: Trials, freedom: int) -> Estimates:
    value, variance = (np.stack([terms[e][part] for e in FIVE_EFFECTS], axis=1) for part in (0, 1))
    return Estimates(value, variance, np.full(len(value), freedom < 1), freedom=trials.freedom)
